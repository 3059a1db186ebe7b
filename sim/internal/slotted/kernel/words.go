package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Portable code works on four lanes at once, in a 64-bit word.
const (
	perWord  = 4
	rowBytes = 2 * Lanes
	ones     = 0x0001_0001_0001_0001
	guards   = 0x8000 * ones
	evens    = 0x0000_ffff_0000_ffff
)

// column is the same lanes in each row of a block. It is addressed in bytes and
// without checks, because with slices Go runs out of registers in these short
// loops, which then take half as long again. Set checks the lengths.
type column struct{ top unsafe.Pointer }

func columnOf(rows []Row, lane int) column { return column{unsafe.Pointer(&rows[0][lane])} }

func (c column) word(at int) *uint64 { return (*uint64)(unsafe.Add(c.top, at)) }

func (c column) lane(at int) *uint16 { return (*uint16)(unsafe.Add(c.top, at)) }

// bias returns the word to add so that the guard bit is set in each lane of at least x.
func bias(x uint16) uint64 { return guards - uint64(x)*ones }

// excess returns max(v − x, 0) in each lane, given bias(x) and v, x < 2¹⁵.
func excess(v, bias uint64) uint64 {
	v += bias
	set := v & guards
	return v & (set - set>>15)
}

// exceeds returns 1 in each lane of v that is above x, and 0 in the others.
func exceeds(v uint64, x uint16) uint64 { return (v + bias(x+1)) >> 15 & ones }

// wordSum sums the four lanes of words. odd has 32 bits for each odd lane, and the even lanes are what it
// leaves of all.
type wordSum struct{ all, odd uint64 }

func (s wordSum) plus(v uint64) wordSum { return wordSum{s.all + v, s.odd + v>>16&evens} }

// addTo adds the sums to four lanes from the given one on.
func (s wordSum) addTo(t *Totals, lane int) {
	even := s.all - s.odd<<16
	a := uint32(even)
	b := uint32(s.odd)
	c := uint32(even >> 32)
	d := uint32(s.odd >> 32)
	if cpu.IsBigEndian {
		a, b, c, d = d, c, b, a
	}
	t.Add(lane, int64(a))
	t.Add(lane+1, int64(b))
	t.Add(lane+2, int64(c))
	t.Add(lane+3, int64(d))
}

// fold returns the OR of the lanes of a word.
func fold(v uint64) uint16 { return uint16(v | v>>16 | v>>32 | v>>48) }
