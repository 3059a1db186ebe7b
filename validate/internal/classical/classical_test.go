package classical

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

var allTimes = []plan.Time{plan.Slotted, plan.Continuous, plan.Fluid}

// trafficOf returns the traffic of so many copies of each process.
func trafficOf(time plan.Time, count int, processes ...sources.Process) Traffic {
	var list []sources.Source
	for i, process := range processes {
		list = append(list, sources.Source{Name: string(rune('a' + i)), Process: process, Count: count})
	}
	p := trial.Must(plan.Build(time, nil, list, []queues.Queue{{Name: "q", Capacity: 10}}, plan.Measure{}))
	return trial.Must(TrafficOf(p))
}

// given is a source of the given matrices.
type given []*mat.Dense

func (given) Kind() string                         { return "given" }
func (d given) PerSlot() (sources.Matrices, error) { return sources.Matrices(d), nil }
func (d given) PerTime() (sources.Matrices, error) { return sources.Matrices(d), nil }

func TestCumulantsAreThoseOfTheCountedDistribution(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 20 {
		time, d := plan.Slotted, trial.Slotted(random, 1+i%4, 3)
		slot := d
		if i%2 == 1 {
			time, d = plan.Continuous, trial.Continuous(random, 1+i%3, 2)
			slot = trial.Must(arrivals.PerSlot(d))
		}
		const copies = 3
		x, slots, s := trafficOf(time, copies, given(d)), 1+i%5, 0.7*random.Float64()
		counts := arrivals.SeriesOf(slot)
		for range slots - 1 {
			counts = counts.Convolve(arrivals.SeriesOf(slot), 1e6)
		}
		var pmf []float64
		for k := range counts.Terms() {
			pmf = append(pmf, floats.Sum(linalg.Times(x.Groups[0].Stationary, counts.Term(k))))
		}
		pmf = dist.SumOf(copies, pmf)
		for k := range pmf {
			pmf[k] *= math.Exp(s * float64(k))
		}
		transform := floats.Sum(pmf)
		mean := dist.Moment(pmf, 0, 1) / transform
		var variance, third float64
		for k, p := range pmf {
			variance += p / transform * math.Pow(float64(k)-mean, 2)
			third += p / transform * math.Pow(float64(k)-mean, 3)
		}
		c := x.Cumulants(s, float64(slots))
		got := []float64{c.Log, c.Mean, c.Variance, c.Third}
		trial.AllNear(t, "cumulants", got, []float64{math.Log(transform), mean, variance, third}, 1e-8)
	}
}

func TestFluidCumulants(t *testing.T) {
	const on, off, peak, time = 0.4, 1.1, 3e9, 2.5
	x := trafficOf(plan.Fluid, 7, sources.OnOff{MeanOn: on, MeanOff: off, Peak: peak})
	p, speed := on/(on+off), 1/on+1/off
	spread := 7 * peak * peak * p * (1 - p)
	trial.Near(t, "long-run variance", x.Variance, 2*spread/speed, 1e-12)
	want := 2 * spread * (speed*time - 1 + math.Exp(-speed*time)) / (speed * speed)
	trial.Near(t, "variance", x.Cumulants(0, time).Variance, want, 1e-11)
	const theta = 1 / peak
	growth := x.Cumulants(theta, 51).Log - x.Cumulants(theta, 50).Log
	trial.Near(t, "growth of the transform", growth, theta*trial.Must(x.bandwidth(theta)), 1e-10)
}

func TestMomentMatchHasTheMomentsThatItClaims(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	onOff := func() sources.Process {
		on := 20 + 300*random.Float64()
		return sources.OnOff{MeanOn: on, MeanOff: on * (0.3 + 5*random.Float64()), Peak: 0.3 + 0.7*random.Float64()}
	}
	whole := 0
	for i := range 30 {
		time := allTimes[i%3]
		x := trafficOf(time, 1+random.IntN(40), onOff(), onOff())
		match := trial.Must(x.MatchMoments(t.Context(), 1))
		y := trafficOf(time, 1, match.TwoState)
		got, want := y.Cumulants(0, match.Time), x.Cumulants(0, match.Time)
		trial.Near(t, "load", y.Load, x.Load, 1e-10)
		trial.Near(t, "long-run variance", y.Variance, x.Variance, 1e-9)
		trial.Near(t, "variance", got.Variance, want.Variance, 1e-9)
		if !match.Partial {
			whole++
			trial.Near(t, "third moment", got.Third, want.Third, 1e-6)
		}
	}
	if whole < 25 {
		t.Errorf("only %d matches have the third moment", whole)
	}
}

func TestMatchesReturnASourceOfTwoStatesAsItIs(t *testing.T) {
	for _, time := range allTimes {
		for _, source := range []TwoState{{0.2, 1.7, 0.01, 0.04}, {0, 3, 0.3, 0.1}, {0.5, 1.1, 2e-6, 1e-6}} {
			x := trafficOf(time, 1, source)
			want := []float64{1 + source.Low, source.High, source.Up, source.Down}
			byMoments := trial.Must(x.MatchMoments(t.Context(), 1))
			for _, m := range []TwoState{byMoments.TwoState, trial.Must(x.MatchOverload(1))} {
				trial.AllNear(t, time.String(), []float64{1 + m.Low, m.High, m.Up, m.Down}, want, 1e-6)
			}
		}
	}
}

