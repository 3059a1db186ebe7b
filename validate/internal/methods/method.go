// Package methods joins the solvers to models and rows. Each method has one file, with
// the features that it supports, its further conditions, its cost and its rows.
package methods

import (
	"context"
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
)

// Method is one way to answer a model by analysis.
type Method struct {
	Name  string   // in rows and after --method
	About string   // one line for the help
	When  string   // its conditions beyond its features, for the manual
	Kind  sim.Kind // of its rows, as a rule
	// Single marks a solver of one queue. In a network it is given plan.Alone of
	// each queue that only sources feed, and only its rows of that queue are kept.
	Single bool
	// Classical marks an approximation that runs only on request, or where nothing else answers.
	Classical bool
	Features  plan.Features

	// concerns, if set, reports whether the method is worth mentioning for a plan of its kind of time.
	concerns func(p *plan.Plan) bool
	// applies decides, at once and in little memory, whether the method can answer a
	// plan whose features it supports. Its error says why not, in words for the user.
	applies func(p *plan.Plan) (Job, error)
}

// All lists the methods in the order that they run and print.
func All() []Method {
	return []Method{
		matrixAnalytic, closedForm, stavrakakis, workConservation, transient,
		contentChain, taggedCell, patternChain, mcbp,
		phaseChain, embeddedChain, workload, constantServers, renewalChain, periodic, erlangLoss,
		stationChain, productForm, meanField, jackson, qna,
		jointChain, busyPeriod, mmbpMatch,
		anickMitraSondhi, markovFluid, liuGong, kobayashiRen,
		heffesLucantoni, asymptoticMatch, fluidFlow, effectiveBandwidth, bahadurRao, diffusion,
	}
}

// ErrElsewhere marks a method that is not worth mentioning for a model, such as a fluid solver for cells.
var ErrElsewhere = errors.New("it is for another sort of model")

// Job returns the method's work on a plan, or says why it does not apply.
func (m *Method) Job(p *plan.Plan) (Job, error) {
	lacking, declined := errors.AsType[*plan.Unsupported](m.Features.Check(p))
	switch {
	case declined && lacking.Place == "", m.concerns != nil && !m.concerns(p):
		return Job{}, ErrElsewhere
	case declined:
		return Job{}, lacking
	}
	return m.applies(p)
}

// Job is a method's work on one model, not yet done.
type Job struct {
	cost.Estimate
	// Redundant, if set, says which other method gives the same rows for less work.
	// The job then runs only if the user names its method.
	Redundant string
	// Rows, if set, lists all that Run could add, without their values.
	Rows func() []sim.Row
	// Run adds the answer to out. It returns ctx's error soon after ctx ends, and
	// an error rather than a doubtful number if it did not converge.
	Run func(ctx context.Context, out *Sheet) error
}
