package fluid

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// sameInstant is the relative difference within which two times are one.
const sameInstant = 1e-12

// A discontinuity is a step, or a ramp, that begins at some time and fades exponentially. While the sources
// keep to one drift, the content is an atom that moves in a line. It makes a tail jump when it passes the
// level, and a moment bend when it meets a boundary. Such terms are taken out before an inversion and put
// back after it.
type discontinuity struct {
	time, size, fading float64
	ramp               bool
	strict             bool // the step is not yet taken at its own time
}

type discontinuities []discontinuity

func (list discontinuities) transform(s complex128) (sum complex128) {
	for _, b := range list {
		pole := s + complex(b.fading, 0)
		if b.ramp {
			pole *= pole
		}
		sum += complex(b.size, 0) * cmplx.Exp(-s*complex(b.time, 0)) / pole
	}
	return sum
}

func (list discontinuities) at(t float64) (sum float64) {
	for _, b := range list {
		since := t - b.time
		if math.Abs(since) <= sameInstant*t {
			since = 0
		}
		switch {
		case since < 0 || since == 0 && b.strict:
		case b.ramp:
			sum += b.size * since * math.Exp(-b.fading*since)
		default:
			sum += b.size * math.Exp(-b.fading*since)
		}
	}
	return sum
}

// atom is the mass that has stayed among the states of one drift.
type atom struct {
	drift     float64
	start     *mat.VecDense
	weight    *mat.VecDense
	generator *mat.Dense // among those states; its rows sum to minus the rates of leaving them
}

// atoms returns those that have mass at time 0.
func (c *chain) atoms(rate float64) []atom {
	var atoms []atom
	taken := make([]bool, len(c.law))
	for first, d := range c.drift {
		if taken[first] || c.start[first] == 0 {
			continue
		}
		var states []int
		for i := range c.drift {
			if math.Abs(c.drift[i]-d) <= 1e-13*rate {
				states, taken[i] = append(states, i), true
			}
		}
		n := len(states)
		a := atom{d, mat.NewVecDense(n, nil), mat.NewVecDense(n, nil), mat.NewDense(n, n, nil)}
		for i, state := range states {
			a.start.SetVec(i, c.start[state])
			a.weight.SetVec(i, c.weight[state])
			a.generator.Set(i, i, -c.leaving(state))
			for _, m := range c.moves[state] {
				if j, within := slices.BinarySearch(states, m.to); within {
					a.generator.Set(i, j, m.rate)
				}
			}
		}
		atoms = append(atoms, a)
	}
	return atoms
}

// arrival returns the step of the atom's mass at the time that it has moved a distance. Its
// size is 0 if that is never, or too long after last to disturb an inversion.
func (a atom) arrival(distance, last float64) discontinuity {
	b := discontinuity{}
	if distance != 0 {
		b.time = distance / a.drift
	}
	if !(b.time >= 0 && b.time < 3*last) {
		return discontinuity{}
	}
	var scaled, moved mat.Dense
	var mass, change mat.VecDense
	scaled.Scale(b.time, a.generator)
	moved.Exp(&scaled)
	mass.MulVec(moved.T(), a.start)
	change.MulVec(a.generator.T(), &mass)
	b.size = mat.Dot(&mass, a.weight)
	if !(b.size > 1e-16) {
		return discontinuity{}
	}
	b.fading = max(0, -mat.Dot(&change, a.weight)/b.size)
	return b
}

// breaks returns the discontinuities of the tails, the moments and full.
func (p transient) breaks(last float64) []discontinuities {
	levels, from := len(p.ask.Tail), p.StartContent
	breaks := make([]discontinuities, levels+p.ask.Moments+1)
	add := func(output int, b discontinuity, factor float64) {
		b.size *= factor
		if b.size != 0 {
			breaks[output] = append(breaks[output], b)
		}
	}
	start := p.fixed(from, p.ask)
	for i, v := range slices.Concat(start.Tail, start.Moment) {
		add(i, discontinuity{size: floats.Dot(p.start, p.weight)}, v.Value)
	}
	for _, a := range p.atoms(p.Rate) {
		for i, x := range p.ask.Tail {
			if a.drift > 0 && x >= from && x < p.Capacity {
				b := a.arrival(x-from, last)
				b.strict = true
				add(i, b, 1)
			} else if a.drift < 0 && x < from {
				add(i, a.arrival(x-from, last), -1)
			}
		}
		boundary := 0.0
		if a.drift >= 0 {
			boundary = p.Capacity
		}
		b := a.arrival(boundary-from, last)
		if a.drift >= 0 {
			add(len(breaks)-1, b, 1)
		}
		b.ramp, b.fading = true, max(b.fading, 1/last)
		for n := 0; n < p.ask.Moments && b.size > 0 && b.time > 0; n++ {
			add(levels+n, b, -a.drift*float64(n+1)*math.Pow(boundary, float64(n)))
		}
	}
	return breaks
}
