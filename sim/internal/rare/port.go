package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
)

// poolPort is one queue of a pool with its own sources, as if nothing limited it. Its copies share it.
// Room is counted in the pool's unit, and work is service time.
type poolPort struct {
	*network       // of that queue alone
	stations []int // its copies, in the whole network
	isAimed  bool
	bySize   bool

	// backward moves the sources back in time, and twisted does so under the twist that makes the queue climb.
	backward, twisted *law
	stationaryStart   []float64 // the probability of each phase at time 0
	tiltedStart       []float64 // the same, under the twist
	logStartMean      float64   // of h over all copies, by which that was divided
	meanScore         float64   // of log h summed over all copies

	// thetaWork and thetaRoom are the rates at which the tails of the work and of the room fall.
	thetaWork, thetaRoom float64
	marks                []marks // by the plan's source
	// climbTime is how long the work takes to drain by 1/thetaWork, and about how long to climb by it.
	climbTime float64

	alpha     float64 // the least of the classes that the target counts
	anyAlpha  float64 // the least of all classes
	threshold float64 // the backlog at which it loses, or is in the target's tail, by itself

	spacing float64   // of the levels, in room. Level k is passed by a backlog above k × spacing
	logTail []float64 // by level: the logarithm of the probability of passing it
	// spread is the standard deviation of log h as a twisted history passes a high level.
	spread float64
}

// marks holds the distributions of the sizes and service times of a source.
// To leave a backlog, the packets that still wait should be large, and those before them slow.
type marks struct{ natural, waiting, served demand }

// newPoolPort returns a queue of the pool of n, or nil if it has no twist.
func newPoolPort(n *network, number int, stopped func() bool) *poolPort {
	p := &poolPort{network: n.isolate(number), bySize: n.pool.BySize}
	for i := range n.queues {
		if n.queues[i].number == number {
			p.stations = append(p.stations, i)
			p.isAimed = n.queues[i].aimed
		}
	}
	if p.network == nil || p.last().load >= p.last().rate || p.heaviestSurge() > 0 {
		return nil
	}
	reversed := p.reversed()
	theta, logH := reversed.decay(stopped)
	if theta == 0 {
		return nil
	}
	q := p.last()
	p.backward = reversed.newLaw(nil, nil)
	p.twisted = reversed.newLaw(slices.Repeat([]float64{theta}, p.classes), logH)
	if p.packets {
		p.twisted = reversed.lawBySource(nil, logH, func(s *source) float64 { return p.cellTilt(s, theta) })
	}
	p.thetaWork = theta * q.rate
	p.climbTime = 1/(p.thetaWork*(1-q.load/q.rate)) + 1/q.rate
	p.tiltStart(logH)
	p.setLimits(n)
	if !p.tiltMarks() {
		return nil
	}
	return p
}

// isolate returns the network of one copy of a queue that only sources feed, or nil if there is none.
func (n *network) isolate(number int) *network {
	alone := emptyNetwork(n.plan, noTarget)
	alone.classes = n.classes
	alone.entangled = false
	alone.queues = []queue{newQueue(n.plan, number)}
	alone.queues[0].tracksCells = true
	alone.hops = []hop{{}}
	alone.aimed = []int{0}
	for _, s := range n.sources {
		if s.set > 0 || n.queues[n.hops[s.hop].queue].number != number {
			continue
		}
		own := *s
		own.first = len(alone.phases)
		own.hop = 0
		if s.states > maxTwistStates || alone.addSource(&own, &n.plan.Sources[s.number]) != nil {
			return nil
		}
	}
	if len(alone.sources) == 0 {
		return nil
	}
	alone.markSeldom()
	alone.natural = alone.newLaw(nil, nil)
	return alone
}

// reversed returns n with its sources running backward in time. In the long run a move
// from i to j is as frequent as its reverse, which so has the probability π(i)·p/π(j).
func (n *network) reversed() *network {
	r := *n
	r.phases = slices.Clone(n.phases)
	for i := range r.phases {
		r.phases[i].moves = nil
	}
	for i, from := range n.phases {
		for _, m := range from.moves {
			to := &r.phases[m.to]
			m.probability *= from.weight / to.weight
			m.to = i
			to.moves = append(to.moves, m)
		}
	}
	return &r
}

