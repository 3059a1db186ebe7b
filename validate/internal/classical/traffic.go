// Package classical holds the mathematics of the classical approximations to one queue: two-state
// matches, large deviations and reflected Brownian motion. All work from one copy of each source and
// the number of copies, so that their cost does not grow with the chain of the superposition.
package classical

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
)

// Traffic is all that the sources of a plan send.
type Traffic struct {
	Time   plan.Time
	Groups []Group
	Load   float64
	// Variance is the limit of Var(traffic in a time t) / t.
	Variance float64
	// Mixing is the longest time that a copy takes to forget its state, roughly.
	Mixing float64
}

// Group is independent copies of a process.
type Group struct {
	Count int
	D     []*mat.Dense // of one copy of cells; nil for fluid
	// Generator moves the states of a copy. In slotted time it is P − I, which has the same mean stays.
	Generator *mat.Dense
	// By state: the mean traffic, and the long-run probability.
	Rates, Stationary []float64
}

// TrafficOf returns the traffic of a plan whose sources are closed Markov chains, with equal sources as one group.
func TrafficOf(p *plan.Plan) (Traffic, error) {
	groups := make([]Group, len(p.Sources))
	var keys arrivals.Mix // matrices that are equal where the sources are
	for i := range p.Sources {
		s := &p.Sources[i]
		chain, _ := s.Chain()
		groups[i] = Group{D: s.D, Generator: linalg.Generator(chain.Moves), Rates: chain.Rates, Stationary: chain.Stationary}
		key := arrivals.Group{D: s.D}
		if s.D == nil {
			key.D = []*mat.Dense{groups[i].Generator, diagonal(chain.Rates)}
		}
		keys.Groups = append(keys.Groups, key)
	}
	x := Traffic{Time: p.Time}
	for i, kind := range keys.Kinds() {
		if kind == len(x.Groups) {
			x.Groups = append(x.Groups, groups[i])
		}
		x.Groups[kind].Count += p.Sources[i].Count
	}
	for _, g := range x.Groups {
		moments, err := g.moments(p.Time)
		if err != nil {
			return Traffic{}, err
		}
		x.Load += float64(g.Count) * moments.Load
		x.Variance += float64(g.Count) * moments.LongRun()
		x.Mixing = max(x.Mixing, moments.Mixing)
	}
	return x, nil
}

func (g *Group) moments(time plan.Time) (arrivals.Moments, error) {
	if time != plan.Fluid {
		return arrivals.MomentsOf(g.D, g.Stationary, time == plan.Continuous, 0)
	}
	// Fluid is Poisson cells at the same rates, less the variance of the Poisson process itself.
	moments, err := arrivals.MomentsOf(g.poisson(), g.Stationary, true, 0)
	moments.Variance = 0
	return moments, err
}

// poisson returns the matrices of Poisson cells at the rates of the states, in continuous time.
func (g *Group) poisson() []*mat.Dense {
	var silent mat.Dense
	cells := diagonal(g.Rates)
	silent.Sub(g.Generator, cells)
	return []*mat.Dense{&silent, cells}
}

func diagonal(values []float64) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(len(values), values))
}

// bisections leave 13 digits of a root that lay anywhere among the floating-point numbers.
const bisections = 54

// bisect returns where a condition that holds at low > 0 stops holding on the way to high. It halves their ratio.
func bisect(low, high float64, holds func(x float64) bool) float64 {
	for range bisections {
		middle := math.Sqrt(low) * math.Sqrt(high)
		if holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
