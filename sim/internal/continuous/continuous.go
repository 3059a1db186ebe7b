// Package continuous simulates models in continuous time.
package continuous

import (
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// New returns the simulator of a plan under a seed.
func New(p *plan.Plan, seed uint64) (engine.Engine, error) {
	return nil, errors.ErrUnsupported
}
