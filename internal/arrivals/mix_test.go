package arrivals

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/trial"
)

func TestLumpingSumsTheProductChain(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	for n := range 40 {
		m, copies, continuous := 1+random.IntN(3), 1+random.IntN(4), n%2 == 1
		d := trial.Slotted(random, m, 2)
		if continuous {
			d = trial.Continuous(random, m, 2)
		} else if n%4 == 0 {
			silent := mat.NewDense(3, 3, []float64{0.9, 0.1, 0, 0.14, 0.21, 0.35, 0, 0, 0})
			d, m = []*mat.Dense{silent, mat.NewDense(3, 3, []float64{0, 0, 0, 0.06, 0.09, 0.15, 1, 0, 0})}, 3
		}
		apart := Mix{slices.Repeat([]Group{{d, 1}}, copies), continuous}
		merged := apart.Merged()
		full, lumped := trial.Must(apart.Build(t.Context())), trial.Must(merged.Build(t.Context()))
		if size := merged.Size(); size.Phases != float64(Phases(lumped)) || size.Batch != float64(len(lumped)-1) {
			t.Fatalf("Size = %+v for %d phases and %d matrices", size, Phases(lumped), len(lumped))
		}
		states := merged.Groups[0].Census().Counts
		phaseOf := func(joint int) int {
			counts := make([]int, m)
			for range copies {
				counts[joint%m]++
				joint /= m
			}
			return slices.IndexFunc(states, func(c []int) bool { return slices.Equal(c, counts) })
		}
		for k := range full {
			for i := range Phases(full) {
				want := make([]float64, Phases(lumped))
				for j, v := range full[k].RawRowView(i) {
					want[phaseOf(j)] += v
				}
				trial.AllNear(t, "entry", lumped[k].RawRowView(phaseOf(i)), want, 1e-13)
			}
		}
		one, _, _ := Load(d)
		all, _, _ := Load(lumped)
		trial.AllNear(t, "stationary law", merged.Groups[0].Law(one), all, 1e-12)
	}
}

func TestCountingPerSlotCommutesWithSuperposing(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	a, b := trial.Continuous(random, 2, 2), trial.Continuous(random, 2, 1)
	count := func(d []*mat.Dense) []*mat.Dense { return trial.Must(PerSlot(d)) }
	first := count(trial.Must(Mix{[]Group{{a, 2}, {b, 1}}, true}.Build(t.Context())))
	second := trial.Must(Mix{Groups: []Group{{count(a), 2}, {count(b), 1}}}.Build(t.Context()))
	for k := range 30 {
		trial.AllNear(t, "entry", first[k].RawMatrix().Data, second[k].RawMatrix().Data, 1e-11)
	}
}

func TestManyPoissonCopiesAreOnePoissonSource(t *testing.T) {
	var one []*mat.Dense
	for _, p := range dist.Poisson(1e-5) {
		one = append(one, mat.NewDense(1, 1, []float64{p}))
	}
	mix := Mix{Groups: []Group{{one, 100_000}}}
	d := trial.Must(mix.Build(t.Context()))
	trial.AllNear(t, "probability", BatchLaws(d)[0][:60], dist.Poisson(1)[:60], 1e-9)
	if batch := mix.Size().Batch; batch < float64(len(d)-1) || batch > 1.2*float64(len(d)) {
		t.Errorf("Size gives batches of %g for %d matrices", batch, len(d))
	}
}

func TestCheckFindsCopiesThatStayInStep(t *testing.T) {
	cycle := func(period int) []*mat.Dense {
		d := Zeros(1, period)
		for i := range period {
			d[0].Set(i, (i+1)%period, 1)
		}
		return d
	}
	for _, groups := range [][]Group{
		{{cycle(2), 1}}, {{cycle(2), 2}}, {{cycle(1), 5}, {cycle(4), 1}},
		{{cycle(2), 1}, {cycle(3), 1}}, {{cycle(4), 1}, {cycle(6), 1}},
	} {
		mix := Mix{Groups: groups}
		_, _, reducible := Load(trial.Must(mix.Build(t.Context())))
		if err := mix.Check(); errors.Is(err, ErrPeriodic) != (reducible != nil) {
			t.Errorf("Check says %v, and the built chain %v", err, reducible)
		}
	}
}

func TestThinTreatsTheFirstCellApart(t *testing.T) {
	d := Zeros(4, 1)
	d[0].Set(0, 0, 0.2)
	d[3].Set(0, 0, 0.8)
	trial.AllNear(t, "first kept", BatchLaws(Thin(d, []float64{1}, []float64{0.5}))[0], []float64{0.2, 0.2, 0.4, 0.2}, 1e-15)
	trial.AllNear(t, "first dropped", BatchLaws(Thin(d, []float64{0}, []float64{1}))[0], []float64{0.2, 0, 0.8}, 1e-15)
}

// A share of a sum of Poisson batches is Poisson, so its true quantile is known.
func TestLargestShareIsACloseBound(t *testing.T) {
	for _, mean := range []float64{0.01, 1, 300} {
		pmf := dist.Poisson(mean)
		d := Zeros(len(pmf), 1)
		for k, p := range pmf {
			d[k].Set(0, 0, p)
		}
		for _, share := range []float64{0, 0.3, 1} {
			got := Mix{Groups: []Group{{d, 5}}}.LargestShare(1e-18, func(int, int) float64 { return share })
			want := float64(dist.Exceeded(dist.Poisson(5*mean*share), 1e-18))
			if got < want || got > 1.25*want+3 {
				t.Errorf("mean %g, share %g: got a bound of %g on %g", mean, share, got, want)
			}
		}
	}
}
