package traffic

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/stream"
)

// fineUniform returns a uniform number in [0, 1) that keeps over 40 significant
// bits however small it is. A multiple of 2⁻⁵³ could not tell 1e-20 from 0.
func fineUniform(random *stream.Stream) float64 {
	const step = 0x1p-10
	scale := 1.0
	for {
		u := random.Float64()
		if u >= step || scale == 0 {
			return u * scale
		}
		scale *= step
	}
}

// probability is an outcome with its weight.
type probability struct {
	outcome int
	weight  float64
}

// heaviestFirst returns the outcomes, the indices of weights, that can happen.
func heaviestFirst(weights []float64) []probability {
	var list []probability
	for outcome, weight := range weights {
		if weight > 0 {
			list = append(list, probability{outcome, weight})
		}
	}
	return ranked(list)
}

// ranked drops from a list the outcomes that cannot happen, and puts the heaviest first.
func ranked(list []probability) []probability {
	list = slices.DeleteFunc(list, func(p probability) bool { return p.weight <= 0 })
	slices.SortFunc(list, func(a, b probability) int {
		return cmp.Or(cmp.Compare(b.weight, a.weight), a.outcome-b.outcome)
	})
	return list
}

// Rounded returns numbers to 40 bits. Two states that are equally likely differ in
// the last bit of a computed distribution, and which is ahead must not depend on the processor.
func Rounded(numbers []float64) []float64 {
	const dropped = 13
	out := make([]float64, len(numbers))
	for i, x := range numbers {
		out[i] = math.Float64frombits((math.Float64bits(x) + 1<<(dropped-1)) >> dropped << dropped)
	}
	return out
}

// law is a discrete distribution, drawn by inversion. Each weight is that of an
// outcome and all less likely ones, so the least probabilities keep their relative accuracy.
type law []probability

func newLaw(weights []float64) law { return lawOf(heaviestFirst(weights)) }

// lawOf turns a list of outcomes, heaviest first, into their distribution.
func lawOf(list []probability) law {
	l := law(list)
	for i := len(l) - 2; i >= 0; i-- {
		l[i].weight += l[i+1].weight
	}
	return l
}

// total returns the sum of the weights.
func (l law) total() float64 {
	if len(l) == 0 {
		return 0
	}
	return l[0].weight
}

func (l law) draw(random *stream.Stream) int {
	if len(l) == 1 {
		return l[0].outcome
	}
	u := fineUniform(random) * l[0].weight
	at, beyond := 0, len(l)
	for beyond-at > 1 {
		if middle := (at + beyond) / 2; u < l[middle].weight {
			at = middle
		} else {
			beyond = middle
		}
	}
	return l[at].outcome
}

// exceptions describes independent trials that nearly all have one usual outcome.
type exceptions struct {
	usual int
	other law
	rate  float64 // −ln P(usual)
}

func newExceptions(probabilities []float64, usual int) exceptions {
	others := slices.Clone(probabilities)
	others[usual] = 0
	e := exceptions{usual: usual, other: newLaw(others), rate: math.Inf(1)}
	if probabilities[usual] > 0 && e.other.total() < 1 {
		e.rate = -math.Log1p(-e.other.total())
	}
	return e
}

// farthest caps a gap. One this long ends in a new gap and not in an exception,
// which is exact because the geometric distribution has no memory.
const farthest = 1 << 62

// gap returns the number of usual outcomes before the next exception.
func (e *exceptions) gap(random *stream.Stream) int64 {
	if math.IsInf(e.rate, 1) {
		return 0
	}
	if gap := -math.Log1p(-fineUniform(random)) / e.rate; e.rate > 0 && gap < farthest {
		return int64(gap)
	}
	return farthest
}
