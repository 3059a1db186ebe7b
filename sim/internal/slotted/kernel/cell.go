package kernel

import "encoding/binary"

// Cell is an arrival at a queue: its slot, counted from the start of a block, over the number of cells ahead of it.
type Cell int32

// NewCell returns the cell of a slot, which must fit in 16 bits, with so many ahead.
func NewCell(slot, ahead int) Cell { return Cell(slot<<16 | ahead) }

// Slot returns the slot in which c came.
func (c Cell) Slot() int { return int(c >> 16) }

// Ahead returns the number of cells that c found, those offered before it in its slot included.
func (c Cell) Ahead() int { return int(uint16(c)) }

// ranking gives each of a stride of cells that has its bit set in a byte the number of such before it, and the others −1.
type ranking struct {
	ranks    [Stride]int8
	count, _ int32
}

var rankings = func() (all [1 << Stride]ranking) {
	for members := range all {
		r := &all[members]
		for i := range r.ranks {
			r.ranks[i] = -1
			if members>>i&1 != 0 {
				r.ranks[i] = int8(r.count)
				r.count++
			}
		}
	}
	return all
}()

// LineUp is Lindley's recursion for those of 64 cells whose bit is set, as if there were no others. A cell of slot t
// may have the turns from t·rate on, and the first that is free is given. It rewrites each cell with the number ahead
// of it, and returns the next free turn and the cells that are refused because there are room or more,
// in which that number then means nothing.
func (s Set) LineUp(cells *[64]Cell, members uint64, free, rate, room int) (newFree int, refused uint64) {
	if s.Strides() {
		next, fits := lineUpAVX2(
			(*int32)(&cells[0]), &rankings[0].ranks[0], members, int32(free), int32(rate), int32(min(room, Limit)-1),
		)
		if fits {
			return int(next), 0
		}
	}
	return lineUp(cells, members, free, rate, room)
}

//go:noinline
func lineUp(cells *[64]Cell, members uint64, free, rate, room int) (newFree int, refused uint64) {
	for ; members != 0; members &= members - 1 {
		cell := &cells[Lowest(members)]
		first := cell.Slot() * rate
		turn := max(free, first)
		if turn-first >= room {
			refused |= members & -members
			continue
		}
		*cell = NewCell(cell.Slot(), turn-first)
		free = turn + 1
	}
	return free, refused
}

// Odd sets a bit for each of 64·len(bits) bytes: whether it is odd.
func (s Set) Odd(bits []uint64, bytes []uint8) {
	bytes = bytes[:64*len(bits)]
	if s.Strides() && len(bits) > 0 {
		oddAVX2(&bits[0], &bytes[0], len(bits))
		return
	}
	// The product moves the low bit of byte i to bit 56 + i, and no two of its terms meet.
	const lowBits, gather = 0x0101_0101_0101_0101, 0x0102_0408_1020_4080
	for w := range bits {
		m := (*[64]uint8)(bytes[64*w:])
		eight := func(at int) uint64 { return binary.LittleEndian.Uint64(m[at:]) & lowBits * gather >> 56 << at }
		bits[w] = eight(0) | eight(8) | eight(16) | eight(24) | eight(32) | eight(40) | eight(48) | eight(56)
	}
}

// Beyond sets a bit for each of 64·len(bits) cells: whether it has at least room others ahead.
func (s Set) Beyond(bits []uint64, cells []Cell, room int) {
	cells = cells[:64*len(bits)]
	if s.Strides() && len(bits) > 0 {
		vectors[s.level].beyond(&bits[0], (*int32)(&cells[0]), len(bits), int32(room-1))
		return
	}
	for w := range bits {
		word := uint64(0)
		for _, c := range cells[64*w:][:64] {
			word = word>>1 | uint64(room-1-c.Ahead())&(1<<63)
		}
		bits[w] = word
	}
}

// SumWaits returns the whole slots that the cells with a bit set wait for those ahead of them.
// It reads 64·len(bits) cells. At a rate of 1 the sum must be below 2³².
func (s Set) SumWaits(bits []uint64, cells []Cell, rate int) (sum int64) {
	cells = cells[:64*len(bits)]
	if s.Strides() && len(bits) > 0 && rate == 1 {
		return int64(vectors[s.level].sumAhead(&bits[0], (*int32)(&cells[0]), len(bits)))
	}
	inverse := 1<<32/uint64(rate) + 1 // exact for dividends of 16 bits
	for w, word := range bits {
		cells := (*[64]Cell)(cells[64*w:])
		for ; word != 0; word &= word - 1 {
			sum += int64(uint64(cells[Lowest(word)].Ahead()) * inverse >> 32)
		}
	}
	return sum
}

// deBruijn has each number of 6 bits once among its windows.
const deBruijn = 0x03f7_9d71_b4ca_8b09

var placeOfWindow = func() (places [64]uint8) {
	for place := range places {
		places[uint64(deBruijn)<<place>>58] = uint8(place)
	}
	return places
}()

// Lowest returns the place of the lowest bit of a word that is not 0. Unless it is built for
// newer processors, bits.TrailingZeros64 is an instruction that takes AMD's several times as long.
func Lowest(word uint64) int { return int(placeOfWindow[word&-word*deBruijn>>58] & 63) }
