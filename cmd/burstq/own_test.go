package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// With independent batches the mean delay is 1 + (I − 1 + ρ) / (2(1 − ρ)), for the index of dispersion I.
func TestAFormulaOfDescriptorsMeetsTheExactDelay(t *testing.T) {
	d := results(t, `
		source.a = { kind = "mmgbp", transition = [[1]], batches = [{ 0 = 0.9, 1 = 0.05, 4 = 0.05 }] }
		queue.port = {}
		sweep.source.a.count = [1, 2, 3]
		[approximation.mine]
		of = "queue.port.delay"
		let = { rho = "queue.port.input.rate", index = "source.a.dispersion(7)" }
		formula = "1 + (index - 1 + rho) / (2 * (1 - rho))"`, "solve", "-")
	for _, p := range d.Points {
		exact, _ := (&sim.Result{Rows: p.Results}).Find("queue.port", "all", "delay")
		mine := p.Results[len(p.Results)-1]
		if exact.Kind != sim.Exact || mine.Method != "mine" || math.Abs(mine.Value/exact.Value-1) > 1e-7 {
			t.Errorf("at %v: %+v against %+v", p.Set, mine, exact)
		}
	}
}

func TestAFormulaSeesEveryDescriptor(t *testing.T) {
	const port = "source.a = { kind = 'on-off', mean_on = 3, mean_off = 7 }\nqueue.port.capacity = 3\n"
	model := trial.Must(scenarios.Parse("s", []byte(port))).Points[0].Model
	seen := map[string]bool{}
	for _, row := range trial.Must(validate.Describe(t.Context(), model)).Rows {
		name := "describe." + row.Place + "." + row.Metric
		if seen[name] {
			continue
		}
		seen[name] = true
		if row.X != nil {
			name += fmt.Sprintf("(%v)", *row.X)
		}
		own := port + "approximation.m = { of = 'queue.port.loss', formula = '" + name + "' }"
		rows := results(t, own, "solve", "-", "--method", "m").Points[0].Results
		if len(rows) != 1 || math.Abs(rows[0].Value-row.Value) > 1e-9*math.Abs(row.Value) {
			t.Errorf("%s gives %+v, and describe %v", name, rows, row.Value)
		}
	}
	if len(seen) < 15 {
		t.Errorf("only %d descriptors were tried", len(seen))
	}
}
