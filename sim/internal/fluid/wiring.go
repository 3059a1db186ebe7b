package fluid

import (
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/events"
)

// way is the fluid of one class at one queue that goes on alike.
type way struct {
	// inflow is a tree of sums: node i is the sum of 2i and 2i+1, and the second
	// half are the inlets. A running total would be cheaper, but would gather
	// rounding errors and not return to 0 when all is silent.
	inflow   []float64
	sent     float64 // the outflow that the branches were last given
	branches []branch
}

// inlet is one term of a way's inflow.
type inlet struct {
	way   *way
	place int
}

// branch leads a share of a way's outflow to a later queue.
type branch struct {
	inlet
	share float64
	queue *queue
}

func (in inlet) set(rate float64) {
	tree := in.way.inflow
	i := len(tree)/2 + in.place
	for tree[i] = rate; i > 1; i >>= 1 {
		rate += tree[i^1]
		tree[i>>1] = rate
	}
}

// newNetwork builds the sources and queues of a model, and joins them. A queue
// gets lanes only for the classes that can reach it.
func newNetwork(m *model) *network {
	p := m.plan
	n := &network{
		model: m, sources: make([]source, len(p.Sources)), queues: make([]queue, len(p.Queues)),
		calendar: events.NewCalendar(len(p.Sources) + len(p.Queues)),
	}
	w := wiring{network: n, futures: futures(p), index: map[wayKey]int{}, hops: make([][][]int, len(p.Queues))}
	w.survey()
	for q := range n.queues {
		n.queues[q].init(m, q, w.hops[q])
	}
	for i := range n.sources {
		given := &p.Sources[i]
		s := &n.sources[i]
		s.init(m, i, &n.queues[p.Hops[given.Hop].Queue])
		for class, rates := range classRates(given) {
			if rates != nil {
				s.outlets = append(
					s.outlets,
					outlet{
						inlet: w.open(given.Hop, class),
						class: class,
						rates: rates,
						ahead: make([]float64, cap(s.stays)),
					},
				)
			}
		}
	}
	for q := range n.queues {
		w.join(&n.queues[q], w.hops[q])
	}
	return n
}

// wiring is the scaffolding of newNetwork.
type wiring struct {
	*network
	futures []int          // by hop
	index   map[wayKey]int // place of a way in its lane
	hops    [][][]int      // [queue][class][way]: a hop that stands for the way
}

type wayKey struct{ future, class int }

// futures numbers the hops so that two get the same number if they are at the
// same queue and go on alike. Their fluid need not be told apart.
func futures(p *plan.Plan) []int {
	numbers, known := make([]int, len(p.Hops)), map[string]int{}
	for q, hops := range slices.Backward(p.HopsByQueue()) {
		for _, h := range hops {
			key := fmt.Sprint(q)
			for _, b := range p.Hops[h].Next {
				if b.Hop >= 0 {
					key += fmt.Sprint(" ", numbers[b.Hop], b.Probability)
				}
			}
			if _, ok := known[key]; !ok {
				known[key] = len(known)
			}
			numbers[h] = known[key]
		}
	}
	return numbers
}

// survey finds the ways that fluid can take. That of a start content is the first of its lane.
func (w *wiring) survey() {
	p := w.plan
	for q := range w.hops {
		w.hops[q] = make([][]int, p.Classes())
		if p.Queues[q].StartContent > 0 {
			w.reach(q, p.Classes()-1)
		}
	}
	for i := range p.Sources {
		for class, rates := range classRates(&p.Sources[i]) {
			if rates != nil {
				w.reach(p.Sources[i].Hop, class)
			}
		}
	}
	for q := range w.hops {
		for class, hops := range w.hops[q] {
			for _, h := range hops {
				for _, b := range p.Hops[h].Next {
					if b.Hop >= 0 {
						w.reach(b.Hop, class)
					}
				}
			}
		}
	}
}

func (w *wiring) reach(hop, class int) {
	key, hops := wayKey{w.futures[hop], class}, &w.hops[w.plan.Hops[hop].Queue][class]
	if _, ok := w.index[key]; !ok {
		w.index[key] = len(*hops)
		*hops = append(*hops, hop)
	}
}

// open adds an inlet for fluid of a class that arrives at a hop.
func (w *wiring) open(hop, class int) inlet {
	lanes := w.queues[w.plan.Hops[hop].Queue].lanes
	l := &lanes[slices.IndexFunc(lanes, func(l lane) bool { return l.class == class })]
	to := &l.ways[w.index[wayKey{w.futures[hop], class}]]
	to.inflow = append(to.inflow, 0, 0)
	return inlet{to, len(to.inflow)/2 - 1}
}

// join leads the ways of q on to the next queues. All inlets of q itself are open by then.
func (w *wiring) join(q *queue, hops [][]int) {
	for c := range q.lanes {
		l := &q.lanes[c]
		for i, h := range hops[l.class] {
			from := &l.ways[i]
			if from.inflow == nil {
				from.inflow = make([]float64, 2)
			}
			for _, b := range w.plan.Hops[h].Next {
				if b.Hop >= 0 {
					from.branches = append(
						from.branches,
						branch{w.open(b.Hop, l.class), b.Probability, &w.queues[w.plan.Hops[b.Hop].Queue]},
					)
					q.feeds = true
				}
			}
		}
	}
}

// classRates returns, for each class, one copy's rate in each state; nil for a class that it never sends.
func classRates(s *plan.Source) [][]float64 {
	byClass := make([][]float64, len(s.Load))
	for state, shares := range s.Shares {
		for class, share := range shares {
			if rate := share * s.Flow.Rates[state]; rate > 0 && (state == events.On || s.Flow.BurstRate == 0) {
				if byClass[class] == nil {
					byClass[class] = make([]float64, len(s.Shares))
				}
				byClass[class][state] = rate
			}
		}
	}
	return byClass
}
