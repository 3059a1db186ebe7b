package queues

// Cell is a cell or packet in a [Station]. The rules see its class, size and age; the rest
// is carried for the simulator.
type Cell struct {
	Born    float64 // when it entered the network
	Arrived float64 // when it entered this buffer
	Size    float64
	// Work is its service time at this visit, once that has begun. Left is what remains of it, in any unit, if it was interrupted.
	Work, Left float64
	Class      int32
	Source     int32 // its source's number
	Hop        int32 // its place on its way through the network
	Tag        int32 // free for any further bookkeeping
}

type entry struct {
	cell  Cell
	order uint64
	due   float64 // under WFQ, its virtual finishing time
}

// line is a ring of the waiting cells of one class. Its size is a power of two.
type line struct {
	ring    []entry
	head, n int
}

func (l *line) at(rank int) *entry { return &l.ring[(l.head+rank)&(len(l.ring)-1)] }

// grow makes room for one more cell.
func (l *line) grow() {
	ring := make([]entry, max(2*l.n, 8))
	for i := range l.n {
		ring[i] = *l.at(i)
	}
	l.ring, l.head = ring, 0
}

func (l *line) push(c *Cell, order uint64) *entry {
	if l.n == len(l.ring) {
		l.grow()
	}
	e := l.at(l.n)
	e.cell, e.order = *c, order
	l.n++
	return e
}

// pushFront puts a cell back at the head, as the oldest of all.
func (l *line) pushFront(c *Cell) *Cell {
	if l.n == len(l.ring) {
		l.grow()
	}
	l.head = (l.head - 1) & (len(l.ring) - 1)
	l.n++
	l.ring[l.head] = entry{cell: *c}
	return &l.ring[l.head].cell
}

// pop takes out the first cell, which stays where it is until the next push.
func (l *line) pop() *Cell {
	c := &l.ring[l.head].cell
	l.head = (l.head + 1) & (len(l.ring) - 1)
	l.n--
	return c
}

// remove takes out the cell of a rank, and closes the gap from the nearer end.
func (l *line) remove(rank int) Cell {
	c := l.at(rank).cell
	l.n--
	if rank <= l.n/2 {
		for i := rank; i > 0; i-- {
			*l.at(i) = *l.at(i - 1)
		}
		l.head = (l.head + 1) & (len(l.ring) - 1)
	} else {
		for i := rank; i < l.n; i++ {
			*l.at(i) = *l.at(i + 1)
		}
	}
	return c
}

// copyFrom makes l a copy of another line, in its own memory if that is large enough.
func (l *line) copyFrom(from *line) {
	if len(l.ring) < from.n {
		l.ring = make([]entry, len(from.ring))
	}
	l.head, l.n = 0, from.n
	unwrapped := copy(l.ring[:from.n], from.ring[from.head:])
	copy(l.ring[unwrapped:from.n], from.ring)
}
