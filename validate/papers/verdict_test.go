package papers

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/sim"
)

func exact(v float64) sim.Row { return sim.Row{Method: "joint-chain", Kind: sim.Exact, Value: v} }

func estimate(v, reach float64) sim.Row {
	return sim.Row{Method: "simulation", Kind: sim.Estimate, Value: v, Low: new(v - reach), High: new(v + reach)}
}

func TestTheRule(t *testing.T) {
	match := sim.Row{Method: paperMethod, Kind: sim.Approximation, Value: 20}
	bound := sim.Row{Method: "simulation", Kind: sim.Bound, Value: 1e-4, Low: new(0.0), High: new(1e-4)}
	doubtful := estimate(10, 0.1)
	doubtful.Flag = unreliable
	simulated := func(text string) measure { return measure{Simulation: []string{text}} }
	for _, c := range []struct {
		name             string
		printed          measure
		ours             []sim.Row
		verdict, against string
	}{
		{"one unit off", measure{Exact: []string{"4.928"}}, []sim.Row{exact(4.929)}, Reproduced, "joint-chain"},
		{"two units off", measure{Exact: []string{"4.928"}}, []sim.Row{exact(4.930)}, Close, "joint-chain"},
		{"a unit under an exponent", simulated("2.5e-6"), []sim.Row{exact(2.59e-6)}, Reproduced, "joint-chain"},
		{"trailing zeros count", simulated("2.500e-6"), []sim.Row{exact(2.59e-6)}, Close, "joint-chain"},
		{"just within 10%", simulated("10.99"), []sim.Row{exact(10)}, Close, "joint-chain"},
		{"just beyond 10%", simulated("11.01"), []sim.Row{exact(10)}, Differs, "joint-chain"},
		{"within the paper's interval", measure{Simulation: []string{"10.40"}, Interval: []string{"0.5"}}, []sim.Row{exact(10)}, Reproduced, "joint-chain"},
		{"exact before simulated", simulated("12.00"), []sim.Row{estimate(12, 0.1), exact(10)}, Differs, "joint-chain"},
		{"simulated before approximate", simulated("10.05"), []sim.Row{match, estimate(10, 0.1)}, Reproduced, "simulation"},
		{"an approximation against its like", measure{Approximation: []string{"20.5"}}, []sim.Row{exact(10), match}, Close, paperMethod},
		{"an approximation without its like", measure{Approximation: []string{"10.0"}}, []sim.Row{exact(10)}, NotResolved, ""},
		{"inside a wide interval", simulated("10.00"), []sim.Row{estimate(10, 2)}, NotResolved, "simulation"},
		{"outside a wide interval", simulated("13.00"), []sim.Row{estimate(10, 2)}, Differs, "simulation"},
		{"a doubtful interval", simulated("30.00"), []sim.Row{doubtful}, NotResolved, "simulation"},
		{"under a bound", simulated("1.0e-4"), []sim.Row{bound}, NotResolved, "simulation"},
		{"over a bound", simulated("1.0e-3"), []sim.Row{bound}, Differs, "simulation"},
		{"a printed zero", simulated("0.0"), []sim.Row{exact(1e-3)}, Differs, "joint-chain"},
		{"a negative difference", simulated("-16.0"), []sim.Row{estimate(-15, 0.5)}, Close, "simulation"},
	} {
		quotes, err := c.printed.quotes(0)
		if err != nil || len(quotes) != 1 {
			t.Fatalf("%s: %v, %v", c.name, quotes, err)
		}
		if row := judge(&quotes[0], c.ours); row.Verdict != c.verdict || row.Against != c.against {
			t.Errorf("%s: %s against %q, want %s against %q", c.name, row.Verdict, row.Against, c.verdict, c.against)
		}
	}
}

func TestTheErrorIsRelativeToOurValue(t *testing.T) {
	q := quote{Row: sim.Row{Method: printedSimulation, Value: 12}}
	if row := judge(&q, []sim.Row{exact(10)}); math.Abs(*row.Error-0.2) > 1e-12 {
		t.Errorf("error %g, want 0.2", *row.Error)
	}
}

// The samples share a large noise, as two policies share their traffic.
func TestPairedDifferencesCoverTheTruth(t *testing.T) {
	const trials, pairs, truth = 2000, 16, 5.0
	random := rand.New(rand.NewPCG(1, 2))
	covered, width := 0, 0.0
	for range trials {
		x, y := make([]float64, pairs), make([]float64, pairs)
		for i := range x {
			x[i] = 1 + 0.2*random.NormFloat64()
			y[i] = (1+truth/100)*x[i] + 0.01*random.NormFloat64()
		}
		row, _ := percentAbove(x, y)
		if width += (*row.High - *row.Low) / trials; *row.Low <= truth && truth <= *row.High {
			covered++
		}
	}
	if share := float64(covered) / trials; share < 0.93 || share > 0.97 || width > 1.2 {
		t.Errorf("%.3f of the intervals cover, at a mean width of %.2f", share, width)
	}
	if _, ok := percentAbove([]float64{0, 0}, []float64{1, 2}); ok {
		t.Error("a difference from nothing has a value")
	}
}
