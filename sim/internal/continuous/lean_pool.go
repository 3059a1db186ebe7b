package continuous

import (
	"cmp"
	"math"

	"github.com/burstq/burstq/internal/plan"
)

// leanPool is a memory that lean ports share, without push-out.
type leanPool struct {
	capacity, used float64
	area, last     float64 // ∫ used, in ticks, and the time up to which that is counted
	alpha          []float64
	occupied       int // ports that hold anything in it
	bySize         bool
}

func newLeanPool(p *plan.Plan, given *plan.Pool) leanPool {
	pool := leanPool{capacity: given.Capacity, bySize: given.BySize}
	for class := range p.Classes() {
		name := plan.AllName
		if len(p.ClassNames) > 0 {
			name = p.ClassNames[class]
		}
		pool.alpha = append(pool.alpha, cmp.Or(given.Alpha[name], given.Alpha[plan.AllName], math.Inf(1)))
	}
	return pool
}

// admits applies the pool's rules to a newcomer.
func (p *leanPool) admits(at *port, class int, size float64) bool {
	ofClass := at.classes[class].size
	if !p.bySize {
		size, ofClass = 1, float64(at.classes[class].held)
	}
	with, free := at.content(p.bySize)+size-at.queue.Reserved, p.capacity-p.used
	threshold := p.alpha[class] * free // NaN for no threshold and no room
	return with <= 0 || !(ofClass >= threshold && at.inPool >= threshold) && with-at.inPool <= free
}

// update takes note of what a port now holds.
func (p *leanPool) update(at *port, now float64) {
	p.area += float64(p.used * (now - p.last))
	p.last = now
	was, is := at.inPool, at.content(p.bySize)-at.queue.Reserved
	if is <= 0 {
		is = 0
	}
	at.inPool = is
	p.used += is - was
	if was == 0 && is > 0 {
		p.occupied++
	} else if was > 0 && is == 0 {
		if p.occupied--; p.occupied == 0 { // so that rounding does not pile up
			p.used = 0
		}
	}
}
