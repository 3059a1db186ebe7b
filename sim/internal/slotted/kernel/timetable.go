package kernel

import "unsafe"

// Tag names a cell in a Timetable. 0 is no cell.
type Tag uint64

const (
	// NextSlot is what the tag of a source's cells grows by from slot to slot.
	NextSlot Tag = 1 << 20
	// AtOnce is the number of places that are written for each slot, whatever its batch, to save a branch.
	AtOnce = 4
)

// Timetable writes the cells that come to a queue of rate 1 at the slots in which they leave, in one lane.
// It takes the slots in which the order of arrivals does not matter and all fit, and leaves the others to its caller.
type Timetable struct {
	// Table[t] is the cell that leaves in the first slot that is open to arrivals of slot t, or 0. It must have
	// AtOnce places to spare beyond the last cell, and will hold nothing of use there.
	Table            []Tag
	Arrivals, Before []Row // Before has the content before each slot
	Queue            *Queue
	First            Tag // of the first source's cells in slot 0
	Lane, Room       int
}

// Place returns where in the table the first cell of a slot belongs.
func (w *Timetable) Place(slot int) int {
	return slot + max(int(w.Before[slot][w.Lane])-int(w.Queue.drain()), 0)
}

// WriteAlike is for cells that are all of the first source. It goes on from a slot as far as the first that it cannot take.
func (w *Timetable) WriteAlike(slot int) (next int) {
	table, arrivals := unsafe.Pointer(&w.Table[0]), columnOf(w.Arrivals, w.Lane)
	return writeAlike(table, arrivals, w.First+Tag(slot)*NextSlot, slot, len(w.Arrivals), w.Place(slot), w.Room)
}

// WriteLone takes all slots of at most one cell, and returns a list of the others in the memory of crowded, which
// must hold one number for each slot. others has for each slot its lone cell, or 0 if that is of the first source.
func (s Set) WriteLone(w *Timetable, others []Tag, crowded []uint16) []uint16 {
	n := len(w.Arrivals)
	others, crowded = others[:n], crowded[:n]
	if w.Room == 0 { // any other queue has room for one after it has served
		clear(w.Table[:n])
		for slot := range crowded {
			crowded[slot] = uint16(slot)
		}
		return crowded
	}
	if s.Strides() {
		return crowded[:writeLoneAVX2(
			(*uint64)(&w.Table[0]), (*uint64)(&others[0]), &w.Arrivals[0][w.Lane], &w.Before[:n][0][w.Lane], &crowded[0],
			n, uint64(w.First), int(w.Queue.drain()),
		)]
	}
	table, arrivals, before := unsafe.Pointer(&w.Table[0]), columnOf(w.Arrivals, w.Lane), columnOf(w.Before[:n], w.Lane)
	return crowded[:writeLone(table, arrivals, before, w.First, int(w.Queue.drain()), unsafe.Pointer(&crowded[0]), others)]
}

//go:noinline
func writeAlike(table unsafe.Pointer, arrivals column, own Tag, slot, slots, end, room int) int {
	for ; slot < slots; slot++ {
		n := int(*arrivals.lane(slot * rowBytes))
		end = max(end, slot)
		if n > AtOnce || end+n-slot > room {
			break
		}
		places := (*[AtOnce]Tag)(unsafe.Add(table, 8*end))
		places[0], places[1], places[2], places[3] = own, own, own, own
		end += n
		*(*Tag)(unsafe.Add(table, 8*end)) = 0
		own += NextSlot
	}
	return slot
}

// writeLone writes at the place of each slot, and lists each slot, so that it needs no branch. A slot without
// a cell writes 0 where the next cell will go, and the list grows only past a slot with several.
//
//go:noinline
func writeLone(table unsafe.Pointer, arrivals, before column, own Tag, drain int, crowded unsafe.Pointer, others []Tag) int {
	listed := 0
	for slot, cell := range others {
		n := int(*arrivals.lane(slot * rowBytes))
		if mine := own * Tag(n); cell == 0 {
			cell = mine
		}
		*(*Tag)(unsafe.Add(table, 8*(slot+max(int(*before.lane(slot * rowBytes))-drain, 0)))) = cell
		*(*uint16)(unsafe.Add(crowded, 2*listed)) = uint16(slot)
		listed -= (1 - n) >> 63
		own += NextSlot
	}
	return listed
}
