package traffic

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// Share describes the cells of some sources within a stream that they share with others.
// Unlike cells picked at random, they may be much more or much less bursty than the stream.
type Share struct {
	Probability float64 // the share of the stream's load
	// Slope is the regression of their count on the stream's, over long times.
	// It equals Probability for cells picked at random.
	Slope   float64
	LongRun float64 // as in [arrivals.Moments]
	Memory  float64 // of the changes in their share, as in [arrivals.Moments]
}

// Pick returns a process for a share of p, of up to twice its phases. It has the
// share's load, and its long-run variance unless that is below the reach of thinning.
func (p *Process) Pick(s Share) (*Process, error) {
	base := p.Split(s.Probability)
	headroom := 1 / s.Probability // the factor by which the cells could be picked more often
	pickAt := func(factor float64) []*mat.Dense { return p.Split(s.Probability * factor).D }
	if len(p.D) == 2 && s.Slope < s.Probability {
		// Smooth cells are rarer in the bursts of the stream, and so more common between them.
		between := (s.Probability - max(s.Slope, 0)) * p.Load()
		within := between + max(s.Slope, 0)
		headroom = 1 / within
		pickAt = func(factor float64) []*mat.Dense {
			d := arrivals.Zeros(2, p.Phases())
			for k, probability := range []float64{min(between*factor, 1), min(within*factor, 1)} {
				linalg.Each(p.D[k], func(i, j int, v float64) {
					d[0].RawRowView(i)[j] += v * (1 - probability)
					d[1].RawRowView(i)[j] += v * probability
				})
			}
			return d
		}
		base = withStationary(pickAt(1), p.Law, 0)
	}
	plain, err := base.Moments()
	missing := s.LongRun - plain.LongRun()
	if err != nil || missing < 0.01*s.LongRun || headroom < 1+1e-6 {
		return base, err
	}
	// A factor of mean 1 and variance v, with memory τ, adds about 2·load²·v·τ. One trial finds how much exactly.
	swing := missing / (2 * plain.Load * plain.Load)
	trial, err := modulate(pickAt, p.Law, headroom, swing, s.Memory).Moments()
	if err != nil || !(trial.LongRun() > plain.LongRun()) {
		return base, err
	}
	return modulate(pickAt, p.Law, headroom, swing*missing/(trial.LongRun()-plain.LongRun()), s.Memory), nil
}

// modulate returns the process that switches between two factors, from 0 to headroom,
// whose variance times their memory is swing. The memory is lengthened if it must be.
func modulate(pickAt func(factor float64) []*mat.Dense, pmf []float64, headroom, swing, memory float64) *Process {
	variance := swing / max(memory, 1)
	high := min(1+max(math.Sqrt(variance), variance), headroom)
	low := max(1-variance/(high-1), 0)
	redraw := 1 / (1 + swing/((high-1)*(1-low)))
	states := []float64{(high - 1) / (high - low), (1 - low) / (high - low)}
	var d []*mat.Dense
	for from, factor := range []float64{low, high} {
		move := mat.NewDense(2, 2, nil)
		move.SetRow(from, []float64{redraw * states[0], redraw * states[1]})
		move.Set(from, from, move.At(from, from)+1-redraw)
		for k, dk := range arrivals.Join([]*mat.Dense{move}, pickAt(factor)) {
			if k == len(d) {
				d = append(d, dk)
			} else {
				d[k].Add(d[k], dk)
			}
		}
	}
	return withStationary(d, dist.Joint(states, pmf), 0)
}
