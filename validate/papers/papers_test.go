package papers

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

const quick = 0.01

func reproduce(t *testing.T, options Options, names ...string) *report.Document[sim.Row] {
	t.Helper()
	results, err := Reproduce(t.Context(), names, options)
	if err != nil {
		t.Fatal(err)
	}
	data, err := results.MarshalJSON()
	if err != nil {
		t.Fatal(err)
	}
	d, err := report.Read[sim.Row]("results", data)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func byMethod(t *testing.T, p *report.Point[sim.Row], method, name string) sim.Row {
	t.Helper()
	i := slices.IndexFunc(p.Results, func(r sim.Row) bool { return r.Method == method && r.Name() == name })
	if i < 0 {
		t.Fatalf("no row %s by %s at %s", name, method, p.Label)
	}
	return p.Results[i]
}

func TestEveryTableIsThereWithItsScenario(t *testing.T) {
	want := []string{"kobayashi-ren/one-type", "kobayashi-ren/two-types", "kobayashi-ren/infinite-source"}
	for stem, numbers := range map[string][]int{"stavrakakis/table": {1, 2}, "fonseca/figure": {4, 5, 6, 7, 9, 10, 14}, "liu-gong/figure": {2, 3, 6}} {
		for _, n := range numbers {
			want = append(want, fmt.Sprintf("%s-%d", stem, n))
		}
	}
	for n := 1; n <= 48; n++ {
		if n != 4 {
			want = append(want, fmt.Sprint("fonseca/table-", n))
		}
	}
	slices.Sort(want)
	examples := slices.DeleteFunc(scenarios.Examples(), func(name string) bool { return !strings.Contains(name, "/") })
	for _, got := range [][]string{Names(), examples} {
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestDataFilesFitTheirScenarios(t *testing.T) {
	for _, name := range Names() {
		table, err := newTable(name, &work{options: Options{Effort: 1}, byKey: map[string]*job{}})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if citations[paperOf(name)] == "" || table.Where == "" || len(table.Notes) == 0 || len(table.Measures) == 0 {
			t.Errorf("%s lacks its source, its assumptions or its measures", name)
		}
		for _, method := range table.Methods {
			if maps.Collect(validate.Methods())[method] == "" {
				t.Errorf("%s names the unknown solver %s", name, method)
			}
		}
		for _, f := range table.Figures {
			along := f.Along == "t" || f.Along == "x" ||
				slices.ContainsFunc(table.Labels, func(l label) bool { return l.Name == f.Along })
			if !along || len(table.columns(f.Measures...)) != len(f.Measures) {
				t.Errorf("%s: the figure %+v names what the table lacks", name, f)
			}
		}
		checkPoints(t, table)
	}
}

func checkPoints(t *testing.T, table *table) {
	t.Helper()
	seen := map[string]bool{}
	for i, p := range table.points {
		if len(p.label) != len(table.Labels) || seen[p.label.String()] {
			t.Errorf("%s: the label %q is incomplete or comes twice", table.name, p.label)
		}
		seen[p.label.String()] = true
		for _, j := range p.jobs {
			if run := j.model.Run; run.Replications == 0 || run.TimeLimit != 0 || run.Rare {
				t.Errorf("%s: the run is not fixed, so its numbers may not repeat", table.name)
			}
		}
		for _, m := range table.Measures {
			quotes, err := m.quotes(i)
			if err != nil || m.Metric == "loss" && slices.ContainsFunc(quotes, func(q quote) bool { return q.Value > 1 }) {
				t.Errorf("%s: %s at %q reads as %v, %v", table.name, m.Label, p.label, quotes, err)
			}
		}
	}
}

func TestStavrakakisMatchesPrintToTheLastDigit(t *testing.T) {
	values := 0
	for _, part := range reproduce(t, Options{Effort: quick}, "stavrakakis").Parts {
		for i := range part.Points {
			for _, r := range part.Points[i].Results {
				if r.Kind != sim.Printed {
					continue
				}
				values++
				if ours := byMethod(t, &part.Points[i], r.Against, r.Name()); ours.Kind != sim.Exact || math.Abs(ours.Value-r.Value) > 1e-3 || r.Verdict != Reproduced {
					t.Errorf("%s at %s: printed %g, ours %g, %s", r.Name(), part.Points[i].Label, r.Value, ours.Value, r.Verdict)
				}
			}
		}
	}
	if values != 36 {
		t.Errorf("%d printed values, want 36", values)
	}
}

// The exact and matched delays are those of an independent solution of the two queues.
func TestEachPrintedColumnMeetsItsOwnCounterpart(t *testing.T) {
	const delay = "queue.second.all.delay"
	p := &reproduce(t, Options{Effort: quick}, "fonseca/table-5").Points[1]
	for method, want := range map[string]float64{printedSimulation: 11.676/11.43 - 1, printedApproximation: 12.3299/11.55 - 1} {
		if r := byMethod(t, p, method, delay); r.Verdict != Close || math.Abs(*r.Error-want) > 1e-3 {
			t.Errorf("%s: %s with an error of %g, want close with %g", method, r.Verdict, *r.Error, want)
		}
	}
}

func TestUnstablePointsAreMarked(t *testing.T) {
	for name, unstable := range map[string][]string{"liu-gong/figure-2": {"λ = 1, μ = 1.5"}, "liu-gong/figure-6": {"μ1 = 5", "μ1 = 6", "μ1 = 7"}} {
		var marked []string
		for _, p := range reproduce(t, Options{Effort: quick}, name).Points {
			if !p.Unstable {
				continue
			}
			marked = append(marked, p.Label.String())
			places := map[string]bool{}
			for _, r := range p.Results {
				places[r.Place] = true
			}
			if places["queue.node"] || places["queue.node3"] || places["queue.node2"] != (len(unstable) > 1) {
				t.Errorf("%s at %s has rows of %v", name, p.Label, places)
			}
		}
		if !slices.Equal(marked, unstable) {
			t.Errorf("%s: marked %q, want %q", name, marked, unstable)
		}
	}
	scenario, err := readScenario("liu-gong/figure-6", 1)
	if err != nil {
		t.Fatal(err)
	}
	if _, _, err := unstable(scenario, []string{"source.flow1.mean_on=0.139"}); err == nil {
		t.Error("a stable point was marked")
	}
}

// Equations (22) and (23) of Liu and Gong, from the labels, show that these name the right models.
func TestFigure2FollowsThePrintedFormulas(t *testing.T) {
	const r, low = 1.5, 0.4
	for _, p := range reproduce(t, Options{Effort: quick}, "liu-gong/figure-2").Points {
		if p.Unstable {
			continue
		}
		λ, _ := p.Number("λ")
		μ, _ := p.Number("μ")
		high := (r - 1) / (λ + μ - r*λ) * r * λ / (λ + μ)
		both := (r + low - 1) / ((λ+μ)*(1-low) - r*λ) * r * λ / (λ + μ)
		for class, want := range map[string]float64{"high": high, "low": both - high} {
			if got := byMethod(t, &p, "liu-gong", "queue.node."+class+".occupancy").Value; math.Abs(got/want-1) > 1e-8 {
				t.Errorf("%s at %s: %g, want %g", class, p.Label, got, want)
			}
		}
	}
}

func TestPoliciesAreComparedWithTheBaseline(t *testing.T) {
	w := &work{options: Options{Effort: quick, Workers: 1}, byKey: map[string]*job{}}
	table, err := newTable("fonseca/figure-7", w)
	if err != nil {
		t.Fatal(err)
	}
	fifd, lifd := &table.points[9], &table.points[11] // at the highest load
	w.jobs = slices.Concat(fifd.jobs, lifd.jobs)
	if err := w.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	w.compare()
	if result, reached := table.ours(fifd); !reached || *result.Rows[0].High > -5 || *result.Rows[0].Low < -25 {
		t.Errorf("runs under FIFD should be about 13%% below LIFD's: %+v", result.Rows)
	}
	if result, reached := table.ours(lifd); !reached || len(result.Rows) > 0 {
		t.Errorf("the baseline has rows: %+v", result.Rows)
	}
	if _, reached := table.ours(&table.points[10]); reached {
		t.Error("a point that was not run has a difference")
	}
}

func TestATableIsTheSameAloneAndOnAnyWorkers(t *testing.T) {
	alone := reproduce(t, Options{Effort: quick, Workers: 1}, "fonseca/table-19")
	together := reproduce(t, Options{Effort: quick, Workers: 3}, "fonseca/table-19", "FONSECA/table-20", "fonseca/table-19")
	if len(together.Parts) != 2 || !reflect.DeepEqual(alone.Points[0].Results, together.Parts[0].Points[0].Results) {
		t.Errorf("alone: %+v\ntogether: %+v", alone.Points, together.Parts[0].Points)
	}
}

func TestOnlyEqualModelsShareAJob(t *testing.T) {
	w := &work{options: Options{Effort: 1}, byKey: map[string]*job{}}
	// Table 3 adds only the twelve jobs of its second reading.
	for i, name := range []string{"fonseca/table-1", "fonseca/table-3", "fonseca/table-2"} {
		if _, err := newTable(name, w); err != nil {
			t.Fatal(err)
		}
		if want := []int{12, 24, 33}[i]; len(w.jobs) != want {
			t.Errorf("%d jobs after %s, want %d", len(w.jobs), name, want)
		}
	}
}

func TestAnInterruptKeepsWhatWasDone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	results, err := Reproduce(ctx, []string{"stavrakakis"}, Options{Effort: quick, Workers: 1, Progress: func(done float64) {
		if done > 0.24 { // three points of twelve
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || len(results.Tables) != 1 || len(results.Tables[0].Points) != 3 {
		t.Fatalf("%v, %+v", err, results)
	}
	data, _ := results.MarshalJSON()
	for _, want := range []string{"3 of 6 points are missing", "1 of 2 tables are missing"} {
		if !strings.Contains(string(data), want) {
			t.Errorf("the results do not say %q", want)
		}
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	for want, request := range map[string]struct {
		names  []string
		effort float64
	}{
		`did you mean "fonseca"`:         {[]string{"fonsca"}, 1},
		`did you mean "fonseca/table-5"`: {[]string{"fonseca/table5"}, 1},
		"name a paper":                   {nil, 1},
		"--effort":                       {[]string{"all"}, math.NaN()},
	} {
		if _, err := Reproduce(t.Context(), request.names, Options{Effort: request.effort}); !bad.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v, want %s", request.names, err, want)
		}
	}
}
