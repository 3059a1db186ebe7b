package fluid

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// source is all copies of one source. Exponential stays are left to the chain,
// which needs no clock per copy. Other on periods have their ends in a heap.
type source struct {
	chain   events.Chain
	queue   *queue
	outlets []outlet
	last    float64 // when it was last accounted for
	active  bool    // its numbers of copies on are measured

	law   *onLaw // nil if exponential
	fresh bool   // the copies that are on at time 0 have just begun
	ends  heap
	next  float64 // of the chain's next jump, if there is a law
}

// outlet is a source's flow of one class.
type outlet struct {
	inlet
	class   int
	rates   []float64 // of one copy, by state
	rate    float64
	offered float64
}

func (s *source) init(given *plan.Source, process *events.Process, q *queue) {
	s.chain.Init(process)
	s.queue, s.fresh, s.active = q, given.StartOn >= 0, given.Switches && len(q.measures.Active) > 0
	if flow := given.Flow; flow.OnLaw.Kind != sources.Exponential {
		s.law = newOnLaw(flow.OnLaw, 1/flow.Generator.At(events.On, events.Off), &s.chain)
	}
}

// start begins a replication and returns the time of the first jump.
func (s *source) start(replication int) float64 {
	s.chain.Start(replication)
	s.last = 0
	if s.law == nil {
		return s.chain.Gap()
	}
	s.ends = s.ends[:0]
	for range int(s.chain.Counts[events.On]) {
		if s.fresh {
			s.ends.push(s.law.period())
		} else {
			s.ends.push(s.law.residual())
		}
	}
	s.next = s.chain.Gap()
	return min(s.next, s.ends.first())
}

// jump changes the state of one copy and returns the time of the next jump.
func (s *source) jump(now float64) float64 {
	if s.law == nil {
		s.chain.Jump()
		return now + s.chain.Gap()
	}
	if s.ends.first() <= s.next {
		s.ends.pop()
		s.chain.Move(events.On, events.Off)
	} else {
		s.ends.push(now + s.law.period())
		s.chain.Move(events.Off, events.On)
	}
	s.next = now + s.chain.Gap() // off periods have no memory, so they may be drawn again
	return min(s.next, s.ends.first())
}

// send sets the source's flows into its queue.
func (s *source) send() {
	for i := range s.outlets {
		o := &s.outlets[i]
		o.rate = s.chain.Sum(o.rates)
		o.set(o.rate)
	}
}

func (s *source) shift(by float64) {
	s.last -= by
	s.next -= by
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
