package queues

import (
	"github.com/burstq/burstq/policies"
)

// Cell is a cell in a [Buffer]. The buffer reads only its class; the rest is
// carried for the simulator.
type Cell struct {
	Born    float64 // when it entered the network
	Arrived float64 // when it entered this buffer
	Class   int32
	Source  int32 // its source's number
	Hop     int32 // its place on its way through the network
	Tag     int32 // free for any further bookkeeping
}

// Buffer holds cells under the rules of a queue. It keeps a line for each class,
// so serving and pushing out at either end cost the same at any capacity.
type Buffer struct {
	admission policies.Admission
	service   policies.Service
	choose    func(n int) int
	lines     []line
	held      []int // per class, the cell in service included
	total     int
	inService int // class, or -1
	joined    uint64
}

// NewBuffer returns an empty buffer for as many classes as admission has limits.
// choose returns a uniform number in [0, n); it is called only when push-out has a choice.
func NewBuffer(admission policies.Admission, service policies.Service, choose func(n int) int) *Buffer {
	classes := max(len(admission.Limits), 1)
	return &Buffer{
		admission: admission, service: service, choose: choose,
		lines: make([]line, classes), held: make([]int, classes), inService: -1,
	}
}

// Len returns the content, the cell in service included.
func (b *Buffer) Len() int { return b.total }

// Held returns the content of one class, the cell in service included.
func (b *Buffer) Held(class int) int { return b.held[class] }

// Offer offers a cell. If that costs a cell, the newcomer or a victim, it is returned with true.
func (b *Buffer) Offer(c Cell) (lost Cell, wasLost bool) {
	victim, ok := b.admission.Offer(int(c.Class), b.held, b.total, b.inService)
	if !ok {
		return c, true
	}
	if victim >= 0 {
		l := &b.lines[victim]
		rank, count := b.admission.PushOut.Victims(l.n)
		if count > 1 {
			rank += b.choose(count)
		}
		lost, wasLost = l.remove(rank), true
		b.held[victim]--
		b.total--
	}
	b.Put(c)
	return lost, wasLost
}

// Put adds a cell at the tail, whatever the rules say. It sets up a start content.
func (b *Buffer) Put(c Cell) {
	b.lines[c.Class].push(entry{c, b.joined})
	b.joined++
	b.held[c.Class]++
	b.total++
}

// Begin takes the next cell into service, where it keeps its place in the buffer
// and cannot be pushed out. A cell must be waiting, and none in service.
func (b *Buffer) Begin() Cell {
	next, oldest := -1, b.joined
	for c := range b.lines {
		l := &b.lines[c]
		if l.n > 0 && l.at(0).order < oldest {
			next, oldest = c, l.at(0).order
			if b.service == policies.Priority {
				break
			}
		}
	}
	b.inService = next
	return b.lines[next].remove(0)
}

// Finish frees the place of the cell in service.
func (b *Buffer) Finish() {
	b.held[b.inService]--
	b.total--
	b.inService = -1
}

// Clear empties the buffer and keeps its memory.
func (b *Buffer) Clear() {
	for c := range b.lines {
		b.lines[c].n, b.held[c] = 0, 0
	}
	b.total, b.inService = 0, -1
}

type entry struct {
	cell  Cell
	order uint64
}

// line is a ring of the waiting cells of one class. Its size is a power of two.
type line struct {
	ring    []entry
	head, n int
}

func (l *line) at(rank int) *entry { return &l.ring[(l.head+rank)&(len(l.ring)-1)] }

func (l *line) push(e entry) {
	if l.n == len(l.ring) {
		ring := make([]entry, max(2*l.n, 8))
		for i := range l.n {
			ring[i] = *l.at(i)
		}
		l.ring, l.head = ring, 0
	}
	*l.at(l.n) = e
	l.n++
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
