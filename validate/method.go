// Package validate answers a model by analysis, with every solver that fits it,
// and compares the answers with simulation. The mathematics is in its subpackages.
package validate

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/plan"
)

// method joins one solver to models and rows. Each has a file and a line in methods.
type method struct {
	name  string // in rows and after --method
	about string // one line for the help
	// single marks a solver of one queue. In a network it is given plan.Alone of
	// each queue that only sources feed, and only its rows of that queue are kept.
	single bool
	// fit decides, at once and in little memory, whether the method can answer p,
	// which holds no replayed source. Its error says why not, in words for the
	// user; errElsewhere says that the method is for another sort of model.
	fit func(p *plan.Plan) (job, error)
}

// errElsewhere marks a method that is not worth mentioning for a model, such as a fluid solver for cells.
var errElsewhere = errors.New("it is for another sort of model")

// job is a method's work on one model, not yet done.
type job struct {
	seconds float64 // estimated from the size alone, never from the clock
	bytes   float64 // estimated peak memory
	size    string  // for the user, such as "51 phases × 501 levels"
	// redundant, if set, says which other method gives the same rows for less work.
	// The job then runs only if the user names its method.
	redundant string
	// run adds the answer to out. It returns ctx's error soon after ctx ends, and
	// an error rather than a doubtful number if it did not converge.
	run func(ctx context.Context, out *sheet) error
}
