// Package rare estimates losses and tails too small for plain simulation.
package rare

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// New chooses and tunes an estimator for one target, by pilot runs that depend
// only on the seed. If no method fits, its error wraps errors.ErrUnsupported and says why.
func New(ctx context.Context, p *plan.Plan, seed uint64, target engine.Target) (engine.Estimator, error) {
	return nil, errors.ErrUnsupported
}
