package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/plan"
)

// way is one way for unlimited ports to bring about the target: they fill the pool
// together, or one passes a threshold of its own.
type way struct {
	together bool
	eta      float64 // if together: the tilt of the room that they take, at the saddle point
	logBound float64 // Chernoff's bound on its probability
	share    float64 // of the draws
	aims     []aims  // by port
}

// aims is the distribution of the level that a history aims at. Its first entry is for none.
type aims struct {
	probabilities, logs []float64
	// logIdeal is, by the levels passed, the ratio that a history would have if its overshoots and phases played no part.
	logIdeal []float64
}

// logStray returns the logarithm of the weight of a history over its ideal weight.
func (a *aims) logStray(h *history) float64 { return a.logIdeal[h.passed] - h.logRatio }

// gauge sums up the backlogs of all the ports at one time.
type gauge struct {
	used float64 // the room in the pool
	lead float64 // the most free room at which a dynamic threshold stops a port
	over float64 // the most by which a port is over its own threshold, times its θ
}

var emptyGauge = gauge{over: math.Inf(-1)}

// gaugeOf returns the gauge of one port.
func (p *poolPort) gaugeOf(backlog float64) gauge {
	inPool := p.inPool(backlog)
	return gauge{used: inPool, lead: inPool / p.alpha, over: p.thetaRoom * (backlog - p.threshold)}
}

func (g *gauge) add(port gauge) {
	g.used += port.used
	if port.lead > g.lead {
		g.lead = port.lead
	}
	if port.over > g.over {
		g.over = port.over
	}
}

// steepness is how many times faster nearness falls, short of the target, than the probability of getting there rises.
const steepness = 4

// logNearness returns 0 if a gauge has reached the target by this way, and less the further it is from that.
func (v *way) logNearness(g gauge, limit float64) float64 {
	if v.together {
		return steepness * v.eta * min(g.used+g.lead-limit, 0)
	}
	return steepness * min(g.over, 0)
}

// poolLimit returns the room in the pool at which the target occurs, or +Inf if it is of one port alone.
func (n *network) poolLimit() float64 {
	switch {
	case n.isLoss() || n.metric == plan.Full:
		return n.pool.Capacity
	case n.ofPool:
		return math.Floor(n.x) + 1
	}
	return math.Inf(1)
}

// highestLevel is the most backlog that a history aims at, in units of 1/θ.
const highestLevel = 150

// survey sets the levels of a port, up to the backlog that would bring about the target by itself.
// It estimates the probability of each, and the spread.
func (t *tracer) survey(limit float64) {
	const spacing, climbs = 0.25, 48 // the first in units of 1/θ
	q := t.last().given
	top := min(q.Reserved+limit/(1+1/t.alpha), q.Capacity, t.threshold, highestLevel/t.thetaRoom)
	if !t.isAimed && math.IsInf(limit, 1) { // it is never twisted
		top = 0
	}
	t.spacing = math.Ceil(spacing / t.thetaRoom)
	if t.bySize {
		t.spacing = max(spacing/t.thetaRoom, q.MeanSize(plan.All)/2)
	}
	t.logTail = slices.Repeat([]float64{math.Inf(-1)}, max(int(math.Ceil(top/t.spacing)), 1))
	var h history
	var ends []float64
	// Each level has the mean weight of the climbs that pass it. Short climbs are cheap, so there are more of them.
	for done := 0; (done < climbs || t.w.work < 2e5) && !t.w.look(); {
		t.climb(&h, len(t.logTail)-1, math.Inf(1))
		done++
		ends = append(ends, (&state{copies: h.copies}).score(t.twisted.logH))
		for k, logRatio := range t.logRatios {
			earlier := t.logTail[k] + math.Log(float64(done-1))
			t.logTail[k] = floats.LogSumExp([]float64{earlier, -logRatio}) - math.Log(float64(done))
		}
	}
	t.spread = stat.PopStdDev(ends, nil)
}

// backlogAt returns the backlog that stands for having passed so many levels.
func (p *poolPort) backlogAt(passed int) float64 { return float64(passed) * p.spacing }

// aimsFor returns the aims that favour each backlog by a rising function f, and the logarithm of the mean of f.
//
// To aim at a level is to favour the backlogs above it by 1 over their probability. So each level
// gets that probability times the rise of f there, and f(0) is left for the aim at none.
func (p *poolPort) aimsFor(logF func(backlog float64) float64) (probabilities []float64, logMean float64) {
	below := logF(0)
	logs := []float64{below}
	for k, logTail := range p.logTail {
		above := max(logF(p.backlogAt(k+1)), below)
		logs = append(logs, logTail+above+math.Log(-math.Expm1(below-above)))
		below = above
	}
	logMean = floats.LogSumExp(logs)
	for k := range logs {
		logs[k] = math.Exp(logs[k] - logMean)
	}
	return logs, logMean
}

// tiltedBy returns the aims that favour the room in the pool exponentially, and the cumulant of that room.
func (p *poolPort) tiltedBy(eta float64) (probabilities []float64, cumulant float64) {
	return p.aimsFor(func(backlog float64) float64 { return eta * p.inPool(backlog) })
}

