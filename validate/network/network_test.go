package network

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/matrix"
)

func poisson(load float64) sources.Matrices { return trial.Must(sources.Poisson{Load: load}.PerSlot()) }

func bursty(load float64) sources.Matrices {
	return trial.Must(sources.SwitchedPoisson{Load: load, C: 0.9, Alpha: 0.9}.PerSlot())
}

func loadOf(t *testing.T, d sources.Matrices) float64 {
	t.Helper()
	_, load, err := arrivals.Load(d)
	if err != nil {
		t.Fatal(err)
	}
	return load
}

func TestJoinAndSplitOfPoissonArePoisson(t *testing.T) {
	got := trial.Must(Split(trial.Must(Join(poisson(0.3), poisson(0.5), poisson(0.2))), 0.4))
	trial.AllNear(t, "law of a batch", arrivals.BatchLaws(got)[0][:30], arrivals.BatchLaws(poisson(0.4))[0][:30], 1e-12)
}

func TestOutputsCarryWhatTheQueueServes(t *testing.T) {
	for _, q := range []Queue{{Capacity: 1, Rate: 1}, {Capacity: 25, Rate: 1}, {Capacity: 0, Rate: 1, CutThrough: true}, {Capacity: 6, Rate: 2}, {Capacity: 4, Rate: 3, CutThrough: true}} {
		for _, input := range []sources.Matrices{bursty(0.9), bursty(2.5), poisson(0)} {
			want := trial.Must(matrix.Slotted{D: input, Rate: q.Rate, Capacity: q.Capacity, CutThrough: q.CutThrough}.Solve(t.Context())).Throughput
			exact := trial.Must(q.Output(input))
			outputs := []sources.Matrices{exact, trial.Must(Reduce(exact, 3)), trial.Must(q.BusyPeriod(t.Context(), input, 12))}
			if mmbp, _, err := q.MMBP(t.Context(), input); (err != nil) != (q.Rate > 1) {
				t.Errorf("%+v: MMBP returns the error %v", q, err)
			} else if err == nil {
				outputs = append(outputs, mmbp)
			}
			for _, output := range outputs {
				if err := check.Slotted(output); err != nil || len(output) > q.Rate+1 {
					t.Errorf("%+v: %d matrices, error %v", q, len(output), err)
				}
				trial.Near(t, "load", loadOf(t, output), want, 1e-10)
			}
		}
	}
}

func TestMarkedOperatorsKeepEachClassLoad(t *testing.T) {
	video := Marked{D: bursty(0.4), Shares: [][]float64{{0.5, 0.5}, {1, 0}}} // its states send 0.76 and 0.04
	data := Marked{D: trial.Must(sources.OnOff{MeanOn: 3, MeanOff: 7}.PerSlot()), Shares: [][]float64{{0.1, 0.9}}}
	joined := trial.Must(video.Join(data))
	trial.AllNear(t, "joined", trial.Must(joined.Loads()), []float64{0.21 + 0.03, 0.19 + 0.27}, 1e-12)
	trial.AllNear(t, "split", trial.Must(trial.Must(joined.Split(0.5)).Loads()), []float64{0.12, 0.23}, 1e-12)
	output := trial.Must(joined.Output(poisson(0.47), []float64{0, 0.5}))
	trial.AllNear(t, "output", trial.Must(output.Loads()), []float64{0.24, 0.23}, 1e-12)
}

// The formula of Fonseca's section 5.3 is not normalised, and gives 0.4645.
func TestAJoinWeighsTheSharesByTheLoads(t *testing.T) {
	a := Marked{D: poisson(0.8), Shares: [][]float64{{0.6, 0.4}}}
	b := Marked{D: poisson(0.5), Shares: [][]float64{{0.7, 0.3}}}
	trial.Near(t, "the high share", trial.Must(a.Join(b)).Shares[0][0], 0.6385, 1e-4)
}

func TestBadInputIsRefused(t *testing.T) {
	errorOf := func(_ sources.Matrices, err error) error { return err }
	marked := func(_ Marked, err error) error { return err }
	one, two := Marked{D: poisson(1), Shares: [][]float64{{1}}}, Marked{D: poisson(1), Shares: [][]float64{{0.5, 0.5}}}
	large := trial.Must(Queue{Capacity: 100, Rate: 1}.Output(bursty(0.5)))
	for _, c := range []struct {
		want string
		err  error
	}{
		{"no matrices", errorOf(Join(nil))},
		{"one size", errorOf(Join(sources.Matrices{poisson(1)[0], bursty(1)[0]}))},
		{"sums to", errorOf(Split(poisson(1)[:2], 0.5))},
		{"probability", errorOf(Split(sources.Matrices{mat.NewDense(1, 1, []float64{math.NaN()})}, 0.5))},
		{"from 0 to 1", errorOf(Split(poisson(1), 1.5))},
		{"reduce its inputs", errorOf(Join(large, large, large))},
		{"reduce its inputs", errorOf(Queue{Capacity: 1e6, Rate: 1}.Output(poisson(1)))},
		{"capacity 0", errorOf(Queue{}.Output(poisson(1)))},
		{"rate is 0", errorOf(Queue{Capacity: 5}.Output(poisson(1)))},
		{"capacity of at most", errorOf(Queue{Capacity: math.Inf(1), Rate: 1}.Output(poisson(1)))},
		{"at least 1", errorOf(Reduce(large, 0))},
		{"at least 3", errorOf(Queue{Capacity: 5, Rate: 1}.BusyPeriod(t.Context(), poisson(1), 2))},
		{"two closed sets", errorOf(Reduce(sources.Matrices{mat.NewDense(2, 2, []float64{1, 0, 0, 1})}, 1))},
		{"numbers of classes", marked(one.Join(two))},
		{"numbers of classes", marked(two.Output(poisson(1), []float64{0}))},
		{"rows of shares", marked(Marked{D: poisson(1)}.Split(1))},
		{"no cell gets through", marked(one.Output(poisson(1), []float64{1}))},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want an error that says %q", c.err, c.want)
		}
	}
}
