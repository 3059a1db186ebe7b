package papers

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/interval"
	"github.com/burstq/burstq/sim"
)

// differenceSuffix ends the metric of a percentage difference, as in "loss_difference".
const differenceSuffix = "_difference"

const replicationsPerSeed = 2

// bySeed cuts the run of a model into short ones, with the seeds 1, 2, and so on. Models that
// differ only in a policy see the same traffic under one seed, so their runs can be paired.
// Their difference is then far more precise than the intervals of two whole runs would say.
func bySeed(model *sim.Model) []sim.Model {
	models := make([]sim.Model, model.Run.Replications/replicationsPerSeed)
	for i := range models {
		models[i] = *model
		models[i].Run.Seed, models[i].Run.Replications = new(uint64(i+1)), replicationsPerSeed
	}
	return models
}

// difference returns the percentage by which the table's measure at p is above that at its baseline.
// The baseline itself has no row. reached is false unless both have all their runs.
func (t *table) difference(p *point) (result sim.Result, reached bool) {
	last := len(p.label) - 1
	base := &t.points[slices.IndexFunc(t.points, func(b point) bool {
		return b.label.Text(b.label[last].Key) == t.Baseline && b.label[:last].String() == p.label[:last].String()
	})]
	m := &t.Measures[0]
	metric := m.Metric[:len(m.Metric)-len(differenceSuffix)]
	var x, y []float64
	for i := range p.jobs {
		from, okFrom := base.jobs[i].result.Find(m.Place, m.Class, metric)
		to, okTo := p.jobs[i].result.Find(m.Place, m.Class, metric)
		if !base.jobs[i].done || !p.jobs[i].done {
			return result, false
		}
		if okFrom && okTo {
			x, y = append(x, seen(&from)), append(y, seen(&to))
		}
	}
	if row, ok := percentAbove(x, y); ok && base != p {
		row.Place = m.Place
		row.Class = m.Class
		row.Metric = m.Metric
		result.Rows = []sim.Row{row}
	}
	return result, true
}

// seen returns what a run observed, which for a bound is nothing.
func seen(r *sim.Row) float64 {
	if r.Kind == sim.Bound {
		return 0
	}
	return r.Value
}

// percentAbove estimates 100·(E[y]/E[x] − 1) from paired samples. ok is false if they say nothing.
func percentAbove(x, y []float64) (row sim.Row, ok bool) {
	if row, ok = ratioOfMeans(x, y); ok {
		row.Value = 100 * (row.Value - 1)
		row.StdError *= 100
		row.Low, row.High = new(100*(*row.Low-1)), new(100*(*row.High-1))
	}
	return row, ok
}

// ratioOfMeans estimates E[y]/E[x] from paired samples. The error of the ratio
// r = ȳ/x̄ is that of the mean of y − r·x, over x̄. ok is false if the samples say nothing.
func ratioOfMeans(x, y []float64) (row sim.Row, ok bool) {
	const confidence, fewest = 0.95, 8
	n := float64(len(x))
	if n < 2 || floats.Sum(x) == 0 {
		return row, false
	}
	ratio := floats.Sum(y) / floats.Sum(x)
	residuals := floats.AddScaledTo(make([]float64, len(x)), y, -ratio, x)
	row = sim.Row{Method: plainMethod, Kind: sim.Estimate, Value: ratio, Samples: n}
	row.StdError = stat.StdDev(residuals, nil) / math.Sqrt(n) / stat.Mean(x, nil)
	reach := interval.Critical(confidence, n) * row.StdError
	row.Low, row.High = new(row.Value-reach), new(row.Value+reach)
	if floats.Count(func(v float64) bool { return v != 0 }, residuals) < fewest {
		row.Flag = unreliable
	}
	return row, true
}
