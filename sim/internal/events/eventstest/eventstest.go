// Package eventstest holds what the tests of the event-driven engines have in common.
package eventstest

import (
	"context"
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// Model is a plan before checking, without its kind of time.
type Model struct {
	Classes []string
	Sources []sources.Source
	Queues  []queues.Queue
	Measure plan.Measure
}

// Plan checks m.
func (m Model) Plan(tb testing.TB, time plan.Time) *plan.Plan {
	tb.Helper()
	p, err := plan.Build(time, m.Classes, m.Sources, m.Queues, m.Measure)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// In returns the marking that gives all of a source's traffic one class.
func In(class string) []sources.Shares { return []sources.Shares{{class: 1}} }

// Job returns a job of n replications with one part each.
func Job(n int, warmup, length float64) engine.Job {
	return engine.Job{Count: n, Warmup: warmup, Length: length, Parts: 1, Progress: func(float64) {}}
}

// Run runs a job, which must not fail.
func Run(tb testing.TB, e engine.Engine, job engine.Job, emit func([]engine.Tally)) {
	tb.Helper()
	if err := e.Run(context.Background(), job, emit); err != nil {
		tb.Fatal(err)
	}
}

// Expected is a mean that theory gives.
type Expected struct {
	Name  string
	Value float64
	Of    func(t []engine.Tally) float64 // one replication's sample
}

// Check runs a job and compares the means of its samples with theory, to 4.5
// standard errors. These must be under 3% of the value, or the check would be idle.
func Check(t *testing.T, e engine.Engine, job engine.Job, expected ...Expected) {
	t.Helper()
	samples := make([][]float64, len(expected))
	Run(t, e, job, func(tallies []engine.Tally) {
		for i, x := range expected {
			samples[i] = append(samples[i], x.Of(tallies))
		}
	})
	for i, x := range expected {
		mean, deviation := stat.MeanStdDev(samples[i], nil)
		stdError := stat.StdErr(deviation, float64(job.Count))
		if !(math.Abs(mean-x.Value) <= 4.5*stdError+1e-9*x.Value && stdError <= 0.03*x.Value) {
			t.Errorf("%s is %.6g with a standard error of %.2g; want %.6g", x.Name, mean, stdError, x.Value)
		}
	}
}

// Near reports an error unless got is within tolerance of want.
func Near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.15g; want %.15g within %g", name, got, want, tolerance)
	}
}

// CheckSame checks that two forms of a replication give the same tallies, but for rounding.
func CheckSame(t *testing.T, p *plan.Plan, job engine.Job, plain, fast events.Replication) {
	t.Helper()
	var numbers [2][]float64
	for i, r := range []events.Replication{plain, fast} {
		Run(t, events.NewEngine(p, func() events.Replication { return r }), job, func(tallies []engine.Tally) {
			numbers[i] = flatten(numbers[i], reflect.ValueOf(tallies))
		})
	}
	if len(numbers[0]) != len(numbers[1]) {
		t.Fatalf("the tallies hold %d and %d numbers", len(numbers[0]), len(numbers[1]))
	}
	for i, want := range numbers[0] {
		if got := numbers[1][i]; !(math.Abs(got-want) <= 1e-9*(1+want)+1e-11*job.Length) {
			t.Fatalf("number %d of the tallies is %.15g; want %.15g", i, got, want)
		}
	}
}

// flatten appends all numbers in v, so that a field added to a tally is compared too.
func flatten(numbers []float64, v reflect.Value) []float64 {
	switch v.Kind() {
	case reflect.Slice:
		for i := range v.Len() {
			numbers = flatten(numbers, v.Index(i))
		}
	case reflect.Struct:
		for i := range v.NumField() {
			numbers = flatten(numbers, v.Field(i))
		}
	default:
		numbers = append(numbers, v.Float())
	}
	return numbers
}

// CheckNoAllocation checks that a measured replication stops allocating once its buffers have grown.
func CheckNoAllocation(t *testing.T, p *plan.Plan, r events.Replication) {
	t.Helper()
	next := measuring(t, p, r)
	next(200_000)
	if n := testing.AllocsPerRun(5, func() { next(20_000) }); n > 0 {
		t.Errorf("20,000 events allocate %g times", n)
	}
}

// Benchmark times one long replication, an event an operation. count is the replication's count of events.
func Benchmark(b *testing.B, p *plan.Plan, r events.Replication, count *int) {
	next := measuring(b, p, r)
	b.ResetTimer()
	reached := 0.0
	for *count < b.N {
		reached = next(min(b.N, 1<<15))
	}
	b.ReportMetric(float64(*count)/b.Elapsed().Seconds(), "events/s")
	b.ReportMetric(float64(*count)/reached, "events/time")
}

// measuring starts r and returns the function that advances it by a budget.
func measuring(tb testing.TB, p *plan.Plan, r events.Replication) func(budget int) float64 {
	if err := r.Start(0); err != nil {
		tb.Fatal(err)
	}
	tally, left := engine.NewTally(p), 0
	r.Begin(&tally)
	return func(budget int) float64 {
		left = budget
		reached, err := r.Advance(1e15, &left)
		if err != nil {
			tb.Fatal(err)
		}
		return reached
	}
}
