package matrix

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/sources"
)

// Law is the long run of a queue. Its content is measured at the end of a slot,
// or averaged over continuous time.
type Law struct {
	Content
	Load, Throughput float64 // cells per unit time
	Loss             float64 // lost / offered; 0 without load
	// LossBurst is the mean length of a run of lost cells in a slotted queue, or 0 if none is lost.
	LossBurst float64
	// Joint holds, for a finite buffer, the probability of each content (row) and phase
	// (column). In slotted time the phase is the one that draws the next batch.
	Joint *mat.Dense
	// FromEmpty says that the arrivals match the rate so evenly that the queue never
	// forgets its first content. The distribution is that of a queue that starts empty.
	FromEmpty bool

	rate       int // of a slotted queue, and otherwise 0
	cutThrough bool

	d        sources.Matrices
	capacity int       // the most that it holds, or some vast number
	left     embedded  // the content that service leaves behind
	empty    []float64 // the probability of content 0, by phase
	service  *service  // in continuous time only
}

// embedded is the distribution of a walk: listed by level and phase, or endless.
type embedded struct {
	listed  []float64
	endless *ascent
}

// plus returns the distribution of the walk's level plus the cells of k, cut at top if
// it is listed. Each level and phase is weighed by the sum of its row of k.
func (e embedded) plus(ctx context.Context, k kernel, top int) (*Content, error) {
	if e.endless != nil {
		return &Content{content: e.endless.observe(k)}, ctx.Err()
	}
	joint, err := k.apply(ctx, e.listed, top)
	if err != nil {
		return nil, err
	}
	floats.Scale(1/floats.Sum(joint), joint)
	return &Content{content: newListedLaw(joint, k.busy.Phases())}, nil
}

// Content is the distribution of the cells that a queue holds, as a solver returns it.
type Content struct {
	// Floor is the least probability that can be trusted. A loss or a tail below it is
	// known only to be below it. It is 0 if all zeros are true zeros.
	Floor float64

	content contentLaw
}

// contentLaw is the distribution of the content alone.
type contentLaw interface {
	tail(ctx context.Context, x int) (float64, error) // P(content > x), for x ≥ 0
	at(ctx context.Context, x int) (float64, error)   // P(content = x), for x ≥ 0
	moment(n int) float64
}

var errNoLaw = errors.New("the distribution is empty; take one from Solve or Transient")

// Mean returns the mean content, or 0 for the zero Content.
func (c *Content) Mean() float64 {
	mean, _ := c.Moment(1)
	return mean
}

// Moment returns E[contentⁿ], for n from 0 to 8.
func (c *Content) Moment(n int) (float64, error) {
	switch {
	case c.content == nil:
		return 0, errNoLaw
	case n < 0 || n > limits.Moment:
		return 0, fmt.Errorf("there is no moment of order %d; ask for one from 0 to %d", n, limits.Moment)
	}
	return c.content.moment(n), nil
}

// Tail returns P(content > x). It fails when ctx ends, and with [ErrTooFar].
// For an unlimited buffer it must not be called concurrently.
func (c *Content) Tail(ctx context.Context, x float64) (float64, error) {
	switch {
	case c.content == nil:
		return 0, errNoLaw
	case math.IsNaN(x):
		return 0, errors.New("the level is not a number")
	case x < 0:
		return 1, nil
	}
	tail, err := c.content.tail(ctx, int(min(x, math.MaxInt/2)))
	return min(tail, 1), err
}

// Probability returns P(content = n), under the same terms as [Content.Tail].
func (c *Content) Probability(ctx context.Context, n int) (float64, error) {
	switch {
	case c.content == nil:
		return 0, errNoLaw
	case n < 0:
		return 0, nil
	}
	probability, err := c.content.at(ctx, n)
	return min(probability, 1), err
}

// listedLaw holds the probability of each content, and its tails summed from the top.
type listedLaw struct {
	probabilities, tails []float64
	lowest               int // the content of their first entries
}

func newListedLaw(joint []float64, m int) listedLaw {
	l := listedLaw{probabilities: make([]float64, len(joint)/m), tails: make([]float64, len(joint)/m)}
	above := 0.0
	for n := len(l.probabilities) - 1; n >= 0; n-- {
		l.probabilities[n], l.tails[n] = floats.Sum(joint[n*m:][:m]), above
		above += l.probabilities[n]
	}
	return l
}

func (l listedLaw) tail(_ context.Context, x int) (float64, error) {
	if x < l.lowest {
		return 1, nil
	}
	return l.tails[min(x-l.lowest, len(l.tails)-1)], nil
}

func (l listedLaw) at(_ context.Context, x int) (float64, error) {
	if x < l.lowest || x-l.lowest >= len(l.probabilities) {
		return 0, nil
	}
	return l.probabilities[x-l.lowest], nil
}

func (l listedLaw) moment(n int) float64 { return dist.Moment(l.probabilities, l.lowest, n) }

// underflowFloor leaves room for the digits of a probability above those that underflow.
const underflowFloor = linalg.Underflow * 1e15

// overflow is what a finite buffer turns away, per unit time.
type overflow struct {
	cells, batches float64
	possible       bool // it is above 0, even if it underflows
}

// overflowOf returns the overflow when arrivals d meet the given joint distribution in a buffer of room places.
func overflowOf(d []*mat.Dense, met []float64, room int) overflow {
	var sum overflow
	m := arrivals.Phases(d)
	for phase, law := range arrivals.BatchLaws(d) {
		var o overflow // for free places
		for free := len(law) - 2; free >= 0; free-- {
			o.batches += law[free+1]
			o.cells += o.batches
			if state := (room-free)*m + phase; state >= 0 && state < len(met) {
				sum.cells += met[state] * o.cells
				sum.batches += met[state] * o.batches
				sum.possible = sum.possible || met[state] > 0 && o.batches > 0
			}
		}
	}
	return sum
}

// setFinite completes the distribution of a finite buffer from its chain and its content.
func (l *Law) setFinite(chain linalg.Distribution, joint []float64, m int) {
	l.Joint = mat.NewDense(len(joint)/m, m, joint)
	l.FromEmpty, l.content = chain.Reducible, newListedLaw(joint, m)
	l.left, l.empty = embedded{listed: chain.P}, joint[:m]
	if chain.Underflow {
		l.Floor = max(l.Floor, underflowFloor)
	}
}

// setUnlimited completes the distribution of an unlimited buffer, whose content is the level of a plus the cells of k.
func (l *Law) setUnlimited(a *ascent, k kernel) {
	content := a.observe(k)
	l.content, l.left = content, embedded{endless: a}
	l.empty = linalg.Times(a.ground, k.empty.Term(0))
	floats.Scale(1/content.mass, l.empty)
}

// LossBurstTail returns the probability that a run of lost cells in a [Slotted] queue
// is longer than n. It is 0 where LossBurst is.
func (l *Law) LossBurstTail(n int) float64 {
	if l.LossBurst == 0 {
		return 0
	}
	// A run is what one batch loses, and is longer than n if n more places would not have held it.
	longer := overflowOf(l.d, l.left.listed, l.room()+max(n, 0))
	return longer.batches / overflowOf(l.d, l.left.listed, l.room()).batches
}

// room returns the places that arrivals are offered.
func (l *Law) room() int {
	if l.cutThrough {
		return l.capacity + l.rate
	}
	return l.capacity
}

// ErrTooFar says that a level of an unlimited buffer is too high to be reached by recursion.
var ErrTooFar = errors.New("it lies too far out in the tail of an unlimited buffer")
