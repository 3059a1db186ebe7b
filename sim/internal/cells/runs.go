package cells

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

// lossRuns counts runs of lost cells in their order of arrival, although a
// victim is lost long after the cells behind it have come. Each held cell knows
// the runs that touch it on either side, and the held cells at their far ends. Its
// loss joins the two runs into one. So memory follows the content, however long a cell waits.
type lossRuns struct {
	lengths []int     // those of Measure.LossBurstTail
	links   [][2]link // by tag: in the order of the cell's class, and of all cells
	free    []int32
	next    []side // what the next arrival will have before it: in each class, and then among all
}

type link struct{ before, after side }

// side is a run of lost cells, which may be empty, and the cell beyond it.
type side struct {
	lost   int64
	beyond int32 // the tag of a held cell, or one of the two below
}

const (
	served    = -1
	yetToCome = -2
)

func newLossRuns(p *plan.Plan) *lossRuns {
	return &lossRuns{lengths: p.Measure.LossBurstTail, next: make([]side, p.Classes()+1)}
}

func (r *lossRuns) reset() {
	r.links, r.free = r.links[:0], r.free[:0]
	for i := range r.next {
		r.next[i] = side{beyond: served}
	}
}

// ends returns the open ends of a cell's two orders.
func (r *lossRuns) ends(class int32) [2]*side {
	return [2]*side{&r.next[class], &r.next[len(r.next)-1]}
}

// arrive returns the tag of a new cell.
func (r *lossRuns) arrive(class int32) int32 {
	tag := int32(len(r.links))
	if n := len(r.free); n > 0 {
		tag, r.free = r.free[n-1], r.free[:n-1]
	} else {
		r.links = append(r.links, [2]link{})
	}
	for order, end := range r.ends(class) {
		r.links[tag][order] = link{before: *end, after: side{beyond: yetToCome}}
		if end.beyond >= 0 {
			r.links[end.beyond][order].after.beyond = tag
		}
		*end = side{beyond: tag}
	}
	return tag
}

// settle records the fate of a cell, and counts the change in the runs into a list by engine.Slot.
func (r *lossRuns) settle(tag, class int32, isLost bool, counts []engine.Station) {
	for order, end := range r.ends(class) {
		l := r.links[tag][order]
		// What the held cells before and after this one have on this side from now on.
		ahead, behind := side{l.before.lost, served}, side{l.after.lost, served}
		if isLost {
			joined := l.before.lost + 1 + l.after.lost
			ahead, behind = side{joined, l.after.beyond}, side{joined, l.before.beyond}
		}
		if l.before.beyond >= 0 {
			r.links[l.before.beyond][order].after = ahead
		}
		if l.after.beyond >= 0 {
			r.links[l.after.beyond][order].before = behind
		} else if l.after.beyond == yetToCome {
			*end = behind
		}
		if all := len(counts) - 1; isLost && order == 0 {
			r.join(&counts[class], l)
		} else if isLost && all > 0 {
			r.join(&counts[all], l)
		}
	}
	r.free = append(r.free, tag)
}

// join counts the run that a loss makes, in place of the two that it touches.
func (r *lossRuns) join(s *engine.Station, l link) {
	r.count(s, l.before.lost+1+l.after.lost, 1)
	r.count(s, l.before.lost, -1)
	r.count(s, l.after.lost, -1)
}

func (r *lossRuns) count(s *engine.Station, length int64, sign float64) {
	if length > 0 {
		s.LossRuns += sign
	}
	for i := 0; i < len(r.lengths) && length > int64(r.lengths[i]); i++ {
		s.LongRuns[i] += sign
	}
}
