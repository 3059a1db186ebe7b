package descriptors

import (
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// Basis says what a number rests on. One that is made of several has the least of their bases.
type Basis int

// The bases, from the weakest.
const (
	Unknown Basis = iota
	Approximate
	Sampled
	Exact
)

// Number is a value with its basis. The zero Number is unknown.
type Number struct {
	Value float64
	Basis Basis
}

func exact(v float64) Number { return Number{v, Exact} }

func (a Number) known() bool            { return a.Basis != Unknown }
func (a Number) plus(b Number) Number   { return Number{a.Value + b.Value, min(a.Basis, b.Basis)} }
func (a Number) over(b Number) Number   { return Number{a.Value / b.Value, min(a.Basis, b.Basis)} }
func (a Number) times(k float64) Number { return Number{a.Value * k, a.Basis} }

// curve holds a number for each of some scales. It may end early, and is unknown from there on.
type curve []Number

func curveOf(values []float64, basis Basis) curve {
	c := make(curve, len(values))
	for i, v := range values {
		c[i] = Number{v, basis}
	}
	return c
}

func (c curve) plus(d curve) curve {
	sum := make(curve, min(len(c), len(d)))
	for i := range sum {
		sum[i] = c[i].plus(d[i])
	}
	return sum
}

func (c curve) times(k float64) curve {
	scaled := make(curve, len(c))
	for i := range c {
		scaled[i] = c[i].times(k)
	}
	return scaled
}

// stream is what is known of the traffic at one place, mostly in terms that add up over independent streams.
type stream struct {
	rate, peak Number
	batch      Number // the most cells in a slot, which may be +Inf
	variance   Number // of the cells in a slot, or of the rate of fluid
	covariance curve  // of the same, by lag
	windows    curve  // the variance of the traffic in a window, by its length
	longRun    Number // the limit of that variance per unit time
	bandwidth  func(theta float64) Number
	depth      int // the queues whose functions bandwidth calls in turn

	// The times between cells in continuous time, which do not add up.
	gapSCV         Number
	gapCorrelation curve

	origins *big.Int // the sources that it comes from, as bits
	// What a queue can be fed with, if anything: independent Markov processes, or one sample path.
	parts []part
	path  *path
}

// part is a Markov process within a stream.
type part struct {
	arrivals.Group
	basis Basis
	small []*mat.Dense // if set, stands in for D where that is too large
}

func (s *stream) silent() bool { return s.rate.known() && s.rate.Value == 0 }

func (s *stream) bandwidthAt(theta float64) Number {
	if s.bandwidth == nil {
		return Number{}
	}
	return s.bandwidth(theta)
}

// scaled returns the sum of n independent copies of s.
func (s *stream) scaled(n float64) *stream {
	return &stream{
		rate: s.rate.times(n), peak: s.peak.times(n), batch: s.batch.times(n),
		variance: s.variance.times(n), covariance: s.covariance.times(n),
		windows: s.windows.times(n), longRun: s.longRun.times(n),
		bandwidth: func(theta float64) Number { return s.bandwidthAt(theta).times(n) },
	}
}

// superpose returns the sum of several independent streams.
func superpose(streams []*stream) *stream {
	sum := streams[0].scaled(1)
	sum.parts = slices.Clone(streams[0].parts)
	for _, s := range streams[1:] {
		sum.rate = sum.rate.plus(s.rate)
		sum.peak = sum.peak.plus(s.peak)
		sum.batch = sum.batch.plus(s.batch)
		sum.variance = sum.variance.plus(s.variance)
		sum.covariance = sum.covariance.plus(s.covariance)
		sum.windows = sum.windows.plus(s.windows)
		sum.longRun = sum.longRun.plus(s.longRun)
		sum.parts = append(sum.parts, s.parts...)
	}
	for _, s := range streams {
		sum.depth += s.depth
		if s.parts == nil {
			sum.parts = nil
		}
	}
	sum.bandwidth = func(theta float64) Number {
		total := exact(0)
		for _, s := range streams {
			total = total.plus(s.bandwidthAt(theta))
		}
		return total
	}
	return sum
}

// share returns the fraction p of a stream of fluid.
func (s *stream) share(p float64) *stream {
	some := s.scaled(p * p) // as the second moments are
	some.rate, some.peak = s.rate.times(p), s.peak.times(p)
	some.bandwidth = func(theta float64) Number { return s.bandwidthAt(p * theta).times(p) }
	some.depth, some.origins = s.depth, s.origins
	return some
}

// thinned returns the cells of s that are kept, each with probability p. Given N cells,
// those kept have the mean p·N, the variance p·(1 − p)·N and the transform (1 − p + p·exp(θ))ᴺ.
func (s *stream) thinned(p float64, times []float64) *stream {
	some, noise := s.share(p), s.rate.times(p*(1-p))
	some.batch = s.batch
	some.variance = some.variance.plus(noise)
	some.longRun = some.longRun.plus(noise)
	for i := range some.windows {
		some.windows[i] = some.windows[i].plus(noise.times(times[i]))
	}
	some.bandwidth = func(theta float64) Number {
		inner := math.Log1p(p * math.Expm1(theta))
		return s.bandwidthAt(inner).times(inner / theta)
	}
	for _, part := range s.parts {
		part.D = traffic.Thin(part.D, p)
		if part.small != nil {
			part.small = traffic.Thin(part.small, p)
		}
		some.parts = append(some.parts, part)
	}
	return some
}

// remembered returns f, worked out once for each argument.
func remembered(f func(float64) Number) func(float64) Number {
	seen := map[float64]Number{}
	return func(x float64) Number {
		if _, ok := seen[x]; !ok {
			seen[x] = f(x)
		}
		return seen[x]
	}
}
