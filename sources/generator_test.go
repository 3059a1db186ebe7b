package sources_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
)

var (
	fixed   = sources.Law{Kind: sources.Deterministic}
	erlang  = sources.Law{Kind: sources.Erlang, Phases: 3}
	mixture = sources.Law{Kind: sources.Hyperexponential, Weights: []float64{0.8, 0, 0.2}, Means: []float64{1, 9, 4}}
)

func pareto(shape float64) sources.Law { return sources.Law{Kind: sources.Pareto, Shape: shape} }

// paths returns independent sample paths of a generator, each as its cells in the first so many windows.
func paths(t *testing.T, g *sources.Generator, samples, windows int, width float64) [][]float64 {
	t.Helper()
	random := rand.NewPCG(1, 2)
	all := make([][]float64, samples)
	for i := range all {
		all[i] = make([]float64, windows)
		cursor := trial.Must(g.Open(random))
		for last := 0.0; ; {
			at, cells, err := cursor.Next()
			if err != nil || !(at >= last) {
				t.Fatalf("time %v follows %v: %v", at, last, err)
			}
			if at >= width*float64(windows) {
				break
			}
			all[i][int(at/width)] += float64(cells)
			last = at
		}
	}
	return all
}

// hasMean fails unless the mean of a function of the paths is within 4.5 standard errors of want.
func hasMean(t *testing.T, what string, paths [][]float64, want float64, of func(counts []float64) float64) {
	t.Helper()
	values := make([]float64, len(paths))
	for i, counts := range paths {
		values[i] = of(counts)
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	if tolerance := 4.5*deviation/math.Sqrt(float64(len(paths))) + 1e-12; !(math.Abs(mean-want) <= tolerance) {
		t.Errorf("%s = %.5g, want %.5g within %.2g", what, mean, want, tolerance)
	}
}

// The generator and the matrices share no code but the list of phases.
func TestGeneratedCellsHaveTheCorrelationsOfTheirMatrices(t *testing.T) {
	const slots = 12
	for _, s := range []sources.OnOff{
		{MeanOn: 4, MeanOff: 6, Peak: 0.4, Spacing: sources.Even},
		{MeanOn: 5, MeanOff: 4, Peak: 0.7, OnLaw: erlang, OffLaw: mixture},
		{MeanOn: 4, MeanOff: 3, Peak: 2.0 / 3, OnLaw: mixture, OffLaw: fixed, Spacing: sources.Even},
		{MeanOn: 3, MeanOff: 7, OnLaw: fixed, OffLaw: erlang},
	} {
		for _, slotted := range []bool{true, false} {
			g := trial.Must(s.Generator(slotted))
			if !g.Markov {
				if slotted {
					t.Errorf("%+v has no matrices", s)
				}
				continue
			}
			d, err := s.PerSlot()
			if !slotted {
				d, err = arrivals.PerSlot(trial.Must(s.PerTime()))
			}
			if err != nil {
				t.Fatal(err)
			}
			stationary := trial.Must(linalg.Stationary(d.Sum()))
			trial.Near(t, "load", floats.Dot(stationary, d.Rates()), g.Load, 1e-10)
			moments := trial.Must(arrivals.MomentsOf(d, stationary, false, 0))
			if s.Spacing == sources.Random {
				trial.Near(t, "variance", g.Variance, moments.LongRun(), 1e-9)
			}
			sample := paths(t, g, 20000, slots, 1)
			after := mat.NewVecDense(d.States(), arrivals.AfterCells(d, stationary))
			for lag := 1; lag < slots; lag++ {
				want := floats.Dot(after.RawVector().Data, d.Rates())
				hasMean(t, fmt.Sprintf("%+v: E[A(0) A(%d)]", s, lag), sample, want,
					func(counts []float64) float64 { return counts[0] * counts[lag] })
				after.MulVec(d.Sum().T(), mat.VecDenseCopyOf(after))
			}
		}
	}
}

func TestGeneratorsAreStationaryFromTheStart(t *testing.T) {
	for _, process := range []sources.Generated{
		sources.CBR{Rate: 0.37},
		sources.CBR{Rate: 2.5},
		sources.OnOff{MeanOn: 4, MeanOff: 6, OnLaw: pareto(1.4), OffLaw: pareto(1.2), Spacing: sources.Even},
		sources.OnOff{MeanOn: 2, MeanOff: 3, Peak: 0.8, OnLaw: pareto(3), OffLaw: fixed},
		sources.OnOff{MeanOn: 3, MeanOff: 5, Peak: 0.7, OnLaw: fixed, OffLaw: fixed, Spacing: sources.Even},
		sources.OnOff{MeanOn: 200, MeanOff: 200, OnLaw: pareto(1.01), OffLaw: pareto(1.01)},
		sources.AR1{Frame: 2.5, Mean: 0.3, Variance: 0.25, Correlation: 0.8},
		sources.TES{
			Frame: 3, Edges: []float64{0, 0.1, 0.2, 1.5}, Weights: []float64{0, 0.7, 0.3},
			Innovation: []float64{-0.1, 0.3}, Stitching: 0.3,
		},
	} {
		for _, slotted := range []bool{true, false} {
			const slots = 10
			g := trial.Must(process.Generator(slotted))
			sample := paths(t, g, 20000, slots, 1)
			for slot := range slots {
				hasMean(t, fmt.Sprintf("%+v: cells in slot %d", process, slot), sample, g.Load,
					func(counts []float64) float64 { return counts[slot] })
			}
			for _, counts := range sample {
				if floats.Max(counts) > math.Ceil(g.Peak) {
					t.Fatalf("%+v sends %v, above its peak", process, counts)
				}
			}
		}
	}
}

// A stationary source stays on for a time x with probability ∫ P(X > y) dy from x on, over the mean cycle.
func TestParetoBurstsHaveTheirResidualTail(t *testing.T) {
	const shape, on, off = 1.5, 6.0, 4.0
	s := sources.OnOff{MeanOn: on, MeanOff: off, OnLaw: pareto(shape), OffLaw: fixed}
	sample := paths(t, trial.Must(s.Generator(true)), 20000, 41, 1)
	for _, x := range []float64{2, 10, 40} {
		least := on * (shape - 1) / shape
		want := least * math.Pow(least/x, shape-1) / (shape - 1) / (on + off)
		hasMean(t, fmt.Sprintf("P(on for over %v slots)", x), sample, want,
			func(counts []float64) float64 { return floats.Min(counts[:int(x)+1]) })
	}
}

// hasAutocovariance checks the cells in windows of a frame's length. A window holds a uniform share u of one
// frame and 1 − u of the next, so its covariances are those of the frames, smoothed by 1/6, 2/3, 1/6.
func hasAutocovariance(t *testing.T, process sources.Generated, frame float64, ofRates func(lag float64) float64) {
	t.Helper()
	const windows = 6
	g := trial.Must(process.Generator(false))
	sample, mean := paths(t, g, 6000, windows, frame), g.Load*frame
	for lag := range windows {
		k := float64(lag)
		want := frame * frame * (ofRates(math.Abs(k-1)) + 4*ofRates(k) + ofRates(k+1)) / 6
		// Whole cells add a uniform error of variance 1/12 at each end of a window.
		want += map[int]float64{0: 1.0 / 6, 1: -1.0 / 12}[lag]
		hasMean(t, fmt.Sprintf("%+v: covariance at lag %d", process, lag), sample, want,
			func(counts []float64) float64 { return (counts[0] - mean) * (counts[lag] - mean) })
	}
}

func TestAR1HasAGeometricAutocovariance(t *testing.T) {
	for _, a := range []float64{0.88, -0.5} {
		hasAutocovariance(t, sources.AR1{Frame: 4, Mean: 10, Variance: 4, Correlation: a}, 4,
			func(lag float64) float64 { return 4 * math.Pow(a, lag) })
	}
}

// With a uniform marginal the stitched walk is a sawtooth (ξ = 1) or a triangle wave (ξ = 1/2).
// Each step multiplies harmonic n of that wave by the characteristic function of the innovation at 2πn.
func TestTESHasTheAutocovarianceOfItsFourierSeries(t *testing.T) {
	const low, high, top = -0.05, 0.25, 12.0
	for stitching, power := range map[float64]func(n float64) float64{
		1:   func(n float64) float64 { return 6 / (math.Pi * math.Pi * n * n) },
		0.5: func(n float64) float64 { return math.Mod(n, 2) * 96 / math.Pow(math.Pi*n, 4) },
	} {
		s := sources.TES{
			Frame: 4, Edges: []float64{0, top / 4, top}, Weights: []float64{0.25, 0.75},
			Innovation: []float64{low, high}, Stitching: stitching,
		}
		hasAutocovariance(t, s, s.Frame, func(lag float64) (sum float64) {
			for n := 1.0; n < 2000; n++ {
				angle := math.Pi * n * (high - low)
				step := cmplx.Rect(math.Sin(angle)/angle, math.Pi*n*(low+high))
				sum += power(n) * real(cmplx.Pow(step, complex(lag, 0)))
			}
			return sum * top * top / 12
		})
	}
}

func TestMinisourcesHaveTheirMoments(t *testing.T) {
	part, copies, err := sources.Minisources{Mean: 3.9, Variance: 3, CorrelationTime: 1 / 3.9, Minisources: 20}.Parts()
	if err != nil {
		t.Fatal(err)
	}
	flow := trial.Must(part.(sources.Fluid).Flow())
	peak, down, up := flow.Rates[1], flow.Generator.At(1, 0), flow.Generator.At(0, 1)
	trial.AllNear(t, "peak and rates", []float64{peak, down, up}, []float64{0.96423, 3.11129, 0.78871}, 1e-5)
	on, m := up/(up+down), float64(copies)
	trial.AllNear(t, "mean, variance and decay",
		[]float64{m * peak * on, m * peak * peak * on * (1 - on), up + down}, []float64{3.9, 3, 3.9}, 1e-12)
}

func TestOnlyWhatHasMatricesIsMarkov(t *testing.T) {
	for _, c := range []struct {
		process                   sources.Generated
		slotted, markov, periodic bool
	}{
		{sources.OnOff{MeanOn: 1, MeanOff: 1}, true, true, true},
		{sources.OnOff{MeanOn: 9, MeanOff: 9, Peak: 1.0 / 128, Spacing: sources.Even}, true, true, false},
		{sources.OnOff{MeanOn: 9, MeanOff: 9, Peak: 1.0 / 129, Spacing: sources.Even}, true, false, false},
		{sources.OnOff{MeanOn: 9, MeanOff: 9, Peak: 0.3333, Spacing: sources.Even}, true, false, false},
		{sources.OnOff{MeanOn: 9, MeanOff: 9, Spacing: sources.Even}, false, false, false},
		{sources.OnOff{MeanOn: 9, MeanOff: 9, OnLaw: fixed}, true, true, false},
		{sources.OnOff{MeanOn: 9, MeanOff: 9, OnLaw: fixed}, false, false, false},
		{sources.OnOff{MeanOn: 3, MeanOff: 9, OnLaw: erlang, OffLaw: fixed}, true, false, true},
		{sources.OnOff{MeanOn: 8, MeanOff: 9, Peak: 0.25, OnLaw: fixed, Spacing: sources.Even}, true, false, true},
		{sources.CBR{Rate: 2}, true, true, false},
		{sources.CBR{Rate: 2}, false, false, true},
	} {
		if g := trial.Must(c.process.Generator(c.slotted)); g.Markov != c.markov || g.Periodic != c.periodic {
			t.Errorf("%+v: Markov is %v and Periodic %v", c, g.Markov, g.Periodic)
		}
	}
}

func TestBadParametersOfGeneratorsAreNamed(t *testing.T) {
	tes := func(spoil func(*sources.TES)) sources.TES {
		s := sources.TES{Frame: 9, Edges: []float64{0, 1}, Weights: []float64{1}, Innovation: []float64{0, 0.1}}
		spoil(&s)
		return s
	}
	for _, c := range []struct {
		process   sources.Generated
		key, text string
	}{
		{sources.CBR{Rate: math.NaN()}, "rate", "NaN"},
		{sources.CBR{Rate: 1e9}, "rate", "to 10000"},
		{sources.OnOff{MeanOn: 2, MeanOff: 9, OnLaw: erlang}, "mean_on", "at least 3"},
		{sources.OnOff{MeanOn: 2, MeanOff: 2, OffLaw: pareto(1.25)}, "mean_off", "at least 5"},
		{sources.OnOff{MeanOn: 2.5, MeanOff: 2, OnLaw: fixed}, "mean_on", "whole number"},
		{sources.OnOff{MeanOn: 2, MeanOff: 2, OffLaw: pareto(1)}, "off_law.shape", "above 1"},
		{sources.OnOff{MeanOn: 2, MeanOff: 1e300, OnLaw: pareto(3)}, "mean_off", "1e+30"},
		{sources.OnOff{MeanOn: 2, MeanOff: 2, Spacing: 7}, "spacing", "known"},
		{sources.AR1{Frame: 0.5, Mean: 1, Variance: 1}, "frame", "at least 1"},
		{sources.AR1{Frame: 9, Mean: 1, Variance: 1, Correlation: 1}, "correlation", "below 1"},
		{tes(func(s *sources.TES) { s.Edges = nil }), "edges", "give 2"},
		{tes(func(s *sources.TES) { s.Edges = []float64{1, 0} }), "edges", "lowest rate"},
		{tes(func(s *sources.TES) { s.Innovation = []float64{0.1} }), "innovation", "two numbers"},
		{tes(func(s *sources.TES) { s.Innovation = []float64{0.1, 0.1} }), "innovation", "spans 0"},
		{tes(func(s *sources.TES) { s.Stitching = 2 }), "stitching", "0 to 1"},
	} {
		_, err := c.process.Generator(true)
		faults := bad.All(err)
		if len(faults) != 1 || faults[0].Key != c.key || !strings.Contains(faults[0].Text, c.text) {
			t.Errorf("%+v: got %v, want a fault of %s with %q", c.process, err, c.key, c.text)
		}
	}
}
