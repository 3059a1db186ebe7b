package sim

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/rare"
)

// lossSum is the end-to-end loss of a source or path, as a sum over the queues and classes where it occurs.
type lossSum struct {
	measure int
	terms   []term
	refusal error // why a term that matters has no estimate
	done    bool
}

// term is the part of a lossSum at one queue. Its value is weight times that of an estimate.
type term struct {
	weight float64
	// whole is the loss of the class at the queue, which bounds the term.
	whole       estimate
	wholeWeight float64
	own         *pursuit // nil if whole is the term itself
}

// negligible is the share of the precision below which a term is only bounded.
const negligible = 0.1

func (s *simulation) isEndToEndLoss(i int) bool {
	m := &s.layout.measures[i]
	// What a policer drops is lost at no queue, and what it marks has no load that is known.
	policed := func(source int) bool { return s.plan.Sources[source].Police != nil }
	if m.source >= 0 && policed(m.source) ||
		m.source < 0 && len(m.queues) > 0 && slices.ContainsFunc(s.plan.Queues[m.queues[0]].Entering, policed) {
		return false
	}
	return m.queue < 0 && m.pool == nil && m.row.Metric == plan.Loss
}

// refineEnds estimates the unresolved losses of sources and paths, once those of the queues
// are known. If that work ended in an error, it only sums what is there.
func (s *simulation) refineEnds(ctx context.Context, err error) error {
	builder := sumBuilder{simulation: s, pursuits: map[engine.Target]*pursuit{}, reach: map[int][]float64{}}
	var sums []lossSum
	for i := range s.estimates {
		if s.isEndToEndLoss(i) && s.wanting(&s.estimates[i]) > 1 {
			sums = append(sums, builder.sum(i))
		}
	}
	for err == nil && slices.ContainsFunc(sums, func(sum lossSum) bool { return !sum.done }) {
		for i := 0; i < len(sums) && err == nil; i++ {
			err = s.advance(ctx, &sums[i])
		}
	}
	for i := range sums {
		s.adoptSum(&sums[i])
	}
	return err
}

// advance draws one round for the term that a sum most lacks, or marks it done.
func (s *simulation) advance(ctx context.Context, sum *lossSum) error {
	if sum.done {
		return nil
	}
	total, weakest := s.add(sum)
	growth := s.wanting(&total)
	if weakest == nil || weakest.own == nil || growth <= 1 {
		sum.done = true
		return nil
	}
	p := weakest.own
	if p.estimator == nil && p.refusal == nil {
		tuned := []pursuit{*p}
		if err := s.tune(ctx, tuned); err != nil {
			return err
		}
		*p = tuned[0]
	} else {
		p.goal = nextGoal(p.total.Ratios[0].N, growth)
	}
	if p.refusal != nil {
		sum.refusal, sum.done = p.refusal, true
		return nil //nolint:nilerr // a refusal becomes a warning, and the run goes on
	}
	return s.pursue(ctx, p)
}

// add returns the sum so far, and the term that most needs work. The sum is awaited while a term that matters is unknown.
func (s *simulation) add(sum *lossSum) (total estimate, weakest *term) {
	total.Row = s.layout.measures[sum.measure].row
	var value, stdError, unknown, largest, worst float64
	samples := math.Inf(1)
	var lacking *term
	for i := range sum.terms {
		t := &sum.terms[i]
		e := t.known()
		if e == nil {
			if lacking == nil || t.bound() > lacking.bound() {
				lacking = t
			}
			unknown += t.bound()
			continue
		}
		value += t.weight * e.Value
		stdError = math.Hypot(stdError, t.weight*e.StdError)
		samples = min(samples, e.Samples)
		if t.weight*e.Value > largest {
			largest, total.Method = t.weight*e.Value, e.Method
		}
		if t.own != nil && t.weight*e.StdError > worst && e.shortfall(s.precision) > 1 {
			worst, weakest = t.weight*e.StdError, t
		}
	}
	if value == 0 || unknown > negligible*s.precision*value {
		total.awaited = true
		return total, lacking
	}
	total.set(value, stdError, samples, s.critical(samples))
	*total.High = min(*total.High+unknown, 1)
	for i := range sum.terms {
		t := &sum.terms[i]
		e := t.known()
		if e == nil || t.weight*e.Value < negligible*s.precision*value {
			continue
		}
		if e.Flag == unreliable || t.own != nil && len(t.own.estimator.Warnings()) > 0 {
			total.Flag = unreliable
		}
	}
	return total, weakest
}

// known returns the estimate of the term, or nil if it has none yet.
func (t *term) known() *estimate {
	switch {
	case t.own == nil:
		return &t.whole
	case t.own.found.Method != "":
		return &t.own.found
	}
	return nil
}

// bound returns the most that the term can be.
func (t *term) bound() float64 {
	if t.whole.High == nil || t.whole.Flag == unreliable {
		return math.Inf(1)
	}
	return t.wholeWeight * *t.whole.High
}

