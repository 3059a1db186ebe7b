package matrix_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/matrix"
)

func ExampleSlotted() {
	d, _ := sources.SwitchedPoisson{Load: 0.4, C: 0.5, Alpha: 0.9}.PerSlot()
	law, _ := matrix.Slotted{D: d, Rate: 1, Capacity: 150}.Solve(context.Background())
	fmt.Printf("loss %.6g, mean content %.6g\n", law.Loss, law.Mean())
	// Output: loss 4.21237e-72, mean content 0.607584
}

// slotByDefinition returns one slot's matrix on content and phase, and what a slot
// begun in each state loses and admits with each delay, cell by cell.
func slotByDefinition(q matrix.Slotted) (p *mat.Dense, lost, overflows []float64, delays *mat.Dense) {
	m, capacity := arrivals.Phases(q.D), int(q.Capacity)
	n := (capacity + 1) * m
	p, lost, overflows, delays = mat.NewDense(n, n, nil), make([]float64, n), make([]float64, n), mat.NewDense(n, capacity+2, nil)
	for content := range capacity + 1 {
		for k, dk := range q.D {
			linalg.Each(dk, func(i, j int, probability float64) {
				from, held, room, least := content*m+i, max(content-q.Rate, 0), capacity, 1
				if q.CutThrough {
					held, room, least = content, capacity+q.Rate, 0
				}
				if held+k > room {
					overflows[from] += probability
				}
				for range k {
					if held == room {
						lost[from] += probability
						continue
					}
					delays.RawRowView(from)[held/q.Rate+least] += probability
					held++
				}
				if q.CutThrough {
					held = max(held-q.Rate, 0)
				}
				p.RawRowView(from)[held*m+j] += probability
			})
		}
	}
	return p, lost, overflows, delays
}

func randomSlotted(random *rand.Rand) matrix.Slotted {
	q := matrix.Slotted{
		D:    trial.Slotted(random, 1+random.IntN(4), 1+random.IntN(6)),
		Rate: 1 + random.IntN(3), Capacity: float64(random.IntN(12)), CutThrough: random.IntN(2) == 0,
	}
	if !q.CutThrough {
		q.Capacity++
	}
	return q
}

func TestSlottedAgreesWithItsDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 1))
	for range 300 {
		q := randomSlotted(random)
		law := trial.Must(q.Solve(t.Context()))
		p, lost, overflows, delays := slotByDefinition(q)
		want := trial.Must(linalg.Stationary(p))
		trial.AllNear(t, "joint law", law.Joint.RawMatrix().Data, want, 1e-12)
		trial.Near(t, "loss", law.Loss*law.Load, floats.Dot(want, lost), 1e-12)
		trial.Near(t, "loss burst", law.LossBurst*floats.Dot(want, overflows), floats.Dot(want, lost), 1e-12)
		served := make([]float64, int(q.Capacity)+2)
		for state, probability := range want {
			floats.AddScaled(served, probability, delays.RawRowView(state))
		}
		trial.Near(t, "throughput", law.Throughput, floats.Sum(served), 1e-12)
		quantile := 0.0
		for x := range served {
			tail := floats.Sum(served[x+1:]) / law.Throughput
			trial.Near(t, "delay tail", trial.Must(law.DelayTail(t.Context(), float64(x)+0.5)), tail, 1e-12)
			if tail > 0.1 {
				quantile++
			}
		}
		trial.Near(t, "delay quantile", trial.Must(law.DelayQuantile(t.Context(), 0.9)), quantile, 0)
	}
}

func sameContent(t *testing.T, got, want *matrix.Content, tolerance float64) {
	t.Helper()
	for _, n := range []int{0, 1, 2, 8} {
		trial.Near(t, fmt.Sprint("moment ", n), trial.Must(got.Moment(n)), trial.Must(want.Moment(n)), tolerance)
	}
	for _, x := range []float64{0, 1, 2, 7, 40} {
		trial.Near(t, fmt.Sprint("tail ", x), trial.Must(got.Tail(t.Context(), x)), trial.Must(want.Tail(t.Context(), x)), tolerance)
	}
}

func TestUnlimitedIsTheLimitOfFiniteBuffers(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 2))
	for tried := 0; tried < 80; {
		q := randomSlotted(random)
		c := matrix.Continuous{D: trial.Continuous(random, 1+random.IntN(3), 1+random.IntN(3)), Capacity: 700}
		if _, load, _ := arrivals.Load(q.D); load > 0.85*float64(q.Rate) {
			continue
		}
		q.Capacity = 1500
		finite := trial.Must(q.Solve(t.Context()))
		q.Capacity = math.Inf(1)
		sameContent(t, &trial.Must(q.Solve(t.Context())).Content, &finite.Content, 1e-10)
		if tried++; tried%5 == 0 {
			_, load, _ := arrivals.Load(c.D)
			c.Rate = load / (0.05 + 0.75*random.Float64())
			finite = trial.Must(c.Solve(t.Context()))
			c.Capacity = math.Inf(1)
			sameContent(t, &trial.Must(c.Solve(t.Context())).Content, &finite.Content, 1e-10)
		}
	}
}

// Loss comes from the time-average distribution and throughput from the mean cycle, by separate routes.
func TestContinuousConservesCellsAndPhases(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 3))
	for range 60 {
		q := matrix.Continuous{
			D:    trial.Continuous(random, 1+random.IntN(3), 1+random.IntN(4)),
			Rate: math.Exp(9*random.Float64() - 7), Capacity: float64(1 + random.IntN(15)),
		}
		law := trial.Must(q.Solve(t.Context()))
		trial.Near(t, "throughput + lost", law.Throughput+law.Loss*law.Load, law.Load, 1e-11)
		trial.Near(t, "busy", trial.Must(law.Tail(t.Context(), 0)), law.Throughput/q.Rate, 1e-11)
		phases, _, _ := arrivals.Load(q.D)
		for j, want := range phases {
			trial.Near(t, "phase", mat.Sum(law.Joint.ColView(j)), want, 1e-11)
		}
	}
}

