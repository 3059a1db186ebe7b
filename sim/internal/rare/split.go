package rare

import (
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/plan"
)

// splitting is multilevel splitting by weight windows. Each region of a grid has a
// weight that particles in it should carry. A heavier particle is split into equal
// copies, and a lighter one plays Russian roulette, which both keep the mean.
type splitting struct {
	*network
	grid     grid
	jumps    jumps
	regions  []region
	mesh     float64
	lightest float64  // no region asks for less weight
	learner  *learner // nil once the weights are fixed
	settled  bool     // the pilot runs ended because they agreed, not for want of work
}

type region struct {
	weight float64
	// finest is the least weight that splitting leaves. It is above weight where the pilot
	// runs saw too little for that to be trusted, and +Inf where they saw no way on.
	finest float64
	home   bool
	known  bool // pilot runs have been here
}

const (
	window     = 2.0 // the factor by which a weight may be off before anything is done
	mostCopies = 100 // of a particle, at one step
)

func newSplitting(p *pilot, features []feature) *splitting {
	n := p.network
	s := &splitting{network: n, jumps: newJumps(p.walker), mesh: math.Inf(1)}
	// A long step of fluid must not leap over the regions at which it would have been split.
	const fluidSteps = 48
	if n.time == plan.Fluid && n.watch == nil && n.level() > 0 {
		s.mesh = n.level() / fluidSteps
	}
	s.prepare(p.walker)
	var home []int
	s.grid, home = survey(p, features)
	s.regions = make([]region, s.grid.size)
	for _, b := range home {
		s.regions[b].home = true
	}
	return s
}

func (s *splitting) name() string      { return "splitting" }
func (s *splitting) prepare(w *walker) { w.mesh = s.mesh }

func (s *splitting) visitor(w *walker, scores *scores) visitor {
	t := &tree{splitting: s, w: w, at: w.newState(), twin: w.newState()}
	return func(from *state, weight float64) {
		if s.learner != nil {
			s.learner.steps++
		}
		if b := s.grid.region(from); s.regions[b].home {
			t.score, t.strayed = 0, 0
			t.enter(from, particle{region: b, weight: weight, rank: w.random.Float64()}, 0)
			t.grow()
			scores.add(t.score)
			scores.strayed += t.strayed
		}
	}
}

func (s *splitting) doubts(all *scores) (doubts []string) {
	const mostStrayed = 0.25
	if !s.settled {
		doubts = append(doubts, "the pilot runs did not settle on the ways to the event, so the estimate may be too low")
	}
	if all.strayed > mostStrayed*all.sum {
		doubts = append(
			doubts,
			fmt.Sprintf(
				"%.0f%% of the estimate came through states that the pilot runs never saw, so other ways may be missing",
				100*all.strayed/all.sum,
			),
		)
	}
	return doubts
}

// particle is one line of descent in an excursion, less its state.
type particle struct {
	region int
	weight float64
	// rank is the uniform number that decides its next roulette. The copies of a particle divide
	// its range among them, so if all fall back to where they were split, just one survives, as in
	// RESTART (Villén-Altamirano, 1991). Fresh numbers would add noise at every rise and fall.
	rank    float64
	strayed bool // it has been through an unknown region
}

// survives plays Russian roulette for a greater weight.
func (p *particle) survives(weight float64) bool {
	p.rank *= weight / p.weight
	p.weight = weight
	return p.rank < 1
}

// fork is a state that some copies of a particle have yet to go on from.
type fork struct {
	particle
	state  *state
	copies int
	step   float64 // between the ranks of the copies
}

// tree follows all the particles of an excursion, depth first.
type tree struct {
	*splitting
	w              *walker
	at, twin       *state
	forks          []fork // those beyond depth are kept for their memory
	depth          int
	score, strayed float64
}

