package slotted

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// plain simulates one replication, slot by slot and cell by cell. Slots are
// numbered from 1, so time t is the end of slot t.
type plain struct {
	plan    *plan.Plan
	network *cells.Network
	senders []sender
	queues  []plainQueue
	steps   []step
	now     float64
	emitted float64       // cells, since the start
	tally   *engine.Tally // being measured into
	scratch engine.Tally  // for the warm-up
	// skips lets it pass over slots in which nothing can happen. Its draws then differ from those of the tuned paths.
	skips bool
	end   float64 // the time at which the sources were stopped, or 0
}

type plainQueue struct {
	*gate
	router *traffic.Router // nil if cells.Network routes
	wire   cells.Wire
}

// gate gathers a slot's arrivals at all the copies of a queue, or at all the queues of a pool.
type gate struct {
	arrivals []cells.Transit // those from sources first
	// behind counts the first arrivals, which are offered after the rest. It stays 0 unless throughFirst is set.
	behind       int
	throughFirst bool
	shuffled     bool
	orders       stream.Family
	order        stream.Stream
}

// step is a part of a slot: a queue serves, or is offered its arrivals.
type step struct {
	queue  int
	serves bool
}

// plainBlock returns a number of slots that takes well under a millisecond.
func plainBlock(n *traffic.Network) int {
	const work = 1 << 13
	copies := float64(n.Plan.Stations()) / float64(len(n.Plan.Queues))
	return 1 + int(work/(copies*(n.Cost()+n.Load())))
}

func newPlain(n *traffic.Network) *plain {
	p := &plain{plan: n.Plan, network: cells.New(n.Plan, n.Seed), scratch: engine.NewTally(n.Plan)}
	p.senders, p.steps = newSenders(n), stepsOf(n.Plan)
	for q, routes := range n.Routes {
		given := &n.Plan.Queues[q]
		queue := plainQueue{gate: &gate{
			shuffled: !n.OneFeed(q) || given.Count > 1 || given.Pool != "",
			orders:   n.OrderStreams(q), throughFirst: given.Offer == queues.ThroughFirst,
		}}
		if given.Pool != "" && n.Plan.Pools[given.InPool].Queues[0] != q {
			queue.gate = p.queues[n.Plan.Pools[given.InPool].Queues[0]].gate
		}
		if routes != nil && given.Count == 1 {
			queue.router = routes.NewRouter()
		}
		p.queues = append(p.queues, queue)
	}
	return p
}

// stepsOf orders a slot so that each queue has all its arrivals when it is offered them. A gated queue
// serves before that, and a cut-through one after. In the order of flow each can simply take its
// turn. With a cycle or a pool, all gated queues serve first and are offered their arrivals last.
func stepsOf(p *plan.Plan) []step {
	var first, middle, last []step
	for q := range p.Queues {
		serve, offer := step{q, true}, step{q, false}
		switch {
		case p.Queues[q].Timing == queues.CutThrough:
			middle = append(middle, offer, serve)
		case p.Cyclic || len(p.Pools) > 0:
			first, last = append(first, serve), append(last, offer)
		default:
			middle = append(middle, serve, offer)
		}
	}
	return slices.Concat(first, middle, last)
}

func (p *plain) Start(replication, _ int, _ []int64) error {
	p.now, p.end, p.tally = 0, 0, &p.scratch
	p.emitted = 0
	for i := range p.senders {
		if err := p.senders[i].start(replication); err != nil {
			return err
		}
	}
	for i := range p.queues {
		q := &p.queues[i]
		q.arrivals, q.order = q.arrivals[:0], q.orders.Replication(replication)
		q.behind = 0
		q.wire.Clear()
		if q.router != nil {
			q.router.Start(replication)
		}
	}
	return p.network.Reset(replication, p.tally)
}

func (p *plain) Advance(slots int) error {
	for ; slots > 0; slots-- {
		if p.skips && p.network.Held() == 0 {
			slots -= p.skip(slots - 1)
		}
		if err := p.slot(); err != nil {
			return err
		}
	}
	return nil
}

func (p *plain) slot() error {
	p.now++
	err := p.emit()
	for q := range p.queues {
		for wire := &p.queues[q].wire; wire.Due() <= p.now; {
			p.send(wire.Land())
		}
	}
	for i := 0; i < len(p.steps) && err == nil; i++ {
		if q := p.steps[i].queue; p.steps[i].serves {
			err = p.serve(q)
		} else {
			err = p.offer(p.queues[q].gate)
		}
	}
	p.observe(1)
	if p.end == 0 {
		p.countActive(p.tally)
	}
	return err
}

func (p *plain) observe(slots float64) {
	for at := range p.plan.Stations() {
		p.network.Observe(at, slots)
		p.network.NotePeaks(at)
	}
	for pool := range p.plan.Pools {
		p.network.ObservePool(pool, slots)
	}
}

// send adds a cell to the arrivals of its queue, and returns their gate.
func (p *plain) send(t cells.Transit) *gate {
	g := p.queues[p.plan.Hops[t.Cell.Hop].Queue].gate
	g.arrivals = append(g.arrivals, t)
	return g
}

func (p *plain) serve(q int) error {
	given, queue := &p.plan.Queues[q], &p.queues[q]
	if queue.router != nil {
		queue.router.Advance()
	}
	for at := given.First; at < given.First+given.Count; at++ {
		station := p.network.Station(at)
		for position := range min(station.Len(), int(given.Rate)) {
			var to int
			c := station.Serve(p.now)
			if queue.router != nil {
				to = p.network.DepartBy(at, c, p.now, queue.router.Branches[position])
			} else {
				to = p.network.Depart(at, c, p.now)
			}
			switch {
			case to < 0:
			case given.Latency == 0:
				p.send(cells.Transit{Cell: *c, To: to})
			default:
				if err := queue.wire.Send(given, cells.Transit{Cell: *c, To: to}, p.now+given.Latency); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *plain) offer(g *gate) error {
	first, second := g.arrivals[g.behind:], g.arrivals[:g.behind]
	g.arrivals = g.arrivals[:0]
	g.behind = 0
	if err := p.offerShuffled(g, first); err != nil || len(second) == 0 {
		return err
	}
	return p.offerShuffled(g, second)
}

func (p *plain) offerShuffled(g *gate, arrivals []cells.Transit) error {
	for k := 1; g.shuffled && k < len(arrivals); k++ {
		other := g.order.Below(k + 1)
		arrivals[k], arrivals[other] = arrivals[other], arrivals[k]
	}
	for i := range arrivals {
		if err := p.network.Offer(arrivals[i].To, &arrivals[i].Cell, p.now); err != nil {
			return err
		}
	}
	return nil
}

func (p *plain) Begin(tallies []engine.Tally) {
	p.tally = &tallies[0]
	p.network.Begin(p.tally)
}

func (p *plain) CutShort() int64 { return int64(p.now) }

func (p *plain) Finish(length int64) { p.network.Finish(float64(length)) }

func (p *plain) Snapshot(tallies []engine.Tally) {
	p.network.Snapshot(&tallies[0])
	p.countActive(&tallies[0])
}

func (p *plain) Read(excess [][]float64, readings []traffic.Reading) {
	readings[0] = traffic.Reading{Content: float64(p.network.Station(0).Len()), Offered: p.emitted}
	for i := range p.senders {
		s := &p.senders[i]
		s.AddExcess(&readings[0], excess[s.source])
	}
}

func (p *plain) Close() {
	for i := range p.senders {
		p.senders[i].Close()
	}
}
