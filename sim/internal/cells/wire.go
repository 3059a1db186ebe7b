package cells

import (
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
)

// Wire holds the cells that the copies of a queue have served, until their latency has passed.
// That is the same for all, so they land in the order in which they left.
type Wire struct {
	flights []flight
	head    int
}

type flight struct {
	Transit
	due float64
}

// Send puts a cell from queue q on the wire until a time.
func (w *Wire) Send(q *plan.Queue, t Transit, due float64) error {
	if len(w.flights) == cap(w.flights) && w.head >= len(w.flights)/2 {
		w.flights, w.head = w.flights[:copy(w.flights, w.flights[w.head:])], 0
	}
	w.flights = append(w.flights, flight{t, due})
	if len(w.flights)-w.head > MaxHeld {
		return bad.Key(q.Place()+".latency", fmt.Sprintf("keeps over %d packets on the wire at once; shorten it", MaxHeld))
	}
	return nil
}

// Due returns the time at which the first cell lands, or +Inf.
func (w *Wire) Due() float64 {
	if w.head == len(w.flights) {
		return math.Inf(1)
	}
	return w.flights[w.head].due
}

// Land takes the first cell off the wire.
func (w *Wire) Land() Transit {
	w.head++
	return w.flights[w.head-1].Transit
}

// Len returns the cells on the wire.
func (w *Wire) Len() int { return len(w.flights) - w.head }

// Clear empties the wire.
func (w *Wire) Clear() { w.flights, w.head = w.flights[:0], 0 }

// Shift takes a time off the times of landing, and another off the stamps of the cells.
func (w *Wire) Shift(due, stamps float64) {
	for i := w.head; i < len(w.flights); i++ {
		w.flights[i].due -= due
		w.flights[i].Cell.Born -= stamps
	}
}
