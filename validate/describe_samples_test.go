package validate_test

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate"
)

// recordedPath is a recording in memory.
type recordedPath struct {
	times    []float64
	cells    []int
	duration float64
}

func (recordedPath) Kind() string { return "recording" }

func (r recordedPath) Extent() (load, duration float64, err error) {
	for _, cells := range r.cells {
		load += float64(cells)
	}
	return load / r.duration, r.duration, nil
}

func (r recordedPath) Open(rand.Source) (sources.Cursor, error) { return &r, nil }
func (*recordedPath) Close() error                              { return nil }

func (r *recordedPath) Next() (t float64, cells int, err error) {
	if len(r.times) == 0 {
		return 0, 0, io.EOF
	}
	t, cells = r.times[0], r.cells[0]
	r.times, r.cells = r.times[1:], r.cells[1:]
	return t, cells, nil
}

// recordPath walks a slotted process. With continuous set the slots begin at the
// times of a Poisson process, which makes it the process of [trial.Continuous].
func recordPath(random *rand.Rand, d []*mat.Dense, continuous bool, duration float64) recordedPath {
	r, m := recordedPath{duration: duration}, arrivals.Phases(d)
	for t, phase := 0.0, 0; t < duration; {
		at := 0
		for u := random.Float64(); at < len(d)*m-1; at++ {
			u -= d[at/m].At(phase, at%m)
			if u < 0 {
				break
			}
		}
		r.times, r.cells = append(r.times, t), append(r.cells, at/m)
		phase = at % m
		if continuous {
			t += random.ExpFloat64()
		} else {
			t++
		}
	}
	return r
}

func listsOfMatrices(d []*mat.Dense) (lists [][][]float64) {
	for _, dk := range d {
		lists = append(lists, slices.Collect(slices.Chunk(dk.RawMatrix().Data, arrivals.Phases(d))))
	}
	return lists
}

func describeProcess(t *testing.T, time sim.Time, process sources.Process, line ...queues.Queue) description {
	t.Helper()
	model := sim.Model{Time: time, Sources: []sources.Source{{Name: "a", Process: process}}, Queues: line}
	options := validate.DescribeOptions{
		Lags: []float64{1, 2, 3, 7}, Windows: []float64{1, 3, 20}, Thetas: []float64{0.001, 0.01},
	}
	return description{trial.Must(validate.DescribeWith(t.Context(), model, options)), t}
}

// The matrices of a random process and a path that is drawn from them must tell the same, at two queues in a row too.
func TestDescribeAgreesWithSampledPaths(t *testing.T) {
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 14))
		d, time := trial.Slotted(random, 2+random.IntN(3), 3), sim.Time(seed%2)
		path := recordPath(random, d, time == sim.Continuous, 2e5)
		line := []queues.Queue{
			{Name: "p", Capacity: 6, Rate: 2, Next: map[string]float64{"q": 1}}, {Name: "q", Capacity: 4, Rate: 1},
		}
		var process sources.Process = sources.DBMAP{D: listsOfMatrices(d)}
		if time == sim.Continuous {
			for i := range arrivals.Phases(d) {
				d[0].Set(i, i, d[0].At(i, i)-1)
			}
			process = sources.BMAP{D: listsOfMatrices(d)}
		} else if seed%4 == 0 {
			line[1].Timing = queues.CutThrough
		}
		model, sampled := describeProcess(t, time, process, line...), describeProcess(t, time, path, line...)
		compared := 0
		for _, row := range sampled.Rows {
			i := slices.IndexFunc(model.Rows, func(r sim.Row) bool { return r.Name() == row.Name() })
			if i < 0 || row.Metric == "peak" {
				continue
			}
			// The standard errors are about 0.003 for a correlation, and at most 2% for the rest.
			want, allowed := model.Rows[i], 0.015
			if row.Metric != "autocorrelation" {
				allowed = 0.07 * want.Value
			}
			if math.Abs(row.Value-want.Value) > allowed || row.Kind != sim.Estimate || want.Kind != sim.Exact {
				t.Errorf(
					"seed %d: %s is %g (%s), and %g (%s)", seed, row.Name(), row.Value, row.Kind, want.Value, want.Kind,
				)
			}
			compared++
		}
		if compared < 24 {
			t.Errorf("seed %d: only %d rows were compared", seed, compared)
		}
	}
}

