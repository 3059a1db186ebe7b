package continuous

import (
	"cmp"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// leanPool is a memory that lean ports share, without push-out.
type leanPool struct {
	capacity, used float64
	alpha          []float64
	leastAlpha     float64
	bySize         bool
	// reserves says that some ports have room of their own. Otherwise the area under used is the sum of theirs.
	reserves   bool
	rounds     bool    // sums of its sizes are rounded
	occupied   int     // if so, the ports that hold anything in it
	area, last float64 // with reserves: ∫ used, in ticks, and the time up to which that is counted
}

func (k *lean) newPool(index int) leanPool {
	p, given := k.plan, &k.plan.Pools[index]
	pool := leanPool{capacity: given.Capacity, bySize: given.BySize}
	for class := range p.Classes() {
		name := plan.AllName
		if len(p.ClassNames) > 0 {
			name = p.ClassNames[class]
		}
		pool.alpha = append(pool.alpha, cmp.Or(given.Alpha[name], given.Alpha[plan.AllName], math.Inf(1)))
	}
	pool.leastAlpha = slices.Min(pool.alpha)
	pool.reserves = slices.ContainsFunc(given.Queues, func(q int) bool { return p.Queues[q].Reserved > 0 })
	pool.rounds = given.BySize && (!k.wholeSizes || pool.reserves)
	return pool
}

// admits applies the pool's rules to a newcomer. What they admit, they admit at any smaller contents too.
func (p *leanPool) admits(at *port, class int, size float64) bool {
	content := at.size
	if !p.bySize {
		size, content = 1, float64(at.total)
	}
	with, free := content+size-at.reserved, p.capacity-p.used
	threshold := p.alpha[class] * free // NaN for no threshold and no room
	if at.inPool >= threshold && at.contentOf(class, p.bySize) >= threshold {
		return with <= 0
	}
	return with <= 0 || with-at.inPool <= free
}

// update takes note of what a port now holds.
func (p *leanPool) update(at *port) {
	was, is := at.inPool, at.content(p.bySize)-at.reserved
	if is < 0 {
		is = 0
	}
	at.inPool = is
	p.used += is - was
	if p.rounds {
		p.countOccupied(was, is)
	}
}

// countOccupied keeps rounding from piling up in what is used.
func (p *leanPool) countOccupied(was, is float64) {
	switch {
	case was == 0 && is > 0:
		p.occupied++
	case was > 0 && is == 0:
		p.occupied--
		if p.occupied == 0 {
			p.used = 0
		}
	}
}

// observe counts the area up to a time.
func (p *leanPool) observe(now float64) {
	p.area += float64(p.used * (now - p.last))
	p.last = now
}
