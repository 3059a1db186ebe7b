package plan

import (
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/phasetype"
	"github.com/burstq/burstq/sources"
)

// Chain is the Markov chain of one copy of a source, with a fluid on period spread over phases.
type Chain struct {
	Moves *mat.Dense // probabilities in a slot, or rates; the diagonal means nothing
	// By phase: the stationary probability, the mean traffic, and the source's own state.
	Stationary, Rates []float64
	State             []int
	// Open marks bursts. Phase 0 is then an endless pool, and Stationary the mean number in each other phase.
	Open bool
}

// MostOnPhases bounds the phases of an on period in a [Chain].
const MostOnPhases = 200

// Chain returns the chain of a source that is not replayed. If its on periods are not made of a
// few exponential phases, exact is false and an exponential of the same mean stands in.
func (s *Source) Chain() (c Chain, exact bool) {
	c = Chain{Moves: s.Generating(), Stationary: s.Stationary}
	for state := range s.Stationary {
		c.State = append(c.State, state)
	}
	if s.Flow == nil {
		c.Rates = s.D.Rates()
		return c, true
	}
	c.Rates, c.Open = s.Flow.Rates, s.Flow.BurstRate > 0
	if s.Flow.OnLaw.Kind == sources.Exponential && !c.Open {
		return c, true
	}
	mean := 1 / c.Moves.At(1, 0)
	on := phasetype.Branches(s.Flow.OnLaw, mean)
	exact = on != nil && phasetype.Count(on) <= MostOnPhases
	if !exact {
		on = phasetype.Branches(sources.Law{}, mean)
	}
	c.Moves, _ = phasetype.OnOff(max(c.Moves.At(0, 1), s.Flow.BurstRate), on)
	c.Stationary = []float64{s.Stationary[0]}
	c.Rates = []float64{s.Flow.Rates[0]}
	c.State = []int{0}
	for _, b := range on {
		for range b.Phases {
			c.Stationary = append(c.Stationary, s.Stationary[1]*b.Weight/(b.Rate*mean))
			c.Rates = append(c.Rates, s.Flow.Rates[1])
			c.State = append(c.State, 1)
		}
	}
	return c, exact
}

// OnPeriod returns the distribution of the on periods of a flow with two states.
func (s *Source) OnPeriod() *law.Law {
	period, _ := law.New(law.Spec[sources.LawKind](s.Flow.OnLaw), 1/s.Flow.Generator.At(1, 0)) // it has been checked
	return period
}
