package ports

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"gonum.org/v1/gonum/floats"
)

// space is the states that the ports can reach together. The copies of a queue are alike, so a state
// holds theirs in rising order, and does not say which copy has which.
type space struct {
	*bench
	ports     [][]*port          // by queue
	portIndex []map[string]int32 // by queue
	states    [][]int32          // for each station, the number of its port
	index     map[string]int32
	jumps     []linalg.Jump
	flows     []flow
	entries   [][]entry // by queue
	cut       bool      // batches were left out for being too rare

	from int32   // the state that is being left
	now  []*port // its ports
}

// flow is the rate of some exit from a state.
type flow struct {
	exit
	state int32
	rate  float64
}

// rareBatch is the probability below which a slot's batch is left out.
const rareBatch = 1e-18

func newSpace(m *model) *space {
	s := &space{bench: newBench(m), ports: make([][]*port, len(m.Queues)), index: map[string]int32{}}
	for q := range m.Queues {
		s.portIndex = append(s.portIndex, map[string]int32{})
		s.entries = append(s.entries, m.entriesOf(q))
	}
	return s
}

func tooLarge(most int) error {
	return fmt.Errorf("the chain has over %d states, or too many ways between them; use a smaller capacity, or simulate", most)
}

// enter makes a state the one whose ports are at hand.
func (s *space) enter(state int32) {
	s.now = s.now[:0]
	for station, number := range s.states[state] {
		s.now = append(s.now, s.ports[s.queueOf[station]][number])
	}
}

