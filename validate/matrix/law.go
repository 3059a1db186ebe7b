package matrix

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/band"
)

// Unlimited is the capacity of a buffer that has no limit.
const Unlimited = -1

// Law is the long run of a queue. Its content is measured at the end of a slot,
// or averaged over continuous time.
type Law struct {
	Load, Throughput float64 // cells per unit time
	Loss             float64 // lost / offered; 0 without load
	// LossBurst is the mean length of a run of lost cells in a slotted queue, or 0 if none is lost.
	LossBurst float64
	// Joint holds, for a finite buffer, the chance of each content (row) and phase
	// (column). In slotted time the phase is the one that draws the next batch.
	Joint *mat.Dense
	// AfterService is Joint for the content that a service leaves behind: what the
	// arrivals of a slot meet, or what remains at a departure in continuous time.
	AfterService *mat.Dense
	// Floor is the least chance that can be trusted. A loss or a tail below it is
	// known only to be below it. It is 0 if all zeros are true zeros.
	Floor float64
	// FromEmpty says that the arrivals match the rate so evenly that the queue never
	// forgets its first content. The law is that of a queue that starts empty.
	FromEmpty bool

	content contentLaw
}

// contentLaw is the law of the content alone.
type contentLaw interface {
	tail(ctx context.Context, x int) (float64, error) // P(content > x), for x ≥ 0
	moment(n int) float64
}

// Moment returns E[contentⁿ], for n from 0 to 8.
func (l *Law) Moment(n int) float64 { return l.content.moment(n) }

// Tail returns P(content > x). It fails when ctx ends, and with [ErrTooFar].
// For an unlimited buffer it must not be called concurrently.
func (l *Law) Tail(ctx context.Context, x float64) (float64, error) {
	if x < 0 {
		return 1, nil
	}
	tail, err := l.content.tail(ctx, int(min(x, math.MaxInt32)))
	return min(tail, 1), err
}

// listedLaw holds the chance of each content, and its tails summed from the top.
type listedLaw struct{ chances, tails []float64 }

func newListedLaw(joint []float64, m int) listedLaw {
	l := listedLaw{make([]float64, len(joint)/m), make([]float64, len(joint)/m)}
	above := 0.0
	for n := len(l.chances) - 1; n >= 0; n-- {
		l.chances[n], l.tails[n] = floats.Sum(joint[n*m:][:m]), above
		above += l.chances[n]
	}
	return l
}

func (l listedLaw) tail(_ context.Context, x int) (float64, error) {
	return l.tails[min(x, len(l.tails)-1)], nil
}

func (l listedLaw) moment(n int) float64 { return powerSum(l.chances, n) }

// powerSum returns Σ kⁿ·weights[k].
func powerSum(weights []float64, n int) float64 {
	sum := 0.0
	for k, w := range weights {
		for range n {
			w *= float64(k)
		}
		sum += w
	}
	return sum
}

// The floors of a [Law].
const (
	underflowFloor = band.Floor * 1e15
	// cutFloor applies where batches that were dropped as negligible might have mattered.
	cutFloor = markov.Negligible * 1e20
)

// isCut reports whether a list of matrices looks like the start of an endless one.
func isCut(last *mat.Dense) bool {
	most := mat.Max(last)
	return most > 0 && most < markov.Negligible*1e50
}

// overflow is what a finite buffer turns away, per unit time.
type overflow struct {
	cells, batches float64
	// rarest counts the batches among these that are nearly negligible.
	rarest float64
}

// overflowOf returns the overflow when arrivals d meet the given joint law in a buffer of room places.
func overflowOf(d []*mat.Dense, met []float64, room int) overflow {
	var sum overflow
	m := arrivals.Phases(d)
	for phase, law := range arrivals.BatchLaws(d) {
		var o overflow // for free places
		for free := len(law) - 2; free >= 0; free-- {
			o.batches += law[free+1]
			o.cells += o.batches
			if law[free+1] < cutFloor {
				o.rarest += law[free+1]
			}
			if state := (room-free)*m + phase; state >= 0 && state < len(met) {
				sum.cells += met[state] * o.cells
				sum.batches += met[state] * o.batches
				sum.rarest += met[state] * o.rarest
			}
		}
	}
	return sum
}

// setFinite completes the law of a finite buffer from its chain and its content.
func (l *Law) setFinite(chain band.Law, joint []float64, m int) {
	l.AfterService = mat.NewDense(len(chain.P)/m, m, chain.P)
	l.Joint = mat.NewDense(len(joint)/m, m, joint)
	l.FromEmpty, l.content = chain.Reducible, newListedLaw(joint, m)
	if chain.Underflow {
		l.Floor = max(l.Floor, underflowFloor)
	}
}

// ErrTooFar says that a level of an unlimited buffer is too high to be reached by recursion.
var ErrTooFar = errors.New("it lies too far out in the tail of an unlimited buffer")