// adoptSum takes a sum for its row, unless it knows less than the estimate that is there.
func (s *simulation) adoptSum(sum *lossSum) {
	e := &s.estimates[sum.measure]
	total, _ := s.add(sum)
	switch {
	case total.awaited && sum.refusal != nil:
		s.warn(fmt.Sprintf("%s keeps its estimate: %v", e.Name(), sum.refusal))
	case total.awaited, e.Flag == "" && e.shortfall(s.precision) < total.shortfall(s.precision):
	default:
		*e = total
	}
}

// sumBuilder finds the terms of sums, which share their pursuits.
type sumBuilder struct {
	*simulation
	pursuits map[engine.Target]*pursuit
	reach    map[int][]float64 // by source
	rows     map[string]int    // the measures, by name
}

func (b *sumBuilder) sum(i int) lossSum {
	m := &b.layout.measures[i]
	sum := lossSum{measure: i}
	classes := []int{m.class}
	if m.class == plan.All && len(b.plan.ClassNames) > 0 {
		classes = nil
		for class := range b.plan.ClassNames {
			classes = append(classes, class)
		}
	}
	for _, class := range classes {
		own, ok := b.find(m.row.Place, class, plan.Loss)
		for q := 0; ok && q < len(b.plan.Queues); q++ {
			if b.crosses(m, q) && !neverLost(b.plan, &b.plan.Queues[q], class) {
				sum.terms = append(sum.terms, b.term(own, q, m.load))
			}
		}
	}
	return sum
}

// term returns the part at queue q of the loss of one class of a source or path, per unit of some load.
func (b *sumBuilder) term(own, q int, load float64) term {
	m, queue := &b.layout.measures[own], &b.plan.Queues[q]
	lost, _ := b.find(queue.Place(), m.class, plan.Loss)
	offered, _ := b.find(queue.Place(), m.class, plan.Load)
	copies := float64(queue.Count) / m.copies // of the queue, for each of the source or path
	t := term{whole: b.estimates[lost], wholeWeight: copies * plan.LoadOf(queue.Load, m.class) / load}
	t.weight = t.wholeWeight
	target := engine.Target{Queue: q, Class: m.class, Metric: plan.Loss, Of: b.owner(m)}
	whole, seen := &t.whole, &b.estimates[offered]
	resolved := whole.Kind == Estimate && whole.Low != nil &&
		(whole.Method != m.row.Method || whole.shortfall(b.precision) <= 1)
	switch alone := b.isAlone(m, q); {
	case alone && resolved && queue.Unthinned:
		return t
	case alone && resolved && seen.Kind == Estimate && seen.Flag == "":
		t.weight = copies * seen.Value / load
		whole.StdError = math.Hypot(whole.StdError, whole.Value*seen.StdError/seen.Value)
		return t
	case alone && queue.Unthinned:
		target.Of = "" // the same cells, and quicker to follow
	default:
		t.weight = m.load / load
	}
	t.own = cmp.Or(b.pursuits[target], &pursuit{measure: own, target: target, shared: new(rare.Shared), total: oneRatio()})
	b.pursuits[target] = t.own
	return t
}

// owner returns the place of a source or path. A path that has just the cells of one source
// gives that source, so that the two share their pursuits.
func (b *sumBuilder) owner(m *measure) string {
	var followers []int
	for source, path := range b.plan.CertainPaths() {
		if path >= 0 && b.plan.Paths[path].Place == m.row.Place {
			followers = append(followers, source)
		}
	}
	if len(followers) != 1 {
		return m.row.Place
	}
	return b.plan.Sources[followers[0]].Place()
}

// find returns the number of a measure, if the model has it.
func (b *sumBuilder) find(place string, class int, metric string) (int, bool) {
	if b.rows == nil {
		b.rows = map[string]int{}
		for i := range b.layout.measures {
			b.rows[b.layout.measures[i].row.Name()] = i
		}
	}
	row := Row{Place: place, Class: b.plan.ClassName(class), Metric: metric}
	i, ok := b.rows[row.Name()]
	return i, ok
}

func (b *sumBuilder) crosses(m *measure, q int) bool {
	if m.source < 0 {
		return slices.Contains(m.queues, q)
	}
	return b.reaches(m.source, q)
}

func (b *sumBuilder) reaches(source, q int) bool {
	if b.reach[source] == nil {
		b.reach[source] = b.plan.Visits(source)
	}
	return b.reach[source][q] > 0
}

// isAlone reports whether all that queue q loses of a class counts against the source or path of a measure.
func (b *sumBuilder) isAlone(m *measure, q int) bool {
	if m.source < 0 {
		return !slices.ContainsFunc(b.plan.Hops, func(h plan.Hop) bool {
			return h.Queue == q &&
				(len(h.Ahead) != 1 || h.Ahead[0].Probability != 1 || b.plan.Paths[h.Ahead[0].Path].Place != m.row.Place)
		})
	}
	for other := range b.plan.Sources {
		if other != m.source && plan.LoadOf(b.plan.Sources[other].Load, m.class) > 0 && b.reaches(other, q) {
			return false
		}
	}
	return true
}
