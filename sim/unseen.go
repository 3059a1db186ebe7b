package sim

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/surge"
)

// unseen is what surges that the run has seen too seldom may do to a row.
type unseen struct {
	cause  *surge.Surge // the weightiest of them, or nil if they cannot matter
	shift  float64      // the error that they may cause
	growth float64      // the factor by which the run must grow to see enough of the cause
	// surges holds those that make much of the row's error, whether or not they were seen often enough.
	surges []*surge.Surge
}

const (
	// enoughEpisodes is the number of even episodes from which their own scatter shows in an interval.
	enoughEpisodes = 10
	// manyEpisodes is the number beyond which a state is as good as common.
	manyEpisodes = 1e5
	// mostSpread is the most episodes that forcing can spend on one that shows in a row.
	mostSpread = 1000
)

// influence is the effect of a surge on a row, in the row's own unit.
type influence struct {
	*surge.Surge
	shift, episodes float64
	direct          bool // forcing the surge is enough to show it
}

// judgeSurges sets what is unseen for each estimate.
func (s *simulation) judgeSurges(estimates []estimate, total *summary) {
	times, span := []float64{math.Inf(1)}, total.Time.Den
	if s.plan.Transient() {
		times = s.plan.Measure.Times
		span = max(times[0], s.scales.Memory)
	}
	surges := surge.Find(s.plan, manyEpisodes/(total.Time.N*span))
	if len(surges) == 0 {
		return
	}
	j := surgeJudge{simulation: s, total: total, usual: make([]surge.Row, len(s.plan.Queues)), reach: map[int][]float64{}}
	snapshot := -1
	for i := range estimates {
		e, m := &estimates[i], &s.layout.measures[i]
		if m.snapshot != snapshot {
			snapshot = m.snapshot
			j.impacts = surge.Impacts(s.plan, surges, times[snapshot])
		}
		if times[snapshot] > 0 && e.Kind != Exact && e.Metric != plan.Active {
			j.noteUsual(estimates, i)
			e.unseen = weigh(e, j.influences(e, i))
		}
	}
}

// surgeJudge holds the rows of one time against the surges.
type surgeJudge struct {
	*simulation
	total   *summary
	impacts [][]surge.Impact
	usual   []surge.Row       // by queue: the loss and occupancy of all classes
	reach   map[int][]float64 // by source, once it is needed
}

// noteUsual reads the totals of a queue when its first row, number i, comes up.
func (j *surgeJudge) noteUsual(estimates []estimate, i int) {
	m := &j.layout.measures[i]
	if m.queue < 0 || m.class != plan.All {
		return
	}
	for _, e := range estimates[i:min(i+5, len(estimates))] {
		switch {
		case e.Place != m.row.Place || e.Class != m.row.Class:
		case e.Metric == plan.Loss:
			j.usual[m.queue].Loss = e.Value
		case e.Metric == plan.Occupancy:
			j.usual[m.queue].Occupancy = e.Value
		}
	}
}

// influences returns those on row i, at each queue that its traffic crosses.
func (j *surgeJudge) influences(e *estimate, i int) (found []influence) {
	m := &j.layout.measures[i]
	row := surge.Row{Metric: e.Metric, Class: m.class, Value: e.Value}
	scale := 1.0
	switch {
	case e.Metric == plan.Full && m.pool != nil:
		row.X = m.pool.Capacity
	case e.Metric == plan.Full:
		row.X = j.plan.Queues[m.queue].Capacity
	case e.Metric == plan.DelayQuantile: // it moves by about the fraction that its tail does
		row.Metric, row.X, row.Value = plan.DelayTail, e.Value, 1-*e.X
		scale = e.Value / row.Value
	case e.Metric == plan.LossBurst: // and this by that of the loss
		row.Metric, row.Value = plan.Loss, j.usual[m.queue].Loss
		scale = e.Value / row.Value
	case e.X != nil:
		row.X = *e.X
	}
	for q, share := range j.crossed(m) {
		row.Load = share * m.load
		row.Loss = j.usual[q].Loss
		row.Occupancy = j.usual[q].Occupancy
		for k := range j.impacts[q] {
			im := &j.impacts[q][k]
			row.Part = 1
			if m.source >= 0 && !slices.Contains(im.Sources, m.source) {
				row.Part = 0
			}
			effect := im.On(row)
			shift, exposure := scale*effect.Amount, j.total.Time.Den
			if surge.PerCell(row.Metric) {
				shift /= m.load
			}
			if j.plan.Transient() {
				exposure = im.Span()
			}
			if shift > 0 {
				found = append(
					found,
					influence{
						im.Surge,
						shift,
						im.Episodes * j.total.Time.N * exposure / effect.Spread,
						im.Single() && effect.Spread < mostSpread,
					},
				)
			}
		}
		if e.Metric == plan.Load {
			break // a load is counted where it enters
		}
	}
	return found
}

