package fluid

import (
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/events"
)

// An empty and a full buffer have probabilities of their own, so rounding must
// not leave a content just off either, nor let it creep away.
const (
	// dust is the relative error allowed to the clock. A content that would reach
	// a boundary within it is put there. Being above the clock's resolution, it
	// also ensures that a queue's next event either lies ahead or changes its state.
	dust = 0x1p-48
	// balance is the fraction of a queue's rate within which two rates are equal,
	// as three flows of 0.1 and a rate of 0.3 are meant to be.
	balance = 1e-12
)

// queue is a buffer that classes share and a server that takes them by priority.
type queue struct {
	lanes          []lane // highest class first
	rate, capacity float64
	slack          float64 // balance × rate
	last           float64 // the time up to which it is advanced
	total, drift   float64 // content of all lanes, and its slope
	timer          int
	stirred        bool // its inflow has changed, and it is due to settle at once
	feeds          bool // some of its outflow goes on
	pushOut        bool
	detailed       bool // more than the area is being measured

	outflow outflow // in a series only

	all      gauge // of the total, if there are several lanes
	cross    float64
	watch    watch
	measures *measures
	given    *plan.Queue
}

// lane is one class at a queue.
type lane struct {
	content, drift       float64
	in, out, lost        float64 // rates; in = out + lost + drift
	before               float64 // content at the start of the last advance
	offered, served      float64 // integrals of the rates
	spilled, doubledArea float64
	ways                 []way
	layers               *layers // nil if there is one way
	class                int
	gauge                gauge
}

// init makes q queue i of the plan, with a way for each hop of each class.
func (q *queue) init(m *model, i int, hops [][]int) {
	given := &m.plan.Queues[i]
	*q = queue{
		rate: given.Rate, capacity: given.Capacity, slack: balance * given.Rate, pushOut: given.PushOut != nil,
		timer: len(m.plan.Sources) + i, all: m.measures.newGauge(), measures: &m.measures, given: given,
	}
	for class := range hops {
		ways := len(hops[class])
		if ways == 0 {
			continue
		}
		l := lane{class: class, ways: make([]way, ways), gauge: m.measures.newGauge()}
		if ways > 1 {
			l.layers = newLayers(ways, given.PushOut)
		}
		q.lanes = append(q.lanes, l)
	}
	if q.lanes == nil { // nothing can reach it, but it is measured all the same
		q.lanes = []lane{{ways: []way{{inflow: make([]float64, 2)}}, gauge: m.measures.newGauge()}}
	}
}

// start puts q at its start content, with no outflow.
func (q *queue) start() {
	q.last = 0
	q.total = q.given.StartContent
	q.drift = 0
	q.detailed = false
	for c := range q.lanes {
		l := &q.lanes[c]
		l.content, l.drift = 0, 0
		if c == len(q.lanes)-1 {
			l.content = q.total
		}
		for w := range l.ways {
			l.ways[w].sent = math.NaN() // unlike any rate, so the first is passed on
		}
		if l.layers != nil {
			l.layers.start(l.content)
		}
	}
}

// advance moves the contents along their lines to the present, and integrates the measures.
func (q *queue) advance(now float64) {
	dt := now - q.last
	blur := dust * (now + dt)
	q.last = now
	total, before := 0.0, q.total
	for c := range q.lanes {
		l := &q.lanes[c]
		// The conversions forbid fusing, so that all processors round alike.
		x := l.content + float64(l.drift*dt)
		if x <= -l.drift*blur {
			x = 0
		}
		l.doubledArea += float64((l.content + x) * dt)
		l.offered += float64(l.in * dt)
		l.served += float64(l.out * dt)
		l.spilled += float64(l.lost * dt)
		l.before, l.content = l.content, x
		total += x
		if l.layers != nil {
			l.layers.advance(l, dt, blur)
		}
	}
	q.total = total
	if total+float64(q.drift*blur) >= q.capacity*(1-dust) && q.drift >= 0 || total > q.capacity ||
		before == q.capacity && q.drift == 0 {
		q.fill()
	}
	if q.detailed {
		q.measure(before, dt)
	}
}

// fill makes q exactly full, and with it a class that is alone there.
func (q *queue) fill() {
	q.total = q.capacity
	var alone *lane
	for c := range q.lanes {
		if l := &q.lanes[c]; l.content > 0 || l.drift > 0 {
			if alone != nil {
				return
			}
			alone = l
		}
	}
	if alone != nil {
		alone.content = q.capacity
	}
}

// gather reads the inflow of each lane from its inlets.
func (q *queue) gather() {
	for c := range q.lanes {
		l := &q.lanes[c]
		l.in = l.ways[0].inflow[1]
		for w := 1; w < len(l.ways); w++ {
			l.in += l.ways[w].inflow[1]
		}
	}
}

// share divides the server and the room among the inflows, and returns the time
// until a class runs empty or the buffer fills.
func (q *queue) share() float64 {
	in := 0.0
	for c := range q.lanes {
		in += q.lanes[c].in
	}
	staysFull := q.total == q.capacity && in >= q.rate-q.slack
	switch {
	case !staysFull || in <= q.rate+q.slack:
		q.serve(1)
	case q.pushOut:
		q.serve(1)
		q.displace()
	default:
		q.serve(q.rate / in)
	}
	wait, drift := events.Never, 0.0
	for c := range q.lanes {
		l := &q.lanes[c]
		drift += l.drift
		wait = sooner(wait, l.content/-l.drift)
	}
	if staysFull {
		drift = 0
	}
	q.drift = drift
	return sooner(wait, (q.capacity-q.total)/drift)
}

// sooner returns the shorter of two waits, the second being a distance over a
// speed. Moving away or standing still makes that negative, −0, infinite or NaN.
// As bits all these lie beyond every true wait, so no branch is needed on the
// sign of a drift, which the processor could not predict.
func sooner(wait, quotient float64) float64 {
	return math.Float64frombits(min(math.Float64bits(wait), math.Float64bits(quotient)))
}

// serve admits a fraction of each inflow and serves the classes by strict priority.
func (q *queue) serve(admitted float64) {
	free, slack := q.rate, q.slack
	for c := range q.lanes {
		l := &q.lanes[c]
		in := float64(l.in * admitted)
		l.lost = l.in - in
		switch drift := in - free; {
		case math.Abs(drift) <= slack:
			l.out, l.drift, free, slack = in, 0, 0, 0
		case l.content > 0 || drift > 0:
			l.out = free
			l.drift = drift
			free = 0
			slack = 0
		default:
			l.out, l.drift, free = in, 0, -drift
		}
	}
}

// displace takes the overflow of a full buffer from the bottom. The lowest class
// present gives way to those above it; those below it get what room is freed.
func (q *queue) displace() {
	lowest := len(q.lanes) - 1
	for lowest >= 0 && q.lanes[lowest].content == 0 {
		lowest--
	}
	room := 0.0 // the rate at which the classes so far free it
	for c := range q.lanes {
		l := &q.lanes[c]
		if c >= lowest && l.drift > room-q.slack {
			l.lost, l.drift = max(l.drift-room, 0), room
		}
		room -= l.drift
		if math.Abs(room) <= q.slack {
			room = 0
		}
	}
}
