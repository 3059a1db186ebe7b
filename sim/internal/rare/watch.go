package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/surge"
)

// watch tells how improbable the recent past of a state is. Forced entry splits on
// that, so a surge keeps its share of the effort until the queues have worked it off.
type watch struct {
	// means holds the mean copies in each phase of the sources that surge, and 0 for all others.
	means   []float64
	usual   float64   // the rarity that is exceeded in a tenth of the time
	top     int       // the highest level that is told apart
	medians []float64 // of each queue's content
	wait    float64   // for the cells that a queue at its median holds to leave the network
	pace    float64
}

// wake is what a state remembers of the latest surge.
type wake struct {
	level int // of the sources now
	peak  int // the highest level that the queues have yet to work off
	// calm counts the queues, in the order of flow, that have since been down to their median, and since is
	// when the last was.
	calm  int
	since float64
}

// levelStep is the width of a level, in the logarithm of a probability.
const levelStep = 2

func newWatch(p *pilot, surges []*surge.Surge) *watch {
	const draws, usualShare = 1000, 0.9
	n := p.network
	v := &watch{means: make([]float64, len(n.phases)), pace: n.pace()}
	for i, phase := range n.phases {
		if slices.ContainsFunc(
			surges, func(s *surge.Surge) bool { return slices.Contains(s.Sources, phase.source.number) },
		) {
			v.means[i] = phase.weight * float64(phase.source.copies)
		}
	}
	s, rarities := p.newState(), make([]float64, draws)
	for i := range rarities {
		p.begin(s)
		rarities[i] = v.rarity(s.copies)
	}
	slices.Sort(rarities)
	v.usual = rarities[usualShare*draws] + levelStep/2

	// The medians are over time, so a long step counts for more.
	contents, lengths := make([][]float64, len(n.queues)), make([]float64, draws)
	every := int(min(p.stretch.shortest()/draws, draws)) + 1
	for i := range lengths {
		for q := range contents {
			contents[q] = append(contents[q], p.stretch.at.lines[q].content(plan.All))
		}
		p.advance()
		lengths[i] = p.elapsed
		for range every - 1 {
			p.advance()
		}
	}
	for q, values := range contents {
		weights := slices.Clone(lengths)
		stat.SortWeighted(values, weights)
		median := stat.Quantile(0.5, stat.Empirical, values, weights)
		const crossings = 8
		v.medians = append(v.medians, median)
		v.wait += crossings * (median/n.queues[q].rate + 1/v.pace)
	}
	return v
}

// rarity returns about −log P(the copies are spread as they are): their relative entropy from the means.
func (v *watch) rarity(copies []int) (sum float64) {
	for i, mean := range v.means {
		if n := float64(copies[i]); mean > 0 && n > 0 {
			sum += n*math.Log(n/mean) - n + mean
		} else {
			sum += mean
		}
	}
	return sum
}

func (v *watch) level(rarity float64) int {
	return min(int(math.Ceil(max(rarity-v.usual, 0)/levelStep)), v.top)
}

// follow brings the wake of s up to date after a step.
func (v *watch) follow(w *walker, s *state) {
	k := &s.wake
	if !slices.Equal(s.copies, w.before) {
		k.level = v.level(v.rarity(s.copies))
	}
	level := k.level
	for _, t := range w.taken {
		if t.seldom != nil && t.seldom.batch > 0 && v.means[t.from] > 0 {
			level = max(level, v.level(v.usual-math.Log(t.seldom.probability*v.means[t.from]/v.pace)))
		}
	}
	if level >= k.peak {
		k.peak, k.calm = level, 0
		return
	}
	for k.calm < len(s.lines) && s.lines[k.calm].content(plan.All) <= v.medians[k.calm] {
		k.calm++
		k.since = s.now
	}
	if k.calm == len(s.lines) && (s.now-k.since >= v.wait || s.empty()) {
		k.peak, k.calm = level, 0
	}
}

// features returns the peak level, and how full the fullest finite buffer is.
func (v *watch) features(n *network) []feature {
	const fullnessSteps = 6
	list := []feature{
		{
			read:     func(s *state) float64 { return float64(s.wake.peak) },
			most:     float64(v.top),
			grain:    1,
			reach:    math.Inf(1),
			fineness: 1,
		},
	}
	var finite []int
	for i, q := range n.queues {
		if !q.given.Lossless && !math.IsInf(q.capacity, 1) && q.capacity > 0 {
			finite = append(finite, i)
		}
	}
	fullness := func(s *state) (most float64) {
		for _, i := range finite {
			most = max(most, s.lines[i].content(plan.All)/n.queues[i].capacity)
		}
		return math.Floor(most * fullnessSteps)
	}
	return append(list, feature{read: fullness, most: fullnessSteps, grain: 1, reach: math.Inf(1), fineness: 1})
}

// notice sets the level of a state that was not reached by a step.
func (w *walker) notice(s *state) {
	if w.watch != nil {
		s.wake.level = w.watch.level(w.watch.rarity(s.copies))
		s.wake.peak = s.wake.level
	}
}
