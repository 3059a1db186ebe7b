package classical

import (
	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sources"
)

// TwoState is a source that switches between two rates: of Poisson cells, or of fluid.
type TwoState struct {
	Low, High float64
	Up, Down  float64 // the probabilities in a slot, or the rates, of leaving Low and High
}

// Kind implements [sources.Process].
func (TwoState) Kind() string { return "two-state" }

// PerSlot implements [sources.Slotted]. The state draws a Poisson batch, and then moves.
func (s TwoState) PerSlot() (sources.Matrices, error) {
	if err := arrivals.Fits(2, int(min(s.High, 2*limits.Batch))); err != nil {
		return nil, err
	}
	batches := [][]float64{dist.Poisson(s.Low), dist.Poisson(s.High)}
	moves := [][]float64{{1 - s.Up, s.Up}, {s.Down, 1 - s.Down}}
	d := arrivals.Zeros(max(len(batches[0]), len(batches[1])), 2)
	for i, pmf := range batches {
		for k, p := range pmf {
			d[k].SetRow(i, []float64{p * moves[i][0], p * moves[i][1]})
		}
	}
	return d, arrivals.Fits(2, len(d))
}

// PerTime implements [sources.Continuous].
func (s TwoState) PerTime() (sources.Matrices, error) {
	return sources.MMPP{Generator: s.generator(), Rates: []float64{s.Low, s.High}}.PerTime()
}

// Flow implements [sources.Fluid].
func (s TwoState) Flow() (sources.Flow, error) {
	return sources.MarkovFluid{Generator: s.generator(), Rates: []float64{s.Low, s.High}}.Flow()
}

func (s TwoState) generator() [][]float64 { return [][]float64{{-s.Up, s.Up}, {s.Down, -s.Down}} }
