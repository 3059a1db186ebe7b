package kernel

import "slices"

// The kernels here go along the cells of one replication, and not across
// replications. Times are turns of a server, one for each cell that it can serve.

const (
	// Stride is the number of cells that vector code takes at a time.
	Stride = 8
	// Lost is the flow of a cell that takes no turn.
	Lost = 0xff
)

// Strides reports whether Admit, Wait and SumFlow do anything. They only shorten
// the work of a caller that has its own loop for the cells that they leave.
func (s Set) Strides() bool { return s.level != Portable }

// Batches is a block of batches, made ready for Expand.
type Batches struct {
	Rows []Row
	// pairs is the same, laid out so that one lane can be read with few loads and
	// written with few stores; it is empty if that would not pay. Two batches make a
	// pair: the first, and above it their sum, in a byte each. Four pairs of a lane
	// make a word. The words of four lanes take turns in each of the bands.
	pairs []uint64
}

const (
	bands       = 8
	rowsPerWord = 8
)

// Prepare must follow each change of b.Rows. bound is at least the largest batch,
// and light says that two batches together seldom pass Stride.
func (s Set) Prepare(b *Batches, bound uint16, light bool) {
	b.pairs = b.pairs[:0]
	if n := len(b.Rows); s.Strides() && light && bound < 1<<7 && n%rowsPerWord == 0 {
		const gap = 8 // keeps the bands apart in the cache
		band := n/rowsPerWord*Lanes/bands + gap
		b.pairs = slices.Grow(b.pairs, bands*band)[:bands*band]
		pairAVX2(&b.pairs[0], &b.Rows[0], n/rowsPerWord, 8*band)
	}
}

// Expand writes first + t·step for each cell of the batch of a lane in row t.
// The lane must have so many cells in all. It may overwrite Stride more.
func (s Set) Expand(turns []int32, b *Batches, lane, cells int, first, step int32) {
	turns, batches := turns[:cells+Stride], b.Rows
	switch {
	case len(b.pairs) > 0:
		band, word := lane>>4<<2|lane>>1&3, lane>>2&2|lane&1 // as unpacking leaves them
		expandPairsAVX2(&turns[0], &b.pairs[band*len(b.pairs)/bands+word], len(batches)/rowsPerWord, first, step)
		return
	case s.Strides():
		expandAVX2(&turns[0], &batches[0][lane], len(batches), first, step)
		return
	}
	const usual = 4 // written whatever the batch, to save a branch
	lane &= Lanes - 1
	for t := range batches {
		batch := int(batches[t][lane])
		*(*[usual]int32)(turns) = [usual]int32{first, first, first, first}
		for k := usual; k < batch; k++ {
			turns[k] = first
		}
		turns = turns[batch:]
		first += step
	}
}

// Admit gives cells their turns in order, from free on, for as long as no cell of
// a stride must wait for room turns or more. It writes the turns that each
// cell waits, and returns the cells done and the next free turn.
func (s Set) Admit(turns, waits []int32, free, room int32) (done int, newFree int32) {
	if n := len(turns) &^ (Stride - 1); n > 0 && s.Strides() {
		return admitAVX2(&turns[0], &waits[:n][0], n, free, room-1)
	}
	return 0, free
}

// Wait is Admit for as long as no cell of a stride is Lost or gets a turn from
// beyond on.
func (s Set) Wait(turns []int32, flows []uint8, waits []int32, free, beyond int32) (done int, newFree int32) {
	if n := len(turns) &^ (Stride - 1); n > 0 && s.Strides() {
		return waitAVX2(&turns[0], &flows[:n][0], &waits[:n][0], n, free, beyond-1)
	}
	return 0, free
}

// SumFlow counts the cells of a flow in whole strides, and sums their waits, which must come to less than 2³¹.
func (s Set) SumFlow(waits []int32, flows []uint8, flow uint8) (count, sum int32) {
	if n := len(waits) &^ (Stride - 1); n > 0 && s.Strides() {
		count, sum = sumFlowAVX2(&waits[0], &flows[:n][0], n, int32(flow))
	}
	return -count, sum
}
