// Package stats gathers independent samples of a ratio in constant memory.
package stats

import "math"

// Ratio holds the centred moments of pairs (num, den), to estimate E[num] / E[den].
// Its JSON form is stored in shards and checkpoints.
type Ratio struct {
	N      float64 `json:"n"`
	Hits   float64 `json:"hits"` // samples with num ≠ 0
	Num    float64 `json:"num"`  // mean
	Den    float64 `json:"den"`  // mean
	NumNum float64 `json:"nn"`   // Σ (num − mean)²
	NumDen float64 `json:"nd"`
	DenDen float64 `json:"dd"`
	Cubes  float64 `json:"nnn"` // Σ (num − mean)³

	// The other third moments, over Crossed samples. Pieces stored without them have a Crossed of 0.
	NumNumDen float64 `json:"nnd,omitempty"`
	NumDenDen float64 `json:"ndd,omitempty"`
	DenCubes  float64 `json:"ddd,omitempty"`
	Crossed   float64 `json:"crossed,omitempty"`
}

// Add takes one sample.
func (r *Ratio) Add(num, den float64) {
	one := Ratio{N: 1, Crossed: 1, Num: num, Den: den}
	if num != 0 {
		one.Hits = 1
	}
	r.Merge(&one)
}

// Merge takes the samples of another Ratio, by the updates of Chan, Golub and
// LeVeque (1979) and Pébay (2008). Each product is rounded on its own, so that
// machines with and without fused multiplication give the same bits.
func (r *Ratio) Merge(o *Ratio) {
	if o.N == 0 {
		return
	}
	n := r.N + o.N
	share := o.N / n
	dn := o.Num - r.Num
	dd := o.Den - r.Den
	weight := r.N * share
	// Each set's second moments become third ones as its mean moves to the common mean.
	nn := float64(r.N*o.NumNum) - float64(o.N*r.NumNum)
	nd := float64(r.N*o.NumDen) - float64(o.N*r.NumDen)
	de := float64(r.N*o.DenDen) - float64(o.N*r.DenDen)
	r.Cubes += o.Cubes + (float64(dn*dn*dn*weight*(r.N-o.N))+float64(3*dn*nn))/n
	r.NumNumDen += o.NumNumDen + (float64(dn*dn*dd*weight*(r.N-o.N))+float64(dd*nn)+float64(2*dn*nd))/n
	r.NumDenDen += o.NumDenDen + (float64(dn*dd*dd*weight*(r.N-o.N))+float64(dn*de)+float64(2*dd*nd))/n
	r.DenCubes += o.DenCubes + (float64(dd*dd*dd*weight*(r.N-o.N))+float64(3*dd*de))/n
	r.Crossed += o.Crossed
	r.NumNum += o.NumNum + float64(dn*dn*weight)
	r.NumDen += o.NumDen + float64(dn*dd*weight)
	r.DenDen += o.DenDen + float64(dd*dd*weight)
	r.Num += float64(dn * share)
	r.Den += float64(dd * share)
	r.N = n
	r.Hits += o.Hits
}

// Value returns the estimate. Den must not be 0.
func (r *Ratio) Value() float64 { return r.Num / r.Den }

// StdError returns the standard error of Value by the delta method. samples is
// the effective number of samples, above 1: N, unless their lengths differ.
func (r *Ratio) StdError(samples float64) float64 {
	v := r.Value()
	residuals := r.NumNum - float64(2*v*r.NumDen) + float64(v*v*r.DenDen)
	return math.Sqrt(max(residuals, 0)*samples/(samples-1)) / (r.N * r.Den)
}

// Effective returns (Σ den)² / Σ den², which is N if all den are equal.
func (r *Ratio) Effective() float64 {
	if r.Den == 0 {
		return 0
	}
	return r.N / (1 + r.DenDen/(r.N*r.Den*r.Den))
}

// Clusters returns (Σ den)² over its variance: the number of independent clusters
// that make up Σ den, if they come at random. It is +Inf if all den are equal.
func (r *Ratio) Clusters() float64 { return r.N * r.N * r.Den * r.Den / r.DenDen }

// Lopsided reports whether a few samples carry so much of the estimate that its
// interval cannot be trusted: few are nonzero, or they are skewed beyond what
// their number evens out (after Cochran, Sampling Techniques, section 2.15).
func (r *Ratio) Lopsided() bool {
	const fewHits, samplesPerSkew2, leastSamples = 20, 8, 32
	if r.Hits < fewHits && r.Hits < r.N {
		return true
	}
	// The error comes from the residuals num − value × den. A replication that was
	// cut short has a small num too, but is no outlier among them.
	squares, cubes := r.NumNum, r.Cubes
	if v := r.Value(); r.Crossed == r.N {
		squares += v * (v*r.DenDen - 2*r.NumDen)
		cubes -= v * (3*r.NumNumDen - v*(3*r.NumDenDen-v*r.DenCubes))
	}
	const rounding = 1e-9 // below this, the subtractions above leave no digits in cubes
	if !(squares > rounding*r.NumNum) {
		return false
	}
	skewness := cubes / squares / math.Sqrt(squares/r.N)
	// A handful of samples from a symmetric distribution often shows a skewness above 1.
	return max(r.N, leastSamples) < samplesPerSkew2*skewness*skewness
}

// Drift returns the mean of num − den, in its standard errors.
func (r *Ratio) Drift() float64 {
	squares := r.NumNum - 2*r.NumDen + r.DenDen
	if r.Num == r.Den || r.N < 2 {
		return 0
	}
	return (r.Num - r.Den) / math.Sqrt(max(squares, 0)/(r.N-1)/r.N)
}

// Correlation returns that of num and den, or 0 if either is constant.
func (r *Ratio) Correlation() float64 {
	if r.NumNum == 0 || r.DenDen == 0 {
		return 0
	}
	return r.NumDen / math.Sqrt(r.NumNum*r.DenDen)
}
