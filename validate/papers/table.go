package papers

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// table is a table or figure while it is rebuilt.
type table struct {
	*sheet
	name     string
	scenario *scenarios.Scenario
	points   []point
}

type point struct {
	set, label report.Set
	unstable   string // why the point has no long run, or ""
	jobs       []*job // one; none if no queue is stable; under a baseline, one for each seed
	reread     *job   // of the second reading, or nil
}

// newTable reads a table, and adds its models to w.
func newTable(name string, w *work) (t *table, err error) {
	t = &table{name: name}
	if t.sheet, err = readSheet(name); err != nil {
		return nil, err
	}
	if t.scenario, err = readScenario(name, w.options.Effort); err != nil {
		return nil, err
	}
	if err := t.check(len(t.scenario.Points) + len(t.Unstable)); err != nil {
		return nil, err
	}
	for i := range t.scenario.Points {
		p := &t.scenario.Points[i]
		models := []sim.Model{p.Model}
		if t.Baseline != "" {
			models = bySeed(&p.Model)
		}
		t.points = append(t.points, point{set: report.SetOf(p.Set), jobs: t.jobs(w, models)})
	}
	for _, u := range t.Unstable {
		p, models, err := unstable(t.scenario, u.Set)
		if err != nil {
			return nil, err
		}
		p.jobs = t.jobs(w, models)
		t.points = slices.Insert(t.points, u.At, p)
	}
	for i := range t.points {
		t.points[i].label = t.label(i, t.points[i].set)
	}
	if t.Reading != nil {
		if err := t.addReading(w); err != nil {
			return nil, err
		}
	}
	t.askRare(w)
	return t, nil
}

func (t *table) jobs(w *work, models []sim.Model) (jobs []*job) {
	for i := range models {
		jobs = append(jobs, w.add(t.name, &models[i], t.Methods, false))
	}
	return jobs
}

// readScenario returns the scenario of a table, with some keys set and its runs multiplied by effort.
func readScenario(name string, effort float64, set ...string) (*scenarios.Scenario, error) {
	text, err := scenarios.Example(name)
	if err != nil {
		return nil, err
	}
	scenario, err := scenarios.Parse(name, text)
	if err == nil && len(set) > 0 {
		scenario, err = scenario.With(set...)
	}
	if err != nil || effort == 1 {
		return scenario, err
	}
	run := scenario.Points[0].Model.Run
	if run.Length == 0 { // a transient
		return scenario.With(fmt.Sprintf("run.replications=%.0f", float64(run.Replications)*effort))
	}
	return scenario.With(fmt.Sprintf("run.length=%.0f", math.Ceil(run.Length*effort)))
}

// document returns the results of the points that were reached.
func (t *table) document() (*report.Document[sim.Row], error) {
	d, err := report.New[sim.Row]("reproduce", t.scenario.Name, t.scenario)
	if err != nil {
		return nil, err
	}
	d.Table, d.Source, d.Columns = t.name, citations[paperOf(t.name)]+", "+t.Where, t.columns()
	for _, f := range t.Figures {
		d.Figures = append(
			d.Figures,
			report.Figure{
				Title:    f.Title,
				Along:    f.Along,
				Measures: t.columns(f.Measures...),
				YLabel:   f.YLabel,
				LogY:     f.LogY,
			},
		)
	}
	missing := 0
	for i := range t.points {
		p := &t.points[i]
		result, reached := t.ours(p)
		if !reached {
			missing++
			continue
		}
		if result, err = t.withPrinted(i, result); err != nil {
			return nil, err
		}
		shown := report.NewPoint(p.set, result.Rows, result.Notes, result.Warnings)
		shown.Label, shown.Unstable = p.label, p.unstable != ""
		if shown.Unstable {
			shown.Notes = append(shown.Notes, p.unstable)
		}
		d.Points = append(d.Points, shown)
	}
	if !slices.ContainsFunc(d.Points, func(p report.Point[sim.Row]) bool { return len(p.Results) > 0 }) {
		d.Points = nil
	}
	summary := slices.DeleteFunc(
		[]string{t.runNote(), pursuedNote(d.Points), tally(d.Points)}, func(text string) bool { return text == "" },
	)
	d.Notes = slices.Concat(t.Notes, []string{strings.Join(summary, " ")})
	if missing > 0 {
		d.Notes = append(
			d.Notes,
			fmt.Sprintf(
				"%sthe command stopped early, and %d of %d points are missing", report.WarningPrefix, missing,
				len(t.points),
			),
		)
	}
	return d, nil
}

