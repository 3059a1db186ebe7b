package sources

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/markov"
)

// TES is video whose rate follows Melamed's transform-expand-sample process TES⁺. A point walks on a circle,
//
//	U(n) = (U(n−1) + V(n)) mod 1,
//
// with steps V that are uniform on Innovation. Stitching at ξ folds it to U/ξ below ξ and (1 − U)/(1 − ξ)
// from there on, which is uniform too. The rate of frame n is that quantile of a histogram.
type TES struct {
	Frame      float64   // the length of a frame, over which its cells are spread evenly
	Edges      []float64 // of the histogram's bins, rising, in cells per unit time; the rate is uniform within a bin
	Weights    []float64 // the probability of each bin
	Innovation []float64 // the least and the greatest step; from 1e-6 to 1 apart
	Stitching  float64   // at most 1; 0 means 0.5
}

// Kind implements [Process].
func (TES) Kind() string { return "tes" }

// Generator implements [Generated].
func (s TES) Generator(slotted bool) (*Generator, error) {
	weights, err := s.check(slotted)
	if err != nil {
		return nil, err
	}
	h := histogram{edges: s.Edges, weights: weights, upTo: floats.CumSum(make([]float64, len(weights)), weights)}
	mean, variance := h.moments()
	least, width := s.Innovation[0], s.Innovation[1]-s.Innovation[0]
	stitching := cmp.Or(s.Stitching, 0.5)
	decay := math.Sin(math.Pi*width) / (math.Pi * width) // of the walk's slowest harmonic
	g := framed(s, s.Frame, variance, decay, func(random *rand.Rand) func() float64 {
		u := random.Float64()
		return func() float64 {
			u += least + float64(width*random.Float64()) // the conversion forbids fusing
			u -= math.Floor(u)
			if u <= stitching {
				return h.quantile(u / stitching)
			}
			return h.quantile((1 - u) / (1 - stitching))
		}
	})
	g.Load = mean
	g.Peak = slices.Max(s.Edges)
	return g, nil
}

// check returns the weights, scaled to a sum of 1.
func (s TES) check(slotted bool) ([]float64, error) {
	const narrowest, rounding = 1e-6, 1e-12
	var faults bad.List
	checkFrame(&faults, s.Frame, slotted)
	weights, err := markov.Distribution(s.Weights)
	faults.Under("weights", err)
	switch {
	case len(s.Edges) != len(s.Weights)+1:
		faults.Add("edges", fmt.Sprintf(
			"has %d entries; give %d, one more than the weights", len(s.Edges), len(s.Weights)+1,
		))
	case !slices.IsSorted(s.Edges):
		faults.Add("edges", "falls somewhere; list the edges of the bins from the lowest rate to the highest")
	case faults.Range("edges", s.Edges[0], 0, highestRate(slotted)):
		faults.Range("edges", s.Edges[len(s.Edges)-1], 0, highestRate(slotted))
	}
	if len(s.Innovation) != 2 {
		faults.Add("innovation", "needs two numbers; give the least and the greatest step, such as [-0.05, 0.05]")
	} else if faults.Range("innovation", s.Innovation[0], -1, 1) && faults.Range("innovation", s.Innovation[1], -1, 1) {
		if width := s.Innovation[1] - s.Innovation[0]; width < narrowest || width > 1+rounding {
			faults.Add("innovation", "spans "+bad.Number(width)+"; make the second step from 1e-6 to 1 above the first")
		}
	}
	faults.Range("stitching", s.Stitching, 0, 1)
	return weights, faults.Err()
}

// histogram is a distribution that is uniform within each of its bins.
type histogram struct {
	edges, weights []float64
	upTo           []float64 // the sums of the weights
}

func (h *histogram) moments() (mean, variance float64) {
	for i, weight := range h.weights {
		mean += weight * (h.edges[i] + h.edges[i+1]) / 2
	}
	for i, weight := range h.weights {
		low, high := h.edges[i]-mean, h.edges[i+1]-mean
		variance += weight * (low*low + low*high + high*high) / 3
	}
	return mean, variance
}

func (h *histogram) quantile(p float64) float64 {
	// Within these bounds, the first bin whose sum reaches p has a weight above 0.
	p = min(max(p, math.SmallestNonzeroFloat64), h.upTo[len(h.upTo)-1])
	bin, _ := slices.BinarySearch(h.upTo, p)
	fromTop := min((h.upTo[bin]-p)/h.weights[bin], 1)
	return h.edges[bin+1] - float64(fromTop*(h.edges[bin+1]-h.edges[bin]))
}
