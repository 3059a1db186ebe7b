package papers

import (
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

//go:embed printed
var embedded embed.FS

// Names returns the names of the tables and figures, such as "fonseca/table-5": paper by paper, and by number.
func Names() []string {
	names, _ := fs.Glob(embedded, "printed/*/*.toml") // the pattern is well formed
	for i, path := range names {
		names[i] = strings.TrimSuffix(strings.TrimPrefix(path, "printed/"), ".toml")
	}
	stem := func(name string) string { return strings.TrimRight(name, "0123456789") }
	slices.SortFunc(names, func(a, b string) int {
		return cmp.Or(cmp.Compare(stem(a), stem(b)), cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	})
	return names
}

// sheet is the data file of a table. Its lists of values have an entry for each point, the unstable ones included.
type sheet struct {
	Where   string   // in the paper
	Methods []string // the solvers to run
	// Baseline, if set, turns the measure into its percentage difference from
	// the point that has this value of the last label and is otherwise the same.
	Baseline string
	Rare     bool // pursue the measures by rare-event simulation where the plain run leaves them loose
	Reading  *reading
	Notes    []string
	Labels   []label         `toml:"label"`
	Measures []measure       `toml:"measure"`
	Figures  []figure        `toml:"figure"`
	Unstable []unstablePoint // in rising order of At
}

// label is a parameter in the paper's own symbols: a key of the scenario's points, or a list of its own.
type label struct {
	Name, Key string
	Values    []float64
}

// measure is a column of the paper. The values keep their printed digits; "" stands where there is none.
type measure struct {
	report.Measure
	Exact, Simulation, Approximation []string
	Interval                         []string // half the width of the simulation's
	// Rereads is the label of the measure whose printed simulation this one, of the second reading, is held to.
	Rereads string
}

// figure is a report.Figure whose measures go by their labels.
type figure struct {
	Title, Along string
	Measures     []string
	YLabel       string `toml:"y_label"`
	LogY         bool   `toml:"log_y"`
}

// unstablePoint is a point of the paper that a scenario cannot hold, since it has no long run.
type unstablePoint struct {
	At  int      // its place among the points
	Set []string // how it differs from the scenario's first point
}

func readSheet(name string) (*sheet, error) {
	var s sheet
	meta, err := toml.DecodeFS(embedded, "printed/"+name+".toml", &s)
	if err == nil && len(meta.Undecoded()) > 0 {
		err = fmt.Errorf("its data file has the unknown key %s", meta.Undecoded()[0])
	}
	if err != nil {
		return nil, err
	}
	return &s, s.lend()
}

// check holds the lists to the number of points.
func (s *sheet) check(points int) error {
	var lengths []int
	for _, l := range s.Labels {
		lengths = append(lengths, len(l.Values))
	}
	for _, m := range s.Measures {
		lengths = append(lengths, len(m.Exact), len(m.Simulation), len(m.Approximation), len(m.Interval))
	}
	if i := slices.IndexFunc(lengths, func(n int) bool { return n != 0 && n != points }); i >= 0 {
		return fmt.Errorf("its data file lists %d values for %d points", lengths[i], points)
	}
	return nil
}

// label returns point i in the paper's symbols.
func (s *sheet) label(i int, set report.Set) (named report.Set) {
	for _, l := range s.Labels {
		if l.Values != nil {
			named = append(named, report.Set{{Key: l.Name, Value: strconv.AppendFloat(nil, l.Values[i], 'g', -1, 64)}}...)
		}
		for _, setting := range set {
			if setting.Key == l.Key {
				setting.Key = l.Name
				named = append(named, setting)
			}
		}
	}
	return named
}

// columns returns the measures that have one of some labels, or all if there are none.
func (s *sheet) columns(labels ...string) (columns []report.Measure) {
	for _, m := range s.Measures {
		if labels == nil || slices.Contains(labels, m.Label) {
			columns = append(columns, m.Measure)
		}
	}
	return columns
}

// The methods of printed rows say how the paper came by them.
const (
	printedExact         = "printed"
	printedSimulation    = "printed-simulation"
	printedApproximation = "printed-approximation"
	printedReread        = report.RereadMethod
)

// quote is a printed value.
type quote struct {
	sim.Row
	slack float64 // a unit of its last digit, or half its printed interval if that is more
}

// quotes returns what the paper prints for a measure at point i.
func (m *measure) quotes(i int) (quotes []quote, err error) {
	simulation := printedSimulation
	if m.Rereads != "" {
		simulation = printedReread
	}
	for _, column := range []struct {
		method           string
		values, interval []string
	}{
		{printedExact, m.Exact, nil},
		{simulation, m.Simulation, m.Interval},
		{printedApproximation, m.Approximation, nil},
	} {
		if column.values == nil || column.values[i] == "" {
			continue
		}
		q := quote{
			Row: sim.Row{Place: m.Place, Class: m.Class, Metric: m.Metric, X: m.X, Method: column.method, Kind: sim.Printed},
		}
		if q.Value, q.slack, err = readNumber(column.values[i]); err != nil {
			return nil, err
		}
		if column.interval != nil {
			reach, _, err := readNumber(column.interval[i])
			if err != nil {
				return nil, err
			}
			q.Low = new(q.Value - reach)
			q.High = new(q.Value + reach)
			q.slack = max(q.slack, reach)
		}
		quotes = append(quotes, q)
	}
	return quotes, nil
}

// readNumber returns a printed number and a unit of its last digit. A printed
// zero means that nothing was seen, whatever its digits, so its unit is 0.
func readNumber(text string) (value, unit float64, err error) {
	if value, err = strconv.ParseFloat(text, 64); err != nil || value == 0 {
		return 0, 0, err
	}
	digits, exponent, _ := strings.Cut(text, "e")
	_, decimals, _ := strings.Cut(digits, ".")
	power, err := strconv.Atoi(cmp.Or(exponent, "0"))
	return value, math.Pow10(power - len(decimals)), err
}
