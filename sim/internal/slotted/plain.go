package slotted

import (
	"fmt"

	"github.com/burstq/burstq/internal/bad"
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
	sources []plainSource
	queues  []plainQueue
	now     float64
	tally   *engine.Tally // being measured into
	scratch engine.Tally  // for the warm-up
}

type plainSource struct {
	*traffic.Source
	feeds []traffic.Feed
	marks []traffic.Marks
}

type plainQueue struct {
	arrivals []queues.Cell // of this slot, those from sources first
	// behind counts the first arrivals, which are offered after the rest. It stays 0 unless throughFirst is set.
	behind       int
	throughFirst bool
	shuffled     bool
	orders       stream.Family
	order        stream.Stream
	router       *traffic.Router // nil if cells.Network routes
}

// plainBlock returns a number of slots that takes well under a millisecond.
func plainBlock(n *traffic.Network) int {
	const work = 1 << 13
	return 1 + int(work/(n.Cost()+n.Load()))
}

func newPlain(n *traffic.Network) *plain {
	p := &plain{plan: n.Plan, network: cells.New(n.Plan, n.Seed), scratch: engine.NewTally(n.Plan)}
	for _, m := range n.Sources {
		p.sources = append(p.sources, plainSource{m.NewSource(), m.Feeds, make([]traffic.Marks, len(m.Feeds))})
	}
	for q, routes := range n.Routes {
		queue := plainQueue{shuffled: !n.OneFeed(q), orders: n.OrderStreams(q)}
		queue.throughFirst = n.Plan.Queues[q].Offer == queues.ThroughFirst
		if routes != nil {
			queue.router = routes.NewRouter()
		}
		p.queues = append(p.queues, queue)
	}
	return p
}

func (p *plain) Start(replication, _ int, _ []int64) error {
	p.now, p.tally = 0, &p.scratch
	for _, s := range p.sources {
		if err := s.Start(replication); err != nil {
			return err
		}
		for i := range s.marks {
			s.marks[i] = s.feeds[i].Marks(replication)
		}
	}
	for i := range p.queues {
		q := &p.queues[i]
		q.arrivals, q.order = q.arrivals[:0], q.orders.Replication(replication)
		q.behind = 0
		if q.router != nil {
			q.router.Start(replication)
		}
	}
	return p.network.Reset(replication, p.tally)
}

func (p *plain) Advance(slots int) error {
	for range slots {
		if err := p.slot(); err != nil {
			return err
		}
	}
	return nil
}

// slot takes the queues in the order of flow, so each has all its arrivals when its turn comes.
func (p *plain) slot() error {
	p.now++
	if err := p.emit(); err != nil {
		return err
	}
	for q := range p.queues {
		gated := p.plan.Queues[q].Timing == queues.Gated
		if gated {
			p.serve(q)
		}
		if err := p.offer(&p.queues[q]); err != nil {
			return err
		}
		if !gated {
			p.serve(q)
		}
		p.network.Observe(q, 1)
	}
	p.countActive(p.tally)
	return nil
}

func (p *plain) emit() error {
	emitted := 0
	for source := range p.sources {
		s := &p.sources[source]
		if _, err := s.Advance(1); err != nil {
			return err
		}
		for feed, n := range s.Cells {
			emitted += n
			if emitted > cells.MaxHeld {
				return bad.Key(
					p.plan.Sources[source].Place(),
					fmt.Sprintf("brings the cells of one slot over %d; lower its count or its batches", cells.MaxHeld),
				)
			}
			for range n {
				if q := p.send(p.network.Emit(source, s.marks[feed].Next(), p.now)); q.throughFirst {
					q.behind++
				}
			}
		}
	}
	return nil
}

// send adds a cell to the arrivals of its queue, and returns that.
func (p *plain) send(c queues.Cell) *plainQueue {
	q := &p.queues[p.network.QueueOf(&c)]
	q.arrivals = append(q.arrivals, c)
	return q
}

func (p *plain) serve(q int) {
	station, router := p.network.Station(q), p.queues[q].router
	if router != nil {
		router.Advance()
	}
	for position := range min(station.Len(), int(p.plan.Queues[q].Rate)) {
		c := station.Serve(p.now)
		var onward bool
		if router != nil {
			onward = p.network.DepartBy(c, p.now, router.Branches[position])
		} else {
			onward = p.network.Depart(c, p.now)
		}
		if onward {
			p.send(*c)
		}
	}
}

func (p *plain) offer(q *plainQueue) error {
	first, second := q.arrivals[q.behind:], q.arrivals[:q.behind]
	q.arrivals = q.arrivals[:0]
	q.behind = 0
	if err := p.offerShuffled(q, first); err != nil || len(second) == 0 {
		return err
	}
	return p.offerShuffled(q, second)
}

func (p *plain) offerShuffled(q *plainQueue, arrivals []queues.Cell) error {
	for k := 1; q.shuffled && k < len(arrivals); k++ {
		other := q.order.Below(k + 1)
		arrivals[k], arrivals[other] = arrivals[other], arrivals[k]
	}
	for i := range arrivals {
		if err := p.network.Offer(&arrivals[i], p.now); err != nil {
			return err
		}
	}
	return nil
}

func (p *plain) countActive(t *engine.Tally) {
	if len(p.plan.Measure.Active) == 0 {
		return
	}
	for source := range p.sources {
		if i, ok := p.sources[source].Active(); ok {
			t.Active[source][i]++
			if p.network.AboveLevel(source) {
				t.ActiveAbove[source][i]++
			}
		}
	}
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

func (p *plain) Close() {
	for _, s := range p.sources {
		s.Close()
	}
}
