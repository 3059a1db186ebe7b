// Package cost lets package validate learn what a public solver would take, without
// an estimate in the solver's signature. The solver sizes its work and calls [Admit]
// before it begins; under [Of], that is where it stops.
package cost

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/internal/limits"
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

type asking struct{}

var errAsked = errors.New("only the cost was asked for")

// Admit returns nil if the work is to begin. The solver must pass on any other result.
func Admit(ctx context.Context, e Estimate, cure string) error {
	if err := e.Fits(cure); err != nil {
		return err
	}
	if answer, asked := ctx.Value(asking{}).(*Estimate); asked {
		*answer = e
		return errAsked
	}
	return nil
}

// Of returns the estimate that solve gives to [Admit], or the error with which it refuses.
func Of(solve func(context.Context) error) (Estimate, error) {
	var e Estimate
	if err := solve(context.WithValue(context.Background(), asking{}, &e)); !errors.Is(err, errAsked) {
		return e, err
	}
	return e, nil
}
