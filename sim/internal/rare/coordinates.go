package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
)

// feature is a number that may tell how near a state is to the target. Whether it
// does, and in which direction, is for the pilot runs to find out.
type feature struct {
	read        func(*state) float64
	least, most float64 // bounds on it, or on the part of its range that matters
	grain       float64 // the least by which it changes; 0 if it is continuous
	// reach, unless it is +Inf, says that the feature matters only up to this much,
	// or farSpreads of its standard deviations, above its mean.
	reach    float64
	fineness float64 // its share of bins, beside that of others
}

// features lists the contents, the order of the cells and the phases of the sources, as far as they bear on the target.
func (n *network) features() []feature {
	q, grain := n.last(), 1.0
	if n.time == plan.Fluid || q.given.BySize {
		grain = 0
	}
	content := func(read func(*line) float64, most, fineness float64) feature {
		return feature{
			read:     func(s *state) float64 { return read(s.last()) },
			most:     most,
			grain:    grain,
			reach:    math.Inf(1),
			fineness: fineness,
		}
	}
	top := n.level()
	isTail := n.metric == plan.Tail || n.metric == plan.DelayTail
	if isTail {
		top = min(1.15*top+grain, q.capacity) // the reward goes on growing beyond the level
	}
	list := []feature{content(func(l *line) float64 { return l.content(plan.All) }, top, 1.5)}
	if n.pool != nil {
		list = n.poolFeatures(list[0])
	}
	watched := n.watchedClasses()
	if len(watched) > 0 && n.pool == nil {
		list[0].most, list[0].fineness = q.capacity, 0.5
		if isTail || math.IsInf(q.capacity, 1) {
			list[0].reach, list[0].fineness = 3*top, 0.8
		}
	}
	for _, class := range watched {
		most, read := top, func(l *line) float64 { return l.content(class) }
		if n.isLoss() && q.pushOut && class > 0 && class < n.classes-1 && n.class != plan.All {
			list = append(list, content(func(l *line) float64 { return l.above(class) }, top, 1.5))
			if !q.limits() {
				continue
			}
		}
		if q.limits() {
			most = min(most, float64(q.given.Rule.Most(class))/q.unit)
		}
		list = append(list, content(read, most, 1.5))
	}
	if len(watched) > 0 && n.class != plan.All && q.fifo && n.time != plan.Fluid && top > 3 {
		lean := content((*line).lean, top/10, 0.6)
		lean.least, lean.grain = -lean.most, 0.25
		list = append(list, lean)
	}
	list = append(list, n.packetFeatures(top)...)
	if n.awaitsService() || n.foretold && q.given.Law != nil {
		age := feature{read: n.longestWait, most: 1.15*n.x + 1/q.rate, reach: math.Inf(1), fineness: 1}
		if n.time == plan.Slotted {
			age.grain = 1
		}
		list = append(list, age)
	}
	return slices.Concat(list, n.upstreamFeatures(grain, top), n.phaseFeatures(), n.seldomFeatures())
}

// limits reports whether q may admit by what each class holds.
func (q *queue) limits() bool {
	return q.given.Sharing != policies.Complete && q.given.Sharing != policies.Partial || q.given.Admitter != nil ||
		q.given.Pool != "" && len(q.rules.Admission.Limits) > 1
}

// watchedClasses returns the classes whose own content matters at the target's queue.
func (n *network) watchedClasses() []int {
	const most = 3
	q := n.last()
	var watched []int
	byTotal := n.foretold || n.isLoss() && (!q.pushOut || n.class == n.classes-1)
	if n.class != plan.All && (!byTotal || q.limits()) {
		watched = append(watched, n.class)
	}
	if n.class == plan.All && q.limits() && n.classes > 1 {
		for c := n.classes - 1; c >= 0 && len(watched) < most; c-- {
			if q.given.Rule.Limits[c] >= 0 {
				watched = append(watched, c)
			}
		}
	}
	return watched
}

// upstreamFeatures returns the content bound for the target's queue in the queues next to it, and in those further up.
func (n *network) upstreamFeatures(grain, top float64) []feature {
	var list []feature
	for _, direct := range []bool{true, false} {
		f := feature{grain: grain, reach: 2 * top, fineness: 1}
		weights := make([]float64, len(n.queues))
		for i := range weights {
			if q := &n.queues[i]; !q.aimed && q.direct == direct && q.reach > 0 {
				weights[i] = q.reach
				f.most += q.reach * q.capacity
				f.grain = min(f.grain, q.reach)
			}
		}
		f.read = func(s *state) (sum float64) {
			for i, weight := range weights {
				sum += weight * s.lines[i].content(plan.All)
			}
			return sum
		}
		if f.most > 0 {
			list = append(list, f)
		}
	}
	return list
}

