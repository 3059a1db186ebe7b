package kernel

import (
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Offers is a block of batches with the contents that they meet, made ready for Place.
type Offers struct {
	batches, before []Row
	drain           uint16
	slot            int
	quads           []quad // empty if portable code is to place the cells
	vector          *vector
	shapes          *shapeTable
}

// Listing cells is bound by its stores, so vector code writes those of four slots at once.
const (
	quadSlots = 4
	quadCells = 16
	batchBits = 3
)

// quad is four slots of all lanes.
type quad struct {
	// met has a word for each lane, with the cells that the first arrival of each slot would find.
	met [Lanes]uint64
	// shapes has the offset in bytes of each lane's shape. It means nothing if the total is above quadCells,
	// which it is also made to be where a batch does not fit in batchBits.
	shapes Row
	_      Row // the totals, which only the assembly reads
}

// shape has, for each cell of four slots, its place in its batch over four bits for its slot among the four.
type shape [quadCells]uint8

// shapeTable is indexed by the first three batches, the first lowest. The fourth has all the cells that they leave.
type shapeTable [1 << (3 * batchBits)]shape

var shapes = sync.OnceValue(func() *shapeTable {
	all := new(shapeTable)
	for batches := range all {
		s, cell := &all[batches], 0
		for slot := range quadSlots {
			batch := batches >> (batchBits * slot) & (1<<batchBits - 1)
			if slot == quadSlots-1 {
				batch = quadCells
			}
			for place := range min(batch, quadCells-cell) {
				s[cell] = uint8(place<<4 | slot)
				cell++
			}
		}
	}
	return all
})

// Offer sets o to the batches that come to q, and its contents before each slot. Slots count on from the given one.
func (s Set) Offer(o *Offers, q *Queue, batches, before []Row, slot int) {
	n := len(batches)
	*o = Offers{batches: batches, before: before[:n], drain: q.drain(), slot: slot, quads: o.quads[:0]}
	if v := vectors[s.level]; v != nil && n%quadSlots == 0 {
		o.vector, o.shapes = v, shapes()
		o.quads = slices.Grow(o.quads, n/quadSlots)[:n/quadSlots]
		v.quads(&o.quads[0].met[0], &batches[0], &before[0], n, uint32(o.drain))
	}
}

// Place lists the cells of one lane, which must have so many in all. It may overwrite 16 more.
func (o *Offers) Place(cells []Cell, lane, count int) {
	cells = cells[:count+quadCells]
	first := NewCell(o.slot, 0)
	if len(o.quads) > 0 {
		q, word := &o.quads[0], lane>>1&3<<3|lane>>3<<1|lane&1 // as unpacking leaves them
		o.vector.place(
			(*int32)(&cells[0]), &q.met[word], &q.shapes[lane], &o.batches[0][lane], &o.shapes[0][0],
			len(o.quads), uint32(first),
		)
		return
	}
	batches, before := columnOf(o.batches, lane), columnOf(o.before, lane)
	placeLane(unsafe.Pointer(&cells[0]), batches, before, len(o.batches)*rowBytes, int64(o.drain), int64(first), bothCells)
}

// bothCells is a word of two cells with 1 in each.
const bothCells = 1<<32 + 1

// placeLane writes six cells for each slot whatever its batch, to save a branch, and writes them two to a word.
// It is given bothCells, since the compiler would load so large a constant anew for each use.
//
//go:noinline
func placeLane(cells unsafe.Pointer, batches, before column, end int, drain, slot, both int64) {
	const usual, cellBytes = 6, 4
	second := both - 1 // adds 1 to the cell at the higher address
	if cpu.IsBigEndian {
		second = 1
	}
	for at := 0; at < end; at += rowBytes {
		first := slot - drain + max(int64(*before.lane(at)), drain)
		two, words := first*both+second, (*[usual / 2]int64)(cells)
		words[0], words[1], words[2] = two, two+2*both, two+4*both
		batch := int64(*batches.lane(at))
		for k := batch; k > usual; k-- {
			*(*Cell)(unsafe.Add(cells, cellBytes*(k-1))) = Cell(first + k - 1)
		}
		cells = unsafe.Add(cells, cellBytes*batch)
		slot += 1 << 16
	}
}
