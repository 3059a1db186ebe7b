package render

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/sim"
)

// Grid is a table as a person reads it, ready to be set in any format.
type Grid struct {
	Header []string
	Rows   [][]string
}

// The columns of a grid of results. Those that stay empty are dropped.
const (
	colPlace = iota
	colClass
	colMetric
	colTime
	colSimulation
	colInterval
	colPeakAt
	colFlag
	colAnalysis
	colKind
	colMethod
	colError
	colVerdict
	columns
)

// ResultGrid lays out the rows of a point, with simulation and analysis of a measure side by side.
func ResultGrid(rows []sim.Row) Grid { return fullGrid(withoutEcho(rows)).WithoutEmptyColumns() }

func fullGrid(rows []sim.Row) Grid {
	g := Grid{
		Header: []string{
			"place",
			"class",
			"metric",
			"t",
			"simulation",
			"interval",
			"at time",
			"flag",
			"analysis",
			"kind",
			"method",
			"error",
			"verdict",
		},
	}
	var last []string
	for _, group := range byMeasure(rows) {
		line := make([]string, columns)
		first := group[0]
		line[colPlace], line[colClass] = first.Place, first.Class
		line[colMetric], line[colTime] = Metric(&first), withUnit(first.T, first.TUnit)
		last = withoutRepeats(line, last)
		for _, r := range group {
			if Simulated(&r) {
				line[colSimulation], line[colInterval], line[colFlag] = Value(&r), Interval(&r), r.Flag
				line[colVerdict] = r.Verdict
				if r.PeakAt != nil {
					line[colPeakAt] = units.Quantity{Value: *r.PeakAt, Unit: units.Unit(r.TUnit)}.Format(9)
				}
				continue
			}
			if line[colAnalysis] != "" {
				g.Rows, line = append(g.Rows, line), make([]string, columns)
			}
			line[colAnalysis], line[colKind] = Value(&r), string(r.Kind)
			line[colMethod], line[colVerdict] = r.Method, r.Verdict
			if r.Error != nil {
				line[colError] = Percent(*r.Error)
			}
		}
		g.Rows = append(g.Rows, line)
	}
	return g
}

// withoutRepeats blanks the names that a line shares with the one above, and returns the line as it was.
func withoutRepeats(line, above []string) []string {
	named := slices.Clone(line)
	if above == nil || above[colPlace] != line[colPlace] || above[colTime] != line[colTime] {
		return named
	}
	line[colPlace], line[colTime] = "", ""
	for _, column := range []int{colClass, colMetric} {
		if above[column] != line[column] {
			break
		}
		line[column] = ""
	}
	return named
}

// Simulated reports whether a row came from a simulator rather than a solver.
func Simulated(r *sim.Row) bool {
	return r.Kind == sim.Estimate || r.Method == "simulation"
}

// withoutEcho drops the end-to-end rows of a model of one source and one queue, which repeat the queue's.
func withoutEcho(rows []sim.Row) []sim.Row {
	places := map[string]bool{}
	for i := range rows {
		places[rows[i].Place] = true
	}
	maps.DeleteFunc(places, func(place string, _ bool) bool { return strings.HasPrefix(place, sim.PlacePool) })
	if len(places) != 2 || !slices.ContainsFunc(rows, func(r sim.Row) bool { return strings.HasPrefix(r.Place, "queue.") }) {
		return rows
	}
	ofSource := func(r sim.Row) bool { return strings.HasPrefix(r.Place, sim.PlaceSource) }
	atQueue := map[string]float64{}
	measure := func(r sim.Row) string { return r.Class + " " + r.Metric + " " + r.Method }
	for _, r := range rows {
		if strings.HasPrefix(r.Place, sim.PlaceQueue) && r.X == nil {
			atQueue[measure(r)] = r.Value
		}
	}
	// A policer, a latency, a cycle or scattering makes them differ by more than the packets still on their way.
	const inFlight = 0.01
	if slices.ContainsFunc(rows, func(r sim.Row) bool {
		v, both := atQueue[measure(r)]
		return ofSource(r) && both && r.Kind != sim.Bound && math.Abs(r.Value-v) > inFlight*v
	}) {
		return rows
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r sim.Row) bool {
		return ofSource(r) && !strings.HasPrefix(r.Metric, "active")
	})
}

