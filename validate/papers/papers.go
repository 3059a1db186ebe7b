// Package papers rebuilds the tables and figures of four papers, and judges the values that they print.
//
// Each table is an ordinary scenario, which scenarios.Example returns under the same
// name, and a data file of the printed values and of what had to be assumed.
package papers

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// citations names each paper, by the first part of its tables' names.
var citations = map[string]string{
	"stavrakakis":   `I. Stavrakakis, "A Fair Statistical Multiplexer for an Integrated Services Packet Network"`,
	"fonseca":       `N. L. S. da Fonseca, "Queueing Network Models for Multiple Class Broadband Integrated Services Digital Networks", 1994`,
	"liu-gong":      `Y. Liu and W. Gong, "On Fluid Queueing Systems with Strict Priority"`,
	"kobayashi-ren": `H. Kobayashi and Q. Ren, "A Mathematical Theory for Transient Analysis of Communication Networks", 1992`,
}

// Options adjusts Reproduce. The zero value gives the defaults.
type Options struct {
	// Effort multiplies the length of every simulation; 4 halves the intervals. 0 means 1.
	// Below 1, no row is pursued by rare-event simulation.
	Effort  float64
	Workers int // 0 means one for each core; the numbers do not depend on it
	// Progress, if set, is told of the fraction done.
	Progress func(done float64)
	// Solve, if set, takes the place of validate.Solve.
	Solve func(context.Context, sim.Model, validate.Options) (sim.Result, error)
}

// Results is what Reproduce found. As JSON it is a results file, which also holds the assumptions.
type Results struct {
	Tables   []Table
	document *report.Document[sim.Row]
}

// Table is one table or figure, rebuilt.
type Table struct {
	Name string // such as "fonseca/table-5"
	// Points holds the rows of the table's measures at each of its points. A printed row has
	// one of this package's verdicts, and an exact row one of validate.Compare. A row that
	// validate.Compare finds to disagree is kept even if the paper has no such measure.
	Points []sim.Result
}

// MarshalJSON implements json.Marshaler.
func (r *Results) MarshalJSON() ([]byte, error) { return json.Marshal(r.document) }

// Reproduce rebuilds the tables that names select: each is "all", a paper or one of Names.
// If ctx ends first, it returns the tables that it has begun, with ctx's error.
func Reproduce(ctx context.Context, names []string, options Options) (*Results, error) {
	const leastEffort, mostEffort = 0.01, 1e4
	options.Effort = cmp.Or(options.Effort, 1)
	var faults bad.List
	if !faults.Range("--effort", options.Effort, leastEffort, mostEffort) {
		return nil, faults.Err()
	}
	if options.Workers <= 0 {
		options.Workers = runtime.GOMAXPROCS(0)
	}
	if options.Solve == nil {
		options.Solve = validate.Solve
	}
	selected, err := choose(names)
	if err != nil {
		return nil, err
	}
	w := &work{options: options, byKey: map[string]*job{}}
	tables := make([]*table, len(selected))
	for i, name := range selected {
		if tables[i], err = newTable(name, w); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	cause := w.run(ctx)
	w.compare()
	results, err := gather(tables)
	return results, cmp.Or(cause, err)
}

// choose returns the names of the tables that are asked for, each once.
func choose(asked []string) (selected []string, err error) {
	if len(asked) == 0 {
		return nil, bad.Key("", `name a paper, one of its tables, or "all"`)
	}
	names := Names()
	for _, word := range asked {
		wanted, found := strings.TrimSuffix(strings.ToLower(word), "/"), false
		for _, name := range names {
			if wanted == "all" || wanted == name || wanted == paperOf(name) {
				found = true
				if !slices.Contains(selected, name) {
					selected = append(selected, name)
				}
			}
		}
		if !found {
			return nil, unknown(word, names)
		}
	}
	return selected, nil
}

func unknown(word string, names []string) error {
	known := []string{"all"}
	for _, name := range names {
		if !strings.Contains(word, "/") {
			name = paperOf(name)
		}
		known = append(known, name)
	}
	return bad.Key("", fmt.Sprintf("there is no paper or table %s (burstq reproduce lists them); %s",
		strconv.Quote(word), bad.Suggest(strings.ToLower(word), slices.Compact(known))))
}

func paperOf(name string) string {
	paper, _, _ := strings.Cut(name, "/")
	return paper
}

// gather makes the results of the tables that have any.
func gather(tables []*table) (*Results, error) {
	results := &Results{}
	whole := &report.Document[sim.Row]{
		Format:  report.Format,
		Version: report.Version,
		Command: "reproduce",
		Points:  []report.Point[sim.Row]{},
	}
	var all []report.Point[sim.Row]
	for _, t := range tables {
		d, err := t.document()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", t.name, err)
		}
		if len(d.Points) == 0 {
			continue
		}
		rebuilt := Table{Name: t.name}
		for _, p := range d.Points {
			rebuilt.Points = append(rebuilt.Points, sim.Result{Rows: p.Results})
		}
		results.Tables = append(results.Tables, rebuilt)
		whole.Parts = append(whole.Parts, d)
		all = append(all, d.Points...)
	}
	if missing := len(tables) - len(whole.Parts); missing > 0 {
		whole.Notes = append(
			whole.Notes,
			fmt.Sprintf(
				"%sthe command stopped early, and %d of %d tables are missing", report.WarningPrefix, missing,
				len(tables),
			),
		)
	}
	if len(tables) == 1 && len(whole.Parts) == 1 {
		whole = whole.Parts[0]
	} else {
		whole.Name = "Tables and figures of the papers, rebuilt"
		whole.Notes = append(whole.Notes, "All tables together. "+tally(all))
	}
	if len(printedVerdicts(all)) > 0 {
		whole.Notes = append(whole.Notes, rule)
	}
	results.document = whole
	return results, nil
}
