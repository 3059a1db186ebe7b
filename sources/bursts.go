package sources

import "github.com/burstq/burstq/internal/bad"

// Bursts is the infinite-source model of Kobayashi and Ren: bursts begin as a
// Poisson process, and each flows at Peak for an independent time.
type Bursts struct {
	BurstRate float64 // bursts begun per unit time; above 0
	MeanOn    float64 // above 0
	Peak      float64 // 0 means 1
	OnLaw     Law
}

// Kind implements [Process].
func (Bursts) Kind() string { return "bursts" }

// Flow implements [Fluid].
func (s Bursts) Flow() (Flow, error) {
	var faults bad.List
	faults.Positive("burst_rate", s.BurstRate)
	flow, err := OnOff{MeanOn: s.MeanOn, MeanOff: 1, Peak: s.Peak, OnLaw: s.OnLaw}.Flow()
	if err != nil {
		faults = append(faults, err)
	}
	if faults != nil {
		return Flow{}, faults.Err()
	}
	flow.Generator, flow.BurstRate = twoStateGenerator(0, 1/s.MeanOn), s.BurstRate
	return flow, nil
}
