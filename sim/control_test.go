package sim_test

import (
	"math"
	"testing"

	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

const controlNote = "control variate"

// TestTheControlVariateKeepsTheCoverage holds the delay at a slotted Poisson queue to 1 + ρ/(2(1 − ρ)).
// One standard error of the coverage is 1.3%, and of the ratio of the two errors 4%.
// At the higher load the engine's martingale is a second control.
func TestTheControlVariateKeepsTheCoverage(t *testing.T) {
	t.Run("0.9", func(t *testing.T) { controlCovers(t, 0.9) })
	t.Run("0.95", func(t *testing.T) { controlCovers(t, 0.95) })
}

func controlCovers(t *testing.T, load float64) {
	const seeds = 300
	exact := 1 + load/(2*(1-load))
	var covered, squares, stated float64
	for seed := range seeds {
		run := sim.Run{Length: 40_000, Warmup: new(2000.0), Replications: 32, Seed: new(uint64(seed + 1))}
		row := find(t, simulate(t, onePort(sources.Poisson{Load: load}, math.Inf(1), run), sim.Options{}), "all", "delay")
		if *row.Low <= exact && exact <= *row.High {
			covered++
		}
		squares += (row.Value - exact) * (row.Value - exact)
		stated += row.StdError * row.StdError
	}
	if ratio := math.Sqrt(squares / stated); covered < 0.91*seeds || math.Abs(ratio-1) > 0.15 {
		t.Errorf("%v of %d intervals covered, and the errors were %.2f of those stated", covered, seeds, ratio)
	}
}

func TestTheControlVariateNarrowsTheInterval(t *testing.T) {
	m := onePort(sources.OnOff{MeanOn: 5, MeanOff: 5 * (3/0.95 - 1)}, 100, sim.Run{Length: 200_000, Replications: 128})
	m.Sources[0].Count = 3
	with := simulate(t, m, sim.Options{})
	m.Sources[0].StartOn = new(1) // the load from time 0 on is then not known
	without := simulate(t, m, sim.Options{})
	if !mentions(with.Notes, controlNote) || mentions(without.Notes, controlNote) {
		t.Fatalf("notes %q and %q", with.Notes, without.Notes)
	}
	if a, b := find(t, with, "all", "delay"), find(t, without, "all", "delay"); a.StdError > 0.8*b.StdError {
		t.Errorf("the error went from %g to %g only", b.StdError, a.StdError)
	}
	if load := find(t, with, "all", "load"); math.Abs(load.Value-0.95) < 1e-9 {
		t.Error("the load is the known one, and not the one counted")
	}
}

// TestTheMartingaleLeavesUnderAThirdOfTheVariance takes an unlimited buffer, where the load alone leaves half.
func TestTheMartingaleLeavesUnderAThirdOfTheVariance(t *testing.T) {
	m := onePort(sources.OnOff{MeanOn: 5, MeanOff: 5 * (3/0.95 - 1)}, math.Inf(1), sim.Run{Length: 500_000, Replications: 128})
	m.Sources[0].Count = 3
	with := find(t, simulate(t, m, sim.Options{}), "all", "delay")
	m.Sources[0].StartOn = new(1)
	without := find(t, simulate(t, m, sim.Options{}), "all", "delay")
	if ratio := with.StdError / without.StdError; ratio*ratio > 1.0/3 {
		t.Errorf("the error went from %g to %g only", without.StdError, with.StdError)
	}
}

func TestThereIsNoControlVariateWhereItIsUnsafe(t *testing.T) {
	run := sim.Run{Length: 20_000, Replications: 32}
	batches := func(law ...map[int]float64) []map[int]float64 { return law }
	for name, m := range map[string]sim.Model{
		"few replications": onePort(sources.Poisson{Load: 0.8}, 10, sim.Run{Length: 20_000, Replications: 16}),
		"a constant load":  onePort(sources.Bernoulli{Load: 1}, 10, run),
		"an unseen batch": onePort(sources.MMGBP{
			Transition: [][]float64{{1}}, Batches: batches(map[int]float64{0: 0.6 - 1e-6, 2: 0.4, 900: 1e-6}),
		}, 10, run),
		"an unseen silence": onePort(sources.MMGBP{
			Transition: [][]float64{{1 - 1e-6, 1e-6}, {1e-3, 1 - 1e-3}},
			Batches:    batches(map[int]float64{0: 0.6, 2: 0.4}, map[int]float64{0: 1}),
		}, 10, run),
	} {
		if result := simulate(t, m, sim.Options{}); mentions(result.Notes, controlNote) {
			t.Errorf("%s: %q", name, result.Notes)
		}
	}
}
