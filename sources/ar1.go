package sources

import (
	"math"
	"math/rand/v2"

	"github.com/burstq/burstq/internal/bad"
)

// AR1 is the autoregressive video model of Maglaris et al. The rate of frame n is
//
//	r(n) = Mean + Correlation·(r(n−1) − Mean) + w(n),
//
// where the w(n) are independent and normal, of the size that gives r its Variance. A frame
// with a negative r sends nothing, so the load is E[max(r, 0)], which is above Mean.
type AR1 struct {
	Frame       float64 // the length of a frame, over which its cells are spread evenly
	Mean        float64 // above 0, in cells per unit time
	Variance    float64 // above 0
	Correlation float64 // between one frame and the next; above −1 and below 1
}

// Kind implements [Process].
func (AR1) Kind() string { return "ar1" }

// Generator implements [Generated].
func (s AR1) Generator(slotted bool) (*Generator, error) {
	var faults bad.List
	checkFrame(&faults, s.Frame, slotted)
	most := highestRate(slotted)
	if faults.Positive("mean", s.Mean) {
		faults.Range("mean", s.Mean, 0, most)
	}
	if faults.Positive("variance", s.Variance) {
		faults.Range("variance", s.Variance, 0, most*most)
	}
	if !(math.Abs(s.Correlation) < 1) {
		faults.Add("correlation", "is "+bad.Number(s.Correlation)+"; give a number above -1 and below 1")
	}
	if faults != nil {
		return nil, faults.Err()
	}
	deviation := math.Sqrt(s.Variance)
	noise := deviation * math.Sqrt(1-float64(s.Correlation*s.Correlation))
	g := framed(s, s.Frame, s.Variance, math.Abs(s.Correlation), func(random *rand.Rand) func() float64 {
		excess := deviation * random.NormFloat64()
		return func() float64 {
			excess = float64(s.Correlation*excess) + float64(noise*random.NormFloat64()) // the conversions forbid fusing
			return max(s.Mean+excess, 0)
		}
	})
	z := s.Mean / deviation
	g.Load = s.Mean*math.Erfc(-z/math.Sqrt2)/2 + deviation*math.Exp(-z*z/2)/math.Sqrt(2*math.Pi)
	g.Peak = infinity
	return g, nil
}