func TestDescribeTakesTheUsualEstimates(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 14))
	path := recordPath(random, trial.Slotted(random, 3, 4), false, 500)
	d := describeProcess(t, sim.Slotted, path, queues.Queue{Name: "q", Capacity: 5})
	var x []float64
	for _, cells := range path.cells {
		x = append(x, float64(cells))
	}
	mean := stat.Mean(x, nil)
	trial.Near(t, "peak", d.row("source.a", "peak").Value, slices.Max(x), 0)
	d.follows("source.a", "dispersion", func(length float64) float64 {
		var sums []float64
		for window := range slices.Chunk(x[:len(x)-len(x)%int(length)], int(length)) {
			sums = append(sums, floats.Sum(window))
		}
		return stat.Variance(sums, nil) / (mean * length)
	}, 1e-12)
	floats.AddConst(-mean, x)
	d.follows("source.a", "autocorrelation", func(lag float64) float64 {
		return floats.Dot(x[int(lag):], x[:len(x)-int(lag)]) / floats.Dot(x, x)
	}, 1e-10)
	d.lacks("source.a", "dispersion_limit", "a sample cannot tell")
}

func TestDescribeLabelsAFittedOutput(t *testing.T) {
	options := validate.DescribeOptions{
		Lags: []float64{1, 5, 20}, Windows: []float64{1, 10, 1000}, Thetas: []float64{0.1},
	}
	const out = "queue.q.output"
	// The same source with its on state split in two makes the chain too large.
	const queue = "\nqueue.q.capacity = 40\n"
	small := describeText(t, `source.a = { kind = "on-off", mean_on = 5, mean_off = 35, count = 6 }`+queue, options)
	large := describeText(t, `source.a = { kind = "mmbp", count = 6, rates = [0, 1, 1], transition = [
	[0.9714285714285714, 0.0142857142857143, 0.0142857142857143], [0.2, 0.4, 0.4], [0.2, 0.4, 0.4]] }`+queue, options)
	for _, metric := range []string{"rate", "scv", "dispersion_limit"} {
		large.exactly(small.row(out, metric).Value, 1e-9, out, metric)
	}
	for _, metric := range []string{"autocorrelation", "dispersion"} {
		large.exactly(small.row(out, metric, 1).Value, 1e-9, out, metric, 1)
		large.follows(out, metric, func(x float64) float64 { return small.row(out, metric, x).Value }, 0.03)
	}
	if row := large.row(out, "dispersion", 10); row.Kind != sim.Approximation {
		t.Errorf("%s is of kind %s", row.Name(), row.Kind)
	}
	large.lacks(out, "effective_bandwidth", "finite buffer")
}

// Voice with even spacing has matrices in slotted time. A peak that is no simple fraction makes it a generator.
func TestDescribeAGeneratorAsItsMatrices(t *testing.T) {
	options := validate.DescribeOptions{Lags: []float64{1, 4}, Windows: []float64{10, 200}, Thetas: []float64{1e-4}}
	voice := func(peak string) description {
		return describeText(t, `queue.q.capacity = 10
source.a = { kind = "on-off", mean_on = 16, mean_off = 29, count = 3, spacing = "even", peak = `+peak+" }", options)
	}
	matrices, generated := voice("0.25"), voice("0.2500001")
	matrices.exactly(0.75, 1e-12, "source.a", "peak")
	generated.exactly(0.75, 1e-6, "source.a", "peak")
	generated.exactly(3, 0, "source.a", "largest_batch")
	for _, metric := range []string{"autocorrelation", "dispersion"} {
		generated.follows(
			"source.a", metric, func(x float64) float64 { return matrices.row("source.a", metric, x).Value }, 0.03,
		)
	}
	generated.lacks("queue.q.output", "rate", "no solver")
}

func TestDescribeGivesOneSlotOfAVeryFastQueue(t *testing.T) {
	d := describeText(t, `source.a = { kind = "poisson", load = 900 }
queue.q = { capacity = 2000, rate = 1000 }`, validate.DescribeOptions{})
	d.exactly(900, 1e-9, "queue.q.output", "rate")
	d.exactly(1.0/900, 2e-3, "queue.q.output", "scv") // it hardly ever clips a slot
	d.lacks("queue.q.output", "dispersion", "too large")
}
