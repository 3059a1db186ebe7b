package validate

import (
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/interval"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

// The verdicts of Compare.
const (
	Agrees     = "agrees"
	Disagrees  = "disagrees"
	Unresolved = "unresolved" // the simulation is too short, or too doubtful, to tell
)

const (
	// falseAlarms is the probability that a command calls some correct row wrong. It is
	// half of the 1 in 1,000 promised, since Student's distribution is only approximate so far out.
	falseAlarms = 5e-4
	// resolving is the widest interval, as a fraction either side, that lets a row agree.
	resolving = 0.25
	// rounding is the relative error of an exact value.
	rounding = 1e-7
	// dust is what a solver may give for an impossible event.
	dust = 1e-12
)

// Pair is a model answered twice.
type Pair struct {
	Simulated, Solved sim.Result
}

// Compare returns one result for each pair, in which every simulated row is
// followed by the analytic rows of the same measure, with their Error and Verdict.
// ok is false if any row disagrees, or if no analytic row met a simulated one.
//
// The probability that a correct exact row disagrees is below 1 in 1,000 for the whole
// call, however many pairs and rows it has. An approximation gets a verdict only
// under a Tolerance, and is then held to an exact row if there is one, though its Error
// stays that against the simulation. With classes, a row by the method "conservation" holds each
// queue's total loss to the load-weighted losses of its classes.
func Compare(pairs []Pair, options Options) (results []sim.Result, ok bool) {
	tests := 0
	solved := make([][]sim.Row, len(pairs))
	for i := range pairs {
		solved[i] = slices.Concat(pairs[i].Solved.Rows, conservation(&pairs[i]))
		tests += len(solved[i])
	}
	j := judge{
		confidence: 1 - falseAlarms/float64(max(tests, 1)),
		tolerance:  options.Tolerance,
		criticals:  map[float64]float64{},
	}
	for i := range pairs {
		results = append(results, j.result(&pairs[i], solved[i]))
	}
	return results, j.compared > 0 && j.disagreed == 0
}

type judge struct {
	confidence float64 // of each test, by Bonferroni's inequality
	tolerance  float64
	criticals  map[float64]float64 // by the number of samples

	compared, disagreed int // rows
}

func (j *judge) result(pair *Pair, solved []sim.Row) sim.Result {
	result := sim.Result{
		Notes:    union(pair.Simulated.Notes, pair.Solved.Notes),
		Warnings: union(pair.Simulated.Warnings, pair.Solved.Warnings),
	}
	analytic := map[string][]sim.Row{}
	exact := map[string]*sim.Row{}
	for i, row := range solved {
		name := row.Name()
		analytic[name] = append(analytic[name], row)
		if row.Kind == sim.Exact && exact[name] == nil {
			exact[name] = &solved[i]
		}
	}
	for _, simulated := range pair.Simulated.Rows {
		result.Rows = append(result.Rows, simulated)
		for _, row := range analytic[simulated.Name()] {
			if simulated.Kind != sim.Bound && row.Kind != sim.Bound && simulated.Value != 0 {
				row.Error = new(row.Value/simulated.Value - 1)
			}
			j.rule(&row, &simulated, exact[row.Name()])
			j.compared++
			result.Rows = append(result.Rows, row)
		}
		delete(analytic, simulated.Name())
	}
	for _, row := range solved {
		if analytic[row.Name()] != nil {
			j.rule(&row, nil, exact[row.Name()])
			result.Rows = append(result.Rows, row)
		}
	}
	result.Warnings = append(result.Warnings, contradictions(solved)...)
	return result
}

// rule gives an analytic row its verdict. The simulated and the exact row of its measure may each be nil.
func (j *judge) rule(row, simulated, exact *sim.Row) {
	switch {
	case row.Kind == sim.Approximation && j.tolerance <= 0:
	case row.Kind == sim.Approximation && exact != nil:
		row.Verdict = j.againstExact(exact, row)
	case simulated != nil:
		row.Verdict = j.verdict(simulated, row)
	default:
		row.Verdict = Unresolved
	}
	if row.Verdict == Disagrees {
		j.disagreed++
	}
}

// againstExact judges an approximation without the noise of a simulation, and so also where that sees nothing.
func (j *judge) againstExact(exact, approximation *sim.Row) string {
	least, most := span(approximation)
	low, high := span(exact)
	if low <= 0 { // what cannot happen has no relative error
		low, high = low-dust, high+dust
	}
	slack := j.tolerance + rounding
	if most < low-slack*math.Abs(low) || least > high+slack*math.Abs(high) {
		return Disagrees
	}
	return Agrees
}

func union(a, b []string) []string {
	all := slices.Clone(a)
	for _, text := range b {
		if !slices.Contains(a, text) {
			all = append(all, text)
		}
	}
	return all
}

func (j *judge) verdict(simulated, analytic *sim.Row) string {
	slack := rounding
	if analytic.Kind == sim.Approximation {
		slack = j.tolerance
	}
	least, most := span(analytic)
	low, high, known := j.plausible(simulated)
	switch {
	case !known:
		return Unresolved
	case most < low*(1-slack) || least > high*(1+slack):
		if simulated.Metric == plan.DelayQuantile && simulated.Unit != "" && low == high {
			return Unresolved // they may be one slot apart, whose length the rows do not tell
		}
		return Disagrees
	case simulated.Kind == sim.Bound:
		return Unresolved
	case simulated.Kind == sim.Estimate && *simulated.High-*simulated.Low > 2*resolving*simulated.Value:
		return Unresolved
	case analytic.Kind == sim.Approximation && math.Abs(analytic.Value-simulated.Value) > slack*simulated.Value:
		return Unresolved // beyond the tolerance, but not surely so
	}
	return Agrees
}

// span returns the range of an analytic value within its own numerical error.
func span(row *sim.Row) (least, most float64) {
	if row.Low == nil || row.High == nil {
		return row.Value, row.Value
	}
	return min(*row.Low, row.Value), max(*row.High, row.Value)
}

// plausible returns the range outside which the simulation rules a value out.
func (j *judge) plausible(row *sim.Row) (low, high float64, known bool) {
	switch {
	case row.Flag == "unreliable":
		return 0, 0, false
	case row.Kind == sim.Exact:
		return row.Value - dust, row.Value + dust, true
	case row.Kind == sim.Bound:
		// The bound allows for at least ln 2 unseen episodes; this test allows for many more.
		return 0, row.Value * -math.Log1p(-j.confidence) / math.Ln2, true
	case row.Samples <= 1 || row.Low == nil || row.High == nil:
		return 0, 0, false
	}
	critical, ok := j.criticals[row.Samples]
	if !ok {
		critical = interval.Critical(j.confidence, row.Samples)
		j.criticals[row.Samples] = critical
	}
	reach := critical * row.StdError
	if row.Metric == plan.DelayQuantile {
		if inWholeSlots(row) {
			reach++
		}
		return *row.Low - reach, *row.High + reach, true
	}
	// A skewed estimate has its error too low when its value is, so allow for the
	// error that it would have had at the value in question.
	_, high = interval.Around(row.Value, row.StdError, critical, false)
	return row.Value - reach, high, true
}

// inWholeSlots reports whether a quantile is one of slotted time, whose interval may have no width though the
// next slot is nearly as likely. In continuous time an interval spans a bin at least, and so
// can have whole numbers at both ends only if it is a unit wide already.
func inWholeSlots(quantile *sim.Row) bool {
	return *quantile.Low == math.Trunc(*quantile.Low) && *quantile.High == math.Trunc(*quantile.High)
}

// contradictions names the measures on which two exact solvers differ.
func contradictions(solved []sim.Row) []string {
	const slack, dust = 1e-4, 1e-9
	var found []string
	first := map[string]*sim.Row{}
	for i := range solved {
		row := &solved[i]
		if row.Kind != sim.Exact || row.Method == conservationMethod {
			continue
		}
		other, ok := first[row.Name()]
		if !ok {
			first[row.Name()] = row
		} else if math.Abs(row.Value-other.Value) > slack*max(row.Value, other.Value)+dust {
			found = append(
				found,
				fmt.Sprintf("two exact solvers differ on %s: %s gives %.8g and %s gives %.8g; please report this",
					row.Name(), other.Method, other.Value, row.Method, row.Value),
			)
		}
	}
	return found
}
