package rare

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// jumps covers the steps that are rare by themselves, such as one batch that
// overflows a small buffer. Splitting alone would never see them.
//
// Each step has one owner: the distribution that makes it most often, given that a particle
// always takes a natural step, and with a small probability a twin of it takes a step
// under one of the tilted laws. A step counts only if its owner made it. This is the
// maximum heuristic of Veach and Guibas (1995); it leaves the weights of ordinary steps alone.
type jumps struct {
	ladders        [][]*law // each tilts in one direction, further and further
	laws           []*law   // of all the ladders
	probability    float64  // of a twin
	logProbability float64  // of a twin under one given distribution
}

func newJumps(w *walker) jumps {
	n := w.network
	probabilityEach, mostProbability := 1.0/48, 0.08
	if n.time != plan.Slotted {
		// Here a few long steps may hold most of the time, and so most of the entries into a surge. With few twins
		// in those steps, a run would seldom see their share, and be too low with too narrow an interval.
		probabilityEach, mostProbability = 1.0/4, 0.75
	}
	j := jumps{ladders: n.forcingLaws()}
	if n.time == plan.Slotted && n.watch == nil {
		j.ladders = append(j.ladders, n.ladder(w.look, func(int) bool { return true }))
		for _, class := range n.watchedClasses() {
			j.ladders = append(j.ladders, n.ladder(w.look, func(c int) bool { return c == class || n.last().own>>c&1 == 1 }))
		}
		const light = 0.01 // a class with less of the load hardly gains from favouring all cells
		if loads := n.last().given.Load; n.class != plan.All && n.watchedClasses() == nil &&
			loads[n.class] < light*n.last().load {
			j.ladders = append(j.ladders, n.ladder(w.look, func(c int) bool { return c == n.class }))
		}
	}
	j.ladders = slices.DeleteFunc(j.ladders, func(ladder []*law) bool { return len(ladder) == 0 })
	j.laws = slices.Concat(j.ladders...)
	j.probability = min(probabilityEach*float64(len(j.laws)), mostProbability)
	j.logProbability = math.Log(j.probability / float64(len(j.laws)))
	return j
}

// owner returns the owner of the step that w has just drawn, which led to the given copies,
// or nil for the natural
// law, with the logarithm of how much more often it makes that step than the natural law does.
func (j *jumps) owner(w *walker, copies []int) (owner *law, logOften float64) {
	for _, ladder := range j.ladders {
		if ladder[0].forces && len(w.taken) == 0 {
			continue
		}
		// The log likelihood ratio is concave in the tilt, so once it falls it goes on falling.
		below := 0.0
		for _, l := range ladder {
			ratio := w.logRatio(copies, l)
			if ratio <= below {
				break
			}
			below = ratio
			if ratio+j.logProbability > logOften {
				owner, logOften = l, ratio+j.logProbability
			}
		}
	}
	return owner, logOften
}

// ladder returns slotted distributions that favour the cells of some classes more and more,
// until one slot brings enough to fill the target's queue. Their distances from the
// natural distribution, √(2 × relative entropy), are some standard deviations apart.
func (n *network) ladder(stopped func() bool, favoured func(class int) bool) []*law {
	const firstRung, spacing, lastRung, leastGain, mostTheta = 3.2, 1.5, 16, 0.1, 60
	var laws []*law
	var last *law
	next, reached := firstRung, 0.0
	for tilt := 1e-3; tilt < mostTheta && next < lastRung && !stopped(); tilt += min(0.12*tilt, 0.25) {
		theta := make([]float64, n.classes)
		for c := range theta {
			if favoured(c) {
				theta[c] = tilt
			}
		}
		last = n.newLaw(theta, nil)
		cells, entropy := n.slotUnder(last, favoured, tilt)
		reached = math.Sqrt(2 * max(entropy, 0))
		if reached >= next {
			laws, next = append(laws, last), reached+spacing
			if cells > n.level()+n.last().rate {
				return laws
			}
		}
	}
	if next < lastRung && reached > next-spacing+leastGain && reached > firstRung-1 { // the batches are bounded
		laws = append(laws, last)
	}
	return laws
}

// slotUnder returns the mean favoured cells in a slot under a distribution, from the long-run
// phases, and the relative entropy of that slot.
func (n *network) slotUnder(l *law, favoured func(class int) bool, tilt float64) (cells, entropy float64) {
	for i, p := range n.phases {
		copies, r := float64(p.source.copies)*p.weight, &l.rows[i]
		entropy -= copies * r.shift
		for _, m := range r.moves {
			marked := m.cells
			if first := p.source.firstCell; first >= 0 && marked > 0 {
				marked--
				if favoured(first) {
					cells += copies * m.probability
				}
			}
			for c, share := range l.rows[m.marks].shares {
				if favoured(c) {
					cells += copies * m.probability * float64(marked) * share
				}
			}
		}
	}
	return cells, entropy + tilt*cells
}