func TestMD1WithTwoPlaces(t *testing.T) {
	for _, load := range []float64{0.3, 1, 200, 1e9} {
		law := trial.Must(matrix.Continuous{D: trial.Must(sources.Poisson{Load: load}.PerTime()), Rate: 1, Capacity: 2}.Solve(t.Context()))
		trial.Near(t, "loss", law.Loss, 1-1/(math.Exp(-load)+load), 1e-13)
	}
}

func TestTransientAgreesWithItsDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 60 {
		q := randomSlotted(random)
		m, start := arrivals.Phases(q.D), random.IntN(int(q.Capacity)+1)
		phases := make([]float64, m)
		phases[random.IntN(m)] = 1
		p, _, _, _ := slotByDefinition(q)
		// A far time makes it square the matrix, where otherwise it steps.
		for _, slots := range [][]int{{0, 1, 2, 13}, {0, 5, 1e15}} {
			err := q.Transient(t.Context(), start, phases, slots, 0, func(at int, c *matrix.Content) error {
				if at == 1e15 {
					sameContent(t, c, &trial.Must(q.Solve(t.Context())).Content, 1e-11)
					return nil
				}
				var power mat.Dense
				power.Pow(p, at)
				mean := 0.0
				for state, probability := range power.RawRowView(start*m + floats.MaxIdx(phases)) {
					mean += probability * float64(state/m)
				}
				trial.Near(t, "mean", c.Mean(), mean, 1e-12)
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestBadQueuesAreRefused(t *testing.T) {
	d := trial.Must(sources.Poisson{Load: 1.5}.PerSlot())
	for _, q := range []matrix.Slotted{
		{}, {D: d, Capacity: 5}, {D: d, Rate: 1}, {Rate: 1, Capacity: 5}, {D: d, Rate: 1, Capacity: -2},
		{D: d, Rate: 1, Capacity: math.Inf(1)}, {D: []*mat.Dense{d[0], mat.NewDense(2, 2, nil)}, Rate: 1, Capacity: 5},
		{D: d[:2], Rate: 1, Capacity: 5},
	} {
		if _, err := q.Solve(t.Context()); err == nil {
			t.Errorf("solved rate %d, capacity %v with %d matrices", q.Rate, q.Capacity, len(q.D))
		}
	}
	if _, err := (matrix.Continuous{D: d, Rate: 1, Capacity: 5}).Solve(t.Context()); err == nil {
		t.Error("took probabilities for rates")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, capacity := range []float64{10_000, math.Inf(1)} {
		if _, err := (matrix.Slotted{D: d, Rate: 2, Capacity: capacity}).Solve(ctx); !errors.Is(err, context.Canceled) {
			t.Errorf("after cancelling, got %v", err)
		}
	}
}

func TestBadArgumentsAreRefused(t *testing.T) {
	ctx, nan := t.Context(), math.NaN()
	slotted, continuous := trial.Must(sources.Poisson{Load: 0.5}.PerSlot()), trial.Must(sources.Poisson{Load: 0.5}.PerTime())
	solving := func(_ *matrix.Law, err error) error { return err }
	asking := func(_ float64, err error) error { return err }
	q := matrix.Slotted{D: slotted, Capacity: math.Inf(1), Rate: 1}
	law, other := trial.Must(q.Solve(ctx)), trial.Must(matrix.Continuous{D: continuous, Capacity: 3, Rate: 1}.Solve(ctx))
	visit := func(int, *matrix.Content) error { return nil }
	cases := []error{
		solving(matrix.Slotted{D: slotted, Capacity: 5, Rate: math.MaxInt}.Solve(ctx)),
		solving(matrix.Continuous{D: continuous, Capacity: 5, Rate: 5e-324}.Solve(ctx)),
		solving(matrix.Continuous{D: continuous, Capacity: 1e11, Rate: 1e-10}.Solve(ctx)),
		asking(law.Moment(-1)), asking(law.Moment(9)), asking(law.Tail(ctx, nan)), asking(law.DelayTail(ctx, nan)),
		asking(law.DelayQuantile(ctx, 1)), asking(law.DelayQuantile(ctx, nan)), asking(other.DelayTail(ctx, nan)),
		asking(new(matrix.Law).Moment(1)), asking(new(matrix.Law).Tail(ctx, 1)), asking(new(matrix.Law).DelayQuantile(ctx, 0.5)),
		q.Transient(ctx, 0, []float64{0}, []int{1}, 0, visit), q.Transient(ctx, 0, []float64{1}, []int{1}, nan, visit),
		q.Transient(ctx, 0, []float64{1}, []int{1}, 0, nil), q.Transient(ctx, math.MaxInt, []float64{1}, []int{1}, 0, visit),
	}
	for _, capacity := range []float64{nan, 2.5, 1e11, 1e300, math.Inf(-1)} {
		cases = append(cases, solving(matrix.Slotted{D: slotted, Capacity: capacity, Rate: 1}.Solve(ctx)),
			solving(matrix.Continuous{D: continuous, Capacity: capacity, Rate: 1}.Solve(ctx)))
	}
	for i, err := range cases {
		if err == nil {
			t.Errorf("case %d: no error", i)
		}
	}
}
