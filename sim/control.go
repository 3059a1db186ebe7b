package sim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/stats"
)

// The load that the sources offer is known exactly. A run that was offered more than that has longer queues
// too, so the excess is a control variate. It comes from the sums of the sources' loads, and adds none.
// The martingale of an engine, which weights that excess by the content that it meets, is a second.

// controlFeatures lists the models whose sources offer, from time 0 on, a load that is known and has light tails.
var controlFeatures = plan.Features{
	plan.SlottedTime, plan.ContinuousTime, plan.FluidTime, plan.LongRun, plan.Network, plan.SeveralClasses,
	plan.CutThrough, plan.ThroughFirst, plan.Priority,
	plan.Matrices, plan.Flow, plan.Bursts, plan.ExponentialOn, plan.ErlangOn, plan.HyperexponentialOn,
	plan.Copies, plan.Marks, plan.FirstCell, plan.FixedRoute,
	plan.Sizes, plan.RoomBySize, plan.Overhead, plan.RatePerPacket, plan.ServiceLaw, plan.SeveralServers, plan.InfiniteServers,
	plan.DRR, plan.WFQ, plan.Preemption, plan.EarlyDrop, plan.AveragedDrop, plan.Shaping, plan.Latency,
}.With(plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.OwnRules)

// control follows the pieces that are merged into a summary.
type control struct {
	*stats.Control
	offers []int   // the measures of the sources' loads
	load   float64 // their known sum
}

// newControl returns nil if the plan has no control.
func (l *layout) newControl() *control {
	if controlFeatures.Check(l.plan) != nil || len(l.plan.HeavyTails()) > 0 {
		return nil
	}
	c := &control{Control: stats.NewControl(len(l.measures))}
	for i, m := range l.measures {
		if m.source >= 0 && m.class == plan.All && m.row.Metric == plan.Load {
			c.offers = append(c.offers, i)
			c.load += m.load
		}
	}
	return c
}

// take must be called before a piece is merged into the total.
func (c *control) take(total, piece *summary) {
	if piece.Time.N == 0 {
		return
	}
	excess := -c.load * piece.Time.Den
	for _, i := range c.offers {
		excess += piece.Ratios[i].Num
	}
	c.Piece(piece.Time.N, stats.Controls{excess, piece.Martingale / piece.Time.N})
	for i := range piece.Ratios {
		c.Take(i, &total.Ratios[i], &piece.Ratios[i])
	}
}

// safeControls returns how many of the control variates are safe, and the degrees of freedom of the corrected rows.
func (s *simulation) safeControls(total *summary) (controls int, freedom float64) {
	const (
		leastPieces = 30
		farOff      = 4    // standard errors; such a run has missed something, which a straight line will not supply
		rounding    = 1e-9 // an excess that varies by less is constant
		negligible  = 0.1  // of a standard error
	)
	c := total.control
	if c == nil {
		return 0, 0
	}
	pieces := min(c.Pieces, total.Time.Effective())
	if pieces < leastPieces {
		return 0, 0
	}
	excess, stdError := c.Mean(0)
	length := total.Time.Den
	if !(stdError > rounding*c.load*length) || math.Abs(excess) > farOff*stdError {
		return 0, 0
	}
	seldom := 0.0
	for i := range s.plan.Sources {
		seldom += seldomLoad(&s.plan.Sources[i], total.Time.N*length, s.scales.Memory)
	}
	if seldom*length > negligible*stdError {
		return 0, 0
	}
	if mean, stdError := c.Mean(1); stdError > 0 && math.Abs(mean) <= farOff*stdError {
		return 2, pieces - 3
	}
	return 1, pieces - 2
}

// seldomLoad returns the load of the batches that a run of some time sees too seldom to learn their effect.
// It is +Inf if a state is that seldom.
func seldomLoad(source *plan.Source, time, memory float64) (load float64) {
	const enough = 30
	exposure := float64(source.Count) * time
	for _, p := range source.Stationary {
		if p > 0 && p*exposure/memory < enough {
			return math.Inf(1)
		}
	}
	for batch := 1; batch < len(source.D); batch++ {
		rate := 0.0
		for state, p := range source.Stationary {
			rate += float64(p * floats.Sum(source.D[batch].RawRowView(state)))
		}
		if rate*exposure < enough {
			load += float64(rate * float64(batch*source.Count))
		}
	}
	return load
}

// correct replaces the plain estimate of measure i. The correction comes to giving each piece a weight, the same
// in all rows, so rows that add up still do. Loads and throughputs stay as counted, and so check the sources.
func (s *simulation) correct(e *estimate, i int, total *summary, controls int, freedom, critical float64) {
	m, r := &s.layout.measures[i], &total.Ratios[i]
	if e.Kind != Estimate || m.read == nil || e.Metric == plan.Load || e.Metric == plan.Throughput {
		return
	}
	value, stdError := total.control.Correct(i, r, controls, freedom)
	if !(value > 0 && stdError >= 0) || value >= 1 && isFraction(e.Metric) {
		return
	}
	least := s.leastError(m, r, total)
	if e.Flag != "" || r.Hits < r.N { // a line may fit a few samples by chance
		least = e.StdError / e.Value
	}
	e.set(value, max(stdError, value*least), freedom+1, critical)
	e.corrected = true
}
