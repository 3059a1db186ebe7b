package fluid

import (
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// source is all copies of one source. Exponential stays are left to the chain,
// which needs no clock per copy. Other on periods have their ends in a heap.
type source struct {
	stays   []events.Stay // drawn ahead
	at      int           // the present one
	outlets []outlet
	queue   *queue
	last    float64 // when it was last accounted for
	counted int     // the stay at that time
	active  bool    // its numbers of copies on are measured
	chain   events.Chain
	given   *plan.Source
	counts  []float64 // copies by state, after the stays drawn; kept if there are many of both

	// A source toggles if it is one copy that alternates between two exponential stays.
	toggles bool
	means   [2]float64 // of its stays, by state
	state   int32      // after the stays drawn

	law  *law.Law // nil if exponential
	ends heap
	rise float64 // when the next on period begins
}

// outlet is a source's flow of one class.
type outlet struct {
	inlet
	ahead   []float64 // its rate in each of the stays
	offered float64
	class   int
	rates   []float64 // of one copy, by state
}

func (s *source) init(m *model, i int, q *queue) {
	given := &m.plan.Sources[i]
	s.chain.Init(m.processes[i])
	s.given, s.queue, s.stays, s.active = given, q, events.NewStays(len(m.plan.Sources)), given.Switches && len(m.activity) > 0
	if flow := given.Flow; flow.OnLaw.Kind != sources.Exponential {
		s.law = given.OnPeriod()
	}
	if flow := given.Flow; given.Count == 1 && len(flow.Rates) == 2 && flow.BurstRate == 0 && s.law == nil {
		rising, falling := flow.Generator.At(events.Off, events.On), flow.Generator.At(events.On, events.Off)
		s.toggles, s.means = rising > 0 && falling > 0, [2]float64{1 / rising, 1 / falling}
	}
}

// start begins a replication.
func (s *source) start(replication int) {
	s.chain.Start(replication)
	s.last, s.counts = 0, append(s.counts[:0], s.chain.Counts...)
	if s.toggles {
		s.state = int32(s.counts[events.On])
	}
	if s.law == nil {
		s.draw(0, 0)
		return
	}
	s.ends = s.ends[:0]
	for range int(s.counts[events.On]) {
		if s.given.StartOn >= 0 {
			s.ends.push(s.law.Draw(s.chain.Variates))
		} else {
			s.ends.push(s.law.Residual(s.chain.Variates))
		}
	}
	s.stays = s.stays[:1]
	s.stay(&s.stays[0], 0)
	s.price()
}

// draw draws the stays from now on, up to the first that reaches limit.
func (s *source) draw(now, limit float64) {
	if s.toggles {
		s.stays = s.toggle(s.stays[:cap(s.stays)], now, limit)
		s.price()
		return
	}
	if s.law == nil {
		s.stays = s.chain.Draw(s.stays, now, limit, 1)
		s.price()
		return
	}
	stays := s.stays[:cap(s.stays)]
	for i := range stays {
		if s.ends.first() <= s.rise {
			s.ends.pop()
		} else {
			s.ends.push(now + s.law.Draw(s.chain.Variates))
		}
		now = s.stay(&stays[i], now)
		if now >= limit {
			stays = stays[:i+1]
			break
		}
	}
	s.stays = stays
	s.price()
}

// toggle gives the stays that the chain would, without looking up where each jump leads.
func (s *source) toggle(stays []events.Stay, now, limit float64) []events.Stay {
	for i := range stays {
		now += float64(s.chain.Variates.ExpFloat64() * s.means[s.state&1])
		stays[i].End, stays[i].On = now, s.state
		s.state ^= 1
		if now >= limit {
			return stays[:i+1]
		}
	}
	return stays
}

// stay draws the stay that begins now, under an on law, and returns its end.
// Off periods have no memory, so they may be drawn again each time.
func (s *source) stay(stay *events.Stay, now float64) float64 {
	s.rise = events.Never
	if rate := s.chain.Rising(len(s.ends)); rate > 0 {
		s.rise = now + s.chain.Variates.ExpFloat64()/rate
	}
	stay.End, stay.On = min(s.rise, s.ends.first()), int32(len(s.ends))
	return stay.End
}

// price finds the outlets' rates in the stays just drawn, and goes to the first of them.
func (s *source) price() {
	s.at, s.counted = 0, 0
	copies := float64(s.given.Count)
	for i := range s.outlets {
		o := &s.outlets[i]
		ahead := o.ahead[:len(s.stays)]
		switch {
		case len(o.rates) == 2:
			off, on := o.rates[events.Off], o.rates[events.On]
			for k := range ahead {
				n := float64(s.stays[k].On)
				ahead[k] = float64((copies-n)*off) + float64(n*on) // the conversions forbid fusing
			}
		case copies == 1 || len(o.rates) == 1:
			for k := range ahead {
				ahead[k] = copies * o.rates[s.stays[k].From]
			}
		default:
			s.priceByCounts()
			return
		}
	}
}

func (s *source) priceByCounts() {
	for k, stay := range s.stays {
		for i := range s.outlets {
			o, rate := &s.outlets[i], 0.0
			for state, n := range s.counts {
				rate += float64(n * o.rates[state])
			}
			o.ahead[k] = rate
		}
		s.counts[stay.From]--
		s.counts[stay.To]++
	}
}

// send sets the source's flows into its queue, and returns the time until which they hold.
func (s *source) send() float64 {
	for i := range s.outlets {
		o := &s.outlets[i]
		o.set(o.ahead[s.at])
	}
	return s.stays[s.at].End
}

// shift follows the clock as it is set back. No stay is drawn beyond that moment, so none needs to.
func (s *source) shift(by float64) {
	s.last -= by
	s.rise -= by
	for i := range s.ends {
		s.ends[i] -= by
	}
}

// heap is a binary min-heap of times. container/heap would allocate for each.
type heap []float64

func (h heap) first() float64 {
	if len(h) == 0 {
		return events.Never
	}
	return h[0]
}

func (h *heap) push(t float64) {
	*h = append(*h, t)
	h.raise(len(*h)-1, t)
}

// raise puts t in the hole at i, or as far above it as t belongs.
func (h heap) raise(i int, t float64) {
	for ; i > 0 && h[(i-1)/2] > t; i = (i - 1) / 2 {
		h[i] = h[(i-1)/2]
	}
	h[i] = t
}

// pop removes the first time. The hole sinks to a leaf before the last time
// fills it, which takes one comparison a level and no branch on its result.
func (h *heap) pop() {
	all, last := *h, len(*h)-1
	hole := 0
	for child := 1; child < last; child = 2*hole + 1 {
		right := 0
		if all[child+1] < all[child] {
			right = 1
		}
		all[hole], hole = all[child+right], child+right
	}
	all.raise(hole, all[last])
	*h = all[:last]
}
