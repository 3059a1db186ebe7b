package traffic

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
)

// Reduce returns a process of at most the given phases that stands for p. Phases
// with like futures are merged, which keeps the distribution of a slot's batch and every
// stream's load. Merging also blurs slow changes, so the merged chain is then
// slowed until its long-run variance is that of p.
func (p *Process) Reduce(phases int) (*Process, error) {
	if p.Phases() <= phases {
		return p, nil
	}
	futures, err := p.outlook()
	if err != nil {
		return nil, err
	}
	// Rare phases cause the losses, so they get more than their share of the groups.
	weights := make([]float64, p.Phases())
	for i, probability := range p.Law {
		weights[i] = math.Sqrt(probability)
	}
	merged := p.merge(cluster(weights, futures, phases))
	return merged, merged.SlowTo(floats.Dot(arrivals.AfterCells(p.D, p.Law), futures[0]))
}

// merge returns the process whose phases are the given groups of p's.
func (p *Process) merge(group []int) *Process {
	n := slices.Max(group) + 1
	merged := &Process{D: arrivals.Zeros(len(p.D), n), Law: make([]float64, n)}
	for range p.Streams {
		merged.Streams = append(merged.Streams, linalg.NewBlock(n, len(p.D)))
	}
	for i, g := range group {
		merged.Law[g] += p.Law[i]
	}
	for i, g := range group {
		share := p.Law[i] / merged.Law[g]
		for k, dk := range p.D {
			row := merged.D[k].RawRowView(g)
			for j, v := range dk.RawRowView(i) {
				row[group[j]] += share * v
			}
		}
		for s, stream := range p.Streams {
			floats.AddScaled(merged.Streams[s].Row(g), share, stream.Row(i))
		}
	}
	return merged
}

// SlowTo makes p change its phase less often, in place, until its covariances add
// up to lags. If a change is kept with probability a, the futures h grow to h/a, and the
// sum becomes what it was plus (1/a − 1)·Σ πᵢ·rateᵢ·hᵢ.
func (p *Process) SlowTo(lags float64) error {
	future, err := p.future(0)
	if err != nil {
		return err
	}
	missing, gain := lags-floats.Dot(arrivals.AfterCells(p.D, p.Law), future), 0.0
	for i, rate := range p.rates() {
		gain += p.Law[i] * rate * future[i]
	}
	const slowest = 1e-3 // beyond this, the groups hold too little of what is missing
	if missing <= 0 || gain <= 0 {
		return nil
	}
	keep := max(gain/(gain+missing), slowest)
	for _, dk := range p.D {
		for i := range p.Law {
			row := dk.RawRowView(i)
			sum := floats.Sum(row)
			floats.Scale(keep, row)
			row[i] += (1 - keep) * sum
		}
	}
	return nil
}

// cluster puts weighted items into at most count groups, numbered from 0. It keeps
// making the cut, along one feature of one group, that removes the most variance.
// Each feature is measured against its own variance over all items.
func cluster(weights []float64, features [][]float64, count int) []int {
	group, all := make([]int, len(weights)), make([]int, len(weights))
	for i := range all {
		all[i] = i
	}
	if len(all) <= count {
		return all
	}
	worth := make([]float64, len(features))
	for f, feature := range features {
		if spread := stat.PopVariance(feature, weights); spread > 1e-24 {
			worth[f] = 1 / spread
		}
	}
	cuts := []cut{bestCut(all, weights, features, worth)}
	for len(cuts) < count {
		g := 0
		for i := range cuts {
			if cuts[i].gain > cuts[g].gain {
				g = i
			}
		}
		chosen := cuts[g]
		if chosen.gain == 0 {
			break
		}
		for _, i := range chosen.high {
			group[i] = len(cuts)
		}
		cuts[g] = bestCut(chosen.low, weights, features, worth)
		cuts = append(cuts, bestCut(chosen.high, weights, features, worth))
	}
	return group
}

// cut divides a group in two.
type cut struct {
	low, high []int
	gain      float64
}

func bestCut(items []int, weights []float64, features [][]float64, worth []float64) cut {
	var best cut
	for f, feature := range features {
		sorted := slices.Clone(items)
		slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Compare(feature[a], feature[b]) })
		// The weights and weighted sums of each end are added up apart, since one end may be very light.
		highWeight, highSum := make([]float64, len(sorted)+1), make([]float64, len(sorted)+1)
		for at, i := range slices.Backward(sorted) {
			highWeight[at], highSum[at] = highWeight[at+1]+weights[i], highSum[at+1]+weights[i]*feature[i]
		}
		lowWeight, lowSum := 0.0, 0.0
		for at := 1; at < len(sorted); at++ {
			i := sorted[at-1]
			lowWeight += weights[i]
			lowSum += weights[i] * feature[i]
			gap := highSum[at]/highWeight[at] - lowSum/lowWeight
			if gain := worth[f] * gap * gap * lowWeight * highWeight[at] / highWeight[0]; gain > best.gain {
				best = cut{sorted[:at], sorted[at:], gain}
			}
		}
	}
	return best
}
