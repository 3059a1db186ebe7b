package fluid

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// onLaw draws on periods that are not exponential, from a chain's stream.
type onLaw struct {
	sources.Law
	mean        float64
	chain       *events.Chain
	plain, long events.Choice // the branch of a hyperexponential period, and of one picked by length
}

func newOnLaw(law sources.Law, mean float64, chain *events.Chain) *onLaw {
	l := &onLaw{Law: law, mean: mean, chain: chain}
	if law.Kind == sources.Hyperexponential {
		l.plain = events.NewChoice(law.Weights)
		l.long = events.NewChoice(floats.MulTo(make([]float64, len(law.Means)), law.Weights, law.Means))
	}
	return l
}

// period draws a whole on period.
func (l *onLaw) period() float64 {
	switch l.Kind {
	case sources.Erlang:
		return l.phases(l.Phases)
	case sources.Hyperexponential:
		return l.Means[l.plain.Draw(&l.chain.Random)] * l.chain.Variates.ExpFloat64()
	case sources.Pareto:
		return l.pareto(l.Shape)
	default:
		return l.mean
	}
}

// residual draws what is left of the period under way in a stationary source.
// That period has density x f(x) / mean, and is met at a uniform point.
func (l *onLaw) residual() float64 {
	left := 1 - l.chain.Random.Float64()
	switch l.Kind {
	case sources.Erlang:
		return left * l.phases(l.Phases+1)
	case sources.Hyperexponential: // each branch is without memory
		return l.Means[l.long.Draw(&l.chain.Random)] * l.chain.Variates.ExpFloat64()
	case sources.Pareto:
		return left * l.pareto(l.Shape-1)
	default:
		return left * l.mean
	}
}

// phases draws the sum of n phases of the Erlang law.
func (l *onLaw) phases(n int) float64 {
	const few = 6 // beyond this, one gamma variate is cheaper
	sum := 0.0
	if n > few {
		sum = dist.DrawErlang(&l.chain.Random, n)
	} else {
		for range n {
			sum += l.chain.Variates.ExpFloat64()
		}
	}
	return sum * l.mean / float64(l.Phases)
}

// pareto draws a Pareto variate of the given shape, from the distribution's least value.
func (l *onLaw) pareto(shape float64) float64 {
	return l.mean * (l.Shape - 1) / l.Shape * math.Exp(l.chain.Variates.ExpFloat64()/shape)
}
