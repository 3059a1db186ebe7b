package fit

import (
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate"
)

// recording is a trace in memory: the cells of each slot.
type recording []int

func (recording) Kind() string { return "recording" }

func (r recording) Extent() (load, duration float64, err error) {
	for _, cells := range r {
		load += float64(cells)
	}
	return load / float64(len(r)), float64(len(r)), nil
}

func (r recording) Open(rand.Source) (sources.Cursor, error) { return &playing{recording: r}, nil }

type playing struct {
	recording
	slot int
}

func (p *playing) Next() (float64, int, error) {
	for p.slot < len(p.recording) {
		if p.slot++; p.recording[p.slot-1] > 0 {
			return float64(p.slot - 1), p.recording[p.slot-1], nil
		}
	}
	return 0, 0, io.EOF
}

func (*playing) Close() error { return nil }

// switched records a two-state source of Poisson batches.
func switched(slots int, up, down float64, means [2]float64) recording {
	random, on := rand.New(rand.NewPCG(1, 2)), 0
	r := make(recording, slots)
	for t := range r {
		r[t] = int(distuv.Poisson{Lambda: means[on], Src: random}.Rand())
		if random.Float64() < [2]float64{up, down}[on] {
			on = 1 - on
		}
	}
	return r
}

// selfSimilar records on-off sources with Pareto periods, which no Markov chain produces.
func selfSimilar(slots int) recording {
	random := rand.New(rand.NewPCG(3, 4))
	r := make(recording, slots)
	for range 8 {
		for t, on := 0, false; t < slots; on = !on {
			least := map[bool]float64{true: 5, false: 25}[on]
			for end := min(slots, t+int(distuv.Pareto{Xm: least, Alpha: 1.4, Src: random}.Rand())); t < end; t++ {
				if on && random.Float64() < 0.55 {
					r[t]++
				}
			}
		}
	}
	return r
}

func queueOf(process sources.Process, time sim.Time, capacity int, rate float64) sim.Model {
	return sim.Model{
		Time: time, Sources: []sources.Source{{Name: "a", Process: process}},
		Queues: []queues.Queue{{Name: "q", Capacity: float64(capacity), Rate: rate}},
	}
}

func lossIn(t *testing.T) func(sim.Result, error) float64 {
	return func(result sim.Result, err error) float64 {
		t.Helper()
		row, ok := result.Find("queue.q", "all", "loss")
		if err != nil || !ok {
			t.Fatal(err)
		}
		return row.Value
	}
}

func solved(t *testing.T, model sim.Model) float64 {
	return lossIn(t)(validate.Solve(t.Context(), model, validate.Options{}))
}

func simulated(t *testing.T, model sim.Model) float64 {
	return lossIn(t)(sim.Simulate(t.Context(), model, sim.Options{Workers: 1}))
}

func within(t *testing.T, what string, got, want, factor float64) {
	t.Helper()
	if !(got <= want*factor && got >= want/factor) {
		t.Errorf("%s is %.6g; want %.6g within a factor of %g", what, got, want, factor)
	}
}

func mustFit(t *testing.T, r recording, options Options) *Fit {
	t.Helper()
	f, err := Trace(t.Context(), r, options)
	if err != nil {
		t.Fatal(err)
	}
	load, _, _ := r.Extent()
	within(t, "the load", f.Load, load, 1.0001)
	return f
}

func TestATwoStateSourceIsRecovered(t *testing.T) {
	f := mustFit(t, switched(400_000, 0.01, 0.04, [2]float64{0.4, 2}), Options{Rate: 1, Capacities: []int{10, 100}})
	process, _ := f.Process.(sources.MMGBP)
	d, err := process.PerSlot()
	if err != nil || len(f.Components) != 1 {
		t.Fatal(f.Components, err)
	}
	within(t, "the mean on period", f.Components[0].MeanOn, 25, 1.15)
	within(t, "the mean off period", f.Components[0].MeanOff, 100, 1.15)
	within(t, "the rate while off", d.Rates()[0], 0.4, 1.1)
	within(t, "the rate while on", d.Rates()[1], 2, 1.1)
}

func TestSelfSimilarTrafficIsMatchedAtOtherCapacities(t *testing.T) {
	r := selfSimilar(320_000)
	f := mustFit(t, r, Options{Rate: 1, Capacities: []int{10, 100, 1000}, Components: 3})
	for _, capacity := range []int{5, 20, 60, 200} {
		within(t, "the loss", solved(t, queueOf(f.Process, sim.Slotted, capacity, 1)), simulated(t, queueOf(r, sim.Slotted, capacity, 1)), 1.3)
	}
	for _, d := range f.Dispersion[:12] {
		within(t, "the dispersion", d.Fit, d.Trace, 1.3)
	}
}