// mix returns aims that are mostly those of a port among the rest, and sometimes those of the one that leads.
func (p *poolPort) mix(rest, leading []float64, leads float64) aims {
	a := aims{probabilities: slices.Clone(rest)}
	floats.Scale(1-leads, a.probabilities)
	floats.AddScaled(a.probabilities, leads, leading)
	ideal := math.Inf(-1)
	for k, probability := range a.probabilities {
		term := math.Log(probability)
		a.logs = append(a.logs, term)
		if k > 0 {
			term -= p.logTail[k-1]
		}
		ideal = floats.LogSumExp([]float64{ideal, term})
		a.logIdeal = append(a.logIdeal, ideal)
	}
	return a
}

// leadShare returns the probability that a history of a port aims to lead.
func (r *reversal) leadShare(p *poolPort) float64 {
	const leaders = 1.2 // on average, among one history of each station
	if !p.isAimed {
		return 0
	}
	// Some histories are left for a port among the rest, and a few even if there is no other.
	most := 0.5
	if len(r.stations) == 1 {
		most = 0.95
	}
	return min(leaders/float64(len(r.aimed)), most)
}

// findWays lists the ways that are possible, and shares the draws among them.
func (r *reversal) findWays() {
	const leastShare = 0.05
	likeliest := math.Inf(-1)
	for _, v := range []way{r.wayTogether(), r.wayAlone()} {
		if !math.IsInf(v.logBound, -1) {
			r.ways = append(r.ways, v)
			likeliest = max(likeliest, v.logBound)
		}
	}
	sum := 0.0
	for i := range r.ways {
		r.ways[i].share = max(math.Exp(r.ways[i].logBound-likeliest), leastShare)
		sum += r.ways[i].share
	}
	for i := range r.ways {
		r.ways[i].share /= sum
	}
}

// wayAlone returns the way on which one port passes its own threshold, and the rest are as usual.
func (r *reversal) wayAlone() way {
	v := way{logBound: math.Inf(-1)}
	for _, p := range r.ports {
		natural, _ := p.tiltedBy(0)
		leading := natural
		if p.threshold <= p.backlogAt(len(p.logTail)) {
			var logMean float64
			leading, logMean = p.aimsFor(func(backlog float64) float64 { return v.logNearness(p.gaugeOf(backlog), r.limit) })
			v.logBound = max(v.logBound, logMean+math.Log(float64(len(p.stations))))
		}
		v.aims = append(v.aims, p.mix(natural, leading, r.leadShare(p)))
	}
	return v
}

// wayTogether returns the way on which the ports fill the pool, up to the dynamic threshold of one that leads.
//
// The leader's backlog is favoured by the probability that the rest make up what it lacks, for which Chernoff's bound
// stands in. The rest are tilted as that bound tilts them at the leader's likeliest backlog. So a small alpha
// gives one long queue among usual ones, and a large alpha or push-out many that are a little long.
func (r *reversal) wayTogether() way {
	v := way{together: true, logBound: math.Inf(-1)}
	most := emptyGauge
	for _, p := range r.ports {
		for range p.stations {
			most.add(p.gaugeOf(p.backlogAt(len(p.logTail))))
		}
	}
	if most.used+most.lead < r.limit {
		return v
	}
	table := newCumulants(r.ports)
	leading := make([][]float64, len(r.ports))
	for i, p := range r.ports {
		rest := func(backlog float64) (logBound, eta float64) {
			g := p.gaugeOf(backlog)
			return table.bound(i, r.limit-g.used-g.lead)
		}
		leading[i], _ = p.aimsFor(func(backlog float64) float64 {
			logBound, _ := rest(backlog)
			return logBound
		})
		for k := 0; p.isAimed && k < len(p.logTail); k++ {
			logBound, eta := rest(p.backlogAt(k + 1))
			if logBound += p.logTail[k]; logBound > v.logBound {
				v.logBound = logBound
				// Where the rest are too few to tell, the leader's own tail sets the scale.
				v.eta = max(eta, p.thetaRoom/(1+1/p.alpha)*math.Pow(2, -float64(len(r.stations)-1)))
			}
		}
	}
	for i, p := range r.ports {
		rest, _ := p.tiltedBy(v.eta)
		v.aims = append(v.aims, p.mix(rest, leading[i], r.leadShare(p)))
	}
	return v
}

// cumulants holds log E[exp(η × the room that is taken in the pool)] for a range of η.
type cumulants struct {
	etas   []float64
	byPort [][]float64 // of one copy
	total  []float64
}

func newCumulants(ports []*poolPort) *cumulants {
	const below, above, ratio = 1e-3, 8, 1.02
	least, most := math.Inf(1), 0.0
	for _, p := range ports {
		least = min(least, p.thetaRoom)
		most = max(most, p.thetaRoom)
	}
	c := &cumulants{byPort: make([][]float64, len(ports))}
	for eta := below * least; eta < above*most; eta *= ratio {
		total := 0.0
		for i, p := range ports {
			_, cumulant := p.tiltedBy(eta)
			c.byPort[i] = append(c.byPort[i], cumulant)
			total += float64(len(p.stations)) * cumulant
		}
		c.etas = append(c.etas, eta)
		c.total = append(c.total, total)
	}
	return c
}

// bound returns Chernoff's bound on the probability that all but one copy of a port take some room, and its η.
func (c *cumulants) bound(port int, room float64) (logBound, eta float64) {
	logBound = math.Inf(1)
	for i, tilt := range c.etas {
		if b := c.total[i] - c.byPort[port][i] - tilt*room; b < logBound {
			logBound, eta = b, tilt
		}
	}
	return min(logBound, 0), eta
}
