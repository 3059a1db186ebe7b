//go:build long

package papers

import (
	"fmt"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sim"
)

// Unless they are called his or printed, the expected values come from one independent computation each.

// reread runs the second reading of some points of a table, and returns one row of each.
func reread(t *testing.T, name, place, class, metric string, points ...int) (rows []sim.Row) {
	t.Helper()
	w := &work{options: Options{Effort: 1, Workers: 1}, byKey: map[string]*job{}}
	table := trial.Must(newTable(name, w))
	w.jobs = nil
	for _, i := range points {
		table.points[i].reread.methods = nil
		w.jobs = append(w.jobs, table.points[i].reread)
	}
	if err := w.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, j := range w.jobs {
		rows = append(rows, mustFind(t, j.pair.Simulated, place, class, metric))
	}
	return rows
}

func mustFind(t *testing.T, result sim.Result, place, class, metric string) sim.Row {
	t.Helper()
	row, ok := result.Find(place, class, metric)
	if !ok {
		t.Fatalf("no row %s.%s.%s", place, class, metric)
	}
	return row
}

// agrees allows for our noise, and 0.5% for the noise and the rounding of the expected value.
func agrees(t *testing.T, what string, got sim.Row, want float64) {
	t.Helper()
	trial.Near(t, what, got.Value, want, errorsApart*got.StdError/want+0.005)
}

func TestTable3InOrderOfLoss(t *testing.T) {
	rows := reread(t, "fonseca/table-3", "queue.port", "low", "loss_burst", 0, 1, 2)
	agrees(t, "FIFD", rows[0], 1.273)
	agrees(t, "RAND", rows[1], 1.213)
	agrees(t, "LIFD", rows[2], 1.275)
}

func TestTable14AsAFullBufferAfterAThroughCell(t *testing.T) {
	rows := reread(t, "fonseca/table-14", "queue.second", "through", "arrival_slot_full", 1, 2, 3, 4, 5)
	for i, want := range []float64{0.420, 0.627, 0.750, 0.828, 0.880} {
		agrees(t, fmt.Sprint("row ", i+2), rows[i], want)
	}
}

func TestTheReadingOfTable14FitsTheFirstRowOfTable11(t *testing.T) {
	const hisAnalysis = 0.13962
	set := trial.Must(readSheet("fonseca/table-14")).Reading.Set
	model := trial.Must(readScenario("fonseca/table-11", 2, set...)).Points[0].Model
	result := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
	agrees(t, "row 1", mustFind(t, result, "queue.second", "through", "arrival_slot_full"), hisAnalysis)
}

func TestTable23AtTheNodesThatItsInputsDetermine(t *testing.T) {
	model := trial.Must(readScenario("fonseca/table-23", 0.5)).Points[0].Model
	result := trial.Must(sim.Simulate(t.Context(), model, sim.Options{}))
	for node, want := range map[string]float64{"L": 2.11, "M": 13.88, "N": 1.27} {
		agrees(t, node, mustFind(t, result, "queue."+node, "all", "delay"), want)
	}
}

func TestTable47WithACorrelatedInputIsWithinAFactorOf2(t *testing.T) {
	const printed = 2.4089e-5
	row := reread(t, "fonseca/table-47", "queue.second", "high", "loss", 0)[0]
	if loose(&row) || row.Method == plainMethod {
		t.Fatalf("it was not resolved by a rare-event method: %+v", row)
	}
	if noise := errorsApart * row.StdError; row.Value+noise < printed/2 || row.Value-noise > 2*printed {
		t.Errorf("%g ± %g, printed %g", row.Value, row.StdError, printed)
	}
}
