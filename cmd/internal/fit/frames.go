package fit

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
)

// Traffic such as video comes in frames: batches at nearly even gaps. Components alone cannot follow that, since
// they only ever make gaps more uneven than geometric ones. A framed model has a clock for the gaps, and its
// components set the sizes of the frames. The clock spends one slot on a frame and then waits through some
// geometric stages, so its gaps are negative binomial: the slotted form of Erlang's distribution.

// gaps sums the distances between the slots that have cells.
type gaps struct {
	latest              int64
	count, sum, squares float64
}

func (g *gaps) add(slot int64) {
	if gap := float64(slot - g.latest); gap > 0 {
		g.count++
		g.sum += gap
		g.squares += gap * gap
	}
	g.latest = slot
}

// clockStages returns the stages of the clock that suits the trace and leaves room for some components,
// or 0 if the gaps are too uneven for one.
func (o *observed) clockStages(components int) int {
	if o.continuous || o.sizes[0] != 0 || o.gaps.count < leastWindows {
		return 0
	}
	mean := o.gaps.sum / o.gaps.count
	variance := max(o.gaps.squares/o.gaps.count-mean*mean, 0)
	// With s stages, a wait of mean w has the variance w²/s − w. No stage can last less than a slot.
	wait := o.frameGap() - 1
	stages := int(min(math.Round(wait*wait/(variance+wait)), wait, mostStates))
	stages = min(stages, mostStates>>components-1)
	if stages < 2 {
		return 0
	}
	return stages
}

// frameGap returns the mean gap that gives the trace's share of slots with cells.
func (o *observed) frameGap() float64 { return 1 / (1 - o.shares[0]) }

// addClock makes the model's batches frames. The clock's state becomes the highest digit of the model's, and
// is 0 in the slot of a frame.
func (m *model) addClock(stages int, gap float64) {
	stage := (gap - 1) / float64(stages) // its mean length
	clock := mat.NewDense(stages+1, stages+1, nil)
	clock.Set(0, 1, 1)
	shares := []float64{1 / gap}
	for s := 1; s <= stages; s++ {
		clock.Set(s, s, 1-1/stage)
		clock.Set(s, (s+1)%(stages+1), 1/stage)
		shares = append(shares, stage/gap)
	}
	m.transition = arrivals.Join([]*mat.Dense{clock}, []*mat.Dense{m.transition})[0]
	m.stationary = dist.Joint(shares, m.stationary)
	for len(m.batches) < len(m.stationary) {
		m.batches = append(m.batches, []float64{1})
	}
	m.framed = true
}

// framedVariances stands in for variances, whose short cut does not hold with a clock.
func (m *model) framedVariances(scales int) []float64 {
	c := arrivals.Covariance{Moves: m.transition, Local: m.square - m.load*m.load}
	for _, mean := range m.means {
		c.Excess = append(c.Excess, mean-m.load)
	}
	c.After = make([]float64, len(m.means))
	for s, p := range m.stationary {
		floats.AddScaled(c.After, p*c.Excess[s], m.transition.RawRowView(s))
	}
	windows := make([]float64, scales)
	for j := range windows {
		windows[j] = math.Ldexp(1, j)
	}
	_, variances, _ := c.Over(context.Background(), windows) // only a context's end fails it
	return variances
}
