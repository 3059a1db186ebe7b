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
	Table    []Tag
	Arrivals []Row
	// Others has for each slot its lone cell, or 0 if that is of the first source. It is nil if all cells are.
	Others     []Tag
	First      Tag // of the first source's cells in slot 0
	Lane, Room int
}

// Write goes on from a slot, with the table taken up to end, as far as the first slot that it cannot take.
func (w *Timetable) Write(slot, end int) (next, newEnd int) {
	table, arrivals := unsafe.Pointer(&w.Table[0]), columnOf(w.Arrivals, w.Lane)
	own := w.First + Tag(slot)*NextSlot
	if w.Others == nil {
		return writeAlike(table, arrivals, own, slot, len(w.Arrivals), end, w.Room)
	}
	return writeLone(table, arrivals, own, slot, end, w.Room, w.Others[:len(w.Arrivals)])
}

//go:noinline
func writeAlike(table unsafe.Pointer, arrivals column, own Tag, slot, slots, end, room int) (int, int) {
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
	return slot, end
}

//go:noinline
func writeLone(table unsafe.Pointer, arrivals column, own Tag, slot, end, room int, others []Tag) (int, int) {
	for ; uint(slot) < uint(len(others)); slot++ {
		n := int(*arrivals.lane(slot * rowBytes))
		end = max(end, slot)
		if n > 1 || end+n-slot > room {
			break
		}
		cell := others[slot]
		if mine := own & Tag(-n); cell == 0 {
			cell = mine
		}
		*(*Tag)(unsafe.Add(table, 8*end)) = cell
		end += n
		own += NextSlot
	}
	return slot, end
}
