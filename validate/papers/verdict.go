package papers

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// The verdicts on a printed row. Its Against names the method that it was held to, and its Error is relative to that.
const (
	Reproduced  = "reproduced"   // it meets ours, within its last digit and the intervals of both
	Close       = "close"        // it does not, but is within 10%
	Differs     = "differs"      // it is further off
	NotResolved = "not resolved" // the simulation of this run is too loose to tell
)

const (
	// near is the most that a close value is off, and the widest interval that resolves one.
	near = 0.1
	// paperMethod is our form of the approximation that Fonseca prints.
	paperMethod = "mmbp-match"
	// plainMethod is the method of a row that no rare-event method has estimated.
	plainMethod = "simulation"
	// unreliable is the flag of a row whose interval may be too narrow.
	unreliable = "unreliable"

	rule = "Verdicts: a printed approximation is held to " + paperMethod + ", and any other value to our exact one or, lacking that, to our simulation. " +
		"It is reproduced if the two meet, allowing for our interval and for the paper's or a unit of its last digit. " +
		"If they do not, it is close within 10% of ours, and differs beyond. " +
		"Where our interval is wider than ±10%, whatever does not differ is not resolved in this run; --effort 4 halves the intervals."
)

// judge returns a printed row with its verdict. ours holds our rows of the same measure.
func judge(q *quote, ours []sim.Row) sim.Row {
	row := q.Row
	row.Verdict = NotResolved
	if own := counterpart(q.Method, ours); own != nil {
		row.Against, row.Verdict = own.Method, verdict(q, own)
		if own.Kind != sim.Bound && own.Value != 0 {
			row.Error = new(q.Value/own.Value - 1)
		}
	}
	return row
}

// counterpart returns our row that a value printed by some method is held to, or nil.
func counterpart(method string, ours []sim.Row) *sim.Row {
	var i int
	if method == printedApproximation {
		i = slices.IndexFunc(ours, func(r sim.Row) bool { return r.Method == paperMethod })
	} else if i = slices.IndexFunc(ours, func(r sim.Row) bool { return r.Kind == sim.Exact }); i < 0 {
		i = slices.IndexFunc(ours, func(r sim.Row) bool { return r.Kind == sim.Estimate || r.Kind == sim.Bound })
	}
	if i < 0 {
		return nil
	}
	return &ours[i]
}

// verdict applies the rule.
func verdict(q *quote, own *sim.Row) string {
	const rounding = 1e-9 // keeps a value that is exactly one unit off on the right side
	low, high := own.Value, own.Value
	switch {
	case own.Flag == unreliable, own.Kind == sim.Estimate && (own.Low == nil || own.High == nil):
		return NotResolved
	case own.Kind == sim.Bound:
		low = 0
	case own.Low != nil && own.High != nil:
		low, high = *own.Low, *own.High
	}
	slack, tolerance := q.slack*(1+rounding), near*math.Abs(own.Value)
	meets := q.Value+slack >= low && q.Value-slack <= high
	switch {
	case !meets && math.Abs(q.Value-own.Value) > tolerance:
		return Differs
	case high-low > 2*tolerance:
		return NotResolved
	case meets:
		return Reproduced
	}
	return Close
}

func verdicts(points []report.Point[sim.Row], of func(*sim.Row) bool) (found []string) {
	for _, p := range points {
		for i := range p.Results {
			if of(&p.Results[i]) {
				found = append(found, p.Results[i].Verdict)
			}
		}
	}
	return found
}

func printedVerdicts(points []report.Point[sim.Row]) []string {
	return verdicts(points, func(r *sim.Row) bool { return r.Kind == sim.Printed && r.Method != printedReread })
}

// tally counts the verdicts of some points, in words.
func tally(points []report.Point[sim.Row]) string {
	exact := verdicts(points, func(r *sim.Row) bool { return r.Kind == sim.Exact && r.Verdict != "" })
	reread := verdicts(points, func(r *sim.Row) bool { return r.Method == printedReread })
	return strings.TrimSpace(count("Printed values", printedVerdicts(points), Reproduced, Close, Differs, NotResolved) +
		count("Under a second reading", reread, Reproduced, Close, Differs, NotResolved) +
		count("Our exact values against our simulation", exact, validate.Agrees, validate.Unresolved, validate.Disagrees))
}

func count(what string, found []string, order ...string) string {
	var parts []string
	for _, word := range order {
		if n := len(found) - len(slices.DeleteFunc(slices.Clone(found), func(v string) bool { return v == word })); n > 0 {
			parts = append(parts, fmt.Sprintf("%s %d", word, n))
		}
	}
	if parts == nil {
		return ""
	}
	return what + ": " + strings.Join(parts, ", ") + ". "
}
