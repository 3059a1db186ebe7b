// Package ports solves queues together: those that share a pool, and small ones under any rules.
package ports

import (
	"maps"
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// Flow is the long run of one class, or of all, at one copy of a queue.
type Flow struct {
	Lost, Served, Pushed float64 // per unit time; the lost include those that were pushed out
	LostSize, ServedSize float64
	Occupancy, Backlog   float64
	Busy                 float64   // the mean number in service
	Content              Histogram // or nil
}

// Add adds a multiple of another flow, but for its distribution.
func (f *Flow) Add(weight float64, other *Flow) {
	f.Lost += weight * other.Lost
	f.Served += weight * other.Served
	f.Pushed += weight * other.Pushed
	f.LostSize += weight * other.LostSize
	f.ServedSize += weight * other.ServedSize
	f.Occupancy += weight * other.Occupancy
	f.Backlog += weight * other.Backlog
	f.Busy += weight * other.Busy
}

// Histogram holds the probability of each content.
type Histogram map[float64]float64

// Mean returns that of a function of the content.
func (h Histogram) Mean(f func(content float64) float64) (sum float64) {
	for _, content := range slices.Sorted(maps.Keys(h)) {
		sum += h[content] * f(content)
	}
	return sum
}

// Result is the long run of a plan.
type Result struct {
	Queues [][]Flow    // by queue, and then by class, with all classes last; nil for one that is not solved
	Pools  []Histogram // of the room that is taken; nil where that is not known
	Floor  float64     // the least probability that can be trusted
	// FromMeans says that the sizes are known only by their means, which do not give the backlog.
	FromMeans bool
}

func newResult(p *plan.Plan) *Result {
	return &Result{Queues: make([][]Flow, len(p.Queues)), Pools: make([]Histogram, len(p.Pools))}
}
