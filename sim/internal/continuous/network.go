package continuous

import (
	"errors"
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
)

// network is one replication. Its timers are the stations', the wires', the Markov
// sources' and the players', in that order, so that departures win ties.
type network struct {
	*model
	clock
	stations *cells.Network
	servers  []server // by station
	wires    []*wire
	poolLast []float64 // by pool: the time up to which its content is counted
	sets     []set
	sources  []source
	players  []player
	calendar events.Calendar
	newcomer queues.Cell
	passed   []cells.Transit // at this instant
	robbed   []int           // the stations that a pool has taken cells from, in the present offer
	order    stream.Stream
	tally    *engine.Tally // nil while nothing is measured
	scratch  engine.Tally
	events   int // so far, over all replications
	work     int // the same, but counting every cell of a batch
}

// server is the servers of one station.
type server struct {
	cells.Servers
	wire     *wire // or nil
	pool     int   // or -1
	number   int   // of its copy of the queue
	watchers []*set
	family   stream.Family
	random   stream.Stream // of its service times
	variates *stream.Variates
	last     float64 // the time up to which its content is counted
}

// wire is that of a queue with a latency.
type wire struct {
	cells.Wire
	queue   *plan.Queue
	latency float64 // in ticks
	timer   int
}

func newNetwork(m *model) *network {
	p := m.plan
	n := &network{model: m, stations: cells.New(p, m.seed), scratch: engine.NewTally(p)}
	n.servers, n.poolLast = make([]server, p.Stations()), make([]float64, len(p.Pools))
	for q := range p.Queues {
		n.addServers(q)
	}
	n.stations.BeforePushOut = func(at int) {
		n.observe(at)
		n.robbed = append(n.robbed, at)
	}
	n.addSources()
	return n
}

func (n *network) addServers(q int) {
	queue := &n.plan.Queues[q]
	first := server{pool: -1, family: stream.Named(n.seed, queue.Place()+"/service")}
	if queue.Pool != "" {
		first.pool = queue.InPool
	}
	if queue.Latency > 0 {
		first.wire = &wire{queue: queue, latency: math.Round(queue.Latency * n.perTime), timer: n.firstSource()}
		n.wires = append(n.wires, first.wire)
	}
	for number := range queue.Count {
		s := &n.servers[queue.First+number]
		*s = first
		s.Servers = cells.Servers{Station: n.stations.Station(queue.First + number), Service: n.services[q]}
		s.number = number
		s.variates = s.random.Variates()
	}
}

// firstSource returns the first timer after those of the stations and wires.
func (n *network) firstSource() int { return len(n.servers) + len(n.wires) }

// Start implements [events.Replication].
func (n *network) Start(replication int) error {
	n.restart(replication)
	if n.merges {
		n.order = n.orderFamily.Replication(replication)
	}
	if err := n.stations.Reset(replication, &n.scratch); err != nil {
		return err
	}
	clear(n.poolLast)
	for _, w := range n.wires {
		w.Clear()
		n.calendar.Set(w.timer, events.Never)
	}
	for at := range n.servers {
		s := &n.servers[at]
		s.Clear()
		s.last = 0
		s.random = s.family.Replication(stream.OfCopy(replication, s.number))
		n.dispatch(at)
	}
	return n.openPlayers(replication)
}

// restart puts the clock and the Markov sources at time 0.
func (n *network) restart(replication int) {
	n.clock, n.tally = clock{restamped: n.events}, nil
	for i := range n.sets {
		n.sets[i].on = 0
	}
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
	for firstSource := n.firstSource(); n.work < last && err == nil; {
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
		switch i := timer - firstSource; {
		case i < 0:
			err = n.depart(timer)
		case i < len(n.sources):
			err = n.jump(&n.sources[i], t)
		default:
			err = n.play(&n.players[i-len(n.sources)])
		}
	}
	*budget = last - n.work
	return (n.origin + n.now) * n.tick, err
}

// depart ends the service or the latency of a timer and all others that end now, and then delivers their cells.
func (n *network) depart(timer int) error {
	n.passed = n.passed[:0]
	for t := n.now; t <= n.now && timer < n.firstSource(); timer, t = n.calendar.First() {
		n.events++
		n.work++
		if timer >= len(n.servers) {
			w := n.wires[timer-len(n.servers)]
			n.passed = append(n.passed, w.Land())
			n.calendar.Set(timer, w.Due())
		} else if err := n.finish(timer); err != nil || len(n.passed) == 0 {
			return err
		}
	}
	for i, rest := 0, len(n.passed); rest > 0; i, rest = i+1, rest-1 {
		if n.merges && rest > 1 {
			j := i + n.order.Below(rest)
			n.passed[i], n.passed[j] = n.passed[j], n.passed[i]
		}
		if err := n.offer(n.passed[i].To, &n.passed[i].Cell); err != nil {
			return err
		}
	}
	return nil
}

// finish ends a service at a station, sends its cell on its way, and begins the next.
func (n *network) finish(at int) (err error) {
	s := &n.servers[at]
	n.observe(at)
	if c := s.Finish(n.now, n.stamp); c != nil {
		switch to := n.stations.Depart(at, c, n.stamp); {
		case to < 0:
		case s.wire == nil:
			n.passed = append(n.passed, cells.Transit{Cell: *c, To: to})
		default:
			err = s.wire.Send(s.wire.queue, cells.Transit{Cell: *c, To: to}, n.now+s.wire.latency)
			n.calendar.Set(s.wire.timer, s.wire.Due())
		}
	}
	n.dispatch(at)
	return err
}

// offer offers a cell to a station.
func (n *network) offer(at int, c *queues.Cell) error {
	n.observe(at)
	err := n.stations.Offer(at, c, n.stamp)
	n.stations.NotePeaks(at)
	if !n.servers[at].Occupied() {
		n.dispatch(at)
	}
	for _, other := range n.robbed { // a shaper may have held back the cell that went
		n.dispatch(other)
	}
	n.robbed = n.robbed[:0]
	return err
}

// dispatch begins what services it can at a station, and sets its timer.
func (n *network) dispatch(at int) {
	s := &n.servers[at]
	if next := s.Dispatch(n.now, n.stamp, s.variates); next != n.calendar.Time(at) {
		n.calendar.Set(at, next)
	}
}
