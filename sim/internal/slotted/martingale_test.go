package slotted

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// heavyTraffic returns queues at a load of 0.95, with each way to draw the copies of a source.
func heavyTraffic() map[string]model {
	copies := func(count int, process sources.Process) model {
		m := oneQueue(process, math.Inf(1))
		m.sources[0].Count = count
		return m
	}
	threeStates := sources.MMGBP{
		Transition: [][]float64{{0.999, 0.001, 0}, {0, 0.9, 0.1}, {0.1, 0, 0.9}},
		Batches:    []map[int]float64{{0: 1}, {1: 1}, {0: 0.062, 1: 0.938}},
	}
	return map[string]model{
		"memoryless": copies(3, sources.Poisson{Load: 0.95 / 3}),
		"walks":      copies(2, bursty(0.95/2)),
		"census":     copies(10, sources.OnOff{MeanOn: 5, MeanOff: 15, Peak: 0.38}),
		"lump":       copies(50, threeStates),
		"classes":    w2().with(func(m *model) { m.sources[0].Process = bursty(0.95) }),
		"two sources": copies(1, bursty(2)).with(func(m *model) {
			m.sources = append(m.sources, sources.Source{Name: "more", Process: bursty(0.85)})
			m.queues[0].Rate, m.queues[0].Timing = 3, queues.CutThrough
		}),
	}
}

func TestTheMartingaleIsTheSameOnEveryPath(t *testing.T) {
	models := heavyTraffic()
	models["handed to the tracked path"] = w2().with(func(m *model) {
		m.sources[0].Process = sources.SwitchedPoisson{Load: 19, C: 1, Alpha: 0.998}
		m.queues[0].Rate, m.queues[0].Capacity = 20, 30_000
	})
	for name, m := range models {
		j := job(3, 150, 1001)
		j.Parts = 2
		samePaths(t, m, j)
		if tallies(t, m.simulator(t, ""), j)[0][1].Martingale == 0 {
			t.Errorf("%s has no martingale", name)
		}
	}
}

func TestTheMartingaleHasMeanZeroAndFollowsTheArea(t *testing.T) {
	const replications, standardErrors = 256, 4
	for name, m := range heavyTraffic() {
		var sums, areas []float64
		for _, parts := range tallies(t, m.simulator(t, ""), job(replications, 20_000, 100_000)) {
			classes := parts[0].Queues[0]
			sums = append(sums, parts[0].Martingale)
			areas = append(areas, classes[len(classes)-1].Area)
		}
		if mean, deviation := stat.MeanStdDev(sums, nil); math.Abs(mean) > standardErrors*stat.StdErr(deviation, replications) {
			t.Errorf("%s: the mean is %g, with a standard deviation of %g", name, mean, deviation)
		}
		if correlation := stat.Correlation(sums, areas, nil); !(correlation > 0.8) {
			t.Errorf("%s: the correlation with the area is %.2f", name, correlation)
		}
	}
}
