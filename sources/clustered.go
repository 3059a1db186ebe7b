package sources

import "github.com/burstq/burstq/internal/bad"

// Clustered is the line of Stavrakakis's equations (8)-(14). State 0 is silent
// and state 1 sends a batch of at least one cell. With π = Load / mean batch,
//
//	p(0,1) = (1 − Gamma)·π,  p(1,1) = Gamma + p(0,1).
type Clustered struct {
	Load  float64         // above 0 and below the mean batch
	Gamma float64         // below 1; 0 makes slots independent
	Batch map[int]float64 // the probability of each batch size from 1 up
}

// Kind implements [Process].
func (Clustered) Kind() string { return "clustered" }

// PerSlot implements [Slotted].
func (s Clustered) PerSlot() (Matrices, error) {
	var faults bad.List
	faults.Positive("load", s.Load)
	if !(s.Gamma >= -1 && s.Gamma < 1) {
		faults.Add("gamma", "is "+bad.Number(s.Gamma)+"; give a number from -1 to below 1")
	}
	batch, err := batchLaw(s.Batch)
	faults.Under("batch", err)
	if err == nil && batch[0] > 0 {
		faults.Add("batch", `gives a chance to 0 cells; start at 1, or use kind = "mmgbp"`)
	}
	if faults != nil {
		return nil, faults.Err()
	}
	mean := 0.0
	for k, p := range batch {
		mean += float64(k) * p
	}
	on := s.Load / mean
	if on > 1 {
		return nil, bad.Key("load", "is "+bad.Number(s.Load)+"; give at most the mean batch, "+bad.Number(mean))
	}
	if least := 1 - 1/max(on, 1-on); s.Gamma < least {
		return nil, bad.Key("gamma", "is "+bad.Number(s.Gamma)+"; at this load give at least "+bad.Number(least))
	}
	return modulated(twoState(min((1-s.Gamma)*on, 1), min((1-s.Gamma)*(1-on), 1)), [][]float64{{1}, batch})
}
