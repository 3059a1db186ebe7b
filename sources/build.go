package sources

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/markov"
)

// maxMeanBatch keeps a Poisson batch, with its tail, within limits.Batch.
const maxMeanBatch = limits.Batch / 2

var infinity = math.Inf(1)

// modulated builds the process in which state i draws a batch from batches[i]
// and then moves by transition.
func modulated(transition *mat.Dense, batches [][]float64) (Matrices, error) {
	m, largest := len(batches), 0
	for _, b := range batches {
		largest = max(largest, len(b)-1)
	}
	if err := arrivals.Fits(m, largest+1); err != nil {
		return nil, err
	}
	d := make(Matrices, largest+1)
	for k := range d {
		d[k] = mat.NewDense(m, m, nil)
		for i, b := range batches {
			if k < len(b) {
				for j := range m {
					d[k].Set(i, j, b[k]*transition.At(i, j))
				}
			}
		}
	}
	return d, nil
}

// twoState returns the transition matrix that leaves state 0 with probability up and state 1 with probability down.
func twoState(up, down float64) *mat.Dense {
	return mat.NewDense(2, 2, []float64{1 - up, up, down, 1 - down})
}

// twoStateGenerator returns the generator that leaves state 0 at rate up and state 1 at rate down.
func twoStateGenerator(up, down float64) *mat.Dense {
	return mat.NewDense(2, 2, []float64{-up, up, down, -down})
}

// poissonArrivals builds the continuous process with Poisson arrivals at rates[i] in state i.
func poissonArrivals(generator *mat.Dense, rates []float64) Matrices {
	d0, d1 := mat.DenseCopyOf(generator), mat.NewDense(len(rates), len(rates), nil)
	for i, r := range rates {
		d0.Set(i, i, d0.At(i, i)-r)
		d1.Set(i, i, r)
	}
	return Matrices{d0, d1}
}

// batchLaw turns a table of probabilities by batch size into a list.
func batchLaw(table map[int]float64) ([]float64, error) {
	var faults bad.List
	sizes := slices.Sorted(maps.Keys(table))
	if len(sizes) == 0 {
		faults.Add("", "is empty; give probabilities by batch size, such as { 1 = 0.5, 2 = 0.5 }")
	}
	for _, size := range sizes {
		if size < 0 || size > limits.Batch {
			faults.Add("", fmt.Sprintf("has a batch of %d cells; give sizes from 0 to %d", size, limits.Batch))
		}
	}
	if faults != nil {
		return nil, faults.Err()
	}
	law := make([]float64, sizes[len(sizes)-1]+1)
	for size, p := range table {
		law[size] = p
	}
	return markov.Distribution(law)
}

// checkRates records the faults of a list that holds one number from 0 to most per state.
func checkRates(faults *bad.List, rates []float64, states int, most float64) {
	if len(rates) != states {
		faults.Add("rates", fmt.Sprintf("has %d entries; give one for each of the %d states", len(rates), states))
	}
	for _, r := range rates {
		faults.Range("rates", r, 0, most)
	}
}

// denseList checks the shapes of a list of matrices and copies them.
func denseList(d [][][]float64) (Matrices, error) {
	if len(d) == 0 {
		return nil, bad.Key("", "is empty; give the matrices [D0, D1, ...]")
	}
	if err := arrivals.Fits(len(d[0]), len(d)); err != nil {
		return nil, err
	}
	list := make(Matrices, len(d))
	for k, rows := range d {
		m, err := markov.Square(rows)
		if err != nil {
			return nil, bad.Key("", fmt.Sprintf("D%d %v", k, err))
		}
		list[k] = m
	}
	return list, nil
}

// under puts the faults of err under a parameter's key.
func under(key string, err error) error {
	var faults bad.List
	faults.Under(key, err)
	return faults.Err()
}
