package closedform_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/closedform"
	"github.com/burstq/burstq/validate/matrix"
)

func ExampleMD1() {
	means, _ := closedform.MD1(0.8, 0, 1)
	fmt.Printf("%.4g\n", means.Delay())
	// Output: 3
}

func ExampleStavrakakis() {
	d, _ := sources.Clustered{Load: 0.3, Gamma: 0.5, Batch: map[int]float64{1: 0.4, 2: 0.3, 3: 0.2, 4: 0.1}}.PerSlot()
	means, _ := closedform.Stavrakakis(context.Background(), []closedform.Line{{D: d, Count: 3}})
	fmt.Printf("%.3f\n", means.Delay())
	// Output: 27.500
}

func TestStavrakakisAgreesWithTheGMatrix(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 1))
	for range 50 {
		var lines []closedform.Line
		var mix arrivals.Mix
		for range 1 + random.IntN(2) {
			// The silent state is the middle one, and it may send too.
			leave, sends, pair := 0.005*random.Float64(), 0.03*float64(random.IntN(2)), random.Float64()
			d := trial.Must(sources.MMGBP{
				Transition: [][]float64{{0.3, 0.5, 0.2}, {leave, 1 - 3*leave, 2 * leave}, {0.4, 0.1, 0.5}},
				Batches:    []map[int]float64{{1: 1 - pair, 2: pair}, {0: 1 - sends, 2: sends}, {3: 1}},
			}.PerSlot())
			line := closedform.Line{D: d, Count: 1 + random.IntN(2)}
			lines, mix.Groups = append(lines, line), append(mix.Groups, arrivals.Group{D: d, Count: line.Count})
		}
		means := trial.Must(closedform.Stavrakakis(t.Context(), lines))
		law := trial.Must(matrix.Slotted{D: trial.Must(mix.Build(t.Context())), Rate: 1, Capacity: math.Inf(1)}.Solve(t.Context()))
		trial.Near(t, "occupancy", means.Occupancy, law.Mean(), 1e-10)
	}
}

func TestStavrakakisChecksItsConditions(t *testing.T) {
	for name, process := range map[string]sources.Slotted{
		"two silent states": sources.OnOff{MeanOn: 2, MeanOff: 9, Peak: 0.5},
		"batch and move":    sources.DBMAP{D: [][][]float64{{{0.8, 0}, {0, 0}}, {{0, 0.2}, {0.5, 0.5}}}},
		"overload":          sources.Poisson{Load: 1.1},
	} {
		if _, err := closedform.Stavrakakis(t.Context(), []closedform.Line{{D: trial.Must(process.PerSlot()), Count: 1}}); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestBadArgumentsAreRefused(t *testing.T) {
	errorOf := func(_ closedform.Means, err error) error { return err }
	lines := func(lines ...closedform.Line) error { return errorOf(closedform.Stavrakakis(t.Context(), lines)) }
	rare := trial.Must(sources.OnOff{MeanOn: 2, MeanOff: 1e7}.PerSlot())
	for i, err := range []error{
		errorOf(closedform.GeoD1(1, 0)), errorOf(closedform.GeoD1(-0.5, 0)), errorOf(closedform.GeoD1(0.5, math.NaN())),
		errorOf(closedform.MD1(0.5, 0, math.Inf(1))), errorOf(closedform.MD1(2, 0, 2)), errorOf(closedform.MD1Ahead(0.5, 0, 0.4, 1)),
		errorOf(closedform.Bufferless(nil, 1)), errorOf(closedform.Bufferless([]float64{0.5, 0.4}, 1)), errorOf(closedform.Bufferless([]float64{1}, -1)),
		errorOf(closedform.Erlang([]float64{0, 1}, 0)), errorOf(closedform.Erlang([]float64{0, -1}, 1)),
		lines(closedform.Line{}), lines(closedform.Line{D: rare, Count: -1}), lines(closedform.Line{D: rare, Count: 1e6}),
	} {
		if err == nil {
			t.Errorf("case %d: no error", i)
		}
	}
}
