package rare

import (
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/plan"
)

// splitting is multilevel splitting by weight windows. Each box of a grid has a
// weight that particles in it should carry. A heavier particle is split into equal
// copies, and a lighter one plays Russian roulette, which both keep the mean.
type splitting struct {
	*network
	grid    grid
	jumps   jumps
	boxes   []box
	mesh    float64
	learner *learner // nil once the weights are fixed
	settled bool     // the pilot runs ended because they agreed, not for want of work
}

type box struct {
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

func newSplitting(p *pilot) *splitting {
	n := p.network
	s := &splitting{network: n, jumps: newJumps(p.walker, p.stretch.stepTime), mesh: math.Inf(1)}
	// A long step of fluid must not leap over the boxes at which it would have been split.
	const fluidSteps = 48
	if level := n.level(); n.time == plan.Fluid && level > 0 {
		s.mesh = level / fluidSteps
	}
	s.prepare(p.walker)
	var home []int
	s.grid, home = survey(p, n.features())
	s.boxes = make([]box, s.grid.size)
	for _, b := range home {
		s.boxes[b].home = true
	}
	return s
}

func (s *splitting) name() string      { return "splitting" }
func (s *splitting) prepare(w *walker) { w.mesh = s.mesh }

func (s *splitting) visitor(w *walker, scores *scores) func(*state) {
	t := &tree{splitting: s, w: w, at: s.newState(), twin: s.newState()}
	return func(from *state) {
		if s.learner != nil {
			s.learner.steps++
		}
		if b := s.grid.box(from); s.boxes[b].home {
			t.score, t.strayed = 0, 0
			t.enter(from, particle{box: b, weight: 1}, 0)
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
		doubts = append(doubts, fmt.Sprintf("%.0f%% of the estimate came through states that the pilot runs never saw, so other ways may be missing", 100*all.strayed/all.sum))
	}
	return doubts
}

// particle is one line of descent in an excursion, less its state.
type particle struct {
	box     int
	weight  float64
	strayed bool // it has been through an unknown box
}

// fork is a state that some copies of a particle have yet to go on from.
type fork struct {
	particle
	state  *state
	copies int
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
		if f.copies--; f.copies > 0 {
			t.at.set(f.state)
		} else {
			t.at, f.state = f.state, t.at
			t.depth--
		}
		for alive := true; alive && !t.w.stopped; {
			p, alive = t.step(p)
		}
	}
}

// step moves the particle in hand, and reports whether it goes on.
func (t *tree) step(p particle) (particle, bool) {
	w := t.w
	if len(t.jumps.laws) > 0 && w.random.Float64() < t.jumps.chance {
		l := t.jumps.laws[w.random.Below(len(t.jumps.laws))]
		t.twin.set(t.at)
		w.step(t.twin, l)
		if owner, logOften := t.jumps.owner(w, t.twin); owner == l {
			twin := p
			twin.weight *= math.Exp(-logOften)
			t.land(t.twin, twin, 0)
		}
	}
	w.step(t.at, t.natural)
	if owner, _ := t.jumps.owner(w, t.at); owner != nil {
		return p, false
	}
	return t.land(t.at, p, 1)
}

// land scores the step that has brought a particle to s, and ends it if that is home.
func (t *tree) land(s *state, p particle, inHand int) (particle, bool) {
	reward, to := p.weight*t.w.reward, t.grid.box(s)
	if t.score += reward; p.strayed {
		t.strayed += reward
	}
	if t.learner != nil {
		t.learner.record(p, to, reward)
	}
	if p.box = to; t.boxes[to].home {
		return p, false
	}
	return t.enter(s, p, inHand)
}

// enter applies the window of a particle's box. It leaves all the copies but inHand, 0 or
// 1, to a fork, and reports whether there are any.
func (t *tree) enter(s *state, p particle, inHand int) (particle, bool) {
	if t.learner != nil {
		t.learner.enter(p)
	}
	b, copies := &t.boxes[p.box], 1
	switch {
	case p.weight*window < b.weight:
		if t.w.random.Float64()*b.weight >= p.weight {
			return p, false
		}
		p.weight = b.weight
	case p.weight > window*b.finest:
		copies = int(min(p.weight/b.finest, mostCopies) + 0.5)
		p.weight /= float64(copies)
	}
	p.strayed = p.strayed || !b.known
	if copies > inHand {
		if t.depth == len(t.forks) {
			t.forks = append(t.forks, fork{state: t.newState()})
		}
		f := &t.forks[t.depth]
		f.particle, f.copies = p, copies-inHand
		f.state.set(s)
		t.depth++
	}
	return p, true
}
