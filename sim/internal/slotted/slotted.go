// Package slotted simulates models in slotted time.
package slotted

import (
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// New returns the simulator of a plan under a seed.
func New(p *plan.Plan, seed uint64) (engine.Engine, error) {
	return nil, errors.ErrUnsupported
}
