// Package cost describes what a solver would take, before it begins.
package cost

import (
	"cmp"
	"fmt"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/wording"
)

// Estimate describes a piece of work from its size alone, never from the clock.
type Estimate struct {
	Seconds, Bytes float64
	Size           string // for the user, such as "36 states"
}

// Fits refuses work that would not fit in memory, and names the cure.
func (e Estimate) Fits(cure string) error {
	if !(e.Bytes <= limits.SolverBytes) {
		return fmt.Errorf("%s would take about %.2g GB; %s", e.Size, e.Bytes/1e9, cure)
	}
	return nil
}

// Stavrakakis sizes the solution of his equations for a merged mix, or says why it cannot be had.
// The public solver and its method both ask here.
func Stavrakakis(mix arrivals.Mix) (Estimate, error) {
	size := mix.Size()
	m := size.Phases
	e := Estimate{
		Seconds: size.Seconds + 2*m*m*m*linalg.AddSeconds,
		Bytes:   size.Bytes + 8*6*m*m,
		Size:    wording.Phases(m),
	}
	return e, cmp.Or(mix.Check(), e.Fits("use fewer sources, or simulate"))
}

// Add adds a piece of work that is done afterwards, in the same memory.
func (e *Estimate) Add(seconds, bytes float64) {
	e.Seconds += seconds
	e.Bytes = max(e.Bytes, bytes)
}
