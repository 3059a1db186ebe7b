package reference

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

type want struct {
	row       sim.Row
	tolerance float64
}

// eachCase runs check on every case that has values for a command.
func eachCase(t *testing.T, command string, check func(*testing.T, sim.Model, []want)) {
	files, _ := filepath.Glob(filepath.Join("testdata", "*", "*.toml"))
	if len(files) == 0 {
		t.Fatal("no cases")
	}
	for _, file := range files {
		name := strings.TrimSuffix(file, ".toml")
		if wants := read(t, name+".csv", command); len(wants) > 0 {
			t.Run(filepath.Base(filepath.Dir(name))+"/"+filepath.Base(name), func(t *testing.T) {
				t.Parallel()
				scenario, err := scenarios.Load(file)
				if err != nil {
					t.Fatal(err)
				}
				check(t, scenario.Points[0].Model, wants)
			})
		}
	}
}

func read(t *testing.T, path, command string) []want {
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	lines, err := csv.NewReader(f).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	number := func(text string) *float64 {
		if v, err := strconv.ParseFloat(text, 64); err == nil {
			return new(units.Tidy(v))
		}
		return nil
	}
	var wants []want
	for _, l := range lines[1:] {
		if slices.Contains(strings.Fields(l[8]), command) {
			row := sim.Row{Place: l[0], Class: l[1], Metric: l[2], X: number(l[3]), T: number(l[4]), Value: *number(l[5]), StdError: *number(l[6])}
			wants = append(wants, want{row, *number(l[7])})
		}
	}
	return wants
}

// hold checks that there is a row of a kind for each value, and that all such rows are near it.
func hold(t *testing.T, result sim.Result, kind sim.Kind, wants []want, widest float64) {
	for _, w := range wants {
		found := false
		for _, row := range result.Rows {
			if row.Kind != kind || row.Name() != w.row.Name() {
				continue
			}
			found = true
			if math.Abs(row.Value-w.row.Value) > w.tolerance*w.row.Value+5*math.Hypot(row.StdError, w.row.StdError) {
				t.Errorf("%s: %s gives %.10g ± %.2g, want %.10g", row.Name(), row.Method, row.Value, row.StdError, w.row.Value)
			}
			if kind == sim.Estimate && *row.High-*row.Low > 2*widest*w.row.Value {
				t.Errorf("%s: the interval from %.3g to %.3g is too wide", row.Name(), *row.Low, *row.High)
			}
		}
		if !found {
			t.Errorf("%s: no %s row; notes %q", w.row.Name(), kind, result.Notes)
		}
	}
}

func TestSolve(t *testing.T) {
	eachCase(t, "solve", func(t *testing.T, model sim.Model, wants []want) {
		var options validate.Options
		for i := 0; i < len(wants) && !full; i++ {
			options.Need = append(options.Need, wants[i].row.Name())
		}
		result, err := validate.Solve(t.Context(), model, options)
		if err != nil {
			t.Fatal(err)
		}
		hold(t, result, sim.Exact, wants, 0)
	})
}

// Without the tag "long", runs are shorter and their intervals may be wider in proportion.
func TestRun(t *testing.T) {
	eachCase(t, "run", func(t *testing.T, model sim.Model, wants []want) {
		const shorter = 64
		widest := 0.15
		switch {
		case full:
		case model.Run.Rare:
			t.Skip("needs the tag long")
		case model.Run.Length > 0:
			model.Run.Length, widest = math.Ceil(model.Run.Length/shorter), widest*math.Sqrt(shorter)
		case model.Run.Replications == 0: // it runs to a precision
			model.Run.Replications, model.Run.Precision, widest = 16, 0, widest*math.Sqrt(shorter)
		default:
			model.Run.Replications, widest = model.Run.Replications/shorter, widest*math.Sqrt(shorter)
		}
		result, err := sim.Simulate(t.Context(), model, sim.Options{})
		if err != nil {
			t.Fatal(err)
		}
		hold(t, result, sim.Estimate, wants, widest)
	})
}
