package sources

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/law"
)

// Renewal sends packets with independent gaps of one distribution. With deterministic
// gaps it is periodic, and each copy draws a uniform phase in each replication.
// In slotted time it is the continuous process, counted per slot.
type Renewal struct {
	Load   float64 // packets per unit time; above 0
	GapLaw Law
}

// Kind implements [Process].
func (Renewal) Kind() string { return "renewal" }

func (s Renewal) gaps() (*law.Law, error) {
	var faults bad.List
	if !faults.Positive("load", s.Load) {
		return nil, faults.Err()
	}
	gaps, err := s.GapLaw.scaled(1 / s.Load)
	return gaps, under("gap_law", err)
}

// PerTime implements [Continuous] for gaps that are made of phases.
func (s Renewal) PerTime() (Matrices, error) {
	gaps, err := s.gaps()
	if err != nil {
		return nil, err
	}
	phases := gaps.Phases()
	if phases == nil {
		return nil, bad.Key("gap_law", "is not made of phases, so the source has no matrices; use its Generator")
	}
	n, renewals := len(phases.Start), new(mat.Dense)
	renewals.Outer(1, mat.NewVecDense(n, phases.Exits), mat.NewVecDense(n, phases.Start))
	return Matrices{mat.DenseCopyOf(phases.Generator), renewals}, nil
}

// PerSlot implements [Slotted] for gaps that are made of phases.
func (s Renewal) PerSlot() (Matrices, error) { return countedPerSlot(s, "load") }

// Generator implements [Generated].
func (s Renewal) Generator(slotted bool) (*Generator, error) {
	gaps, err := s.gaps()
	if err != nil {
		return nil, err
	}
	var faults bad.List
	if !faults.Range("load", s.Load, 0, highestRate(slotted)) {
		return nil, faults.Err()
	}
	const heaviest = 60 // stands in for an infinite variance
	scv := min(gaps.SCV(), heaviest)
	g := &Generator{
		Process: s, Load: s.Load, Peak: infinity, Markov: gaps.Phases() != nil, OffLaw: s.GapLaw,
		Periodic: gaps.Kind == law.Deterministic, Memory: gaps.Mean, Variance: s.Load * scv,
	}
	if least, _ := gaps.Range(); least > 0 {
		g.Peak = 1 / least
	}
	if !g.Periodic { // long gaps are remembered, and so is the phase of nearly even ones, which diffuses
		g.Memory *= max(1, scv, 1/(2*math.Pi*math.Pi*scv))
	}
	g.Start = func(random *rand.Rand) Cursor {
		forever := func() (length, rate float64) { return infinity, 1 }
		if g.Periodic { // whole credits add up without rounding
			return evenly(random, func() (length, rate float64) { return infinity, s.Load })
		}
		return &paced{stretch: forever, price: func() float64 { return gaps.Draw(random) }, due: gaps.Residual(random)}
	}
	return g, nil
}