// ours returns our own rows at a point, and whether the work got that far.
func (t *table) ours(p *point) (result sim.Result, reached bool) {
	switch {
	case t.Baseline != "":
		return t.difference(p)
	case len(p.jobs) == 0:
		return sim.Result{}, true
	case p.reread != nil:
		return withReading(p.jobs[0].result, p.reread.result), len(p.jobs[0].result.Rows) > 0 && p.reread.done
	}
	return p.jobs[0].result, len(p.jobs[0].result.Rows) > 0
}

// withPrinted cuts the result of point i down to the paper's measures, and adds the printed rows.
func (t *table) withPrinted(i int, all sim.Result) (sim.Result, error) {
	result := sim.Result{Notes: t.own(all.Notes), Warnings: t.own(all.Warnings)}
	rest := slices.Clone(all.Rows)
	for _, m := range t.Measures {
		methods := t.Methods
		if t.Reading != nil && strings.HasSuffix(m.Metric, report.RereadSuffix) {
			methods = t.Reading.Methods
		}
		shown := func(r sim.Row) bool { return m.Has(r.Place, r.Class, r.Metric, r.X) && !foreign(r.Method, methods) }
		ours := slices.DeleteFunc(slices.Clone(rest), func(r sim.Row) bool { return !shown(r) })
		rest = slices.DeleteFunc(rest, shown)
		quotes, err := m.quotes(i)
		if err != nil {
			return result, err
		}
		for q := range quotes {
			result.Rows = append(result.Rows, judge(&quotes[q], ours))
		}
		result.Rows = append(result.Rows, ours...)
	}
	for _, r := range rest {
		if slices.ContainsFunc(
			rest, func(o sim.Row) bool { return o.Verdict == validate.Disagrees && o.Name() == r.Name() },
		) {
			result.Rows = append(result.Rows, r)
		}
	}
	if slices.ContainsFunc(result.Rows, func(r sim.Row) bool { return r.Flag == unreliable }) {
		result.Warnings = append(
			result.Warnings, "too few episodes to trust the intervals that are marked "+unreliable+"; raise --effort",
		)
	}
	return result, nil
}

// foreign reports whether a method is a solver that only another table asked for.
func foreign(method string, asked []string) bool {
	return maps.Collect(validate.Methods())[method] != "" && !slices.Contains(asked, method)
}

// own returns the notes that do not come from a foreign solver.
func (t *table) own(notes []string) []string {
	return slices.DeleteFunc(slices.Clone(notes), func(note string) bool {
		method, _, _ := strings.Cut(note, ":")
		return foreign(method, t.Methods) && (t.Reading == nil || foreign(method, t.Reading.Methods))
	})
}

// runNote says how much was simulated.
func (t *table) runNote() string {
	run := t.scenario.Points[0].Model.Run
	fewest, most := run.Replications, run.Replications
	for i := range t.scenario.Points {
		n := t.scenario.Points[i].Model.Run.Replications
		fewest, most = min(fewest, n), max(most, n)
	}
	seed := fmt.Sprint("seed ", seedOf(&run))
	size := fmt.Sprint(most, " replications")
	if t.Baseline != "" {
		seed = "seeds from 1 on"
	}
	if fewest < most {
		size = fmt.Sprint(fewest, " to ", size)
	}
	if run.Length > 0 {
		size += " of length " + bad.Number(run.Length)
	}
	note := "Simulation: " + seed + ", " + size + ", 95% intervals."
	if t.Reading != nil && len(t.Reading.Set) > 0 {
		note += " The second reading sets " + strings.Join(t.Reading.Set, ", ") + ", before --effort."
	}
	return note
}

func seedOf(run *sim.Run) uint64 { return *cmp.Or(run.Seed, new(uint64(1))) }
