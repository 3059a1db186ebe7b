package kernel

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

// Expand writes first + t·step for each cell of the batch of a lane in row t. It
// may overwrite Stride more.
func (s Set) Expand(turns []int32, batches []Row, lane, cells int, first, step int32) {
	if turns = turns[:cells+Stride]; s.Strides() && len(batches) > 0 {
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
		turns, first = turns[batch:], first+step
	}
}

// Admit gives cells their turns in order, from free on, for as long as no cell of
// a stride must wait for room turns or more. It returns the cells done and the next free turn.
func (s Set) Admit(turns []int32, free, room int32) (done int, newFree int32) {
	if n := len(turns) &^ (Stride - 1); n > 0 && s.Strides() {
		return admitAVX2(&turns[0], n, free, room-1)
	}
	return 0, free
}

// Wait is Admit for as long as no cell of a stride is Lost or gets a turn from
// beyond on. It writes the turns that each cell waits.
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
