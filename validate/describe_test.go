package validate_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// description is the descriptors of a model under test.
type description struct {
	sim.Result
	t *testing.T
}

func modelToDescribe(t *testing.T, text string) sim.Model {
	t.Helper()
	scenario, err := scenarios.Parse("test.toml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Points[0].Model
}

func describeText(t *testing.T, text string, options validate.DescribeOptions) description {
	t.Helper()
	return description{trial.Must(validate.DescribeWith(t.Context(), modelToDescribe(t, text), options)), t}
}

func (d description) row(place, metric string, x ...float64) sim.Row {
	d.t.Helper()
	row, ok := d.Find(place, sim.AllClasses, metric, x...)
	if !ok {
		d.t.Fatalf("%s has no %s%v; the notes are %q", place, metric, x, d.Notes)
	}
	return row
}

// exactly checks that a row is exact, and near a value.
func (d description) exactly(want, tolerance float64, place, metric string, x ...float64) {
	d.t.Helper()
	row := d.row(place, metric, x...)
	trial.Near(d.t, row.Name(), row.Value, want, tolerance)
	if row.Kind != sim.Exact {
		d.t.Errorf("%s is of kind %s", row.Name(), row.Kind)
	}
}

// follows checks every row of a metric against a function of x.
func (d description) follows(place, metric string, want func(x float64) float64, tolerance float64) {
	d.t.Helper()
	seen := 0
	for _, row := range d.Rows {
		if row.Place != place || row.Metric != metric {
			continue
		}
		seen++
		if v := want(*row.X); !(math.Abs(row.Value-v) <= tolerance*math.Abs(v)+1e-8) {
			d.t.Errorf("%s = %.12g, want %.12g", row.Name(), row.Value, v)
		}
	}
	if seen < 2 {
		d.t.Errorf("%s has %d rows of %s; the notes are %q", place, seen, metric, d.Notes)
	}
}

// lacks checks that a metric is left out, with a note about its place.
func (d description) lacks(place, metric, why string) {
	d.t.Helper()
	if slices.ContainsFunc(d.Rows, func(r sim.Row) bool { return r.Place == place && r.Metric == metric }) {
		d.t.Errorf("%s has a row of %s", place, metric)
	}
	explains := func(note string) bool { return strings.Contains(note, place) && strings.Contains(note, why) }
	if !slices.ContainsFunc(d.Notes, explains) {
		d.t.Errorf("no note on %s says %q: %q", place, why, d.Notes)
	}
}

const switchedSource = `source.a = { kind = "switched-poisson", load = 0.8, c = 0.9, alpha = 0.9 }` + "\n"

// The values were computed independently, for the example of Fonseca's section 4.3.1.
func TestDescribeSwitchedPoissonAndItsOutput(t *testing.T) {
	model := modelToDescribe(t, switchedSource+"queue.q.capacity = 100")
	d := description{trial.Must(validate.Describe(t.Context(), model)), t}
	for _, place := range []string{"source.a", "queue.q.input"} {
		d.exactly(0.8, 1e-12, place, "rate")
		d.exactly(1.52, 1e-12, place, "peak")
		d.exactly(2.06, 1e-12, place, "scv")
		d.exactly(0.314563, 2e-6, place, "autocorrelation", 1)
		d.exactly(0.251650, 2e-6, place, "autocorrelation", 2)
		d.exactly(6.832, 1e-12, place, "dispersion_limit")
	}
	const swing, gamma = 0.72 * 0.72, 0.8
	d.follows(
		"source.a", "autocorrelation",
		func(k float64) float64 { return swing * math.Pow(gamma, k) / (0.8 + swing) }, 1e-10,
	)
	d.follows("source.a", "dispersion", func(n float64) float64 {
		return 1 + swing/0.8*(1+2*gamma/(1-gamma)*(1-(1-math.Pow(gamma, n))/(n*(1-gamma))))
	}, 1e-10)

	const out = "queue.q.output"
	rate := d.row(out, "rate").Value
	d.exactly(0.799900, 1e-6, out, "rate")
	d.exactly(0.123761/(rate*(1-rate)), 5e-6, out, "autocorrelation", 1)
	d.exactly(0.109554/(rate*(1-rate)), 5e-6, out, "autocorrelation", 2)
	d.exactly(6.78950, 1e-6, out, "dispersion_limit")
	d.exactly(1, 0, out, "peak")
}

func TestDescribeCountsPacketsWhateverTheirSizes(t *testing.T) {
	d := describeText(t, `time = "continuous"
source.a = { kind = "on-off", mean_on = 2, mean_off = 5, peak = 3, size = "imix" }
queue.q.rate = 1000`, validate.DescribeOptions{})
	d.exactly(1+3/0.49, 1e-12, "queue.q.input", "dispersion_limit")
	d.exactly(6.0/7, 1e-12, "queue.q.output", "rate")
	d.lacks("queue.q.output", "scv", "packets with a size")
}

func TestDescribeGivesTheRatesInACycle(t *testing.T) {
	d := describeText(t, `time = "continuous"
source.a = { kind = "poisson", load = 0.3 }
queue.q = { service_law = "exponential", next = { q = 0.5 } }`, validate.DescribeOptions{})
	d.exactly(1, 1e-12, "source.a", "scv")
	d.exactly(0.6, 1e-12, "queue.q.input", "rate")
	d.lacks("queue.q.input", "scv", "a cycle")
}

func TestDescribeMMPPByItsClosedForms(t *testing.T) {
	d := describeText(t, `time = "continuous"
source.a = { kind = "on-off", mean_on = 2, mean_off = 5, peak = 3 }
source.b = { kind = "on-off", mean_on = 2, mean_off = 5, peak = 3, count = 2000 }
queue.q = { rate = 2000 }`, validate.DescribeOptions{})
	const up, down, peak = 0.2, 0.5, 3.0
	limit := 1 + 2*peak*down/((up+down)*(up+down))
	for _, place := range []string{"source.a", "source.b", "queue.q.input"} {
		d.exactly(limit, 1e-12, place, "dispersion_limit")
		d.follows(place, "dispersion", func(t float64) float64 {
			return limit + (limit-1)*math.Expm1(-(up+down)*t)/((up+down)*t)
		}, 1e-9)
	}
	// An interrupted Poisson process is a renewal process, so its gaps vary as its counts do.
	d.exactly(limit, 1e-12, "source.a", "scv")
	d.follows("source.a", "autocorrelation", func(float64) float64 { return 0 }, 0)
	d.exactly(6000, 0, "source.b", "peak")
	d.lacks("source.b", "scv", "2001 phases")
	d.exactly(limit, 1e-12, "queue.q.output", "dispersion_limit")
}

func TestDescribeTheOutputOfMD1(t *testing.T) {
	const load, rate = 1.2, 2.0
	d := describeText(t, `time = "continuous"
source.a = { kind = "poisson", load = 1.2 }
queue.q = { rate = 2 }`, validate.DescribeOptions{})
	d.exactly(1-load*load/(rate*rate), 1e-10, "queue.q.output", "scv")
	knee := math.Log(rate / load)
	d.follows("queue.q.output", "effective_bandwidth", func(theta float64) float64 {
		u := min(theta, knee)
		return (load*math.Expm1(u) + (theta-u)*rate) / theta
	}, 1e-10)
	d.lacks("queue.q.output", "dispersion", "continuous time")
}

func fluidSource(keys string) string {
	return "time = \"fluid\"\nqueue.q.rate = 5\nsource.a = { mean_on = 2, peak = 3, " + keys + " }"
}

func TestDescribeFluidByItsClosedForms(t *testing.T) {
	d := describeText(t, fluidSource(`kind = "on-off", mean_off = 5, count = 4`), validate.DescribeOptions{})
	const speed, on = 0.7, 2.0 / 7
	d.exactly((1-on)/on/4, 1e-12, "source.a", "scv")
	d.follows("source.a", "autocorrelation", func(t float64) float64 { return math.Exp(-speed * t) }, 1e-9)
	d.follows("source.a", "dispersion", func(t float64) float64 {
		return 2 * 3 * (1 - on) / speed * (1 + math.Expm1(-speed*t)/(speed*t))
	}, 1e-9)
	d.exactly(5, 0, "queue.q.output", "peak")

	d = describeText(t, fluidSource(`kind = "bursts", burst_rate = 0.5`), validate.DescribeOptions{})
	d.exactly(12, 1e-12, "source.a", "dispersion_limit")
	d.follows("source.a", "autocorrelation", func(t float64) float64 { return math.Exp(-t / 2) }, 1e-9)
	d.follows("source.a", "effective_bandwidth", func(theta float64) float64 { return 3 / (1 - 6*theta) }, 1e-12)
	d.lacks("source.a", "peak", "overlap")

	// The correlation of bursts is the tail of the time that one has left.
	options := validate.DescribeOptions{Lags: []float64{0.1, 1, 30, 1e4}, Windows: []float64{0.5, 1, 50}}
	d = describeText(
		t, fluidSource(`kind = "bursts", burst_rate = 0.5, on_law = { kind = "pareto", shape = 1.5 }`), options,
	)
	d.follows("source.a", "autocorrelation", func(t float64) float64 {
		if least := 2.0 / 3; t > least {
			return math.Sqrt(least/t) / 1.5
		}
		return 1 - t/2
	}, 1e-5)
	d.lacks("source.a", "dispersion_limit", "without limit")
	d = describeText(t, fluidSource(`kind = "bursts", burst_rate = 0.5, on_law = { kind = "deterministic" }`), options)
	d.follows("source.a", "dispersion", func(t float64) float64 {
		u := min(t, 2)
		return 3 * (2*t*u - (t+2)*u*u/2 + u*u*u/3) / t
	}, 1e-5)
}

// On periods of 200 phases are described by their matrices, and those of 201 by inverting transforms.
func TestDescribeOnPeriodsInTwoWays(t *testing.T) {
	options := validate.DescribeOptions{Lags: []float64{0.5, 4}, Windows: []float64{1, 20}, Thetas: []float64{0.1, 1}}
	erlang := func(phases int) description {
		law := fmt.Sprintf(`on_law = { kind = "erlang", phases = %d }`, phases)
		return describeText(t, fluidSource(`kind = "on-off", mean_off = 5, `+law), options)
	}
	matrices, inverted := erlang(200), erlang(201)
	for _, metric := range []string{"autocorrelation", "dispersion"} {
		inverted.follows(
			"source.a", metric, func(x float64) float64 { return matrices.row("source.a", metric, x).Value }, 1e-3,
		)
	}
	// A chain that is written out takes the general way to the limit and the bandwidth.
	chain := describeText(t, `time = "fluid"
queue.q.rate = 5
source.a = { kind = "markov-fluid", rates = [0, 3, 3], generator = [[-0.2, 0.2, 0], [0, -1, 1], [1, 0, -1]] }`, options)
	two := erlang(2)
	two.exactly(chain.row("source.a", "dispersion_limit").Value, 1e-12, "source.a", "dispersion_limit")
	two.follows("source.a", "effective_bandwidth", func(theta float64) float64 {
		return chain.row("source.a", "effective_bandwidth", theta).Value
	}, 1e-11)
}

// A buffer that is all but unlimited has its bandwidth from its chain, and an unlimited one from a formula.
func TestDescribeOutputsInTwoWays(t *testing.T) {
	options := validate.DescribeOptions{Lags: []float64{1, 7}, Windows: []float64{3, 100}, Thetas: []float64{0.05, 1}}
	const source = `source.a = { kind = "switched-poisson", load = 0.5, c = 0.9, alpha = 0.7 }` + "\n"
	finite := describeText(t, source+"queue.q.capacity = 150", options)
	unlimited := describeText(t, source+"queue.q.rate = 1", options)
	const out = "queue.q.output"
	tolerances := map[string]float64{"autocorrelation": 1e-9, "dispersion": 1e-9, "effective_bandwidth": 1e-3}
	for metric, tolerance := range tolerances {
		unlimited.follows(out, metric, func(x float64) float64 { return finite.row(out, metric, x).Value }, tolerance)
	}
	finite.exactly(unlimited.row("source.a", "dispersion_limit").Value, 1e-9, out, "dispersion_limit")
}

func TestDescribeSaysWhatANetworkHides(t *testing.T) {
	options := validate.DescribeOptions{Lags: []float64{1, 2}, Windows: []float64{1, 100}, Thetas: []float64{0.1, 0.5}}
	d := describeText(t, `source.a = { kind = "bernoulli", load = 0.6 }
queue.first = { capacity = 5, next = { left = 0.25, right = 0.75 } }
queue.left = { capacity = 5, next = { last = 1 } }
queue.right = { capacity = 5, next = { last = 1 } }
queue.last = { capacity = 5 }`, options)
	d.follows("queue.left.output", "dispersion", func(float64) float64 { return 0.85 }, 1e-12)
	d.follows("queue.left.input", "effective_bandwidth", func(theta float64) float64 {
		return math.Log1p(0.15*math.Expm1(theta)) / theta
	}, 1e-12)
	d.exactly(0.6, 1e-12, "queue.last.input", "rate")
	d.lacks("queue.last.input", "scv", "meets again")

	d = describeText(t, `source.a = { kind = "poisson", load = 0.3, route = ["first", "second"] }
source.b = { kind = "poisson", load = 0.4, route = ["first"] }
queue = { first = { rate = 1 }, second = { rate = 1 } }`, options)
	d.exactly(0.3, 1e-12, "queue.second.output", "rate")
	d.lacks("queue.second.input", "scv", "depends on its source")

	d = describeText(t, `classes = ["high", "low"]
source.a = { kind = "poisson", load = 0.9, class = { high = 0.5, low = 0.5 } }
source.none = { kind = "poisson", load = 0, class = "low" }
queue.q = { capacity = 6, sharing = "partial", limits = { low = 3 } }`, options)
	d.lacks("queue.q.output", "scv", "limits of classes")
	d.lacks("source.none", "scv", "no traffic")
	if row := d.row("queue.q.output", "rate"); row.Kind != sim.Exact || !(row.Value > 0.7 && row.Value < 0.9) {
		t.Errorf("the solvers' throughput is %+v", row)
	}
}

func TestDescribeRefusesBadScales(t *testing.T) {
	model := modelToDescribe(t, switchedSource+"queue.q.capacity = 10")
	for _, options := range []validate.DescribeOptions{
		{Lags: []float64{1.5}}, {Lags: []float64{1e9}}, {Windows: []float64{0}}, {Thetas: []float64{-1}},
		{Thetas: []float64{math.NaN()}}, {Windows: []float64{math.Inf(1)}},
	} {
		if _, err := validate.DescribeWith(t.Context(), model, options); !bad.Is(err) {
			t.Errorf("%+v gave %v", options, err)
		}
	}
}
