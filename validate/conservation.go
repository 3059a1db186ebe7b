package validate

import (
	"strings"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

const conservationMethod = "conservation"

// conservation applies Fonseca's loss-rate conservation law (section 3.3): the
// classes' losses, weighted by their loads, make up the loss of the whole queue,
//
//	λ·loss = Σ λ_c·loss_c.
//
// For each queue whose classes have all been solved exactly, it returns the total
// that they imply, as a row to be held against the simulated total. Where only the
// total is solved, its own row is that test, since a simulated total is the sum over
// the classes by construction.
func conservation(pair *Pair) []sim.Row {
	type key struct{ place, class, metric string }
	exact := map[key]float64{}
	for _, row := range pair.Solved.Rows {
		if row.Kind == sim.Exact {
			exact[key{row.Place, row.Class, row.Metric}] = row.Value
		}
	}
	var places []string
	classes := map[string][]string{}
	for _, row := range pair.Simulated.Rows {
		if row.Metric == plan.Load && row.Class != plan.AllName && strings.HasPrefix(row.Place, "queue.") {
			if classes[row.Place] == nil {
				places = append(places, row.Place)
			}
			classes[row.Place] = append(classes[row.Place], row.Class)
		}
	}
	var rows []sim.Row
	for _, place := range places {
		offered, lost, solved := 0.0, 0.0, len(classes[place]) > 1
		for _, class := range classes[place] {
			load, hasLoad := exact[key{place, class, plan.Load}]
			loss, hasLoss := exact[key{place, class, plan.Loss}]
			offered, lost, solved = offered+load, lost+load*loss, solved && hasLoad && hasLoss
		}
		if solved && lost > 0 {
			rows = append(rows, sim.Row{Place: place, Class: plan.AllName, Metric: plan.Loss, Method: conservationMethod, Kind: sim.Exact, Value: lost / offered})
		}
	}
	return rows
}
