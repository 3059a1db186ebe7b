package kernel

import (
	"math/bits"
	"sync"
)

// Column is one column of an alias table (Walker, 1977): a draw that falls in it
// gives Low if it is below Cut, and otherwise High.
type Column struct{ Cut, Low, High, _ uint16 }

// Choose returns the outcome of a draw. It has no branch, because the choice is a toss-up.
func (c *Column) Choose(draw uint16) uint16 {
	below := (uint32(draw) - uint32(c.Cut)) >> 16
	return c.High ^ (c.High^c.Low)&uint16(below)
}

// Table turns 16 random bits and a state into an outcome, a word whose low
// StateBits hold the next state. The top bits of the draw choose the column.
type Table struct {
	// Columns is indexed by column<<StateBits | state. Its length is a power of two, up to 2¹⁶.
	Columns   []Column
	StateBits uint16
	// Escape is the word that stands for all that 16 bits cannot settle.
	Escape uint16
	// small is the table as vector code keeps it in registers, if it fits.
	small *smallTable
	// direct is the table as portable code reads it, if it is short enough; see directTable.
	direct func() *directTable
}

// The words that may stand for an escape. With the first, all outcomes fit in a byte.
const (
	ByteEscape = 0xff
	WordEscape = 0xffff
)

// SmallColumns is the most columns, of all states together, that vector code can look up.
const SmallColumns = 64

// smallTable holds, for the cuts and then for the outcomes Low | High<<8, a word for each column.
type smallTable struct {
	words [2][SmallColumns]uint16
	// chained serves AVX2, whose shuffle reads 8 words and gives 0 for a negative
	// index. Each group of 8 is XORed with the one before, so that the XOR of the
	// look-ups in all groups leaves the right word. Cuts are biased for a signed comparison.
	chained [2][SmallColumns]uint16
}

// directTable gives the outcome at once from the top bits of a draw, the lowest
// of which give way to the state. Where they leave the outcome open, or it is the
// escape, the entry has the bit unsettled.
type directTable [directSize]uint16

const (
	directBits = 12
	directSize = 1 << directBits
	unsettled  = 1 << 15
)

func (t *Table) newDirect() *directTable {
	direct, states := new(directTable), int(t.StateField().Mask)
	for i := range direct {
		least, beyond := i&^states<<(16-directBits), ((i|states)+1)<<(16-directBits)
		outcome := t.Look(uint16(least), i&states)
		if outcome == t.Escape || outcome != t.Look(uint16(beyond-1), i&states) {
			outcome = unsettled
		}
		direct[i] = outcome
	}
	return direct
}

// NewTable returns the table of the given columns.
func NewTable(columns []Column, stateBits, escape uint16) *Table {
	t := &Table{Columns: columns, StateBits: stateBits, Escape: escape}
	if len(columns) <= directSize/16 {
		t.direct = sync.OnceValue(t.newDirect)
	}
	if len(columns) > SmallColumns || escape != ByteEscape {
		return t
	}
	t.small = new(smallTable)
	const group, sign = 8, 1 << 15
	for i, c := range columns {
		t.small.words[0][i], t.small.words[1][i] = c.Cut, c.Low|c.High<<8
	}
	for part, words := range t.small.words {
		for i, word := range words {
			if i >= group {
				word ^= words[i-group]
			} else if part == 0 {
				word ^= sign
			}
			t.small.chained[part][i] = word
		}
	}
	return t
}

// StateField returns the field of the next state in an outcome.
func (t *Table) StateField() Field { return Field{Mask: 1<<t.StateBits - 1} }

// ValueField returns the field of the rest of an outcome.
func (t *Table) ValueField() Field { return Field{Shift: t.StateBits, Mask: 0xffff} }

// Look returns the outcome of a draw in a state.
func (t *Table) Look(draw uint16, state int) uint16 {
	c := &t.Columns[int(draw)*len(t.Columns)>>16&^(1<<(t.StateBits&15)-1)|state]
	return c.Choose(draw)
}

// indexShift returns the shift that leaves as many bits of a draw as index the columns.
func (t *Table) indexShift() int { return 17 - bits.Len(uint(len(t.Columns))) }
