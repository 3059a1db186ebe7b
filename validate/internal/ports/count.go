package ports

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/cost"
	"gonum.org/v1/gonum/floats"
)

// countStates estimates the states of the chain, mostly from above. It is +Inf if a queue has no bound.
// statesOf gives those of one copy of a queue that holds n packets.
func (m *model) countStates(statesOf func(queue, n int) float64) float64 {
	const mostRoom = 2000 // beyond which the states are not counted one by one
	// ways holds, for each pool and then for the queues without one, the states by the packets in the pool.
	ways := slices.Repeat([][]float64{{1}}, len(m.Pools)+1)
	for i := range m.Queues {
		q := &m.Queues[i]
		most, pool, room := m.packetsIn(q.Capacity, q.BySize), len(m.Pools), 0.0
		reserved := most
		if q.Pool != "" {
			p := &m.Pools[q.InPool]
			pool, room, reserved = q.InPool, m.packetsIn(p.Capacity, p.BySize), m.packetsIn(q.Reserved, p.BySize)
			share := 1.0
			if _, forAll := p.Alpha[plan.AllName]; forAll && m.Classes() == 1 {
				share = 1 / (1 + 1/p.Alpha[plan.AllName])
			}
			most = min(most, reserved+math.Ceil(share*room))
		}
		if math.IsInf(most, 1) {
			return most
		}
		if most > mostRoom || room > mostRoom || float64(q.Count)*room*room > 1e8 {
			return arrivals.Huge
		}
		one := make([]float64, int(room)+1)
		for n := range int(most) + 1 {
			one[int(max(float64(n)-reserved, 0))] += statesOf(i, n)
		}
		together := multisets(one, q.Count)
		sum := make([]float64, len(together))
		dist.AddConvolution(sum, ways[pool], together)
		ways[pool] = sum
	}
	states := 1.0
	for _, w := range ways {
		states *= floats.Sum(w)
	}
	if math.IsNaN(states) {
		return arrivals.Huge
	}
	return min(states, arrivals.Huge)
}

// factoredCost estimates the work of [solveFactored], and its states.
func (m *model) factoredCost(feeds []feed) (estimate cost.Estimate, states float64) {
	const (
		offerSeconds = 1e-6
		jumpSeconds  = 1e-7
	)
	// Over all stations: the phases, the draws in all phases, and the lists of batches.
	phases, draws, offers := 1.0, 1.0, 1.0
	levels, rise, fall := 1+m.mostHeld(), 0.0, 0.0
	for q, f := range feeds {
		ways, largest := 0.0, 0.0
		for _, pmf := range f.batches {
			for batch, probability := range pmf {
				if probability > 0 {
					ways++
					largest = max(largest, float64(batch))
				}
			}
		}
		copies := float64(m.Queues[q].Count)
		phases *= math.Pow(float64(len(f.batches)), copies)
		draws *= math.Pow(ways, copies)
		offers *= math.Pow(largest+1, copies)
		rise += copies * max(largest-m.Queues[q].Rate, 0)
		fall += copies * m.Queues[q].Rate
	}
	rows := m.countStates(m.bufferStates)
	branches := math.Pow(float64(len(m.kinds)), fall) // for the kinds of the cells that join in a slot
	states = rows * phases
	jumps := 1.5 * rows * draws * branches
	size := linalg.ModulatedSize{Rows: rows, Phases: phases, Jumps: jumps, Levels: levels, Down: fall, Up: rise}
	settling := 50 + levels*levels/6 // the room passes from one queue to another as a random walk does
	driving := rows * float64(m.Stations()+1) * float64(len(m.kinds)) * m.eventSeconds()
	return cost.Estimate{
		Seconds: driving + rows*offers*branches*offerSeconds + jumps*jumpSeconds + size.Seconds(settling),
		Bytes:   rows*offers*(150+50*branches) + 50*jumps + 150*states + 24*levels*(rise+fall+1)*phases*phases,
		Size:    fmt.Sprintf("about %.2g states", states),
	}, states
}

// eventSeconds is the time to set a station up and read it back, packet by packet. On average it is about half full.
func (m *model) eventSeconds() float64 {
	return 4e-6 + 3e-8*float64(m.Stations()) + 3e-8*m.mostHeld()/2
}

// mostHeld returns the most packets that any one station can hold.
func (m *model) mostHeld() (most float64) {
	for i := range m.Queues {
		q := &m.Queues[i]
		own := m.packetsIn(q.Capacity, q.BySize)
		if q.Pool != "" {
			p := &m.Pools[q.InPool]
			own = min(own, m.packetsIn(p.Capacity+q.Reserved, p.BySize))
		}
		most = max(most, own)
	}
	return most
}

// packetsIn returns the most packets that fit in some room.
func (m *model) packetsIn(room float64, bySize bool) float64 {
	if !bySize {
		return room
	}
	smallest := slices.MinFunc(m.kinds, func(a, b kind) int { return cmp.Compare(a.size, b.size) })
	return math.Floor(room / smallest.size)
}

// portStates returns those of one copy of a queue that holds n packets.
func (m *model) portStates(i, n int) float64 {
	q, states := &m.Queues[i], 1.0
	for _, s := range q.Entering {
		source := &m.Sources[s]
		states *= arrivals.Multisets(float64(len(source.Stationary)), float64(source.Count))
		if m.Time == plan.Slotted { // the cells that have yet to be offered within a slot
			largest := 0
			for _, batches := range arrivals.BatchLaws(source.D) {
				largest = max(largest, dist.Exceeded(batches, rareBatch))
			}
			states *= float64(source.Count*largest + 1)
		}
	}
	return states * m.bufferStates(i, n)
}

// bufferStates is portStates without the sources.
func (m *model) bufferStates(i, n int) float64 {
	q := &m.Queues[i]
	kinds, classes := 0.0, float64(max(len(m.Reported(q.Load))-1, 1))
	phases, serving := 0.0, 0.0
	for k, kind := range m.kinds {
		if q.Load[kind.class] == 0 {
			continue
		}
		kinds++
		if m.Time == plan.Continuous {
			phases += float64(len(m.services[i][k].Start))
			serving = min(float64(n), q.Servers)
		}
	}
	waiting := float64(n) - serving
	states := arrivals.Multisets(max(phases, 1), serving)
	if q.ServesBy(policies.DRR) && classes > 1 {
		quantum := slices.Max(append(q.Rules(m.ClassNames).Shares, 1)) // it is 1 where none is given
		states *= classes * max(quantum/m.kinds[0].size, 1)
	}
	if m.orderMatters(q) {
		return states * math.Pow(max(kinds, 1), waiting)
	}
	return states * arrivals.Multisets(classes, waiting) * math.Pow(max(kinds/classes, 1), waiting)
}

// multisets returns the ways to choose the states of some copies without order, by the sum of their
// levels, given the states of one by its level. It is the recurrence of the cycle index (Pólya).
func multisets(one []float64, copies int) []float64 {
	if copies > 64 { // most copies are then empty in most states
		return floats.ScaleTo(make([]float64, len(one)), math.Pow(float64(copies)/64, one[0]-1), multisets(one, 64))
	}
	ways := [][]float64{append([]float64{1}, make([]float64, len(one)-1)...)}
	for n := 1; n <= copies; n++ {
		sum := make([]float64, len(one))
		for k := 1; k <= n; k++ {
			for level := 0; level*k < len(one); level++ {
				floats.AddScaled(sum[level*k:], one[level]/float64(n), ways[n-k][:len(one)-level*k])
			}
		}
		ways = append(ways, sum)
	}
	return ways[copies]
}