func TestMomentMatchSaysWhatItCannotDo(t *testing.T) {
	smooth := trafficOf(plan.Slotted, 5, sources.Bernoulli{Load: 0.1})
	if smooth.CheckMoments() == nil {
		t.Error("Bernoulli cells pass for an MMPP")
	}
	// Short silences skew the counts more than Poisson cells at a rate of at least 0 can.
	gaps := trafficOf(plan.Slotted, 1, sources.OnOff{MeanOn: 300, MeanOff: 100})
	match := trial.Must(gaps.MatchMoments(t.Context(), 1))
	y := trafficOf(plan.Slotted, 1, match.TwoState)
	matched := math.Abs(y.Cumulants(0, match.Time).Third/gaps.Cumulants(0, match.Time).Third-1) < 1e-6
	if matched == match.Partial {
		t.Errorf("the third moment is matched: %v, but the match is %+v", matched, match)
	}
	trial.Near(t, "long-run variance", y.Variance, gaps.Variance, 1e-9)
}

func TestOverloadMatchAgainstTheLumpedChain(t *testing.T) {
	const copies, rate = 30, 19.5
	x := trafficOf(plan.Continuous, copies, sources.OnOff{MeanOn: 2, MeanOff: 3}, sources.Poisson{Load: 4.0 / copies})
	match := trial.Must(x.MatchOverload(rate))
	mix := arrivals.Mix{Continuous: true}
	for _, g := range x.Groups {
		mix.Groups = append(mix.Groups, arrivals.Group{D: g.D, Count: g.Count})
	}
	d := trial.Must(mix.Build(t.Context()))
	phases := trial.Must(linalg.Stationary(arrivals.Sum(d)))
	const first = 16 // copies that overload the queue
	var eigen mat.Eigen
	eigen.Factorize(arrivals.Sum(d).Slice(first, copies+1, first, copies+1), mat.EigenNone)
	dominant := math.Inf(-1)
	for _, value := range eigen.Values(nil) {
		dominant = max(dominant, real(value))
	}
	overload := floats.Sum(phases[first:])
	trial.Near(t, "decay of the overload", match.Down, -dominant, 1e-9)
	trial.Near(t, "probability of overload", match.Up/(match.Up+match.Down), overload, 1e-10)
	trial.Near(t, "rate in overload", match.High, floats.Dot(phases[first:], arrivals.Rates(d)[first:])/overload, 1e-10)
	trial.Near(t, "load", trafficOf(plan.Continuous, 1, match).Load, x.Load, 1e-10)
}

func TestDecay(t *testing.T) {
	// Anick, Mitra and Sondhi's dominant root, for 10 sources that are on for 1 and off for 2.
	fluid := trafficOf(plan.Fluid, 10, sources.OnOff{MeanOn: 1, MeanOff: 2})
	trial.Near(t, "fluid", trial.Must(fluid.Decay(t.Context(), 4.5)), 1/(1-0.45)-0.5/0.45, 1e-10)
	poisson := trafficOf(plan.Continuous, 1, sources.Poisson{Load: 1.6})
	theta := trial.Must(poisson.Decay(t.Context(), 2))
	trial.Near(t, "M/D/1", 0.8*math.Expm1(theta), theta, 1e-10)
}

// With nothing in the buffer and no memory, the likeliest time is one slot, whose tail is binomial.
func TestBahadurRaoApproachesTheBinomialTail(t *testing.T) {
	for _, copies := range []int{100, 1000, 4000} {
		const p = 0.3
		x, rate := trafficOf(plan.Slotted, copies, sources.Bernoulli{Load: p}), copies*45/100
		var tail, excess float64
		for k := rate + 1; k <= copies; k++ {
			tail += dist.BinomialAt(k, copies, p)
			excess += float64(k-rate) * dist.BinomialAt(k, copies, p)
		}
		o := x.Overflow(t.Context(), Buffer{Rate: float64(rate), Step: 1}, 0)
		trial.Near(t, "tail", o.Probability(), tail, 15/float64(copies))
		trial.Near(t, "excess", o.Lost(), excess, 45/float64(copies))
	}
}

func TestOverflowFindsTheLeastExponent(t *testing.T) {
	for _, time := range allTimes {
		x := trafficOf(time, 20, sources.OnOff{MeanOn: 30, MeanOff: 200, Peak: 0.25})
		b := Buffer{Rate: 1, Step: 1}
		for _, content := range []float64{0, 3, 40} {
			best := x.Overflow(t.Context(), b, content)
			for time := 1.0; time < 600; time = math.Ceil(1.2 * time) {
				if o := x.chernoff(t.Context(), b.Level(content)+time, time); o.Exponent < best.Exponent*(1-1e-5) {
					t.Errorf("%+v is likelier than %+v", o, best)
				}
			}
		}
		// Far out, the exponent grows at the rate that the effective bandwidth gives.
		slope := (x.Overflow(t.Context(), b, 2000).Exponent - x.Overflow(t.Context(), b, 1000).Exponent) / 1000
		trial.Near(t, "slope", slope, trial.Must(x.Decay(t.Context(), 1)), 1e-4)
	}
}

// A walk of tiny steps with the same drift and variance has a geometric distribution.
func TestBrownianMotionIsTheLimitOfAWalk(t *testing.T) {
	for _, drift := range []float64{-0.7, -1e-7, 0, 0.4, 30} {
		b := Brownian{Drift: drift, Variance: 2, Top: 5}
		const levels = 100_000
		step := b.Top / levels
		up, down := (b.Variance/step+drift)/(2*step), (b.Variance/step-drift)/(2*step)
		pmf := []float64{1}
		for range levels {
			pmf = append(pmf, pmf[len(pmf)-1]*up/down)
		}
		floats.Scale(1/floats.Sum(pmf), pmf)
		trial.Near(t, "mean", b.Mean(), step*dist.Moment(pmf, 0, 1), 1e-4)
		trial.Near(t, "tail", b.Tail(2), dist.Above(pmf, 2/step), 1e-3)
		trial.Near(t, "overflow", b.Overflow(), pmf[levels]*up*step, 1e-4)
	}
}
