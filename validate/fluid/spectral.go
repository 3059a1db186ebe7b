package fluid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// spectrum solves the long run of an unlimited buffer with several binary types by its modes v·exp(−u·x), which
// have the product form of Kobayashi and Ren (92) to (102). There is one for each state that moves the content.
//
// States are scaled by √π, which makes the generator symmetric and the modes orthogonal under the drifts D.
// Let z be the scaled tail at 0. It is √π in the filling states, and in the draining ones it follows from
// vᵀDz = 0 for each mode that does not fade. A fading mode then has the weight (vᵀDz)(vᵀ√π)/(vᵀDv).
type spectrum struct {
	types []binary
	sizes []int     // copies + 1; the last type varies fastest among the states
	rate  float64   // what the constant flow leaves
	drift []float64 // by state
}

// mostSpectralStates keeps the sizing quick.
const mostSpectralStates = 1e6

// spectral returns the work of solving m by its modes, and whether they apply.
func (m Multiplexer) spectral(ask Measure) (Job, bool) {
	types, steady, ok := m.binaries()
	if !ok || len(types) == 0 || !math.IsInf(m.Capacity, 1) {
		return Job{}, false
	}
	slices.SortStableFunc(types, func(a, b binary) int { return int(a.copies - b.copies) })
	s, copies := spectrum{types: types, rate: m.Rate - steady, drift: []float64{steady}}, 0.0
	for _, t := range types {
		if float64(len(s.drift))*(t.copies+1) > mostSpectralStates {
			return Job{}, false
		}
		var inflows []float64
		for _, inflow := range s.drift {
			for on := 0.0; on <= t.copies; on++ {
				inflows = append(inflows, inflow+on*t.peak)
			}
		}
		s.drift = inflows
		s.sizes = append(s.sizes, int(t.copies)+1)
		copies += t.copies
	}
	var draining []int
	for i, inflow := range s.drift {
		s.drift[i] = drift(inflow, m.Rate)
		if s.drift[i] < 0 {
			draining = append(draining, i)
		}
	}
	n, q := float64(len(s.drift)), float64(len(draining))
	return Job{
		Seconds: 6e-11*q*q*q + n*(1.5e-9*n+3e-8*copies+6e-6*float64(len(types))+2e-8*float64(len(ask.Tail))),
		Bytes:   8*q*q + 64*n,
		Size:    fmt.Sprintf("%.0f states, of which %.0f drain the buffer,", n, q),
		Run: func(ctx context.Context) ([]Content, error) {
			c := m.fixed(0, ask)
			err := s.solve(ctx, draining, ask, &c)
			return []Content{c}, err
		},
	}, true
}

// mode is a solution v·exp(−u·x), with |v| = 1.
type mode struct {
	u                float64
	factors          [][]float64 // v is their Kronecker product
	norm             float64     // vᵀDv
	sign, logOverlap float64     // of vᵀ√π
}

