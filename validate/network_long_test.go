//go:build long

package validate

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim"
)

const networkModels, networkRunLength = 200, 8000

// fonsecaTandems returns the distinct parameter rows of Fonseca's Tables 5-17. Table 14
// does not give its input's load, which is taken to be 0.8.
func fonsecaTandems() []sim.Model {
	var rows [][7]float64 // input, cross traffic, capacity
	add := func(row ...float64) {
		if full := [7]float64(append(row, 100)); !slices.Contains(rows, full) {
			rows = append(rows, full)
		}
	}
	for _, r := range [][]float64{
		{.8, .3, .9, .1, .1}, {.8, .7, .9, .1, .1}, {.9, .7, .9, .05, .1}, {.65, .9, .9, .3, .5}, {.75, .9, .7, .24, .9},
		{.9, .3, .9, .1, .1}, {.85, .9, .9, .2, .5}, {.9, .9, .9, .2, .1}, {.9, .9, .9, .3, .1},
	} {
		add(append(r, .9)...) // Table 5
	}
	for i, load := range []float64{.4, .5, .6, .7, .8, .9} {
		cross := []float64{.4, .27, .175, .1, .05, .03}[i]
		for _, x := range []float64{.1, .3, .5, .7, .9} {
			if x != .5 || load == .4 || load >= .8 {
				add(load, x, .9, cross, .1, .9) // Table 6
				add(load, x, .1, cross, .1, .9) // Table 7
			}
			if x != .5 && (load < .9 || x == .1 || x == .9) {
				add(load, .9, x, cross, .1, .9) // Table 8
				add(load, .1, x, cross, .1, .9) // Table 9
			}
		}
		add(load, .9, .9, .2, .1, .9)            // Table 10
		add(.8, .1, .9, float64(i+2)/10, .1, .9) // Table 14
	}
	for _, r := range [][]float64{
		{.75, .9, .9}, {.675, .9, .9}, {.65, .9, .9}, {.75, .1, .9}, {.7, .47, .9}, // Table 11
		{.75, .3, .9}, {.75, .5, .9}, {.75, .7, .9}, {.75, .9, .3}, {.75, .9, .7}, // Tables 12 and 13
	} {
		add(append(r, .2, .1, .9)...)
	}
	for _, c := range []float64{.3, .5, .7, .9} {
		add(.8, .7, .9, .1, c, .9) // Table 15
	}
	for _, alpha := range []float64{.1, .3, .7} {
		add(.8, .7, .9, .2, .1, alpha) // Table 16
	}
	for _, capacity := range []float64{50, 150, 200} {
		add(.7, .9, .9, .2, .1, .9, capacity) // Table 17
	}
	var models []sim.Model
	for _, r := range rows {
		models = append(models, tandemOf(2, r[6], fonseca(r[0], r[1], r[2]), fonseca(r[3], r[4], r[5])))
	}
	return models
}

// randomTandems returns pairs of queues with other kinds of source, loads and capacities.
func randomTandems() []sim.Model {
	var models []sim.Model
	for seed := range 150 {
		d := newNetworkDice(seed)
		load, probability := d.pick(0.3, 0.5, 0.7, 0.85, 0.95, 1.2), d.pick(1, 1, 0.6)
		m := tandemOf(2, 1, d.process(load), d.process(max(d.pick(0.7, 0.85, 0.95, 1.05)-probability*load, 0.02)))
		m.Queues[0].Next["q2"] = probability
		for i := range m.Queues {
			m.Queues[i].Capacity = d.pick(5, 20, 25+75*math.Floor(probability))
		}
		models = append(models, m)
	}
	return models
}

// misses collects the factors by which approximations miss, each at least 1.
type misses []float64

func (m *misses) add(got, want float64) { *m = append(*m, max(got/want, want/got)) }

func (m misses) String() string {
	text := func(factor float64) string {
		if factor >= 2 {
			return fmt.Sprintf("%.0f×", factor)
		}
		return fmt.Sprintf("%.2f%%", 100*(factor-1))
	}
	slices.Sort(m)
	return text(m[len(m)/2]) + ", " + text(m[len(m)-1])
}

