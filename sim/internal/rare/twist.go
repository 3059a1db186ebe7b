package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
)

// twisting is importance sampling for a queue that sources feed directly.
//
// An excursion begins at home, where the queue has nothing left over and the
// sources are not unusually busy. It runs under the exponential twist that makes
// the queue climb as it most likely would, until the first loss or the tail is
// reached, and then under the natural distribution until it is home again. Its likelihood
// ratio is close to exp(−θ × level) whichever way it went.
type twisting struct {
	*network
	law    *law
	calm   float64     // the greatest score of the phases at home
	spread float64     // how far that score swings up in the long run; its standard deviation, if it is normal
	theta  float64     // per packet of the content
	tilt   *packetTilt // or nil
	launch float64     // probability that a visit of the main trajectory to home begins an excursion
}

const (
	maxTwistStates = 48
	mostSpread     = 3
	// leastEvenness is the least effective fraction of its hits at which a twist is
	// efficient. It falls far lower when the level is small beside the swings of the sources.
	leastEvenness = 1.0 / 25
)

const (
	importanceSampling = "importance-sampling"
	unevenRatios       = "the likelihood ratios are far more uneven than in the pilot run, so the interval may be too narrow"
)

// twistFeatures lists what importance sampling supports, of a queue by itself.
var twistFeatures = plan.Features{
	plan.SlottedTime,
	plan.ContinuousTime,
	plan.FluidTime,
	plan.LongRun,
	plan.SeveralClasses,
	plan.CutThrough,
	plan.Priority,
	plan.Partial,
	plan.Latency, plan.RoomBySize, plan.Overhead, plan.RatePerPacket, plan.ServiceLaw, plan.SeveralServers,
	plan.DRR, plan.WFQ,
}.With(plan.PlainBuffer, plan.PushOuts, plan.MarkovCells, plan.MarkovFlows)

// twistable reports whether the target occurs, as a rule, as soon as the total content reaches a level.
func (n *network) twistable() bool {
	q := n.last()
	if len(n.queues) > 1 || slices.ContainsFunc(n.sources, func(s *source) bool { return s.states > maxTwistStates }) {
		return false
	}
	// A twist follows the likeliest way to the level, and a surge is a second way.
	if !twistFeatures.Covers(q.given) || n.heaviestSurge() > 0 {
		return false
	}
	// Services that are drawn late must not decide the order, and a level in bytes says nothing of random ones.
	byOrder := n.classes == 1 || q.fifo || q.given.ServesBy(policies.Priority)
	if n.entangled || n.buckets > 0 || n.packets && (!q.given.BySize && !byOrder || q.given.BySize && q.given.Law != nil && !n.foretold) {
		return false
	}
	if n.metric == plan.DelayTail {
		return n.foretold && q.given.Sharing == policies.Complete
	}
	if n.class == plan.All {
		return q.given.Sharing == policies.Complete || q.given.Sharing == policies.Partial && n.isLoss()
	}
	return n.isLoss() && q.given.Sharing == policies.Complete && (!q.pushOut || n.class == n.classes-1)
}

// newTwisting returns the twist of a network, or nil if it has none.
func newTwisting(w *walker) *twisting {
	n := w.network
	if !n.twistable() {
		return nil
	}
	theta, logH := n.decay(w.look)
	if theta == 0 {
		return nil
	}
	perCell := theta
	if n.time == plan.Fluid {
		perCell = 0
	}
	t := &twisting{network: n, theta: theta, launch: 1, law: n.newLaw(slices.Repeat([]float64{perCell}, n.classes), logH)}
	if q := n.last(); n.packets {
		t.tilt = n.newPacketTilt(theta * q.rate / q.given.Servers)
		t.law = n.lawBySource(nil, logH, func(s *source) float64 { return n.cellTilt(s, theta) })
		if t.tilt.late {
			t.theta = n.cellTilt(n.sources[0], theta)
		}
	}
	// The likelihood ratio is uneven while the server idles away from home, and the main trajectory
	// seldom visits the busiest phases. So home takes in all the phases but those.
	const draws, calmShare, calmFactor, farShare, normalQuantile = 1000, 0.93, 10, 0.99, 2.33
	s, drawn := w.newState(), make([]float64, draws)
	for i := range drawn {
		w.begin(s)
		drawn[i] = s.score(logH)
	}
	slices.Sort(drawn)
	mean := stat.Mean(drawn, nil)
	t.spread = (drawn[farShare*draws] - mean) / normalQuantile
	t.calm = max(drawn[calmShare*draws], mean+math.Log(calmFactor)) + 1e-6 // so that rounding does not part equal scores
	return t
}

func (t *twisting) name() string { return importanceSampling }

// cleared returns the most content that leaves nothing over for the next step.
func (t *twisting) cleared() float64 {
	if q := t.last(); t.time == plan.Slotted && !q.cutThrough {
		return q.rate
	}
	return 0
}

