package sources

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/law"
)

// period is the distribution of an on or off period. In slotted time it is a whole number of
// slots: exponential phases are geometric, and any other length is rounded up or down at random.
type period struct {
	Law
	length  *law.Law // before any rounding to slots
	mean    float64
	slotted bool
	// A phase-type period takes branch i with probability weights[i], and then
	// passes through inRow phases, each of mean stays[i]. Any other has no branches.
	weights, stays []float64
	inRow          int
}

// newPeriod checks the keys mean_NAME and NAME_law, and records their faults.
func newPeriod(faults *bad.List, name string, given Law, mean float64, slotted bool) period {
	before := len(*faults)
	meanKey, lawKey := "mean_"+name, name+"_law"
	if slotted {
		faults.Range(meanKey, mean, 1, infinity)
	} else {
		faults.Positive(meanKey, mean)
	}
	length, err := given.scaled(mean)
	faults.Under(lawKey, err)
	p := period{Law: given, length: length, mean: mean, slotted: slotted}
	if len(*faults) > before {
		return p
	}
	if p.Kind == Hyperexponential {
		p.Weights, p.Means = length.Weights, length.Values
	}
	p.setBranches()
	if !slotted {
		return p
	}
	const rounding = 1e-9
	switch shortest := p.shortest(); {
	case p.Kind == Deterministic && (mean != math.Trunc(mean) || mean > math.MaxInt32):
		faults.Whole(meanKey, mean, 1, math.MaxInt32)
	case shortest < 1-rounding:
		faults.Add(meanKey, fmt.Sprintf(
			"is %s, so this %s has a phase or a least length below one slot; give at least %s, or use continuous time",
			bad.Number(mean), lawKey, bad.Number(mean/shortest),
		))
	}
	for i, stay := range p.stays {
		p.stays[i] = max(stay, 1)
	}
	return p
}

func (p *period) setBranches() {
	switch {
	case p.Kind == Hyperexponential:
		p.inRow = 1
		p.weights, p.stays = p.Weights, slices.Clone(p.Means)
		return
	case p.Kind == Exponential:
		p.inRow = 1
	case p.Kind == Erlang:
		p.inRow = p.Phases
	case p.Kind == Deterministic && p.slotted: // a phase for each slot
		p.inRow = int(min(p.mean, math.MaxInt32))
	default:
		return
	}
	p.weights = []float64{1}
	p.stays = []float64{p.mean / float64(p.inRow)}
}

// phases returns the number of phases, or +Inf if the period is not made of any.
func (p *period) phases() float64 {
	if p.stays == nil {
		return infinity
	}
	return float64(p.inRow) * float64(len(p.stays))
}

// shortest returns the least mean of a phase, or without phases the least length.
func (p *period) shortest() float64 {
	switch {
	case p.Kind == Pareto:
		return p.length.Scale
	case p.stays == nil:
		return p.mean
	}
	return slices.Min(p.stays)
}

// fixed reports whether the length is always the same.
func (p *period) fixed() bool {
	return p.Kind == Deterministic || p.slotted && p.stays != nil && slices.Max(p.stays) == 1
}

// variance returns that of the length. A large finite one stands in for that of a heavy tail.
func (p *period) variance() float64 {
	const heaviest = 60 // times the square of the mean
	if p.stays == nil {
		return p.mean * p.mean * min(p.length.SCV(), heaviest)
	}
	variance, inRow := 0.0, float64(p.inRow)
	for i, stay := range p.stays {
		ofPhase := stay * stay
		if p.slotted {
			ofPhase -= stay
		}
		offset := inRow*stay - p.mean
		variance += p.weights[i] * (inRow*ofPhase + offset*offset)
	}
	return variance
}

// draw draws a whole period.
func (p *period) draw(random *rand.Rand) float64 {
	switch {
	case p.Kind == Deterministic:
		return p.mean
	case p.stays != nil:
		return drawPhases(random, p.inRow, p.stays[law.Pick(random, p.weights, 1)], p.slotted)
	case p.slotted:
		return math.Floor(p.length.Draw(random) + random.Float64())
	}
	return p.length.Draw(random)
}

// residual draws what is left of the period that a stationary source is in.
func (p *period) residual(random *rand.Rand) float64 {
	if p.Kind != Deterministic && p.stays != nil { // phases have no memory, so only the one under way matters
		times := make([]float64, len(p.stays))
		for i, stay := range p.stays {
			times[i] = p.weights[i] * stay
		}
		branch := law.Pick(random, times, p.mean/float64(p.inRow))
		return drawPhases(random, 1+random.IntN(p.inRow), p.stays[branch], p.slotted)
	}
	left := p.length.Residual(random)
	if p.slotted {
		// The rounded length reaches r with probability ∫ P(X > x) dx from r − 1 to r, so this is exact.
		return math.Ceil(left)
	}
	return left
}

// drawPhases draws the sum of n exponential times of a mean, or of n geometric numbers of slots from 1 on.
func drawPhases(random *rand.Rand, n int, mean float64, slotted bool) (sum float64) {
	for range n {
		if slotted {
			sum += 1 + math.Floor(random.ExpFloat64()/-math.Log1p(-1/mean))
		} else {
			sum += float64(mean * random.ExpFloat64())
		}
	}
	return sum
}

// alternating returns the generator of the phases of two phase-type periods that take turns, those of off
// first. In slotted time it is the transition matrix less the identity.
func alternating(off, on *period) *mat.Dense {
	firstOn := int(off.phases())
	n := firstOn + int(on.phases())
	moves := mat.NewDense(n, n, nil)
	fill := func(p *period, first int, next *period, nextFirst int) {
		for k := range int(p.phases()) {
			i, rate := first+k, 1/p.stays[k/p.inRow]
			moves.Set(i, i, -rate)
			if (k+1)%p.inRow != 0 {
				moves.Set(i, i+1, rate)
				continue
			}
			for branch, weight := range next.weights {
				moves.Set(i, nextFirst+branch*next.inRow, rate*weight)
			}
		}
	}
	fill(off, 0, on, firstOn)
	fill(on, firstOn, off, 0)
	return moves
}