func (t *tree) grow() {
	for t.depth > 0 && !t.w.stopped {
		f := &t.forks[t.depth-1]
		p := f.particle
		f.rank += f.step
		f.copies--
		if f.copies > 0 {
			t.at.set(f.state)
		} else {
			t.at, f.state = f.state, t.at
			t.depth--
		}
		t.w.redraw(t.at)
		for alive := true; alive && !t.w.stopped; {
			p, alive = t.step(p)
		}
	}
}

// step moves the particle in hand, and reports whether it goes on.
func (t *tree) step(p particle) (particle, bool) {
	w := t.w
	if len(t.jumps.laws) > 0 && w.random.Happens(t.jumps.probability) {
		t.jump(p)
	}
	w.draw(t.at.copies, t.at, t.natural)
	if owner, _ := t.jumps.owner(w, t.at.copies); owner != nil {
		w.discard()
		return p, false
	}
	if w.hasOutsizes() {
		t.outsize(p)
		p.weight *= 1 - outsizeShare
		w.sizes = usualSize
		defer func() { w.sizes = anySize }()
	}
	return t.land(t.at, p, 1)
}

// outsize now and then lets a twin of the particle in hand take the step that was drawn, with an outsize packet.
func (t *tree) outsize(twin particle) {
	const often = 0.2
	w := t.w
	if !w.random.Happens(often) {
		return
	}
	w.outsizeTail = outsizeShare * math.Exp(-outsizeDepth*w.random.Float64())
	twin.weight *= w.outsizeTail * outsizeDepth / often
	twin.rank = w.random.Float64()
	if twin.weight < t.lightest && !twin.survives(t.lightest) {
		return
	}
	drawn := w.outcome
	t.twin.set(t.at)
	w.sizes = outsize
	t.land(t.twin, twin, 0)
	w.outcome = drawn
}

// jump lets a twin of the particle in hand take a step under a tilted law.
func (t *tree) jump(twin particle) {
	w := t.w
	l := t.jumps.laws[w.random.Below(len(t.jumps.laws))]
	copy(t.twin.copies, t.at.copies)
	w.draw(t.twin.copies, t.at, l)
	owner, logOften := t.jumps.owner(w, t.twin.copies)
	twin.weight *= math.Exp(-logOften)
	twin.rank = w.random.Float64()
	// Most twins are too light for any region, and are not worth a clone of the queues.
	if owner != l || twin.weight < t.lightest && !twin.survives(t.lightest) {
		w.discard()
		return
	}
	t.twin.setQueues(t.at)
	t.land(t.twin, twin, 0)
}

// land applies and scores the step that was drawn for a particle, and ends it if that leads home.
func (t *tree) land(s *state, p particle, inHand int) (particle, bool) {
	if t.w.ledger != nil {
		t.w.ledger.Weight = p.weight
	}
	t.w.apply(s)
	reward, to := p.weight*t.w.reward, t.grid.region(s)
	t.score += reward
	if p.strayed {
		t.strayed += reward
	}
	if t.learner != nil {
		t.learner.record(p, to, reward)
	}
	p.region = to
	if t.regions[to].home {
		return p, false
	}
	return t.enter(s, p, inHand)
}

// enter applies the window of a particle's region. It leaves all the copies but inHand, 0 or
// 1, to a fork, and reports whether there are any.
func (t *tree) enter(s *state, p particle, inHand int) (particle, bool) {
	if t.learner != nil {
		t.learner.enter(p)
	}
	b, copies := &t.regions[p.region], 1
	switch {
	case p.weight*window < b.weight:
		if !p.survives(b.weight) {
			return p, false
		}
	case p.weight > window*b.finest:
		copies = int(min(p.weight/b.finest, mostCopies) + 0.5)
		p.weight /= float64(copies)
		p.rank /= float64(copies)
	}
	p.strayed = p.strayed || !b.known
	if copies > inHand {
		if t.depth == len(t.forks) {
			t.forks = append(t.forks, fork{state: t.w.newState()})
		}
		f := &t.forks[t.depth]
		f.particle, f.copies = p, copies-inHand
		f.step = 1 / float64(copies)
		f.rank += float64(inHand) * f.step
		f.state.set(s)
		t.depth++
	}
	return p, true
}