func (t *twisting) home(s *state) bool {
	return s.last().content(plan.All) <= t.cleared() && s.score(t.law.logH) <= t.calm
}

func (t *twisting) prepare(w *walker) { w.mesh, w.tilt = 1/t.theta, t.tilt }

// height returns the content that decides how near a state is to the level.
func (t *twisting) height(s *state) float64 {
	if t.packets && t.foretold {
		return max(s.last().clears-s.now, 0) * t.last().rate
	}
	return s.last().content(plan.All)
}

func (t *twisting) visitor(w *walker, scores *scores) visitor {
	c := &climb{twisting: t, w: w}
	s := w.newState()
	return func(from *state, _ float64) {
		if t.home(from) && w.random.Float64() < t.launch {
			s.set(from)
			c.splits = 0
			scores.add(c.excursion(s, 0, 0, s.score(t.law.logH)+math.Log(window)) / t.launch)
		}
	}
}

// climb follows one excursion under the twist.
type climb struct {
	*twisting
	w      *walker
	spare  []*state // by depth
	splits int
}

// excursion returns the reward from s until home, times its weight.
//
// While the server idles away from home the weight grows, and so fast that its variance
// may be infinite. So whenever an idle excursion's weight × h passes a limit, it splits in two.
func (c *climb) excursion(s *state, depth int, logWeight, limit float64) (reward float64) {
	const mostSplits = 1000
	w := c.w
	for {
		idle := c.time == plan.Continuous && s.last().count == 0
		w.twisted = true
		w.step(s, c.law)
		w.twisted = false
		logWeight -= w.logTilt
		if idle {
			logWeight -= w.logJumpRatio(c.law)
		} else {
			logWeight -= w.logRatio(s.copies, c.law)
		}
		if w.reward > 0 || w.spilled {
			return reward + math.Exp(logWeight)*c.descent(w, s)
		}
		if c.home(s) || w.stopped {
			return reward
		}
		for c.splits < mostSplits && s.last().content(plan.All) <= c.cleared() && logWeight+s.score(c.law.logH) > limit {
			if depth == len(c.spare) {
				c.spare = append(c.spare, w.newState())
			}
			c.spare[depth].set(s)
			c.splits++
			logWeight -= math.Ln2
			reward += c.excursion(c.spare[depth], depth+1, logWeight, limit)
		}
	}
}

// descent returns the reward of the last step and of the natural way home from s. The probability
// of more reward goes as exp(θ × content) × h, so Russian roulette cuts that long way short.
func (t *twisting) descent(w *walker, s *state) float64 {
	const firstFall, nextFall = 3, 1.5 // of the logarithm of that probability
	reward, weight := w.reward, 1.0
	mark := t.theta*min(t.height(s), t.level()) + min(s.score(t.law.logH), t.calm) - firstFall
	for !t.home(s) && !w.stopped {
		if t.theta*t.height(s)+s.score(t.law.logH) < mark {
			if w.random.Float64() < 0.5 {
				break
			}
			weight = 2 * weight
			mark -= nextFall
		}
		w.step(s, t.natural)
		reward += weight * w.reward
	}
	return reward
}

// tune sets the share of excursions by a pilot run, and reports whether the twist is efficient.
func (t *twisting) tune(p *pilot) (r round, ok bool) {
	const fewHits, usualWork, mostWork, workPerTrajectory = 25, 3e6, 2e8, 6
	// The more the phases bear on the likelihood ratio, the longer its tail takes to show.
	enoughHits := min(300*math.Exp(t.spread*t.spread), 6000)
	if t.spread > mostSpread {
		return r, false
	}
	if t.prepare(p.walker); t.tilt != nil { // the packets that are there have no work drawn
		p.stretch = p.stretch.open(p.walker, p.stretch.shortest())
	}
	var starts scores // h at the main trajectory's visits to home
	p.run(t, &r, func() bool {
		if at := p.stretch.at; t.home(at) {
			starts.add(math.Exp(at.score(t.law.logH) - t.calm))
		}
		return r.hits >= enoughHits || r.work > usualWork && r.hits >= max(fewHits, enoughHits/15) || r.work > mostWork
	})
	if r.hits < fewHits || r.effective() < leastEvenness*r.hits {
		return r, false
	}
	// Over n steps the relative variance is (a + b/launch)/n and the work (c + d × launch)·n,
	// with a and c from the main trajectory and b and d from the excursions. Their product is least at √(bc/ad).
	a, b := p.stretch.memory*max(r.steps/starts.effective()-1, 0), r.steps/r.effective()
	c, d := float64(p.stepCost), r.work/r.steps
	t.launch = min(max(math.Sqrt(b*c/(a*d)), c/d/workPerTrajectory*2), workPerTrajectory*c/d, 1)
	return r, true
}

func (t *twisting) doubts(all *scores) []string {
	if all.effective() < leastEvenness/10*all.hits {
		return []string{unevenRatios}
	}
	return nil
}
