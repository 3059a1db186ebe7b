package rare

import (
	"fmt"
	"math"
)

// scores sums the weighted rewards of excursions.
type scores struct {
	hits    float64 // excursions with a reward
	sum     float64
	top     float64 // the greatest
	squares float64 // in units of top², since a score's own square may underflow
	strayed float64 // the part of sum that came by ways which the pilot runs never saw
}

func (s *scores) add(score float64) {
	if score > 0 {
		s.merge(&scores{hits: 1, sum: score, top: score, squares: 1})
	}
}

func (s *scores) merge(o *scores) {
	if o.hits == 0 {
		return
	}
	top := max(s.top, o.top)
	s.squares = s.squares*(s.top/top)*(s.top/top) + o.squares*(o.top/top)*(o.top/top)
	s.hits += o.hits
	s.sum += o.sum
	s.top = top
	s.strayed += o.strayed
}

// effective returns (Σ score)² / Σ score², the number of equal scores that would be as precise.
func (s *scores) effective() float64 {
	if s.hits == 0 {
		return 0
	}
	return (s.sum / s.top) * (s.sum / s.top) / s.squares
}

// round is what some steps of the main trajectory, with their excursions, found and cost.
type round struct {
	scores
	den         float64
	steps, work float64
}

// against returns a doubt if the samples are too far from a pilot run, whose
// relative variance is that of its scores and some more.
func (r *round) against(pilot *round, variance float64) []string {
	const errorsApart, factorApart = 5, 2
	expected := pilot.sum / pilot.den
	gap := math.Abs(math.Log(r.sum / r.den / expected))
	noise := math.Sqrt(1/r.effective() + 1/pilot.effective() + variance)
	if gap > max(errorsApart*noise, math.Log(factorApart)) {
		const doubt = "the pilot run gave %.2g, which is too far off to be chance, so some way to the event is seldom sampled"
		return []string{fmt.Sprintf(doubt, expected)}
	}
	return nil
}

// pilot is a walk along the main trajectory for tuning. It has its own stream, so the samples do not depend
// on its luck.
type pilot struct {
	*walker
	stretch stretch
}

// advance takes a step of the main trajectory, and returns its part of the denominator.
func (p *pilot) advance() float64 {
	den := p.stretch.step(p.walker)
	for p.stretch.over() && !p.stopped {
		p.stretch = p.stretch.open(p.walker, p.stretch.shortest())
	}
	return den
}

// run adds steps with the excursions of a method to r, until there are enough.
func (p *pilot) run(m method, r *round, enough func() bool) {
	visit := m.visitor(p.walker, &r.scores)
	for !enough() && !p.stopped {
		before := p.work
		visit(p.stretch.at, p.stretch.weight)
		r.work += float64(p.work - before + p.stepCost)
		r.den += p.advance()
		r.steps++
	}
}
