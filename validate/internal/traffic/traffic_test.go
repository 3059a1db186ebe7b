package traffic

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/matrix"
)

func switched(load, c, alpha float64) *Process {
	return trial.Must(New(trial.Must(sources.SwitchedPoisson{Load: load, C: c, Alpha: alpha}.PerSlot())))
}

// randomQueue returns a queue of rate 1 with a load from very light to over 1.
func randomQueue(r *rand.Rand) Queue {
	input := func(batch int) *Process {
		p := trial.Must(New(trial.Slotted(r, 1+r.IntN(4), batch)))
		return p.Split([]float64{1e-4, 0.2, 0.4, 0.6}[r.IntN(4)] / max(p.Load(), 0.6))
	}
	return Queue{Sources: input(1 + r.IntN(9)), Links: input(1 + r.IntN(2)), Rate: 1, Room: 1 + r.IntN(25)}
}

func TestLadderMatchesBandedElimination(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for i := range 150 {
		q := randomQueue(r)
		got := trial.Must(q.Solve(t.Context()))
		want := trial.Must(matrix.Slotted{D: Join(q.Sources, q.Links).D, Rate: 1, Capacity: float64(q.Room)}.Solve(t.Context()))
		if got.factored == nil {
			t.Fatalf("queue %d was not solved by the factored", i)
		}
		for level, probability := range got.Content() {
			trial.Near(t, fmt.Sprintf("queue %d, level %d", i, level), probability, mat.Sum(want.Joint.RowView(level)), 1e-10)
		}
		trial.Near(t, fmt.Sprint("loss of queue ", i), got.Total().Loss(), want.Loss, 1e-10)
		trial.Near(t, fmt.Sprint("delay of queue ", i), got.Total().Delay(), want.Mean()/want.Throughput, 1e-10)
	}
}

func TestLadderKeepsItsRangeInDeepOverload(t *testing.T) {
	s := trial.Must(Queue{Sources: switched(4, 0.2, 0.9), Links: Silence(), Rate: 1, Room: 500}.Solve(t.Context()))
	trial.Near(t, "loss", s.Total().Loss(), 0.75, 1e-12)
}

func TestStreamsAddUpToTheWhole(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for range 30 {
		q := randomQueue(r)
		q.Rate = 1 + r.IntN(3)
		s := trial.Must(q.Solve(t.Context()))
		fates, _ := s.Fates()
		for i, p := range []*Process{q.Sources, q.Links} {
			trial.Near(t, "load of a stream", fates[i].Lost+floats.Sum(fates[i].Delays), p.Load(), 1e-10)
		}
		trial.Near(t, "throughput", floats.Sum(fates[0].Delays)+floats.Sum(fates[1].Delays), s.Throughput(), 1e-10)
	}
}

func TestMomentsOfTheSwitchedSource(t *testing.T) {
	const load, c, alpha = 0.7, 0.6, 0.95
	m, swing, gamma := trial.Must(switched(load, c, alpha).Moments()), c*c*load*load, 2*alpha-1
	trial.AllNear(t, "moments", []float64{m.Load, m.Variance, m.Lag1, m.Lags, m.Memory()},
		[]float64{load, load + swing, swing * gamma, swing * gamma / (1 - gamma), gamma / (1 - gamma)}, 1e-12)
}

func TestOutputStatisticsFromCyclesMatchTheExactOutput(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for i := range 60 {
		s := trial.Must(randomQueue(r).Solve(t.Context()))
		got, want := trial.Must(s.Departing(t.Context())), trial.Must(s.Output(0).Moments())
		if gap := math.Abs(got.Lag1-want.Lag1) + math.Abs(got.Lags-want.Lags) + math.Abs(got.Variance-want.Variance); !(gap < 1e-9*want.Variance) {
			t.Errorf("queue %d: got %+v, want %+v", i, got, want)
		}
	}
}

func isProcess(t *testing.T, what string, p *Process) {
	t.Helper()
	for _, dk := range p.D {
		if !(mat.Min(dk) >= 0) {
			t.Errorf("%s has the entry %g", what, mat.Min(dk))
		}
	}
	for _, sum := range p.batches().RowSums() {
		trial.Near(t, what+": sum of a row", sum, 1, 1e-12)
	}
	if gap := floats.Distance(times(arrivals.Sum(p.D).T(), p.Law), p.Law, 1); !(gap < 1e-12) {
		t.Errorf("%s: a step moves its stationary law by %g", what, gap)
	}
}

