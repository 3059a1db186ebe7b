package papers

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// errorsApart is how many standard errors an estimate may be from its expected value.
const errorsApart = 4

func TestARunGoesOnOnlyWithTheNextCell(t *testing.T) {
	var runs runCounter
	for _, number := range []int32{1, 2, 3, 7, 6, 8, 9} {
		runs.lose(number)
	}
	runs.end()
	if want := []float64{0, 2, 1, 1}; !slices.Equal(runs.lengths, want) {
		t.Errorf("runs by length: %v, want %v", runs.lengths, want)
	}
}

// Without push-out cells are lost as they arrive, so the two ways to count runs are one.
func TestRunsInTimeAreTheSimulatorsWithoutPushOut(t *testing.T) {
	set := []string{"queue.port.capacity=4", "measure.loss_burst_tail=[1, 3]"}
	scenario := trial.Must(readScenario("fonseca/figure-6", 0.02, set...))
	model := scenario.Points[0].Model
	model.Queues[0].PushOut = nil
	ours := trial.Must(runsInTime(t.Context(), model, sim.Options{}))
	theirs := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
	if len(ours.Rows) != 3 {
		t.Fatalf("rows: %+v", ours.Rows)
	}
	for _, got := range ours.Rows {
		want := theirs.Rows[slices.IndexFunc(theirs.Rows, func(r sim.Row) bool { return r.Name() == got.Name() })]
		if math.Abs(got.Value-want.Value) > errorsApart*math.Hypot(got.StdError, want.StdError) {
			t.Errorf("%s: %g, want %g", got.Name(), got.Value, want.Value)
		}
	}
}

func TestASecondReadingIsJudgedAndCountedApart(t *testing.T) {
	d := reproduce(t, Options{Effort: quick}, "fonseca/table-20")
	literal := byMethod(t, &d.Points[0], printedSimulation, "queue.A.all.delay")
	reread := byMethod(t, &d.Points[0], printedReread, "queue.A.all.arrival_slot_occupancy"+report.RereadSuffix)
	if reread.Value != literal.Value || reread.Verdict != Reproduced || reread.Against != "matrix-analytic" {
		t.Errorf("literal %+v, reread %+v", literal, reread)
	}
	if n := len(printedVerdicts(d.Points)); n != 10 {
		t.Errorf("%d printed values, want 10", n)
	}
}

func TestThroughTrafficIsNotLostAndKeepsItsApproximation(t *testing.T) {
	p := &reproduce(t, Options{Effort: 0.05}, "fonseca/table-27").Points[0]
	through, joining := byMethod(t, p, plainMethod, "queue.BC.s1.loss"), byMethod(t, p, plainMethod, "queue.BC.s4.loss")
	if seen(&through) != 0 || seen(&joining) == 0 {
		t.Errorf("through: %+v, joining: %+v", through, joining)
	}
	if r := byMethod(t, p, printedApproximation, "queue.BC.all.loss"); r.Against != paperMethod {
		t.Errorf("the printed approximation is held to %q", r.Against)
	}
}

func TestOnlyLooseRowsThatATableShowsArePursued(t *testing.T) {
	const name = "queue.first.all.loss"
	model := trial.Must(readScenario("fonseca/table-34", quick)).Points[6].Model
	w := &work{options: Options{Effort: 1, Workers: 1}, byKey: map[string]*job{}}
	j := w.add("", &model, nil, false)
	j.rare = []report.Measure{
		{Place: "queue.first", Class: "all", Metric: "loss"},
		{Place: "queue.first", Class: "all", Metric: "load"},
	}
	if err := w.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	model.Queues, model.Sources = model.Queues[:1], model.Sources[:1]
	model.Queues[0].Next = nil
	solved := trial.Must(validate.Solve(t.Context(), model, validate.Options{Method: "matrix-analytic"}))
	exact, _ := solved.Find("queue.first", "all", "loss")
	for _, r := range j.pair.Simulated.Rows {
		if pursued := r.Method != plainMethod; pursued != (r.Name() == name) {
			t.Errorf("%s is by %s", r.Name(), r.Method)
		}
		if r.Name() == name && (loose(&r) || math.Abs(r.Value-exact.Value) > errorsApart*r.StdError) {
			t.Errorf("%+v, want %g", r, exact.Value)
		}
	}
	if note := pursuedNote([]report.Point[sim.Row]{{Results: j.pair.Simulated.Rows}}); !strings.Contains(note, " 1 of") {
		t.Errorf("the note is %q", note)
	}
}

func TestAQuickLookPursuesNothing(t *testing.T) {
	for effort, want := range map[float64]bool{0.5: false, 1: true} {
		w := &work{options: Options{Effort: effort}, byKey: map[string]*job{}}
		trial.Must(newTable("fonseca/table-47", w))
		for _, j := range w.jobs {
			if got := j.isRare(&sim.Row{Place: "queue.second", Class: "high", Metric: "loss"}); got != want {
				t.Errorf("effort %g: pursued is %v", effort, got)
			}
		}
	}
}

func TestThePrintGivesSomeModelsTwoValues(t *testing.T) {
	w := &work{options: Options{Effort: 1}, byKey: map[string]*job{}}
	printed := map[string][]float64{}
	for _, name := range []string{"fonseca/table-7", "fonseca/table-8", "fonseca/table-11", "fonseca/table-12"} {
		table := trial.Must(newTable(name, w))
		for i, p := range table.points {
			model := p.jobs[0].model
			model.Run, model.Measure = sim.Run{}, sim.Measure{}
			key := table.Measures[0].Metric + identity(&model)
			printed[key] = append(printed[key], trial.Must(table.Measures[0].quotes(i))[0].Value)
		}
	}
	for _, pair := range [][]float64{{4.508, 3.777}, {4.8397e-6, 1.65e-6}} {
		same := func(values []float64) bool {
			return slices.EqualFunc(values, pair, func(a, b float64) bool { return math.Abs(a/b-1) < 0.005 })
		}
		if !slices.ContainsFunc(slices.Collect(maps.Values(printed)), same) {
			t.Errorf("no model is printed as both %v", pair)
		}
	}
}

// Two of the models of Table 47's second reading are those of Tables 35 and 36, which solve them too.
func TestASecondReadingShowsOnlyItsOwnSolvers(t *testing.T) {
	table := trial.Must(newTable("fonseca/table-47", &work{options: Options{Effort: quick}, byKey: map[string]*job{}}))
	match := sim.Result{Rows: []sim.Row{
		{Place: "queue.second", Class: "high", Metric: "loss", Method: paperMethod, Kind: sim.Approximation},
	}}
	var metrics []string
	for _, r := range trial.Must(table.withPrinted(0, withReading(match, match))).Rows {
		if r.Method == paperMethod {
			metrics = append(metrics, r.Metric)
		}
	}
	if !slices.Equal(metrics, []string{"loss"}) {
		t.Errorf("%s gives %q", paperMethod, metrics)
	}
}
