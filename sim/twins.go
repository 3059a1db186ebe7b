package sim

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
)

// twins returns, for each measure, the one that is sure to have the same value and that rare-event simulation
// pursues in its place. For most measures that is the measure itself.
func (l *layout) twins() []int {
	index, twins := map[string]int{}, make([]int, len(l.measures))
	for i := range l.measures {
		index[l.measures[i].row.Name()] = i
	}
	for i := range twins {
		twins[i] = i
		for {
			row := l.nearerTwin(&l.measures[twins[i]])
			next, ok := index[row.Name()]
			if !ok || next == twins[i] {
				break
			}
			twins[i] = next
		}
	}
	return twins
}

// nearerTwin returns a row with the same value as a measure that is one step nearer to a loss or a tail at a queue.
func (l *layout) nearerTwin(m *measure) Row {
	p, row := l.plan, m.row
	isLoss := row.Metric == plan.Loss || row.Metric == plan.ByteLoss
	switch {
	case row.Metric == plan.ByteLoss && l.lossIgnoresSize(m):
		row.Metric = plan.Loss
	case isLoss && m.pool != nil && len(m.pool.Queues) == 1:
		row.Place = p.Queues[m.pool.Queues[0]].Place()
	case m.source >= 0 && (row.Metric == plan.ByteLoss || row.Metric == plan.DelayTail && !l.journeys.counted):
		class, own := p.OwnClass(m.source)
		if m.class != plan.All {
			class = m.class
		}
		if own && len(p.Queues) == 1 && !p.Cyclic && p.Sources[m.source].Police == nil {
			row.Place, row.Class = p.Queues[0].Place(), p.ClassName(class)
		}
	case m.queue >= 0 && m.class != plan.All && len(p.Reported(p.Queues[m.queue].Load)) == 2 && p.Queues[m.queue].StartContent == 0:
		row.Class = plan.AllName
	}
	return row
}

// lossIgnoresSize reports whether the packets of a measure have one size, or one distribution of sizes that no rule looks at.
func (l *layout) lossIgnoresSize(m *measure) bool {
	p := l.plan
	var first *law.Law
	for i := range p.Sources {
		s := &p.Sources[i]
		if m.source >= 0 && m.source != i || plan.LoadOf(s.Load, m.class) == 0 {
			continue
		}
		if first = cmp.Or(first, s.Sizes()); !reflect.DeepEqual(first, s.Sizes()) {
			return false
		}
	}
	if first == nil || first.Kind == law.Deterministic {
		return true
	}
	q := &p.Queues[0]
	blind := len(p.Queues) == 1 && !p.Cyclic && !q.BySize && q.Pool == "" && q.PushOut == nil && q.Admitter == nil
	return blind && !slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return s.Police != nil || s.RecordedSizes })
}

// shareWithTwins gives each row what rare-event simulation has found for its twin.
func (s *simulation) shareWithTwins() {
	for i, twin := range s.layout.twins()[:len(s.estimates)] {
		if e, found := &s.estimates[i], s.estimates[twin]; !e.unsummed && found.Method != s.layout.measures[twin].row.Method {
			found.Place, found.Class, found.Metric = e.Place, e.Class, e.Metric
			*e = found
		}
	}
}
