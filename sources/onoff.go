package sources

import "github.com/burstq/burstq/internal/bad"

// OnOff alternates between silence (state 0) and bursts (state 1). While on, it
// sends a cell with probability Peak in a slot, Poisson cells at rate Peak in
// continuous time, or fluid at rate Peak.
type OnOff struct {
	MeanOn, MeanOff float64 // above 0; at least 1 in slotted time
	Peak            float64 // 0 means 1; at most 1 in slotted time
	OnLaw           Law     // fluid only
}

// Kind implements [Process].
func (OnOff) Kind() string { return "on-off" }

// PerSlot implements [Slotted].
func (s OnOff) PerSlot() (Matrices, error) {
	faults := s.exponentialOnly()
	faults.Range("mean_on", s.MeanOn, 1, infinity)
	faults.Range("mean_off", s.MeanOff, 1, infinity)
	faults.Range("peak", s.peak(), 0, 1)
	if faults != nil {
		return nil, faults.Err()
	}
	return modulated(twoState(1/s.MeanOff, 1/s.MeanOn), [][]float64{{1}, {1 - s.peak(), s.peak()}})
}

// PerTime implements [Continuous].
func (s OnOff) PerTime() (Matrices, error) {
	if faults := s.exponentialOnly(); faults != nil {
		return nil, faults.Err()
	}
	flow, err := s.Flow()
	if err != nil {
		return nil, err
	}
	return poissonArrivals(flow.Generator, flow.Rates), nil
}

// Flow implements [Fluid].
func (s OnOff) Flow() (Flow, error) {
	var faults bad.List
	faults.Positive("mean_on", s.MeanOn)
	faults.Positive("mean_off", s.MeanOff)
	faults.Positive("peak", s.peak())
	law, err := s.OnLaw.scaled(s.MeanOn)
	faults.Under("on_law", err)
	if faults != nil {
		return Flow{}, faults.Err()
	}
	return Flow{Generator: twoStateGenerator(1/s.MeanOff, 1/s.MeanOn), Rates: []float64{0, s.peak()}, OnLaw: law}, nil
}

func (s OnOff) peak() float64 {
	if s.Peak == 0 {
		return 1
	}
	return s.Peak
}

func (s OnOff) exponentialOnly() (faults bad.List) {
	if s.OnLaw.Kind != Exponential {
		faults.Add("on_law", `applies to fluid only; remove it or set time = "fluid"`)
	}
	return faults
}
