package traffic

import (
	"encoding/binary"
	"math/bits"

	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// Feed is a part of a source's cells whose classes are independent and alike:
// the cells drawn in the states that have one table of shares, or the first cells of batches.
type Feed struct {
	// Highest and Lowest bound the classes that it can have.
	Highest, Lowest int
	// One step of the walk gives the classes of run cells, one to a byte of a pattern.
	walk     walk
	run      int
	patterns *[maxPatterns]uint64
	columns  *patternColumns
	shift    int // from a draw to its column
}

const (
	maxPatterns = 256
	// MarkSlack is how many bytes Marks.Fill may overwrite beyond those that it is asked for.
	MarkSlack = 32
)

func newFeed(shares []float64, seed uint64, name string) Feed {
	classes := heaviestFirst(shares)
	f := Feed{Highest: len(shares)}
	for _, c := range classes {
		f.Highest, f.Lowest = min(f.Highest, c.outcome), max(f.Lowest, c.outcome)
	}
	if len(classes) == 1 {
		return f
	}
	f.patterns = new([maxPatterns]uint64)
	probabilities := []float64{1}
	for ; len(probabilities)*len(classes) <= maxPatterns; f.run++ {
		shorter, patterns := probabilities, *f.patterns
		probabilities = nil
		for i, p := range shorter {
			for _, c := range classes {
				f.patterns[len(probabilities)] = patterns[i] | uint64(c.outcome)<<(8*f.run)
				probabilities = append(probabilities, p*c.weight)
			}
		}
	}
	f.walk = newWalk(newChain([][]float64{probabilities}), seed, name)
	f.setColumns()
	return f
}

// Marks is the classes of a feed's cells, in order, in one replication.
type Marks struct {
	feed    *Feed
	walker  walker
	pattern uint64
	unused  int // classes in pattern
}

// Marks returns the classes of one replication.
func (f *Feed) Marks(replication int) Marks {
	if f.patterns == nil {
		return Marks{feed: f, pattern: uint64(f.Highest) * everyByte}
	}
	return Marks{feed: f, walker: f.walk.start(replication, 0)}
}

const everyByte = 0x0101_0101_0101_0101

// Next returns the class of the next cell.
func (m *Marks) Next() int {
	if m.feed.patterns == nil {
		return m.feed.Highest
	}
	if m.unused == 0 {
		m.pattern, m.unused = m.feed.patterns[m.walker.step()], m.feed.run
	}
	class := uint8(m.pattern)
	m.pattern >>= 8
	m.unused--
	return int(class)
}

// Fill writes base + class for the next n cells. Each sum must fit in a byte, and
// dst must hold n + MarkSlack.
func (m *Marks) Fill(dst []byte, n, base int) {
	bases := uint64(base) * everyByte
	if m.feed.patterns == nil {
		for at := 0; at < n; at += 8 {
			binary.LittleEndian.PutUint64(dst[at:], m.pattern+bases)
		}
		return
	}
	for at := 0; ; {
		binary.LittleEndian.PutUint64(dst[at:], m.pattern+bases)
		if need := n - at; need <= m.unused {
			m.pattern >>= 8 * need
			m.unused -= need
			return
		}
		at += m.unused
		if m.walker.unused == 0 {
			at = m.fillWords(dst, at, n, bases)
		}
		m.pattern, m.unused = m.feed.patterns[uint8(m.walker.step())], m.feed.run
	}
}

// fillWords goes on from at with the draws of whole words, while more cells are wanted than a word gives.
func (m *Marks) fillWords(dst []byte, at, n int, bases uint64) int {
	w, f := &m.walker, m.feed
	run := (f.run-1)&7 + 1
	shift := f.shift & 15
	columns := f.columns
	for ; at+kernel.DrawsPerWord*run < n; at += kernel.DrawsPerWord * run {
		word := w.main.Uint64()
		a, b := columns.look(uint16(word), shift), columns.look(uint16(word>>16), shift)
		c, d := columns.look(uint16(word>>32), shift), columns.look(uint16(word>>48), shift)
		if a|b|c|d == noPattern {
			a, b, c, d = m.settle(a), m.settle(b), m.settle(c), m.settle(d)
		}
		to := (*[MarkSlack]byte)(dst[at : at+MarkSlack])
		binary.LittleEndian.PutUint64(to[:], a+bases)
		binary.LittleEndian.PutUint64(to[run:], b+bases)
		binary.LittleEndian.PutUint64(to[2*run:], c+bases)
		binary.LittleEndian.PutUint64(to[3*run:], d+bases)
	}
	return at
}

// settle turns an escape into a pattern.
func (m *Marks) settle(pattern uint64) uint64 {
	if pattern != noPattern {
		return pattern
	}
	return m.feed.patterns[m.walker.remainder[0].draw(&m.walker.escapes)]
}

// patternColumns is the table of a feed's walk with patterns in place of outcomes, which saves a look-up.
type patternColumns struct {
	cuts     [maxPatterns]uint16
	patterns [2 * maxPatterns]uint64 // for a draw from the cut on, and below it
}

// noPattern stands for the escape.
const noPattern = 1<<64 - 1

func (f *Feed) setColumns() {
	table := f.walk.table
	f.columns, f.shift = new(patternColumns), 17-bits.Len(uint(len(table.Columns)))
	for i, column := range table.Columns {
		f.columns.cuts[i] = column.Cut
		for below, outcome := range []uint16{column.High, column.Low} {
			f.columns.patterns[2*i+below] = noPattern
			if outcome != table.Escape {
				f.columns.patterns[2*i+below] = f.patterns[outcome]
			}
		}
	}
}

func (c *patternColumns) look(draw uint16, shift int) uint64 {
	i := uint(uint8(uint(draw) >> shift))
	return c.patterns[2*i+uint((uint32(draw)-uint32(c.cuts[i]))>>31)]
}