// crossed yields the queues that the traffic of a measure comes to, with the share that does.
func (j *surgeJudge) crossed(m *measure) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		if m.source < 0 {
			for _, q := range m.queues {
				if !yield(q, 1) {
					break
				}
			}
			return
		}
		if j.reach[m.source] == nil {
			j.reach[m.source] = j.plan.Visits(m.source)
		}
		for q, share := range j.reach[m.source] {
			if share > 0 && !yield(q, share) {
				return
			}
		}
	}
}

// weigh holds the influences against the error that the row admits to.
//
// A surge that adds c to a row in n even episodes gives it an error of c/√n, or of all
// of c if n is below 1. With few episodes the samples need not show that error.
func weigh(e *estimate, influences []influence) (u unseen) {
	admitted := max(e.StdError, e.grain)
	if e.Kind == Bound {
		admitted = e.Value
	}
	missed := 0.0
	scatter := 0.0
	worst := 0.0
	largest := 0.0
	for _, in := range influences {
		largest = max(largest, in.shift)
	}
	for _, in := range influences {
		off := in.shift / math.Sqrt(max(in.episodes, 1))
		if off > admitted/10 || e.Kind == Bound && in.direct && in.shift > largest/100 {
			u.surges = append(u.surges, in.Surge)
		}
		switch {
		case in.episodes >= enoughEpisodes:
			continue
		case in.episodes < 1:
			missed += off
		default:
			scatter = math.Hypot(scatter, off)
		}
		if off > worst {
			worst = off
			u.cause = in.Surge
			u.growth = enoughEpisodes / in.episodes
		}
	}
	u.shift = missed + scatter
	if !(u.shift > admitted) {
		u.cause = nil
	}
	return u
}

// withinReach reports whether a run to a precision could grow by a factor in its time. It
// goes by the work and not by the clock, so that the result does not depend on the machine.
func (s *simulation) withinReach(total *summary, growth float64) bool {
	const stepsPerSecond = 1e9 // about the most that any engine does
	span := total.Time.Den
	if s.plan.Transient() {
		span = slices.Max(s.plan.Measure.Times)
	}
	return growth*total.Time.N*span*s.scales.Work < stepsPerSecond*s.limit.Seconds()
}

// widen flags an estimate that unseen surges may change, and stretches its interval over what they may add.
func (e *estimate) widen() {
	const margin = 3
	e.Flag = unreliable
	if e.High == nil {
		return
	}
	e.High = new(*e.High + margin*e.unseen.shift)
	if isFraction(e.Metric) {
		*e.High = min(*e.High, 1)
	}
	if e.Kind == Bound {
		e.Value = *e.High
	}
}

// warnUnseen names each cause, with its rows and the cure.
func (s *simulation) warnUnseen(flagged []*estimate) {
	const told = 5
	for n := 0; n < told && len(flagged) > 0; n++ {
		cause, growth := flagged[0].unseen.cause, 0.0
		var rows []*Row
		flagged = slices.DeleteFunc(flagged, func(e *estimate) bool {
			if e.unseen.cause == cause {
				rows, growth = append(rows, &e.Row), max(growth, e.unseen.growth)
			}
			return e.unseen.cause == cause
		})
		forcible := cause.Sources != nil // an outlying draw is not
		s.warn(fmt.Sprintf(
			"%s comes about once in %s, too seldom for this run, and may change %s; run %.2g times as long%s",
			cause.Name, s.plan.Lasting(1/cause.Episodes, 2), listRows(rows), math.Ceil(growth), s.otherWays(rows, forcible),
		))
	}
}
