package validate

import (
	"strings"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
)

const conservationMethod = "conservation"

// conservation applies the loss-rate conservation law of Fonseca's chapter 3: the
// classes' losses, weighted by their loads, make up the loss of the whole queue,
//
//	λ·loss = Σ λ_c·loss_c.
//
// It returns, for each queue with classes, a row to be held against the simulated
// total, which is the right-hand side by construction. The row is the sum over the
// classes if they are all solved exactly, and otherwise the exact left-hand side.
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
		offered, lost, solved := 0.0, 0.0, true
		for _, class := range classes[place] {
			load, hasLoad := exact[key{place, class, plan.Load}]
			loss, hasLoss := exact[key{place, class, plan.Loss}]
			offered += load
			lost += load * loss
			solved = solved && hasLoad && hasLoss
		}
		total := exact[key{place, plan.AllName, plan.Loss}]
		if solved {
			total = lost / offered
		}
		if total > 0 && len(classes[place]) > 1 {
			rows = append(
				rows,
				sim.Row{
					Place:  place,
					Class:  plan.AllName,
					Metric: plan.Loss,
					Method: conservationMethod,
					Kind:   sim.Exact,
					Value:  total,
				},
			)
		}
	}
	return rows
}
