package queues

import "github.com/burstq/burstq/policies"

// Buffer is a [Station] in its simplest use: cells of one size, one server and no rules of your own.
type Buffer struct{ station *Station }

// chooser draws for a Buffer, which has no rule that needs a probability.
type chooser func(n int) int

func (c chooser) Below(n int) int    { return c(n) }
func (chooser) Happens(float64) bool { return false }

// NewBuffer returns an empty buffer for as many classes as admission has limits.
// choose returns a uniform number in [0, n); it is called only when push-out has a choice.
func NewBuffer(admission policies.Admission, service policies.Service, choose func(n int) int) *Buffer {
	return &Buffer{NewStation(Rules{Admission: admission, Scheduler: service}, chooser(choose))}
}

// Len returns the content, the cell in service included.
func (b *Buffer) Len() int { return b.station.Len() }

// Held returns the content of one class, the cell in service included.
func (b *Buffer) Held(class int) int { return b.station.Held(class) }

// Offer offers a cell. If that costs a cell, the newcomer or a victim, it is returned with true.
func (b *Buffer) Offer(c Cell) (lost Cell, wasLost bool) {
	victims, joined := b.station.Offer(&c)
	switch {
	case !joined:
		return c, true
	case len(victims) > 0:
		return victims[0], true
	}
	return Cell{}, false
}

// Put adds a cell at the tail, whatever the rules say. It sets up a start content.
func (b *Buffer) Put(c Cell) { b.station.Put(&c) }

// Begin takes the next cell into service, where it keeps its place in the buffer
// and cannot be pushed out. A cell must be waiting, and none in service.
func (b *Buffer) Begin() Cell {
	b.station.Begin(0)
	return b.station.serving[0]
}

// Finish frees the place of the cell in service.
func (b *Buffer) Finish() { b.station.Finish(0, 0) }

// Clear empties the buffer and keeps its memory.
func (b *Buffer) Clear() { b.station.Clear() }