// outlook is the traffic that a copy of a source is yet to send from each of its phases.
type outlook struct {
	source *source
	values []float64
	memory float64 // the time for which its phase tells
	kind   [3]bool // it enters the target's queue; it mostly sends the target's class; it is slow
}

// phaseFeatures returns the outlooks of the sources, summed over those of a kind if there are many.
func (n *network) phaseFeatures() []feature {
	const mostFeatures, slower = 3, 4
	var outlooks []outlook
	quickest := math.Inf(1)
	for _, s := range n.sources {
		if o := n.outlook(s); floats.Max(o.values) > floats.Min(o.values)*(1+1e-6) {
			outlooks, quickest = append(outlooks, o), min(quickest, o.memory)
		}
	}
	if n.pool != nil && len(outlooks) > 0 {
		return n.portOutlooks(outlooks)
	}
	var groups [][]outlook
	for i := range outlooks {
		outlooks[i].kind[2] = outlooks[i].memory > slower*quickest
		groups = append(groups, outlooks[i:i+1])
	}
	for traits := len(outlook{}.kind); len(groups) > mostFeatures; traits-- {
		groups = nil
		for _, o := range outlooks {
			at := slices.IndexFunc(
				groups, func(g []outlook) bool { return slices.Equal(g[0].kind[:traits], o.kind[:traits]) },
			)
			if at < 0 {
				at, groups = len(groups), append(groups, nil)
			}
			groups[at] = append(groups[at], o)
		}
	}
	var list []feature
	for _, group := range groups {
		list = append(list, n.phaseFeature(group))
	}
	return list
}

func (n *network) phaseFeature(group []outlook) feature {
	const farJumps = 24
	values := make([]float64, len(n.phases))
	f := feature{read: func(s *state) float64 { return s.score(values) }, grain: math.Inf(1), fineness: 1}
	for _, o := range group {
		own := values[o.source.first:][:o.source.states]
		copy(own, o.values)
		floats.AddConst(-floats.Min(own), own)
		floats.Scale(n.hops[o.source.hop].reach, own)
		f.most += float64(o.source.copies) * floats.Max(own)
		if o.source.open {
			f.most = math.Inf(1)
		}
		f.reach = max(f.reach, farJumps*floats.Max(own))
		sorted := slices.Sorted(slices.Values(own))
		for i := 1; i < len(sorted); i++ {
			if gap := sorted[i] - sorted[i-1]; gap > 1e-6*sorted[i] {
				f.grain = min(f.grain, gap)
			}
		}
	}
	return f
}

// outlook solves (δI − G)·values = rates, which discounts traffic at a rate δ that
// leaves a few times as long as the target's queue takes to drain.
func (n *network) outlook(s *source) outlook {
	const drains, otherClasses = 4, 0.3
	g, rates := n.generator(s), mat.NewVecDense(s.states, nil)
	o := outlook{source: s, values: make([]float64, s.states)}
	own, all := 0.0, 0.0
	for i := range s.states {
		p := &n.phases[s.first+i]
		rates.SetVec(i, p.flow*n.weigh(p.shares, otherClasses))
		for _, m := range p.moves {
			rates.SetVec(i, rates.AtVec(i)+m.probability*float64(m.cells)*n.weigh(n.phases[m.marks].shares, otherClasses))
		}
		own, all = own+p.weight*p.rate()*n.weigh(p.shares, 0), all+p.weight*p.rate()
	}
	if s.open {
		g.SetRow(0, make([]float64, s.states))
	}
	if s.states == 1 {
		return o
	}
	o.memory = -1 / mat.Min(g)
	o.kind = [3]bool{n.queues[n.hops[s.hop].queue].aimed, 2*own > all}
	discount := 1 / (drains*n.level()/n.last().rate + min(o.memory, 1/n.last().rate))
	g.Scale(-1, g)
	for i := range s.states {
		g.Set(i, i, g.At(i, i)+discount)
	}
	_ = mat.NewVecDense(s.states, o.values).SolveVec(g, rates) // an ill-conditioned answer still serves as a feature
	return o
}

// weigh returns the share of the target's class and those above it, and a fraction of the rest.
func (n *network) weigh(shares []float64, others float64) float64 {
	if len(n.watchedClasses()) == 0 || n.class == plan.All {
		return 1
	}
	own := floats.Sum(shares[:n.class+1])
	return own + others*(1-own)
}