// tiltStart favours each phase at time 0 by its h, which takes that phase out of the likelihood ratio.
func (p *poolPort) tiltStart(logH []float64) {
	p.stationaryStart = p.stationary()
	p.tiltedStart = p.stationary()
	for _, s := range p.sources {
		weights := p.tiltedStart[s.first:][:s.states]
		p.meanScore += float64(s.copies) * floats.Dot(weights, logH[s.first:][:s.states])
		for i := range weights {
			weights[i] *= math.Exp(logH[s.first+i])
		}
		mean := floats.Sum(weights)
		floats.Scale(1/mean, weights)
		p.logStartMean += float64(s.copies) * math.Log(mean)
	}
}

// tiltMarks sets the distributions of sizes and services, and reports whether they exist.
// The twist of the arrivals favours each packet by some factor, and thetaRoom makes its room worth as much.
func (p *poolPort) tiltMarks() bool {
	q := p.last().given
	p.marks = make([]marks, len(p.plan.Sources))
	factor := 0.0
	for _, s := range p.sources {
		m := &p.marks[s.number]
		m.natural = demandOf(q, s.size, 0)
		m.served = demandOf(q, s.size, p.thetaWork)
		m.waiting = m.natural
		factor += p.share(s) * math.Exp(m.served.logMean)
	}
	p.thetaRoom = math.Log(factor)
	if !p.bySize {
		for _, s := range p.sources {
			p.marks[s.number].waiting.logMean = p.thetaRoom
		}
		return true
	}
	// By Jensen's inequality the root is below that for packets which all have the mean size.
	low, high := 0.0, p.thetaRoom/q.MeanSize(plan.All)
	for range 40 {
		middle, worth := (low+high)/2, 0.0
		for _, s := range p.sources {
			_, logMean := s.size.Tilted(middle)
			worth += p.share(s) * math.Exp(logMean)
		}
		if worth <= factor {
			low = middle
		} else {
			high = middle
		}
	}
	p.thetaRoom = low
	for _, s := range p.sources {
		if sizes, logMean := s.size.Tilted(low); sizes != nil {
			p.marks[s.number].waiting = demandOf(q, sizes, 0)
			p.marks[s.number].waiting.logMean = logMean
		}
	}
	return low > 0
}

// share returns that of a source in the packets of the port.
func (p *poolPort) share(s *source) float64 {
	return floats.Sum(p.plan.Sources[s.number].Load) / p.last().load
}

// setLimits reads the thresholds of the port, for the target of the whole network.
func (p *poolPort) setLimits(whole *network) {
	q := p.last().given
	p.alpha, p.anyAlpha = math.Inf(1), math.Inf(1)
	for class, load := range q.Load {
		alpha, ok := whole.pool.Alpha[p.plan.ClassName(class)]
		if !ok {
			alpha, ok = whole.pool.Alpha[plan.AllName]
		}
		if !ok || load == 0 {
			continue
		}
		p.anyAlpha = min(p.anyAlpha, alpha)
		if p.isAimed && whole.isLoss() && whole.counts(class) {
			p.alpha = min(p.alpha, alpha)
		}
	}
	switch {
	case !p.isAimed, whole.ofPool && !whole.isLoss():
		p.threshold = math.Inf(1)
	case whole.isLoss():
		p.threshold = q.Capacity
	default:
		p.threshold = math.Floor(whole.x) + 1
	}
}

// inOrder reports whether the port serves in the order of arrival.
func (p *poolPort) inOrder() bool { return p.last().fifo || p.plan.Classes() == 1 }

// room returns the room that a packet takes.
func (p *poolPort) room(c *packet) float64 {
	if p.bySize {
		return c.size
	}
	return 1
}

// inPool returns the most of a backlog that the port can hold in the pool.
func (p *poolPort) inPool(backlog float64) float64 {
	q := p.queues[0].given
	return max(min(backlog, q.Capacity)-q.Reserved, 0)
}
