// Package continuous simulates cells in continuous time, with a constant
// service time at each queue.
//
// An event is a jump of a source, with the batch that it brings, or the end of
// a service. At one instant all services end first, and each server takes its
// next cell. Then the cells that they passed on arrive, in random order, and
// then those from sources. A cell that finds the server idle is served at once.
//
// The type network simulates any model; single is a faster form for one queue.
package continuous

import (
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// Features lists what the engine supports.
var Features = plan.Features{
	plan.ContinuousTime,
	plan.LongRun,
	plan.Transient,
	plan.Replay,
	plan.Generated,
}.With(
	cells.Features, cells.Measures,
)

// New returns the simulator of a plan under a seed.
func New(p *plan.Plan, seed uint64) (engine.Engine, error) {
	m := newModel(p, seed)
	if fitsSingle(p) {
		return events.NewEngine(p, func() events.Replication { return newSingle(m) }), nil
	}
	return events.NewEngine(p, func() events.Replication { return newNetwork(m) }), nil
}

// model is what all replications share.
type model struct {
	plan          *plan.Plan
	seed          uint64
	perTime, tick float64 // ticks in a unit of time, and its inverse
	tables        []tables
	activity      events.Activity
	merges        bool // some queue is fed by several others
	orderFamily   stream.Family
	periods       bool // they are counted, so contents are observed in the warm-up too
	joint         bool // the copies that are on are counted together with the content
}

func newModel(p *plan.Plan, seed uint64) *model {
	m := &model{
		plan: p, seed: seed, perTime: ticksPerTime(p), activity: events.NewActivity(p),
		merges:      slices.ContainsFunc(p.Queues, func(q plan.Queue) bool { return len(q.Feeders) > 1 }),
		orderFamily: stream.Named(seed, "network.order"),
	}
	m.tick = 1 / m.perTime
	m.periods = p.Measure.NeedsPeriods()
	m.joint = p.Measure.ActiveAbove != nil
	for i := range p.Sources {
		m.tables = append(m.tables, newTables(&p.Sources[i], seed))
	}
	return m
}

// network is one replication. Its timers are the servers', the Markov sources'
// and the players', in that order, so that departures win ties.
type network struct {
	*model
	clock
	stations *cells.Network
	servers  []server
	sources  []source
	players  []player
	calendar events.Calendar
	passed   []queues.Cell // served at this instant, and bound for another queue
	order    stream.Stream
	tally    *engine.Tally // nil while nothing is measured
	scratch  engine.Tally
	events   int // so far, over all replications
	work     int // the same, but counting every cell of a batch
}

// server is the server of one queue.
type server struct {
	station *queues.Station
	service float64 // in ticks
	last    float64 // the time up to which its content is counted
}

func newNetwork(m *model) *network {
	p := m.plan
	n := &network{model: m, stations: cells.New(p, m.seed), scratch: engine.NewTally(p)}
	for q := range p.Queues {
		n.servers = append(n.servers, server{station: n.stations.Station(q), service: m.service(q)})
	}
	n.addSources()
	n.calendar = events.NewCalendar(len(n.servers) + len(n.sources) + len(n.players))
	return n
}

// Start implements [events.Replication].
func (n *network) Start(replication int) error {
	n.restart(replication)
	if n.merges {
		n.order = n.orderFamily.Replication(replication)
	}
	if err := n.stations.Reset(replication, &n.scratch); err != nil {
		return err
	}
	for q := range n.servers {
		n.servers[q].last = 0
		n.serveNext(q)
	}
	for i := range n.players {
		if err := n.open(&n.players[i], replication); err != nil {
			return err
		}
	}
	return nil
}

// restart puts the clock and the Markov sources at time 0.
func (n *network) restart(replication int) {
	n.clock, n.tally = clock{restamped: n.events}, nil
	for i := range n.sources {
		s := &n.sources[i]
		n.calendar.Set(s.timer, s.start(replication, n.perTime))
	}
}

// Stop implements [events.Replication].
func (n *network) Stop() (err error) {
	for i := range n.players {
		if p := &n.players[i]; p.cursor != nil {
			err = errors.Join(err, p.cursor.Close())
			p.cursor = nil
		}
	}
	return err
}

// Advance implements [events.Replication].
func (n *network) Advance(until float64, budget *int) (reached float64, err error) {
	n.stop = n.ticks(until)
	last := n.work + *budget
	included := 0.0
	if n.plan.Transient() {
		included = 1
	}
	for n.work < last && err == nil {
		timer, t := n.calendar.First()
		if t >= n.stop+included {
			n.setTime(n.stop)
			*budget = last - n.work
			return until, nil
		}
		if t >= 2*epoch {
			t = n.setBack(t)
			n.stop = n.ticks(until)
		}
		n.setTime(math.Floor(t))
		switch i := timer - len(n.servers); {
		case i < 0:
			err = n.depart(timer)
		case i < len(n.sources):
			if n.joint {
				n.observe(n.sources[i].queue)
			}
			state, batch := n.step(&n.sources[i], t)
			err = n.send(&n.sources[i].sender, state, batch)
		default:
			err = n.play(&n.players[i-len(n.sources)])
		}
	}
	*budget = last - n.work
	return (n.origin + n.now) * n.tick, err
}

// depart ends the service at q and all others that end now, and then delivers their cells.
func (n *network) depart(q int) error {
	n.passed = n.passed[:0]
	for {
		n.events++
		n.work++
		n.observe(q)
		if c := n.servers[q].station.Finish(0); n.stations.Depart(c, n.stamp) {
			n.passed = append(n.passed, *c)
		}
		n.serveNext(q)
		if len(n.passed) == 0 {
			return nil
		}
		var t float64
		q, t = n.calendar.First()
		if t > n.now || q >= len(n.servers) {
			break
		}
	}
	for i, rest := 0, len(n.passed); rest > 0; i, rest = i+1, rest-1 {
		if n.merges && rest > 1 {
			j := i + n.order.Below(rest)
			n.passed[i], n.passed[j] = n.passed[j], n.passed[i]
		}
		if err := n.offer(n.stations.QueueOf(&n.passed[i]), &n.passed[i]); err != nil {
			return err
		}
	}
	return nil
}

// offer offers a cell to q, the queue that it is bound for.
func (n *network) offer(q int, c *queues.Cell) error {
	n.observe(q)
	err := n.stations.Offer(c, n.stamp)
	if n.calendar.Time(q) == events.Never {
		n.serveNext(q)
	}
	return err
}

// serveNext begins a service at q, which has none under way, if a cell waits.
func (n *network) serveNext(q int) {
	s, end := &n.servers[q], events.Never
	if _, began := s.station.Begin(n.stamp); began {
		end = n.now + s.service
	}
	n.calendar.Set(q, end)
}