func TestFittedOutputsKeepLoadAndVariance(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	infeasible := 0
	for i := range 80 {
		s, what := trial.Must(randomQueue(r).Solve(t.Context())), fmt.Sprint("queue ", i)
		want := trial.Must(s.Departing(t.Context()))
		for _, states := range []int{LeastStates, MostStates} {
			fit := trial.Must(s.BusyPeriods(t.Context(), states))
			isProcess(t, what, fit)
			trial.Near(t, what+": load of the fit", fit.Load(), want.Load, 1e-9)
			if fit.Phases() > states {
				t.Errorf("%s: asked for %d states, got %d", what, states, fit.Phases())
			}
			if states == MostStates {
				trial.Near(t, what+": variance of the fit", trial.Must(fit.Moments()).LongRun(), want.LongRun(), 0.01)
			}
		}
		match, feasible := MatchMMBP(want)
		isProcess(t, what+": MMBP", match)
		got := trial.Must(match.Moments())
		trial.Near(t, what+": load of the MMBP", got.Load, want.Load, 1e-12)
		if !feasible {
			infeasible++
		} else if gap := math.Abs(got.Lag1-want.Lag1) + math.Abs(got.Lags-want.Lags); gap > 1e-6*want.Variance {
			t.Errorf("%s: the MMBP has %+v, want %+v", what, got, want)
		}
	}
	if infeasible == 0 || infeasible > 60 {
		t.Errorf("%d of the matches were infeasible; the test needs both kinds", infeasible)
	}
}

func TestNearestMMBPKeepsTheDispersion(t *testing.T) {
	// The covariances would have to fall so fast that the second state's rate is negative.
	want := arrivals.Moments{Load: 0.5, Variance: 0.25, Lag1: 0.2, Lags: 0.3}
	match, feasible := MatchMMBP(want)
	got := trial.Must(match.Moments())
	if feasible {
		t.Error("the match is called feasible")
	}
	trial.AllNear(t, "load and covariances", []float64{got.Load, got.Lags, got.Lag1}, []float64{0.5, 0.3, 0.25 * 0.3 / 0.55}, 1e-12)
}

func TestReduceKeepsBatchesStreamsAndVariance(t *testing.T) {
	p := Silence()
	for i := range 6 {
		p = Join(p, switched(0.05+0.03*float64(i), 0.9, 1-0.3/float64(1+i*i))).Shortened()
	}
	small := trial.Must(p.Reduce(10))
	isProcess(t, "reduced", small)
	if small.Phases() != 10 {
		t.Errorf("got %d phases", small.Phases())
	}
	trial.AllNear(t, "law of a batch", times(small.batches().Mat().T(), small.Law), times(p.batches().Mat().T(), p.Law), 1e-12)
	for s, stream := range small.Streams {
		trial.Near(t, "load of a stream", floats.Dot(small.Law, stream.RowSums()), 0.05+0.03*float64(s), 1e-12)
	}
	trial.Near(t, "long-run variance", trial.Must(small.Moments()).LongRun(), trial.Must(p.Moments()).LongRun(), 1e-10)
}

func TestPickHasTheLoadAndVarianceOfItsShare(t *testing.T) {
	s := trial.Must(Queue{Sources: switched(0.8, 0.7, 0.9), Links: Silence(), Rate: 1, Room: 30}.Solve(t.Context()))
	out := trial.Must(s.BusyPeriods(t.Context(), 12))
	for _, share := range []Share{
		{Probability: 0.5, Slope: 0.8, LongRun: 3, Memory: 9},
		{Probability: 0.1, Slope: 0.5, LongRun: 8, Memory: 50},
		{Probability: 0.5, Slope: 0.1, LongRun: 0.5, Memory: 2},
	} {
		picked := trial.Must(out.Pick(share))
		isProcess(t, "picked", picked)
		got := trial.Must(picked.Moments())
		trial.Near(t, "load", got.Load, share.Probability*out.Load(), 1e-12)
		trial.Near(t, "long-run variance", got.LongRun(), share.LongRun, 0.02)
	}
}

// At the best fit no column pulls upwards, and no column in use pulls at all.
func TestNonnegativeFitIsOptimal(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	draw := func() []float64 {
		v := make([]float64, 12)
		for i := range v {
			v[i] = r.NormFloat64() + 0.5
		}
		return v
	}
	for range 200 {
		b, columns, given := draw(), make([][]float64, 1+r.IntN(9)), [][]float64{}
		for k := range columns {
			columns[k] = draw()
			given = append(given, append([]float64(nil), columns[k]...))
		}
		x, distance := nonnegativeFit(given, b)
		for k := range columns {
			floats.AddScaled(b, -x[k], columns[k])
		}
		trial.Near(t, "distance", distance, floats.Norm(b, 2), 1e-10)
		for k := range columns {
			if pull := floats.Dot(columns[k], b); x[k] < 0 || pull > 1e-10 || x[k] > 0 && pull < -1e-10 {
				t.Fatalf("column %d has the weight %g and the pull %g", k, x[k], pull)
			}
		}
	}
}
