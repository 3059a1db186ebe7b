package rare

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// grid cuts the range of each feature into equal steps, and so the states into regions.
type grid struct {
	axes []axis
	size int
}

// axis puts what lies beyond its range into its end steps.
type axis struct {
	read         func(*state) float64
	low, perStep float64
	steps        int
}

const (
	nearSpreads = 2.5 // standard deviations below its mean at which a feature's range ends
	farSpreads  = 14  // and above it
	mostRegions = 12_000
	homeShare   = 0.5 // of the main trajectory's steps
)

// survey fits a grid to the values that the features take along the main trajectory, and returns it with
// its busiest regions.
func survey(p *pilot, features []feature) (g grid, home []int) {
	const rows, memories, mostWork = 4000, 40, 4e6
	every := int(
		min(
			max(memories*p.stretch.memory, 3*p.stretch.shortest()*p.stretch.rungs()*p.stretch.rungs()),
			mostWork/float64(p.stepCost),
		)/rows,
	) + 1
	values := make([][]float64, len(features))
	for range rows {
		for i, f := range features {
			values[i] = append(values[i], f.read(p.stretch.at))
		}
		for range every {
			p.advance()
		}
	}
	for steps := 64.0; g.size == 0 || g.size > mostRegions && steps > 1; steps *= 0.9 {
		g = grid{size: 1}
		for i, f := range features {
			a := newAxis(f, values[i], steps*f.fineness)
			g.axes = append(g.axes, a)
			g.size *= a.steps
		}
	}
	visits := map[int]int{}
	for row := range rows {
		region := 0
		for i, a := range g.axes {
			region = region*a.steps + a.step(values[i][row])
		}
		visits[region]++
	}
	seen, share := 0, homeShare
	if p.stretch.strata != nil {
		share = 0.9 // so that each stratum has a home of its own, and no excursion waits for a slow source
	}
	for _, region := range slices.SortedFunc(maps.Keys(visits), func(a, b int) int { return cmp.Or(visits[b]-visits[a], a-b) }) {
		if float64(seen) < share*rows {
			home = append(home, region)
			seen += visits[region]
		}
	}
	return g, home
}

func newAxis(f feature, values []float64, steps float64) axis {
	mean, spread := stat.MeanStdDev(values, nil)
	low, high := f.least, min(f.most, mean+max(f.reach, farSpreads*spread))
	if f.least == 0 {
		low = max(min(mean-nearSpreads*spread, high-2*nearSpreads*spread), 0)
	}
	width := (high - low) / steps
	if !math.IsInf(f.reach, 1) {
		width = max(width, spread/4) // the target's own content aside, finer steps than this tell nothing
	}
	if f.grain > 0 { // each step holds equally many of the values that can occur
		width = max(math.Round(width/f.grain), 1) * f.grain
		low = (math.Floor(low/f.grain) - 0.5) * f.grain
	}
	if !(width > 0) {
		return axis{read: f.read, steps: 1}
	}
	return axis{read: f.read, low: low, perStep: 1 / width, steps: int((high-low)/width+1e-9) + 1}
}

func (a *axis) step(value float64) int {
	return min(max(int((value-a.low)*a.perStep+1e-9), 0), a.steps-1)
}

func (g *grid) region(s *state) int {
	region := 0
	for i := range g.axes {
		a := &g.axes[i]
		region = region*a.steps + a.step(a.read(s))
	}
	return region
}
