package matrix

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/arrivals"
)

var errNoArrivals = errors.New("no cell arrives")

// Found returns the content that a cell finds as it is offered, those ahead of it in its batch included.
func (l *Law) Found(ctx context.Context) (*Content, error) {
	if l.Load == 0 {
		return nil, errNoArrivals
	}
	// Each batch of more than j cells has one cell with j ahead of it.
	ahead := arrivals.SeriesOf(l.d[1:])
	for j := ahead.Terms() - 2; j >= 0; j-- {
		term := ahead.Term(j)
		term.Add(term, ahead.Term(j+1))
	}
	ahead.Scale(1/l.Load, ahead.Dense)
	k := kernel{ahead, ahead}
	if s := l.service; s != nil {
		k = kernel{s.lasting.empty.Convolve(ahead, l.capacity), s.lasting.busy.Convolve(ahead, l.capacity)}
	}
	return l.left.plus(ctx, k, l.room())
}

// AtSlotEnd returns the content at the end of the slot in which a cell arrives at a gated [Slotted] queue.
func (l *Law) AtSlotEnd(ctx context.Context) (*Content, error) {
	switch {
	case l.Load == 0:
		return nil, errNoArrivals
	case l.service != nil || l.cutThrough:
		return nil, errors.New("it needs a slotted queue with gated timing")
	}
	batch := arrivals.SeriesOf(l.d) // as one of its own cells sees it
	for k := range batch.Terms() {
		term := batch.Term(k)
		term.Scale(float64(k)/l.Load, term)
	}
	return l.left.plus(ctx, kernel{batch, batch}, l.room())
}
