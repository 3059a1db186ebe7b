// Package tally measures the law of a count, which is given as the chance of 0, 1, 2, ...
package tally

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Above returns P(count > x). It adds the chances above x, so the smallest keep their digits.
func Above(law []float64, x float64) float64 {
	if x >= float64(len(law)-1) {
		return 0
	}
	return floats.Sum(law[int(max(math.Floor(x)+1, 0)):])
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

// Joint returns the law of two independent counts, with that of b running fastest.
func Joint(a, b []float64) []float64 {
	joint := make([]float64, len(a)*len(b))
	for i, p := range a {
		floats.ScaleTo(joint[i*len(b):][:len(b)], p, b)
	}
	return joint
}