func explore(ctx context.Context, m *model, most int) (*space, error) {
	s := newSpace(m)
	var start []int32
	for q := range m.Queues {
		var empty port
		for _, e := range s.entries[q] {
			source := &m.Sources[e.source]
			empty.sources = append(empty.sources, 0)
			if e.state == floats.MaxIdx(source.Stationary) {
				empty.sources[e.at] = source.Count
			}
		}
		start = append(start, slices.Repeat([]int32{s.portOf(q, s.read(m.Queues[q].First, empty))}, m.Queues[q].Count)...)
	}
	s.stateOf(start)
	for ; int(s.from) < len(s.states); s.from++ {
		if len(s.states) > most || len(s.jumps) > 40*most {
			return nil, tooLarge(most)
		}
		s.enter(s.from)
		if m.Time == plan.Slotted {
			s.stepOfSlot()
		} else {
			s.eachCopy(s.events)
		}
		if err := cmp.Or(s.fault(), ctx.Err()); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *space) portOf(q int, p port) int32 {
	key := p.key()
	number, seen := s.portIndex[q][key]
	if !seen {
		number = int32(len(s.ports[q]))
		s.portIndex[q][key], s.ports[q] = number, append(s.ports[q], &p)
	}
	return number
}

func (s *space) stateOf(ports []int32) int32 {
	for i := range s.Queues {
		slices.Sort(ports[s.Queues[i].First:][:s.Queues[i].Count])
	}
	key := make([]byte, 0, 32)
	for _, number := range ports {
		key = binary.AppendUvarint(key, uint64(number))
	}
	state, seen := s.index[string(key)]
	if !seen {
		state = int32(len(s.states))
		s.index[string(key)], s.states = state, append(s.states, ports)
	}
	return state
}

// eachCopy visits one of each run of stations that are in the same state, with the length of that run.
func (s *space) eachCopy(visit func(station int, copies float64)) {
	for station := 0; station < len(s.now); {
		end := station + 1
		for end < len(s.now) && s.now[end] == s.now[station] {
			end++
		}
		visit(station, float64(end-station))
		station = end
	}
}

// happen adds the jumps of an event. changed is the port of its station, as far as the event changes that itself.
// If act is set, it drives the stations, and what they then hold is read back.
func (s *space) happen(station int, changed port, rate float64, act func()) {
	if rate == 0 {
		return
	}
	s.each(func() {
		if s.load(s.now); act != nil {
			act()
		}
	}, func(probability float64) {
		next := slices.Clone(s.states[s.from])
		for i, p := range s.now {
			if i == station {
				p = &changed
			}
			if s.loaded[i] == nil {
				next[i] = s.portOf(s.queueOf[i], s.read(i, *p))
			} else if i == station {
				next[i] = s.portOf(s.queueOf[i], changed)
			}
		}
		s.jump(next, rate*probability)
	})
}

func (s *space) jump(next []int32, rate float64) {
	if to := s.stateOf(next); to != s.from {
		s.jumps = append(s.jumps, linalg.Jump{From: s.from, To: to, Rate: rate})
	}
	for _, e := range s.exits {
		s.flows = append(s.flows, flow{e, s.from, rate})
	}
}

// shifted returns counts with one of them lowered and one raised. Either may be -1, for none.
func shifted(counts []int, from, to, by int) []int {
	counts = slices.Clone(counts)
	if from >= 0 {
		counts[from]--
	}
	if to >= 0 {
		counts[to] += by
	}
	return counts
}

// events adds all that can happen at a station in continuous time.
func (s *space) events(station int, copies float64) {
	p, q := s.now[station], s.queueOf[station]
	for _, e := range s.entries[q] {
		for batch, d := range s.Sources[e.source].D {
			for to, rate := range d.RawRowView(e.state) {
				if rate <= 0 || p.sources[e.at] == 0 {
					continue
				}
				changed := *p
				changed.sources = shifted(p.sources, e.at, e.at+to-e.state, 1)
				s.happen(station, changed, copies*float64(p.sources[e.at])*rate, func() {
					for place := range batch {
						s.send(station, e, place)
					}
				})
			}
		}
	}
	for next := 0; next < len(p.serving); {
		// Like packets in like phases stand together, and it makes no difference which of them moves on.
		rank, h := next, p.serving[next]
		alike := 1
		for !s.Queues[q].Preemptive && rank+alike < len(p.serving) && p.serving[rank+alike] == h {
			alike++
		}
		next += alike
		copies := copies * float64(alike)
		service, phase := s.services[q][h.kind], int(h.phase)-1
		s.happen(station, *p, copies*service.Exits[phase], func() { s.finish(station, rank) })
		for to, rate := range service.Generator.RawRowView(phase) {
			s.happen(station, *p, copies*max(rate, 0), func() {
				s.stations[station].InService(s.serving[station][rank]).Left = float64(to + 1)
				s.loaded[station] = nil
			})
		}
	}
}

// stepOfSlot adds the next step of a slot, at a rate of 1. All queues serve; then each copy of a source draws its
// batch; then the cells are offered one by one, each of those left being as likely to be next. A slot ends when none is left.
func (s *space) stepOfSlot() {
	waiting := 0
	for station, p := range s.now {
		if at := slices.IndexFunc(p.undrawn, func(n int) bool { return n > 0 }); at >= 0 {
			s.draw(station, s.entries[s.queueOf[station]][at])
			return
		}
		for _, n := range p.pending {
			waiting += n
		}
	}
	if waiting == 0 {
		s.serveAll()
		return
	}
	s.eachCopy(func(station int, copies float64) {
		for at, n := range s.now[station].pending {
			changed := *s.now[station]
			changed.pending = tidied(shifted(changed.pending, at, -1, 0))
			s.happen(station, changed, copies*float64(n)/float64(waiting), func() {
				s.send(station, s.entries[s.queueOf[station]][at], 1)
			})
		}
	})
}

// tidied returns nil for counts that are all 0.
func tidied(counts []int) []int {
	if !slices.ContainsFunc(counts, func(n int) bool { return n != 0 }) {
		return nil
	}
	return counts
}

// serveEach lets every station serve its cells of a slot.
func (s *space) serveEach() {
	for station, p := range s.now {
		for range min(int(s.Queues[s.queueOf[station]].Rate), len(p.waiting)) {
			s.leave(station, s.stations[station].Serve(s.clock), served)
		}
	}
}

func (s *space) serveAll() {
	s.load(s.now)
	s.serveEach()
	next := make([]int32, len(s.now))
	for station, p := range s.now {
		q := s.queueOf[station]
		after := s.read(station, port{sources: make([]int, len(p.sources)), undrawn: tidied(p.sources)})
		if after.undrawn != nil {
			after.pending = make([]int, len(p.sources))
		}
		next[station] = s.portOf(q, after)
	}
	s.jump(next, 1)
}

func (s *space) draw(station int, e entry) {
	p := s.now[station]
	for batch, d := range s.Sources[e.source].D {
		for to, probability := range d.RawRowView(e.state) {
			if probability < rareBatch {
				s.cut = s.cut || probability > 0
				continue
			}
			changed := *p
			changed.sources = shifted(p.sources, -1, e.at+to-e.state, 1)
			changed.undrawn = tidied(shifted(p.undrawn, e.at, -1, 0))
			if changed.pending = shifted(p.pending, -1, e.at, batch); changed.undrawn == nil {
				changed.pending = tidied(changed.pending)
			}
			s.happen(station, changed, probability, nil)
		}
	}
}
