package ports

import (
	"cmp"
	"errors"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
)

// bench drives the stations through one event at a time. It knows no rule of theirs.
type bench struct {
	*model
	choices
	stations []*queues.Station
	pools    []*queues.PoolState
	queueOf  []int   // by station
	members  [][]int // by pool: its stations
	serving  [][]int // by station: its busy servers, in the order of their packets' arrival
	loaded   []*port // what each station held when it was last set up, or nil if it has changed since
	clock    float64 // numbers the arrivals
	exits    []exit  // of the event
}

// exit is a packet that leaves a queue.
type exit struct {
	queue int32
	kind  uint8
	how   fate
}

type fate uint8

const (
	served fate = iota
	refused
	pushed
)

func newBench(m *model) *bench {
	b := &bench{model: m, members: make([][]int, len(m.Pools))}
	for i := range m.Pools {
		b.pools = append(b.pools, queues.NewPoolState(&m.Pools[i].Pool, m.ClassNames))
	}
	for i := range m.Queues {
		q := &m.Queues[i]
		rules := q.Rules(m.ClassNames)
		for range q.Count {
			if q.Pool != "" {
				rules.Pool = b.pools[q.InPool]
				b.members[q.InPool] = append(b.members[q.InPool], len(b.stations))
			}
			b.stations, b.queueOf = append(b.stations, queues.NewStation(rules, &b.choices)), append(b.queueOf, i)
		}
	}
	b.serving, b.loaded = make([][]int, len(b.stations)), make([]*port, len(b.stations))
	return b
}

// cell returns a packet as a station takes it. Its Tag is its kind, and Left its phase.
func (b *bench) cell(h held) *queues.Cell {
	b.clock++
	k := b.kinds[h.kind]
	return &queues.Cell{Arrived: b.clock, Size: k.size, Class: int32(k.class), Tag: int32(h.kind), Left: float64(h.phase)}
}

func heldOf(c *queues.Cell) held { return held{uint8(c.Tag), uint8(c.Left)} }

// load sets up the stations that do not hold their ports.
func (b *bench) load(ports []*port) {
	for i, p := range ports {
		if b.loaded[i] == p {
			continue
		}
		s := b.stations[i]
		s.Clear()
		b.loaded[i], b.serving[i] = p, b.serving[i][:0]
		for _, h := range p.serving {
			s.Put(b.cell(h))
			server, _ := s.Begin(b.clock)
			b.serving[i] = append(b.serving[i], server)
		}
		for _, h := range p.waiting {
			s.Put(b.cell(h))
		}
		copy(s.Memory(), p.memory)
	}
	b.exits = b.exits[:0]
}

// read returns a port with the packets that its station now holds, in one order wherever the order means nothing.
func (b *bench) read(station int, p port) port {
	s, q := b.stations[station], &b.Queues[b.queueOf[station]]
	p.serving, p.waiting, p.memory = nil, nil, slices.Clone(s.Memory())
	servers := b.serving[station]
	slices.SortFunc(servers, func(x, y int) int { return cmp.Compare(s.InService(x).Arrived, s.InService(y).Arrived) })
	for _, server := range servers {
		p.serving = append(p.serving, heldOf(s.InService(server)))
	}
	for _, c := range s.Waiters() {
		p.waiting = append(p.waiting, heldOf(&c))
	}
	byClass := func(x, y held) int { return b.kinds[x.kind].class - b.kinds[y.kind].class }
	if !b.orderMatters(q) {
		slices.SortStableFunc(p.waiting, byClass)
	}
	if q.Preemptive {
		slices.SortStableFunc(p.serving, byClass)
	} else {
		slices.SortFunc(p.serving, func(x, y held) int { return cmp.Or(int(x.kind)-int(y.kind), int(x.phase)-int(y.phase)) })
	}
	return p
}

func (b *bench) leave(station int, c *queues.Cell, how fate) {
	b.loaded[station] = nil
	b.exits = append(b.exits, exit{int32(b.queueOf[station]), uint8(c.Tag), how})
}

// send offers a packet from a state of a source, at some place in its batch.
func (b *bench) send(station int, e entry, place int) {
	source := &b.Sources[e.source]
	class := source.FirstCell
	if class < 0 || place > 0 {
		class = b.pick(source.Shares[e.state])
	}
	b.offer(station, uint8(b.pick(b.sends[e.source][class])))
}

func (b *bench) offer(station int, kind uint8) {
	c := b.cell(held{kind: kind})
	victims, joined := b.stations[station].Offer(c)
	b.loaded[station] = nil
	for i := range victims {
		b.leave(station, &victims[i], pushed)
	}
	if q := &b.Queues[b.queueOf[station]]; q.Pool != "" {
		for _, v := range b.pools[q.InPool].Victims() {
			b.leave(b.members[q.InPool][v.Member], &v.Cell, pushed)
		}
	}
	if !joined {
		b.leave(station, c, refused)
	}
	if b.Time == plan.Continuous {
		b.dispatch(station)
	}
}

// dispatch begins the services that can begin.
func (b *bench) dispatch(station int) {
	s := b.stations[station]
	for {
		server, began := s.Begin(b.clock)
		if began {
			b.serving[station] = append(b.serving[station], server)
			if c := s.InService(server); c.Left == 0 {
				c.Left = float64(1 + b.pick(b.services[b.queueOf[station]][c.Tag].Start))
			}
			continue
		}
		interrupted, server := s.Interrupt(b.clock)
		if interrupted == nil {
			return
		}
		b.free(station, server)
	}
}

func (b *bench) free(station, server int) {
	b.serving[station] = slices.DeleteFunc(b.serving[station], func(other int) bool { return other == server })
}

// finish ends the service of one of a port's packets, and sends it on.
func (b *bench) finish(station, rank int) {
	server := b.serving[station][rank]
	c := *b.stations[station].Finish(server, b.clock)
	b.free(station, server)
	b.leave(station, &c, served)
	b.dispatch(station)
	var probabilities []float64
	branches := b.Hops[b.queueOf[station]].Next
	for _, branch := range branches {
		probabilities = append(probabilities, branch.Probability)
	}
	if hop := branches[b.pick(probabilities)].Hop; hop >= 0 {
		b.offer(b.Queues[b.Hops[hop].Queue].First, uint8(c.Tag))
	}
}

// fault says how a rule of the user's broke its contract, or has no chain.
func (b *bench) fault() error {
	for _, s := range b.stations {
		if s.SawAges() {
			return errors.New("a rule of your own reads ages, which a chain does not hold")
		}
		if s.Err() != nil {
			return s.Err()
		}
	}
	return nil
}
