package ports

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/cost"
)

// Chain is the joint Markov chain of a plan's stations, which it drives through every event of every state.
type Chain struct {
	*model
	cost.Estimate
	states float64
	feeds  []feed // if the chain is to be factored
}

// NewChain sizes the chain of a plan, without building it.
func NewChain(p *plan.Plan) (*Chain, error) {
	m, err := newModel(p)
	if err != nil {
		return nil, err
	}
	c := &Chain{model: m}
	if c.states = m.countStates(m.portStates); math.IsInf(c.states, 1) {
		return nil, errors.New("it needs a capacity for each queue, or for its pool")
	}
	const drawing = 1.6 // all the states of a slot, over those in which its cells are offered
	events := 0.0
	for q := range p.Queues {
		events += min(float64(p.Queues[q].Count), 8) * float64(len(m.entriesOf(q))+2) * math.Sqrt(float64(len(m.kinds)))
	}
	if p.Time == plan.Slotted { // most states are steps within a slot, with few ways on
		events = min(events, 2.5)
		c.states *= drawing
	}
	c.Estimate = cost.Estimate{
		Seconds: c.states * events * m.eventSeconds(),
		Bytes:   c.states * (200 + 8*float64(p.Stations()) + 70*events),
		Size:    fmt.Sprintf("about %.2g states", c.states),
	}
	if feeds := m.feeds(); feeds != nil {
		if estimate, states := m.factoredCost(feeds); estimate.Seconds < c.Seconds {
			c.Estimate = estimate
			c.states = states
			c.feeds = feeds
		}
	}
	return c, nil
}

// Solve returns the long run.
func (c *Chain) Solve(ctx context.Context) (*Result, error) {
	const underestimate, mostStates = 8, 4e6
	most := max(underestimate*c.states, 2e5)
	if c.feeds != nil {
		return solveFactored(ctx, c.model, c.feeds, int(min(most, 3*mostStates)))
	}
	s, err := explore(ctx, c.model, int(min(most, mostStates)))
	if err != nil {
		return nil, err
	}
	chain, groupings, rank := s.sorted()
	byState := make([]float64, len(rank))
	unsorted := func(p []float64) []float64 {
		for state := range byState {
			byState[state] = p[rank[state]]
		}
		return byState
	}
	p, err := chain.Solve(ctx, groupings, func(p []float64) []float64 { return s.figures(unsorted(p), groupings[1], rank) })
	if err != nil {
		return nil, err
	}
	return s.result(unsorted(p)), nil
}

