package sim

import (
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/surge"
)

// outlier is a seldom branch of a distribution, such as one huge size in a table. Like a surge it can decide a
// row and go unseen, but the sources' matrices do not show it.
type outlier struct {
	law.Branch
	of    *plan.Drawn
	cause *surge.Surge
}

func (s *simulation) outliers() (found []outlier) {
	for _, drawn := range s.plan.Drawn() {
		for _, branch := range drawn.Law.Outliers() {
			name := fmt.Sprintf("an outlying %s, of %.3g times the mean,", drawn.Name, branch.Law.Mean/drawn.Law.Mean)
			found = append(found, outlier{branch, &drawn, &surge.Surge{Name: name, Episodes: drawn.Rate * branch.Probability}})
		}
	}
	return found
}

// raises returns the fraction by which the outlier raises a moment of its distribution.
func (o *outlier) raises(order int) float64 {
	const leastRest = 1e-9
	share := o.Probability * o.Law.Moment(order) / o.of.Law.Moment(order)
	return share / max(1-share, leastRest)
}

// judgeOutliers adds to what is unseen for each estimate. In fluid time, package surge knows every phase.
func (s *simulation) judgeOutliers(estimates []estimate, total *summary) {
	if s.plan.Transient() || s.plan.Time == plan.Fluid {
		return
	}
	outliers := s.outliers()
	for i := 0; len(outliers) > 0 && i < len(estimates); i++ {
		e := &estimates[i]
		if e.Kind == Exact || e.unseen.cause != nil {
			continue
		}
		var influences []influence
		for _, o := range outliers {
			shift, order := s.outlierShift(&o, e, &s.layout.measures[i])
			spread := o.Law.Moment(2*order) / math.Pow(o.Law.Moment(order), 2)
			episodes := o.cause.Episodes * total.Time.N * total.Time.Den / spread
			influences = append(influences, influence{Surge: o.cause, shift: shift, episodes: episodes})
		}
		if u := weigh(e, influences); u.cause != nil {
			u.surges = nil // no method forces a draw
			e.unseen = u
		}
	}
}

// outlierShift returns roughly what an outlier adds to a row, on the high side, and the power of its draw that it adds.
func (s *simulation) outlierShift(o *outlier, e *estimate, m *measure) (shift float64, order int) {
	queues := s.plan.Queues
	if q := s.queueOf(m); q >= 0 {
		queues = queues[q : q+1]
	}
	switch order = s.tailOrder(o.of, m); {
	case order == 0:
		return 0, 1
	case o.of.Silent || e.Metric == plan.Load || e.Metric == plan.Throughput:
		return e.Value * o.raises(1), 1
	case isFraction(e.Metric):
		// The event may hold all through the draw, and until the queue has worked off what came meanwhile.
		const leastSpare = 0.01
		spare := 1.0
		for _, q := range queues {
			spare = min(spare, max(1-plan.LoadOf(q.Load, plan.All)/q.ServiceRate, leastSpare))
		}
		return min(o.raises(1)/spare, 1), 1
	case order == 1:
		// A finite buffer grows as an unlimited one would, until it is full.
		places := 0.0
		for _, q := range queues {
			places = max(places, q.Places)
		}
		return e.Value * min(o.raises(2), o.raises(1)*places), 1
	}
	return e.Value * o.raises(order), order
}
