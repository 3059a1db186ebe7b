package kernel

// Cell is an arrival at a queue: its slot, counted from the start of a block, over the number of cells ahead of it.
type Cell int32

// NewCell returns the cell of a slot, which must fit in 16 bits, with so many ahead.
func NewCell(slot, ahead int) Cell { return Cell(slot<<16 | ahead) }

// Slot returns the slot in which c came.
func (c Cell) Slot() int { return int(c >> 16) }

// Ahead returns the number of cells that c found, those offered before it in its slot included.
func (c Cell) Ahead() int { return int(uint16(c)) }

// Firsts gives, for each slot and lane, the cell that would come first to q. Slots count on from the given one.
func (s Set) Firsts(firsts [][Lanes]Cell, q *Queue, before []Row, slot int) {
	before, drain := before[:len(firsts)], q.drain()
	if s.Strides() {
		firstsAVX2((*int32)(&firsts[0][0]), &before[0], len(firsts), uint32(drain), uint32(slot)<<16)
		return
	}
	for t := range firsts {
		for lane, content := range before[t][:s.width] {
			firsts[t][lane] = NewCell(slot+t, max(int(content)-int(drain), 0))
		}
	}
}

// Place lists the cells of one lane of a block of batches. The lane must have so many in all.
// It may overwrite Stride more.
func (s Set) Place(cells []Cell, batches []Row, firsts [][Lanes]Cell, lane, count int) {
	const unrolled = 8
	cells, firsts = cells[:count+Stride], firsts[:len(batches)]
	if s.Strides() && len(batches)%unrolled == 0 {
		placeAVX2((*int32)(&cells[0]), &batches[0][lane], (*int32)(&firsts[0][lane]), len(batches))
		return
	}
	const usual = 4 // written whatever the batch, to save a branch
	lane &= Lanes - 1
	for t := range batches {
		batch, first := int(batches[t][lane]), firsts[t][lane]
		*(*[usual]Cell)(cells) = [usual]Cell{first, first + 1, first + 2, first + 3}
		for k := usual; k < batch; k++ {
			cells[k] = first + Cell(k)
		}
		cells = cells[batch:]
	}
}

// Beyond sets a bit for each of 64·len(bits) cells: whether it has at least room others ahead.
func (s Set) Beyond(bits []uint64, cells []Cell, room int) {
	cells = cells[:64*len(bits)]
	if s.Strides() && len(bits) > 0 {
		beyondAVX2(&bits[0], (*int32)(&cells[0]), len(bits), int32(room-1))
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
		return int64(sumAheadAVX2(&bits[0], (*int32)(&cells[0]), len(bits)))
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