// TestAccuracyAgainstTheJointChain prints the first table of docs/networks.md.
func TestAccuracyAgainstTheJointChain(t *testing.T) {
	t.Parallel()
	for _, set := range []struct {
		name   string
		models []sim.Model
	}{{"Fonseca's Tables 5-17", fonsecaTandems()}, {"Random tandems", randomTandems()}} {
		delays, losses := map[string]*misses{}, map[string]*misses{}
		methods := []string{"busy-period", "mmbp-match"}
		for _, method := range methods {
			delays[method], losses[method] = &misses{}, &misses{}
		}
		for i, m := range set.models {
			exact := solvePort(t, m, "joint-chain").Result
			delay, loss := networkValue(t, exact, "queue.q2", "all", "delay"), networkValue(t, exact, "queue.q2", "all", "loss")
			for _, method := range methods {
				got, what := solvePort(t, m, method).Result, fmt.Sprintf("%s, model %d", set.name, i)
				gotDelay, gotLoss := networkValue(t, got, "queue.q2", "all", "delay"), networkValue(t, got, "queue.q2", "all", "loss")
				delays[method].add(gotDelay, delay)
				if loss > 1e-9 {
					losses[method].add(gotLoss, loss)
				}
				if method == "busy-period" {
					trial.Near(t, what+", delay", gotDelay, delay, 0.02)
					trial.Near(t, what+", loss", max(gotLoss, 1e-9), max(loss, 1e-9), 0.2)
				}
			}
		}
		for _, method := range methods {
			fmt.Printf("| %s (%d) | `%s` | %v | %v |\n", set.name, len(set.models), method, delays[method], losses[method])
		}
	}
}

// TestAccuracyAgainstSimulation prints the second table of docs/networks.md.
func TestAccuracyAgainstSimulation(t *testing.T) {
	t.Parallel()
	five := func(load float64) sim.Model {
		return tandemOf(5, 100, fonseca(load, 0.9, 0.9), fonseca(0.075, 0.1, 0.9))
	}
	ordered := priorityTandem(40, nil)
	ordered.Queues[0].Service, ordered.Queues[1].Service = policies.Priority, policies.Priority
	fast := tandemOf(3, 100, fonseca(2.8, 0.6, 0.9), fonseca(0.4, 0.1, 0.9))
	for i := range fast.Queues {
		fast.Queues[i].Rate = 4
	}
	for _, c := range []struct {
		name      string
		model     sim.Model
		length    float64
		tolerance float64 // of busy-period's delays
	}{
		{"Five in tandem, input 0.65", five(0.65), 2e6, 0.03},
		{"Five in tandem, input 0.75", five(0.75), 1e6, 0.03},
		{"Five in tandem, input 0.9", five(0.9), 1e6, 0.03},
		{"Feed-forward, Tables 19-21", feedForward(), 4e6, 0.03},
		{"Eight busy queues into one", fanIn(0.7), 5e5, 0.05},
		{"Eight light queues into one", fanIn(0.10625), 5e5, 0.05},
		{"Three in tandem at a rate of 4", fast, 2e5, 0.05},
		{"Fixed routes that part", fixedRoutes(), 5e5, 0.06},
		{"Two classes under LIFD", priorityTandem(100, policies.LIFD{}), 2e5, 0.15},
		{"Two classes under FIFD", priorityTandem(100, policies.FIFD{}), 1e5, 0.2},
		{"Two classes, priority service", ordered, 1e5, 0.4},
		{"A stream split and joined again", diamond(), 5e5, 0.1},
	} {
		c.model.Run = sim.Run{Length: c.length, Replications: 32}
		simulated := trial.Must(sim.Simulate(t.Context(), c.model, sim.Options{}))
		line, noise := "| "+c.name, 0.0
		for _, method := range []string{"busy-period", "mmbp-match"} {
			if method == "mmbp-match" && c.model.Queues[0].Rate > 1 {
				line += " | declines | declines"
				continue
			}
			solved := solvePort(t, c.model, method).Result
			var delay, loss misses
			for _, row := range simulated.Rows {
				if row.Kind != sim.Estimate || strings.HasPrefix(row.Place, "queue.") || row.Metric == "load" {
					continue
				}
				got, half := networkValue(t, solved, row.Place, row.Class, row.Metric), (*row.High-*row.Low)/2/row.Value
				if row.Metric == "delay" {
					delay.add(got, row.Value)
					if noise = max(noise, half); method == "busy-period" {
						trial.Near(t, c.name+", "+row.Name(), got, row.Value, c.tolerance)
					}
				} else if half < 0.1 {
					loss.add(got, row.Value)
				}
			}
			if line += fmt.Sprintf(" | %v | ", delay); loss == nil {
				line += "too rare"
			} else {
				line += loss.String()
			}
		}
		fmt.Printf("%s | ±%.1f%% |\n", line, 100*noise)
	}
}