func TestOtherQueues(t *testing.T) {
	for _, c := range []struct {
		time sim.Time
		r    recording
		rate float64
	}{
		{sim.Slotted, switched(32_000, 0.02, 0.05, [2]float64{3, 9}), 6},
		{sim.Continuous, switched(64_000, 0.005, 0.01, [2]float64{0.05, 0.4}), 0.25},
	} {
		f := mustFit(t, c.r, Options{Continuous: c.time == sim.Continuous, Rate: c.rate, Capacities: []int{15, 40}, Components: 1})
		for i, capacity := range []int{15, 40} {
			within(t, "the trace's loss", f.Traced[i].Loss, simulated(t, queueOf(c.r, c.time, capacity, c.rate)), 1+1e-9)
			within(t, "the fit's loss", solved(t, queueOf(f.Process, c.time, capacity, c.rate)), f.Traced[i].Loss, 1.25)
		}
	}
}

func TestOneCellASlotStaysSo(t *testing.T) {
	r := switched(20_000, 0.02, 0.05, [2]float64{0.01, 3})
	for slot := range r {
		r[slot] = min(r[slot], 1)
	}
	f := mustFit(t, r, Options{Rate: 1, Capacities: []int{1}, Components: 1})
	if loss := solved(t, queueOf(f.Process, sim.Slotted, 1, 1)); loss != 0 {
		t.Errorf("the fit loses %g", loss)
	}
}

func sampleModel(t *testing.T) (*model, *observed) {
	o, err := observe(t.Context(), switched(20_000, 0.02, 0.05, [2]float64{0.4, 1.8}), Options{Rate: 1})
	if err != nil {
		t.Fatal(err)
	}
	return newModel([]component{{3, 0.3, 2}, {400, 0.2, 1.5}}, 0, o), o
}

func TestQuickLossIsExactForSmallBuffersAndCloseForLarge(t *testing.T) {
	m, o := sampleModel(t)
	for capacity, factor := range map[int]float64{1: 1 + 1e-6, 7: 1 + 1e-6, fine: 1 + 1e-6, 300: 1.02, 777: 1.04} {
		within(t, "the loss", m.quickOutcome(capacity, 1, fine, new(float64)).Loss, solved(t, queueOf(m.process(o), sim.Slotted, capacity, 1)), factor)
	}
}

// frames records one batch in every 20 slots, in scenes of small ones and of large ones.
func frames(slots int) recording {
	sizes := switched(slots/20, 0.02, 0.06, [2]float64{13, 22})
	r := make(recording, slots)
	for i, size := range sizes {
		r[20*i] = size
	}
	return r
}

func TestEvenFramesGetAClock(t *testing.T) {
	r := frames(100_000)
	f := mustFit(t, r, Options{Rate: 1, Capacities: []int{25, 100}, Components: 1})
	if f.Clock != 8 {
		t.Errorf("the clock has %d states", f.Clock)
	}
	for i, capacity := range []int{25, 100} {
		result, err := validate.Solve(t.Context(), queueOf(f.Process, sim.Slotted, capacity, 1), validate.Options{})
		if err != nil {
			t.Fatal(err)
		}
		delay, _ := result.Find("queue.q", "all", "delay")
		within(t, "the delay", delay.Value, f.Traced[i].Delay, 1.25)
	}
	bursty := switched(100_000, 0.01, 0.04, [2]float64{0.02, 0.3})
	if f := mustFit(t, bursty, Options{Rate: 1, Capacities: []int{2}, Components: 1}); f.Clock != 0 {
		t.Errorf("bursty traffic got a clock of %d states", f.Clock)
	}
}

func TestVariancesEqualTheSumOfCovariances(t *testing.T) {
	m, _ := sampleModel(t)
	checkVariances(t, m)
	o, err := observe(t.Context(), frames(20_000), Options{Rate: 1})
	if err != nil {
		t.Fatal(err)
	}
	checkVariances(t, newModel(m.components, 3, o))
}

func checkVariances(t *testing.T, m *model) {
	t.Helper()
	variances := m.variances(8)
	for j, got := range variances {
		n := 1 << j
		want, ahead := float64(n)*variances[0], mat.NewVecDense(len(m.means), append([]float64(nil), m.means...))
		for lag := 1; lag < n; lag++ {
			ahead.MulVec(m.transition, ahead)
			product := 0.0
			for s, p := range m.stationary {
				product += p * m.means[s] * ahead.AtVec(s)
			}
			want += 2 * float64(n-lag) * (product - m.load*m.load)
		}
		within(t, "the variance", got, want, 1+1e-9)
	}
}

func TestGroupedSizesKeepTheMean(t *testing.T) {
	o, err := observe(t.Context(), switched(2000, 0.1, 0.1, [2]float64{3, 900}), Options{Rate: 1000})
	if err != nil {
		t.Fatal(err)
	}
	mean := 0.0
	for j, size := range o.sizes {
		mean += float64(size) * o.shares[j]
	}
	if math.Abs(mean/o.load-1) > 1e-12 || len(o.sizes) > 50 {
		t.Errorf("%d sizes of mean %v, for a load of %v", len(o.sizes), mean, o.load)
	}
}

func TestRefusals(t *testing.T) {
	options := Options{Rate: 1, Capacities: []int{10}}
	huge := make(recording, 100_000)
	huge[5] = 20_000
	for _, r := range []recording{{1, 0, 1}, make(recording, 1000), huge} {
		if _, err := Trace(t.Context(), r, options); !bad.Is(err) {
			t.Errorf("%d slots: %v", len(r), err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Trace(ctx, selfSimilar(1000), options); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}
