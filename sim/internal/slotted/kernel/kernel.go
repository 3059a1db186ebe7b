// Package kernel holds the inner loops that advance many replications side by
// side. Each exists in portable Go, for AVX2 and for AVX-512, with the same
// results to the bit; portable.go is the version to read.
//
// Data is laid out as a block of rows: one row a slot, one lane a replication.
// A block has from 1 to MaxRows rows.
package kernel

//go:generate go run -C gen . -out ../vector_amd64.s -stubs ../vector_amd64.go -pkg kernel

import "github.com/burstq/burstq/internal/stream"

const (
	// Lanes is the number of replications in a row.
	Lanes = 32
	// Limit bounds the counts in a row. Two of them add up to less than 2¹⁵, which
	// leaves the portable code a guard bit in each lane of a 64-bit word.
	Limit = 1 << 14
	// MaxRows is the longest block, over which the sums in the kernels cannot overflow.
	MaxRows = 1<<16 - 1
	// DrawsPerWord is the number of rows that one output of each generator fills.
	DrawsPerWord = 4
)

// Row holds a 16-bit number for each lane.
type Row = [Lanes]uint16

// place returns where the 64-bit number of a lane is kept. In this order, vector
// code goes between 16-bit and 64-bit lanes with shifts and unpacking alone.
func place(lane int) int { return lane&3<<3 | lane>>2&7 }

// Totals holds a sum for each lane.
type Totals struct{ sums [Lanes]int64 }

// Lane returns the sum of one lane.
func (t *Totals) Lane(lane int) int64 { return t.sums[place(lane)] }

// Add adds n to the sum of one lane.
func (t *Totals) Add(lane int, n int64) { t.sums[place(lane)] += n }

// Generators holds a random stream for each lane.
type Generators struct{ state [4][Lanes]uint64 }

// Set puts a stream in a lane.
func (g *Generators) Set(lane int, s stream.Stream) {
	for i, word := range s.State {
		g.state[i][place(lane)] = word
	}
}

// Level is an instruction set.
type Level int

// The levels, from the slowest.
const (
	Portable Level = iota
	AVX2
	AVX512
)

func (l Level) String() string { return [...]string{"portable", "avx2", "avx512"}[l] }

// Set is the kernels of one level.
type Set struct {
	level Level
	width int
}

// NewSet returns the kernels of a level, at most Best, for the given number of lanes in use.
func NewSet(level Level, lanes int) Set {
	if level == Portable {
		return Set{level, (lanes + perWord - 1) / perWord * perWord}
	}
	return Set{level, Lanes}
}

// Width returns the number of lanes that the kernels work on, which may be more than were asked for.
func (s Set) Width() int { return s.width }

// Field picks the bits (v >> Shift) & Mask out of a lane.
type Field struct{ Shift, Mask uint16 }

// Whole is the field of all bits.
var Whole = Field{Mask: 0xffff}

// Queue is a queue of anonymous cells in each lane.
type Queue struct {
	Area, Lost Totals
	Content    Row
	Rate, Room uint16 // below Limit; under cut-through, Room includes Rate
	CutThrough bool
}
