package sources_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/sources"
)

var fourSizes = map[int]float64{1: 0.4, 2: 0.3, 3: 0.2, 4: 0.1}

func TestSlottedKindsAreStochasticAndHaveTheirLoad(t *testing.T) {
	const tolerance = 1e-12
	for _, c := range []struct {
		process sources.Slotted
		load    float64
	}{
		{sources.Bernoulli{Load: 0.3}, 0.3},
		{sources.Poisson{Load: 0}, 0},
		{sources.Poisson{Load: 900}, 900},
		{sources.OnOff{MeanOn: 8, MeanOff: 40, Peak: 0.6}, 0.1},
		{sources.MMBP{Transition: [][]float64{{0.95, 0.05}, {0.1, 0.9}}, Rates: []float64{0.3, 0.9}}, 0.5},
		{sources.MMGBP{Transition: [][]float64{{0, 1}, {1, 0}}, Batches: []map[int]float64{{0: 1}, fourSizes}}, 1},
		{sources.Clustered{Load: 0.3, Gamma: 0.5, Batch: fourSizes}, 0.3},
		{sources.SwitchedPoisson{Load: 0.75, C: 1, Alpha: 1 - 1e-12}, 0.75},
		{sources.DBMAP{D: [][][]float64{{{0.5}}, {{0}}, {{0.5}}}}, 1},
		{sources.MMPP{Generator: [][]float64{{-1e6, 1e6}, {3e6, -3e6}}, Rates: []float64{1, 5}}, 2},
		{sources.BMAP{D: [][][]float64{{{-0.5}}, {{0.2}}, {{0.3}}}}, 0.8},
	} {
		d, err := c.process.PerSlot()
		if err != nil {
			t.Fatalf("%s: %v", c.process.Kind(), err)
		}
		for i := range d.States() {
			if sum := floats.Sum(d.Sum().RawRowView(i)); math.Abs(sum-1) > tolerance {
				t.Errorf("%s: row %d sums to %v", c.process.Kind(), i, sum)
			}
		}
		law, err := linalg.Stationary(d.Sum())
		if err != nil {
			t.Fatal(err)
		}
		if load := floats.Dot(law, d.Rates()); math.Abs(load-c.load) > tolerance*max(c.load, 1) {
			t.Errorf("%s: load %v, want %v", c.process.Kind(), load, c.load)
		}
	}
}

// Stavrakakis (8) defines gamma as p(1,1) − p(0,1).
func TestClusteredHasItsGamma(t *testing.T) {
	d, err := sources.Clustered{Load: 0.7, Gamma: 0.3, Batch: fourSizes}.PerSlot()
	if err != nil {
		t.Fatal(err)
	}
	if gamma := d.Sum().At(1, 1) - d.Sum().At(0, 1); math.Abs(gamma-0.3) > 1e-15 {
		t.Errorf("gamma = %v", gamma)
	}
}

// With no arrival the process evolves by D0 alone, and with any number by the generator.
func TestCountsPerSlotMatchTheMatrixExponential(t *testing.T) {
	process := sources.MMPP{Generator: [][]float64{{-40, 40}, {0.04, -0.04}}, Rates: []float64{9, 0.24}}
	perTime, err := process.PerTime()
	if err != nil {
		t.Fatal(err)
	}
	perSlot, err := process.PerSlot()
	if err != nil {
		t.Fatal(err)
	}
	var silent, moved mat.Dense
	silent.Exp(perTime[0])
	moved.Exp(perTime.Sum())
	if !mat.EqualApprox(&silent, perSlot[0], 1e-12) || !mat.EqualApprox(&moved, perSlot.Sum(), 1e-12) {
		t.Errorf("A0 = %v, want %v", mat.Formatted(perSlot[0]), mat.Formatted(&silent))
	}
}

func TestHyperexponentialIsScaledToItsMean(t *testing.T) {
	law := sources.Law{Kind: sources.Hyperexponential, Weights: []float64{0.75, 0.25}, Means: []float64{1, 5}}
	flow, err := sources.OnOff{MeanOn: 6, MeanOff: 1, OnLaw: law}.Flow()
	if err != nil || !floats.EqualApprox(flow.OnLaw.Means, []float64{3, 15}, 1e-14) {
		t.Errorf("means %v, %v; want [3 15]", flow.OnLaw.Means, err)
	}
}

func TestBadParametersAreNamed(t *testing.T) {
	identity := [][]float64{{1, 0}, {0, 1}}
	for _, c := range []struct {
		process   sources.Slotted
		key, text string
	}{
		{sources.Bernoulli{Load: 1.5}, "load", "from 0 to 1"},
		{sources.Poisson{Load: math.NaN()}, "load", "NaN"},
		{sources.OnOff{MeanOn: 0.5, MeanOff: 2}, "mean_on", "at least 1"},
		{sources.OnOff{MeanOn: 2, MeanOff: 2, OnLaw: sources.Law{Kind: sources.Pareto}}, "on_law.shape", "above 1"},
		{sources.MMBP{Transition: [][]float64{{0.5, 0.5}, {0.5, 0.4}}, Rates: []float64{0, 1}}, "transition", "row 2 sums to 0.9"},
		{sources.MMBP{Transition: identity, Rates: []float64{0, 1}}, "transition", "two closed sets"},
		{sources.MMBP{Transition: [][]float64{{1}}}, "rates", "one for each"},
		{sources.MMBP{Transition: [][]float64{{1, 0}}, Rates: []float64{1}}, "transition", "square"},
		{sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{1 << 30: 1}}}, "batches", "sizes from 0"},
		{sources.Clustered{Load: 3, Batch: fourSizes}, "load", "mean batch"},
		{sources.Clustered{Load: 0.2, Gamma: -0.9, Batch: fourSizes}, "gamma", "at least"},
		{sources.SwitchedPoisson{Load: 0.5, Alpha: 1}, "alpha", "below 1"},
		{sources.DBMAP{D: [][][]float64{identity, {{1}}}}, "d", "D1 is not 2 × 2"},
		{sources.DBMAP{}, "d", "empty"},
		{sources.MMPP{Generator: [][]float64{{-1, 2}, {1, -1}}, Rates: []float64{1, 1}}, "generator", "row 1 sums to 1"},
	} {
		_, err := c.process.PerSlot()
		if faults := bad.All(err); len(faults) != 1 || faults[0].Key != c.key || !strings.Contains(faults[0].Text, c.text) {
			t.Errorf("%+v: got %v, want a fault of %s with %q", c.process, err, c.key, c.text)
		}
	}
}
