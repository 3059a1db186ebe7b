package rare

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// replay is a run of the true stations on recorded traffic.
type replay struct {
	*sampler
	ahead  [][]packet // by station: those yet to come
	origin float64    // the time of the first, at which the stations' clock reads 0

	// In continuous time:
	due      []float64 // by station: when its service ends, or +Inf
	calendar calendar
}

// replay runs the stations, which have lost nothing until some time, and notes the rewards of the ticks within reach.
func (s *sampler) replay(from float64) {
	e, r := &s.episode, replay{sampler: s, origin: from}
	skips := !slices.ContainsFunc(s.ports, func(p *poolPort) bool { return !p.inOrder() })
	for i, h := range s.chosen {
		packets := h.packets
		if skips {
			packets = s.ports[s.portOf[i]].skipTo(from, packets)
		}
		if len(packets) > 0 {
			r.origin = min(r.origin, packets[0].time)
		}
		r.ahead = append(r.ahead, packets)
	}
	s.at.set(s.empty)
	run := r.slotsUntil
	if s.time == plan.Continuous {
		r.begin()
		run = r.eventsUntil
	}
	run(float64(-s.reach-1) * s.tick)
	e.rewards = e.rewards[:0]
	for k := -s.reach; k <= s.reach; k++ {
		e.rewards = append(e.rewards, run(float64(k)*s.tick))
	}
}

// skipTo drops the packets that an unlimited FIFO port has served by a time. Those that it then holds
// are made to arrive no sooner than the first of them began its service, which leaves the port in the same state.
func (p *poolPort) skipTo(time float64, packets []packet) []packet {
	early, due := slack/p.last().rate, math.Inf(-1)
	for len(packets) > 0 {
		began := max(due, packets[0].time)
		due = began + packets[0].work
		if due <= time+early {
			packets = packets[1:]
			continue
		}
		if p.time == plan.Slotted { // where a service has no duration
			began = time
		}
		for i := 0; i < len(packets) && packets[i].time < began; i++ {
			packets[i].time = began
		}
		break
	}
	return packets
}

// next returns the next packet of a station as an arrival.
func (r *replay) next(i int) *arrival {
	c := &r.ahead[i][0]
	r.ahead[i] = r.ahead[i][1:]
	return &arrival{
		born: c.time - r.origin, size: c.size, work: c.work,
		class: c.class, source: c.source, hop: r.hopOf[c.source], queue: int32(r.stations[i]),
	}
}

// slotsUntil runs the slots up to a time, and returns their reward. The stations' clock counts the slots that are done.
func (r *replay) slotsUntil(end float64) (reward amounts) {
	w := r.w
	for r.origin+r.at.now <= end {
		for i := range r.ahead {
			for len(r.ahead[i]) > 0 && r.ahead[i][0].time <= r.origin+r.at.now {
				w.enlist(*r.next(i))
			}
		}
		w.outcome = outcome{elapsed: 1}
		w.slot(r.at)
		reward[inPackets] += w.reward
		reward[inBytes] += w.reward
		r.at.now++
	}
	return reward
}

// begin enters the first arrival of each station in the calendar.
func (r *replay) begin() {
	r.due = make([]float64, len(r.ahead))
	r.calendar = newCalendar(len(r.ahead))
	for i := range r.due {
		r.due[i] = math.Inf(1)
		r.schedule(i)
	}
}

// schedule enters the next event of a station in the calendar.
func (r *replay) schedule(i int) {
	time := r.due[i]
	if len(r.ahead[i]) > 0 {
		time = min(time, r.ahead[i][0].time)
	}
	r.calendar.set(i, time)
}

// eventsUntil runs the events up to a time. It returns what they lose, or else a tick's worth of the tail at that time.
func (r *replay) eventsUntil(end float64) amounts {
	w, s := r.w, r.at
	w.outcome = outcome{}
	for {
		i, now := r.calendar.first()
		if now > end {
			break
		}
		s.now = now - r.origin
		l := &s.lines[r.stations[i]]
		switch {
		case now == r.due[i]:
			w.passed = w.passed[:0] // what is downstream has no bearing on the pool
			w.finish(s, r.stations[i])
			r.due[i] = now + l.left
		case l.count == 0:
			w.arrive(s, r.next(i))
			r.due[i] = now + l.left
		default:
			w.offer(s, r.next(i))
		}
		if l.count == 0 {
			r.due[i] = math.Inf(1)
		}
		r.schedule(i)
	}
	if !r.isLoss() {
		time := r.tick * w.inTail(s)
		return amounts{time, time}
	}
	return amounts{w.reward, w.lostSize}
}

// calendar is a tournament tree of the stations' next events. Node i holds the
// earlier of nodes 2i and 2i+1, and the second half are the stations.
type calendar []appointment

type appointment struct {
	time    float64
	station int
}

func newCalendar(stations int) calendar {
	c := make(calendar, 2*stations)
	for i := range c {
		c[i].time = math.Inf(1)
	}
	return c
}

func (c calendar) first() (station int, time float64) { return c[1].station, c[1].time }

func (c calendar) set(station int, time float64) {
	i := len(c)/2 + station
	c[i] = appointment{time, station}
	for ; i > 1; i /= 2 {
		winner := i &^ 1
		if c[winner+1].time < c[winner].time {
			winner++
		}
		c[i/2] = c[winner]
	}
}
