package fluid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/sources"
)

// AnickMitraSondhi solves the long run of an unlimited buffer fed by copies of one Markov source of two
// states, and by constant flows. Its cost grows as the square of the copies.
//
// The tail is a sum of exponentials whose exponents and weights have closed forms (Anick, Mitra and
// Sondhi, 1982). All the weights are positive, so the deepest tails keep their digits.
func AnickMitraSondhi(ctx context.Context, m Multiplexer, ask Measure) (Content, error) {
	return sizer(SizeAnickMitraSondhi).longRun(ctx, m, ask)
}

// SizeAnickMitraSondhi returns the work of [AnickMitraSondhi], without doing it.
func SizeAnickMitraSondhi(m Multiplexer, ask Measure) (Job, error) {
	return admit(sizeAnickMitraSondhi(m, ask))
}

func sizeAnickMitraSondhi(m Multiplexer, ask Measure) (Job, error) {
	m, ask, err := prepare(m, ask)
	if err != nil {
		return Job{}, err
	}
	if !math.IsInf(m.Capacity, 1) {
		return Job{}, errors.New("it needs an unlimited buffer")
	}
	if _, err := m.utilization(); err != nil {
		return Job{}, err
	}
	if m.neverFills() {
		return m.known(0, ask, 1), nil
	}
	types, steady, _ := m.binaries()
	if len(types) != 1 {
		return Job{}, errors.New("it needs copies of one on-off source with exponential periods")
	}
	t := oneType{types[0], m.Rate - steady, m.Rate}
	filling := t.copies - t.rate/t.peak + 1
	return Job{
		Seconds: 3e-9*filling*filling + 2e-8*filling*float64(len(ask.Tail)+ask.Moments), Bytes: 32 * filling,
		Size: fmt.Sprintf("%.0f sources", t.copies),
		Run: func(ctx context.Context) ([]Content, error) {
			c := m.fixed(0, ask)
			err := t.solve(ctx, ask, &c)
			return []Content{c}, err
		},
	}, nil
}

// binary is copies of a source whose rate rises by peak at rate α, and falls back at rate β.
type binary struct{ copies, alpha, beta, peak float64 }

// binaries returns the sources that vary, and the constant flow beneath them. ok is false if they are not all binary.
func (m Multiplexer) binaries() (types []binary, steady float64, ok bool) {
	for _, s := range m.Sources {
		rates, g := s.Flow.Rates, s.Flow.Generator
		steady += float64(s.Count) * slices.Min(rates)
		if !s.isBursts() && slices.Min(rates) == slices.Max(rates) {
			continue
		}
		if len(rates) > 2 || s.isBursts() || s.Flow.OnLaw.Kind != sources.Exponential || g.At(0, 1) == 0 || g.At(1, 0) == 0 {
			return nil, 0, false
		}
		t := binary{float64(s.Count), g.At(0, 1), g.At(1, 0), math.Abs(rates[1] - rates[0])}
		if rates[0] > rates[1] {
			t.alpha, t.beta = t.beta, t.alpha
		}
		types = append(types, t)
	}
	return types, steady, true
}

// eigenvalues returns g₊ and g₋, those of one copy's generator plus u times its rates, without cancellation.
func (t binary) eigenvalues(u float64) (upper, lower float64) {
	flow := u * t.peak
	sum := flow - t.alpha - t.beta
	root := math.Hypot(flow+t.alpha-t.beta, 2*math.Sqrt(t.alpha*t.beta))
	if sum < 0 {
		lower = (sum - root) / 2
		return -t.alpha * flow / lower, lower
	}
	upper = (sum + root) / 2
	return upper, -t.alpha * flow / upper
}

// addMode adds to c a term exp(logWeight − u·x) of the tail, with a sign.
func (c *Content) addMode(ask Measure, sign, logWeight, u float64) {
	for i, x := range ask.Tail {
		c.Tail[i].Value += sign * math.Exp(logWeight-u*x)
	}
	for n := range c.Moment {
		logWeight += math.Log(float64(n+1) / u)
		c.Moment[n].Value += sign * math.Exp(logWeight)
	}
}

// oneType is a multiplexer of one binary type.
type oneType struct {
	binary
	rate  float64 // what the constant flow leaves of whole
	whole float64
}

// solve adds to c the terms weight·exp(−u·x) of the tail, one for each state that fills the buffer.
func (t oneType) solve(ctx context.Context, ask Measure, c *Content) error {
	var decays []float64
	for k := 0.0; drift(t.whole-t.rate+(t.copies-k)*t.peak, t.whole) > 0; k++ {
		decays = append(decays, t.decay(k))
	}
	for k, u := range decays {
		if err := ctx.Err(); err != nil {
			return err
		}
		c.addMode(ask, 1, t.logEigenvector(float64(k), u)+logCoefficient(decays, k), u)
	}
	for i, v := range c.Tail {
		c.Tail[i].Value = probability(v.Value)
	}
	return nil
}

// decay returns the root u > 0 of (N − k)·g₊(u) + k·g₋(u) = u·rate.
// This is Kobayashi and Ren (96) at s = 0. Squaring it gives a quadratic.
func (t oneType) decay(k float64) float64 {
	n := t.copies
	r := t.peak
	switching := t.alpha + t.beta
	m, pairs := n/2-k, k*(n-k)
	slack := t.rate*switching - n*r*t.alpha
	a := ((n-k)*r - t.rate) * (t.rate - k*r)
	b := -n*slack - 2*pairs*r*(t.alpha-t.beta)
	c := -switching * switching * pairs
	root := 2 * m * math.Sqrt(slack*slack+4*t.alpha*t.beta*r*r*pairs)
	if -b*root > 0 {
		return (root - b) / (2 * a)
	}
	return -2 * c / (b + root)
}

// logEigenvector returns the logarithm of P(all on) times the size of the sum of eigenvector k, when its
// last entry is 1.
func (t oneType) logEigenvector(k, u float64) float64 {
	gain, _ := t.eigenvalues(u)
	on := t.alpha / (t.alpha + t.beta)
	return (t.copies-k)*math.Log(on*(1+t.beta/(t.alpha+gain))) + k*math.Log(gain/(t.alpha+t.beta))
}

// logCoefficient returns the logarithm of the product of u_i/|u_i − u_k| over i ≠ k.
func logCoefficient(decays []float64, k int) float64 {
	product, exponent := 1.0, 0
	for i, u := range decays {
		if i != k {
			product *= u / math.Abs(u-decays[k])
		}
		if product > 1e100 || product < 1e-100 {
			fraction, e := math.Frexp(product)
			product = fraction
			exponent += e
		}
	}
	return math.Log(product) + float64(exponent)*math.Ln2
}
