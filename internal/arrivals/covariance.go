package arrivals

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
)

// Covariance holds what decides the second-order statistics of Markov traffic. The covariance
// at lag k is After·Pᵏ⁻¹·Excess in slotted time, and at lag t it is After·exp(Qt)·Excess in continuous time.
type Covariance struct {
	Moves      *mat.Dense // P, or Q, whose diagonal is not read
	Continuous bool
	// Excess is the rate of each phase, and After the traffic per unit time by the phase that follows it.
	// Both are taken less the mean, so that traffic which hardly varies keeps its digits.
	After, Excess []float64
	// Local is the variance of a slot, or per unit time that of a very short time. Fluid has none.
	Local float64
}

// CovarianceOf returns that of a process of cells with the given stationary distribution.
func CovarianceOf(d []*mat.Dense, stationary []float64, continuous bool) Covariance {
	c := Covariance{Moves: Sum(d), Continuous: continuous, After: make([]float64, len(stationary)), Excess: Rates(d)}
	centre := floats.Dot(stationary, c.Excess)
	floats.AddConst(-centre, c.Excess)
	if continuous {
		floats.AddScaled(c.After, -centre, stationary)
		centre = 0
	}
	for k, dk := range d {
		excess, batches := float64(k)-centre, linalg.Times(stationary, dk)
		floats.AddScaled(c.After, excess, batches)
		c.Local += excess * excess * floats.Sum(batches)
	}
	return c
}

// Over returns, for each of some times above 0, the covariance at that lag and the variance of the
// traffic in a window of that length. Slotted times are whole. It fails only when ctx ends.
func (c Covariance) Over(ctx context.Context, times []float64) (covariances, variances []float64, err error) {
	stretches := make([]stretch, len(times))
	if c.Continuous {
		for i, t := range times {
			if stretches[i], err = c.overTime(ctx, t); err != nil {
				return nil, nil, err
			}
		}
	} else if stretches, err = c.overSlots(ctx, times); err != nil {
		return nil, nil, err
	}
	for i, s := range stretches {
		covariances = append(covariances, s.last[0])
		variances = append(variances, max(times[i]*c.Local+2*s.weighted[0], 0))
	}
	return covariances, variances, nil
}

// stretch sums the expected excess over a length of time, with an entry for each way to begin it.
type stretch struct {
	length float64
	moves  linalg.Block // to the phase at its end
	// The excess at its end, its sum, and its sum with the time that is left as a weight.
	last, sum, weighted []float64
}

// then returns a followed by b.
func (a stretch) then(b stretch) stretch {
	both := stretch{length: a.length + b.length, moves: linalg.Product(a.moves, b.moves)}
	for i := range a.moves.Rows {
		row := a.moves.Row(i)
		both.last = append(both.last, floats.Dot(row, b.last))
		both.sum = append(both.sum, a.sum[i]+floats.Dot(row, b.sum))
		both.weighted = append(both.weighted, a.weighted[i]+b.length*a.sum[i]+floats.Dot(row, b.weighted))
	}
	return both
}

func (a stretch) twice() stretch {
	both := a.then(a)
	linalg.Flush(both.moves.Mat())
	both.moves.Normalise() // squaring doubles rounding errors too
	return both
}

// begin returns the stretch of no length that begins with traffic.
func (c Covariance) begin() stretch {
	return stretch{moves: linalg.BlockOver(c.After, 1, len(c.After)), sum: []float64{0}, weighted: []float64{0}}
}

// overSlots builds each time from its binary digits, so that all share one series of squarings.
func (c Covariance) overSlots(ctx context.Context, times []float64) ([]stretch, error) {
	power := stretch{1, linalg.BlockOf(c.Moves), c.Excess, c.Excess, make([]float64, len(c.Excess))}
	stretches := slices.Repeat([]stretch{c.begin()}, len(times))
	for ctx.Err() == nil {
		more := false
		for i, t := range times {
			if int64(t)&int64(power.length) != 0 {
				stretches[i] = stretches[i].then(power)
			}
			more = more || t >= 2*power.length
		}
		if !more {
			break
		}
		power = power.twice()
	}
	return stretches, ctx.Err()
}

// overTime halves t until few moves fit into it, and doubles the stretch of that length back.
func (c Covariance) overTime(ctx context.Context, t float64) (stretch, error) {
	q, fastest := linalg.Generator(c.Moves), 0.0
	for i := range c.Excess {
		fastest = max(fastest, -q.At(i, i))
	}
	const few = 0.25
	halvings := 0
	for ; t*fastest > few; t /= 2 {
		halvings++
	}
	q.Scale(t, q)
	s := c.briefly(linalg.BlockOf(q), t)
	for ; halvings > 0 && ctx.Err() == nil; halvings-- {
		s = s.twice()
	}
	return c.begin().then(s), ctx.Err()
}

// briefly returns the stretch of a short time t from the Taylor series of exp(Qt), given Qt.
func (c Covariance) briefly(qt linalg.Block, t float64) stretch {
	const terms = 16 // the next is below 0.5¹⁶/16! = 7e-19
	m := len(c.Excess)
	s := stretch{t, linalg.NewBlock(m, m), make([]float64, m), make([]float64, m), make([]float64, m)}
	term := linalg.NewBlock(m, m)
	for i := range m {
		term.Row(i)[i] = 1
	}
	for k := 1.0; k <= terms; k++ {
		s.moves.Add(term)
		for i := range m {
			v := floats.Dot(term.Row(i), c.Excess)
			s.last[i] += v
			s.sum[i] += v * t / k
			s.weighted[i] += v * t * t / (k * (k + 1))
		}
		term = linalg.Product(term, qt)
		floats.Scale(1/k, term.Data)
	}
	return s
}