// sorted returns the chain with its states in the order of their content, the place of each state in that order, and
// groupings: by the whole content and the states of the sources, with and without the longest queue, and by the content alone.
func (s *space) sorted() (chain linalg.SparseChain, groupings [][]int32, rank []int32) {
	keys, order := make([][3]int, len(s.states)), make([]int32, len(s.states))
	for state, ports := range s.states {
		order[state] = int32(state)
		for station, number := range ports {
			p, key := s.ports[s.queueOf[station]][number], &keys[state]
			key[0] += len(p.serving) + len(p.waiting)
			key[2] = max(key[2], len(p.serving)+len(p.waiting))
			for at, n := range slices.Concat(p.sources, p.undrawn) {
				key[1] += n * s.entries[s.queueOf[station]][at%len(p.sources)].state
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int32) int { return slices.Compare(keys[a][:], keys[b][:]) })
	rank = make([]int32, len(order))
	for parts := 3; parts > 0; parts-- {
		of := make([]int32, len(order))
		for at, state := range order {
			if rank[state] = int32(at); at > 0 {
				of[at] = of[at-1] + int32(slices.Compare(keys[state][:parts], keys[order[at-1]][:parts]))
			}
		}
		groupings = append(groupings, of)
	}
	for k := range s.jumps {
		j := &s.jumps[k]
		j.From, j.To = rank[j.From], rank[j.To]
	}
	return linalg.SparseChain{States: len(order), Jumps: s.jumps}, groupings, rank
}

// figures returns the rates of all exits, and the probabilities of some groups.
func (s *space) figures(p []float64, groups, rank []int32) []float64 {
	masses := make([]float64, groups[len(groups)-1]+1)
	for state, probability := range p {
		masses[groups[rank[state]]] += probability
	}
	return append(s.exitRates(p), masses...)
}

// exitRates returns the rate of each exit, by queue, kind and fate.
func (s *space) exitRates(p []float64) []float64 {
	const fates = 3
	rates := make([]float64, len(s.Queues)*len(s.kinds)*fates)
	for _, f := range s.flows {
		rates[(int(f.queue)*len(s.kinds)+int(f.kind))*fates+int(f.how)] += p[f.state] * f.rate
	}
	return rates
}

func (s *space) result(p []float64) *Result {
	r, all := newResult(s.Plan), s.Classes()
	r.FromMeans = slices.ContainsFunc(s.kinds, func(k kind) bool { return k.law != nil })
	if r.Floor = linalg.Faint; s.cut {
		r.Floor = rareBatch * 1e7
	}
	weights, time := make([][]float64, len(s.Queues)), 0.0 // of each port, in the states that last
	for q := range weights {
		weights[q], r.Queues[q] = make([]float64, len(s.ports[q])), make([]Flow, all+1)
	}
	for i := range r.Pools {
		r.Pools[i] = Histogram{}
	}
	for state := range s.states {
		if s.lasts(state) {
			time += p[state]
		}
	}
	for state, ports := range s.states {
		if !s.lasts(state) || p[state] == 0 {
			continue
		}
		used := make([]float64, len(s.Pools))
		for station, number := range ports {
			q := s.queueOf[station]
			weights[q][number] += p[state] / time / float64(s.Queues[q].Count)
			if queue := &s.Queues[q]; queue.Pool != "" {
				used[queue.InPool] += max(s.content(s.ports[q][number], all, s.Pools[queue.InPool].BySize)-queue.Reserved, 0)
			}
		}
		for i, room := range used {
			r.Pools[i][room] += p[state] / time
		}
	}
	for _, f := range s.flows {
		k, rate := s.kinds[f.kind], p[f.state]*f.rate/time/float64(s.Queues[f.queue].Count)
		one := [...]Flow{
			served: {Served: 1, ServedSize: k.size}, refused: {Lost: 1, LostSize: k.size},
			pushed: {Lost: 1, Pushed: 1, LostSize: k.size},
		}[f.how]
		r.Queues[f.queue][k.class].Add(rate, &one)
		r.Queues[f.queue][all].Add(rate, &one)
	}
	for q, flows := range r.Queues {
		for class := range flows {
			s.addContents(&flows[class], q, class, weights[q])
		}
	}
	return r
}

// lasts reports whether a state is one of those that are measured, and no step within a slot.
func (s *space) lasts(state int) bool {
	for station, number := range s.states[state] {
		if p := s.ports[s.queueOf[station]][number]; p.undrawn != nil || p.pending != nil {
			return false
		}
	}
	return true
}

// content returns the packets, or their sizes, of a class at a port. The class after the last stands for all.
func (s *space) content(p *port, class int, bySize bool) (sum float64) {
	for _, list := range [][]held{p.serving, p.waiting} {
		for _, h := range list {
			switch k := s.kinds[h.kind]; {
			case k.class != class && class != s.Classes():
			case bySize:
				sum += k.size
			default:
				sum++
			}
		}
	}
	return sum
}

func (s *space) addContents(f *Flow, q, class int, weights []float64) {
	f.Content = Histogram{}
	for number, p := range s.ports[q] {
		if w := weights[number]; w > 0 {
			f.Occupancy += w * s.content(p, class, false)
			f.Backlog += w * s.content(p, class, true)
			f.Busy += w * s.content(&port{serving: p.serving}, class, false)
			f.Content[s.content(p, class, s.Queues[q].BySize)] += w
		}
	}
}