// byMeasure groups the rows of each measure, and keeps times, places and classes together in their first order.
func byMeasure(rows []sim.Row) [][]sim.Row {
	rank := map[string]int{}
	rankOf := func(key string) int {
		if _, ok := rank[key]; !ok {
			rank[key] = len(rank)
		}
		return rank[key]
	}
	type group struct {
		order []int
		rows  []sim.Row
	}
	var groups []*group
	byName := map[string]*group{}
	for _, r := range rows {
		g := byName[r.Name()]
		if g == nil {
			g = &group{order: []int{rankOf("@" + exactly(r.T)), rankOf(r.Place), rankOf(r.Place + "." + r.Class)}}
			groups, byName[r.Name()] = append(groups, g), g
		}
		g.rows = append(g.rows, r)
	}
	slices.SortStableFunc(groups, func(a, b *group) int { return slices.CompareFunc(a.order, b.order, cmp.Compare) })
	sorted := make([][]sim.Row, len(groups))
	for i, g := range groups {
		sorted[i] = g.rows
	}
	return sorted
}

// WithoutEmptyColumns returns g without the columns in which no row has anything.
func (g Grid) WithoutEmptyColumns() Grid {
	out := Grid{Rows: make([][]string, len(g.Rows))}
	for c, name := range g.Header {
		if !slices.ContainsFunc(g.Rows, func(row []string) bool { return row[c] != "" }) {
			continue
		}
		out.Header = append(out.Header, name)
		for i, row := range g.Rows {
			out.Rows[i] = append(out.Rows[i], row[c])
		}
	}
	return out
}

// Metric returns the metric of a row with its x, as in "tail(50)".
func Metric(r *sim.Row) string {
	if r.X == nil {
		return r.Metric
	}
	return r.Metric + "(" + withUnit(r.X, r.XUnit) + ")"
}

// Value returns the value of a row, with as many digits as it deserves.
func Value(r *sim.Row) string {
	prefix, scaled := prefixed(r)
	return prefix.After(bareValue(&scaled))
}

func bareValue(r *sim.Row) string {
	switch {
	case r.Kind == sim.Bound:
		return "< " + Number(r.Value, 2)
	case r.Kind == sim.Approximation:
		return Number(r.Value, 4)
	case r.Kind == sim.Estimate && r.Low != nil && r.High != nil && *r.High > *r.Low && r.Value != 0:
		// Down to the second digit of the half-width.
		digits := math.Floor(math.Log10(math.Abs(r.Value))) - math.Floor(math.Log10((*r.High-*r.Low)/2)) + 2
		return Number(r.Value, int(min(max(digits, 2), 7)))
	}
	return Number(r.Value, 6)
}

// Interval returns the interval of an estimate: as a percentage while that says it all, and otherwise by its ends.
func Interval(r *sim.Row) string {
	if r.Kind != sim.Estimate || r.Low == nil || r.High == nil {
		return ""
	}
	reach := max(*r.High-r.Value, r.Value-*r.Low)
	switch {
	case reach == 0:
		return "±0%"
	case reach > 0.1*r.Value:
		prefix, scaled := prefixed(r)
		return prefix.After(Number(*scaled.Low, 3) + " to " + Number(*scaled.High, 3))
	case reach < 1e-5*r.Value:
		return "±0.001%"
	}
	percent, _ := strconv.ParseFloat(strconv.FormatFloat(100*reach/r.Value, 'g', 2, 64), 64)
	return "±" + strconv.FormatFloat(percent, 'f', -1, 64) + "%"
}

// Percent returns a relative error with its sign.
func Percent(relative float64) string {
	switch size := math.Abs(relative); {
	case size >= 100, relative > -1 && relative < -0.99:
		return Number(relative+1, 2) + "×"
	case size >= 0.1:
		return fmt.Sprintf("%+.0f%%", 100*relative)
	case size < 5e-5:
		return "0.00%"
	}
	return fmt.Sprintf("%+.2f%%", 100*relative)
}

// Number returns v to so many significant digits, with a short exponent if it is very small or large.
func Number(v float64, digits int) string {
	text := strconv.FormatFloat(v, 'e', digits-1, 64)
	rounded, _ := strconv.ParseFloat(text, 64)
	if size := math.Abs(rounded); size == 0 || size >= 1e-3 && size < 1e7 {
		return strconv.FormatFloat(rounded, 'f', -1, 64)
	}
	return strings.NewReplacer("e-0", "e-", "e+0", "e", "e+", "e").Replace(text)
}