func (s spectrum) solve(ctx context.Context, draining []int, ask Measure, c *Content) error {
	n := len(s.drift)
	z, v := make([]float64, n), make([]float64, n)
	s.mode(0).expand(z)
	pushed := make([]float64, n)          // Dz
	var filling, emptying, fading float64 // sums of squares, for a check
	for i, d := range s.drift {
		if d > 0 {
			pushed[i] = d * z[i]
			filling += d * z[i] * z[i]
		}
	}
	drained, err := s.boundary(ctx, draining, pushed)
	if err != nil {
		return err
	}
	for j, i := range draining {
		pushed[i] = -math.Sqrt(-s.drift[i]) * drained[j]
		emptying += drained[j] * drained[j]
	}
	for i, d := range s.drift {
		if d <= 0 {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		m := s.mode(i)
		m.expand(v)
		share := floats.Dot(v, pushed) / m.norm
		fading += share * share * m.norm
		c.addMode(ask, math.Copysign(1, share*m.sign), math.Log(math.Abs(share))+m.logOverlap, m.u)
	}
	for i, v := range c.Tail {
		c.Tail[i].Value = probability(v.Value)
	}
	if !(math.Abs(fading+emptying-filling) <= 1e-8*filling+1e-290) { // Parseval's identity
		return errors.New(
			"the modes lost their accuracy; the load is too near the rate, or the sources' time scales too far apart",
		)
	}
	return nil
}

// boundary returns √|D|·z in the draining states, given Dz in the filling ones.
// In these units no singular value of the equations is below 1.
func (s spectrum) boundary(ctx context.Context, draining []int, pushed []float64) ([]float64, error) {
	q, v := len(draining), make([]float64, len(pushed))
	equations := mat.NewDense(q, q+1, nil)
	for row, state := range draining {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		m := s.mode(state)
		m.expand(v)
		scale := 1 / math.Sqrt(math.Abs(m.norm))
		for j, i := range draining {
			if math.Abs(v[i]) > 1e-100 { // subnormal products would slow the elimination
				equations.Set(row, j, scale*math.Sqrt(-s.drift[i])*v[i])
			}
		}
		equations.Set(row, q, scale*floats.Dot(v, pushed))
	}
	return solveByPanels(ctx, linalg.BlockOf(equations))
}

// mode returns the mode of a state that moves. That of a filling state fades, with k = the copies that
// are off. That of a draining state grows, with k = those that are on; for state 0 it is √π itself.
func (s spectrum) mode(state int) mode {
	k := combin.SubFor(nil, state, s.sizes)
	side := math.Copysign(1, s.drift[state])
	for i := 0; side > 0 && i < len(k); i++ {
		k[i] = s.sizes[i] - 1 - k[i]
	}
	m := mode{norm: s.drift[state], sign: 1}
	if state > 0 {
		m.u = s.root(k, s.drift[state])
	}
	for i, t := range s.types {
		// One copy's eigenvectors are (cos, sin) for g₊ and (−sin, cos) for g₋. At u = 0 the first is √π.
		upper, lower := t.eigenvalues(m.u)
		link := math.Sqrt(t.alpha * t.beta)
		tan := (t.alpha + upper) / link
		if upper < -t.alpha/2 { // (α + g₊)(α + g₋) = −αβ
			tan = -link / (t.alpha + lower)
		}
		cos := 1 / math.Hypot(1, tan)
		sin, both := tan*cos, cos*math.Sqrt(t.beta/(t.alpha+t.beta))
		minus, plus := float64(k[i]), t.copies-float64(k[i])
		m.factors = append(m.factors, krawtchouk(s.sizes[i]-1, k[i], cos, sin))
		if side > 0 { // vᵀDv = Σ peak·(plus·sin² + minus·cos²) − rate, which nears the state's drift as |u| grows
			m.norm += t.peak * (minus - plus) * cos * cos
		} else {
			m.norm += t.peak * (plus - minus) * sin * sin
		}
		if m.u > 0 {
			m.logOverlap += dist.LogChoose(t.copies, minus)/2 +
				plus*math.Log(both*(1+tan*t.alpha/link)) + minus*math.Log(both*upper/link)
			m.sign *= float64(1 - 2*(k[i]%2))
		}
	}
	return m
}

// root returns the u, of the sign of the state's drift, with Σ (N − k)·g₊(u) + k·g₋(u) = u·rate. The left
// side is the smaller nearer to 0.
func (s spectrum) root(k []int, drift float64) float64 {
	// Numbers of one sign are ordered as their bits, so bisecting the bits needs no bracket.
	low, high := math.Float64bits(1e-150), math.Float64bits(1e150)
	for high-low > 1 {
		middle := low + (high-low)/2
		if s.excess(k, drift, math.Copysign(math.Float64frombits(middle), drift)) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return math.Copysign(math.Float64frombits(high), drift)
}

// excess returns the left side of that equation less the right. Far from 0 its terms in u nearly
// cancel if the drift is small, so there they are summed beforehand, by g₊ + g₋ = u·peak − α − β.
func (s spectrum) excess(k []int, drift, u float64) float64 {
	near, far, isFar := -u*s.rate, u*drift, true
	for i, t := range s.types {
		upper, lower := t.eigenvalues(u)
		minus := float64(k[i])
		plus := t.copies - float64(k[i])
		switching := t.alpha + t.beta
		near += plus*upper + minus*lower
		if u > 0 {
			far += (minus-plus)*lower - plus*switching
		} else {
			far += (plus-minus)*upper - minus*switching
		}
		isFar = isFar && math.Abs(u)*t.peak > switching
	}
	if isFar {
		return far
	}
	return near
}

// expand writes v.
func (m mode) expand(v []float64) {
	v[0] = 1
	length := 1
	for _, factor := range slices.Backward(m.factors) {
		for j := len(factor) - 1; j >= 0; j-- {
			floats.ScaleTo(v[j*length:(j+1)*length], factor[j], v[:length])
		}
		length *= len(factor)
	}
}
