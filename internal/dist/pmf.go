package dist

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Above returns P(count > x). It adds the probabilities above x, so the smallest keep their digits.
func Above(law []float64, x float64) float64 {
	if x >= float64(len(law)-1) {
		return 0
	}
	return floats.Sum(law[int(max(math.Floor(x)+1, 0)):])
}

// AtLeast returns P(count ≥ k), for k from 0 to len(pmf). It adds from the far end, so the smallest keep their digits.
func AtLeast(pmf []float64) []float64 {
	tail := make([]float64, len(pmf)+1)
	for k, p := range slices.Backward(pmf) {
		tail[k] = tail[k+1] + p
	}
	return tail
}

// Exceeded returns the least count that is exceeded with at most the given probability.
func Exceeded(pmf []float64, probability float64) int {
	return slices.IndexFunc(AtLeast(pmf)[1:], func(tail float64) bool { return tail <= probability })
}

// Moment returns E[(first + count)ⁿ].
func Moment(law []float64, first, n int) float64 {
	sum := 0.0
	for k, p := range law {
		sum += p * Power(first+k, n)
	}
	return sum
}

// Power returns kⁿ for a small n.
func Power(k, n int) float64 {
	p := 1.0
	for range n {
		p *= float64(k)
	}
	return p
}

// Joint returns the distribution of two independent counts, with that of b running fastest.
func Joint(a, b []float64) []float64 {
	joint := make([]float64, len(a)*len(b))
	for i, p := range a {
		floats.ScaleTo(joint[i*len(b):][:len(b)], p, b)
	}
	return joint
}

// Negligible is the probability at which an endless distribution of batches is cut. It is far
// below any loss of interest, because the least losses come from the largest
// batches, and yet a product of two such probabilities is still a normal number.
const Negligible = 1e-150

// Poisson returns the probabilities of 0, 1, 2, ... events, for as long as they are not negligible.
func Poisson(mean float64) []float64 {
	if mean == 0 {
		return []float64{1}
	}
	var law []float64
	for k := 0.0; ; k++ {
		p := PoissonAt(int(k), mean)
		if p < Negligible {
			if k > mean {
				break
			}
			p = 0
		}
		law = append(law, p)
	}
	floats.Scale(1/floats.Sum(law), law)
	return law
}

// AddConvolution adds the convolution of a and b to sum, as far as sum reaches.
func AddConvolution(sum, a, b []float64) {
	first := max(slices.IndexFunc(b, func(p float64) bool { return p != 0 }), 0)
	for k, p := range a {
		if end := min(len(b), len(sum)-k); p != 0 && end > first {
			floats.AddScaled(sum[k+first:k+end], p, b[first:end])
		}
	}
}

// Convolve returns the pmf of the sum of two independent counts, without its negligible probabilities.
func Convolve(a, b []float64) []float64 {
	sum, end := make([]float64, len(a)+len(b)-1), 1
	AddConvolution(sum, a, b)
	for k, p := range sum {
		if p < Negligible {
			sum[k] = 0
		} else {
			end = k + 1
		}
	}
	return sum[:end]
}

// SumOf returns the pmf of the sum of n independent counts, by squaring.
func SumOf(n int, pmf []float64) []float64 {
	if n == 0 {
		return []float64{1}
	}
	half := SumOf(n/2, pmf)
	all := Convolve(half, half)
	if n%2 == 1 {
		all = Convolve(all, pmf)
	}
	floats.Scale(1/floats.SumCompensated(all), all) // squaring doubles rounding errors too
	return all
}
