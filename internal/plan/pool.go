package plan

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// Place returns the name of the pool in result rows.
func (p *Pool) Place() string { return "pool." + p.Name }

// Stations returns the copies of all queues together.
func (p *Plan) Stations() int {
	last := &p.Queues[len(p.Queues)-1]
	return last.First + last.Count
}

// Entry returns the queue that a source enters.
func (p *Plan) Entry(source int) *Queue { return &p.Queues[p.Hops[p.Sources[source].Hop].Queue] }

// Sets returns how many independent sets there are of a source's copies: one
// for each copy of the queue that it enters, or one in all if it scatters.
func (p *Plan) Sets(source int) int {
	if p.Sources[source].Scatter != sources.Unscattered {
		return 1
	}
	return p.Entry(source).Count
}

func (b *builder) poolNames() (names []string) {
	for i := range b.Pools {
		names = append(names, b.Pools[i].Name)
	}
	return names
}

func (b *builder) pools(given []queues.Pool) {
	b.count("pool", len(given), 0, limits.Queues, "")
	for _, pool := range given[:min(len(given), limits.Queues)] {
		b.Pools = append(b.Pools, Pool{Pool: pool})
	}
	b.names("pool", b.poolNames())
	for i := range b.Pools {
		pool := &b.Pools[i]
		key := pool.Place()
		b.poolAt[pool.Name] = i
		b.needsCells(key, true)
		b.needsContinuous(key+".by_size", pool.BySize)
		b.faults.Whole(key+".capacity", pool.Capacity, 1, mostRoom(pool.BySize))
		eachClass(b, key+".alpha", pool.Alpha, func(key string, alpha float64) { b.faults.Positive(key, alpha) })
		if pool.PushOut.String() == "unknown" {
			b.faults.Add(key+".push_out", "is not a way of making room; use none or longest")
		}
	}
}

// port checks the copies of a queue, and its place in a pool.
func (b *builder) port(q *Queue) {
	key := q.Place()
	if q.Count == 0 || !b.faults.Whole(key+".count", float64(q.Count), 1, limits.Ports) {
		q.Count = 1
	}
	b.stations += q.Count
	if b.stations > limits.Ports && b.stations-q.Count <= limits.Ports {
		b.faults.Add(key+".count", fmt.Sprintf("brings the copies of all queues over %d; use fewer", limits.Ports))
	}
	var known bool
	switch q.InPool, known = b.poolAt[q.Pool]; {
	case q.Pool == "" && q.Reserved != 0:
		b.faults.Add(key+".reserved", "is room outside a pool, and this queue has none; name its pool, or use capacity")
	case q.Pool == "":
	case !known && len(b.Pools) == 0:
		b.faults.Add(key+".pool", "names no pool; add a table such as [pool."+q.Pool+"] with its capacity")
	case !known:
		b.faults.Add(key+".pool", strconv.Quote(q.Pool)+" is not a pool; "+bad.Suggest(q.Pool, b.poolNames()))
	case q.Timing == queues.CutThrough:
		b.faults.Add(key+".timing", "must be gated in a pool, whose queues all serve before any is offered a cell; remove it")
	case q.Offer != queues.Shuffled:
		b.faults.Add(key+".offer", "must be shuffled in a pool, whose arrivals are offered in one random order; remove it")
	default:
		b.faults.Whole(key+".reserved", q.Reserved, 0, mostRoom(b.Pools[q.InPool].BySize))
	}
}

// ports joins the sources and the pools to the copies of the queues, once those are in order.
func (b *builder) ports() {
	copies, scatters := 0.0, false
	for i := range b.Sources {
		b.scatter(&b.Sources[i], b.Entry(i))
		scatters = scatters || b.Sources[i].Scatter != sources.Unscattered
		copies += float64(b.Sources[i].Count) * float64(b.Sets(i))
	}
	for q := range b.Queues {
		if queue := &b.Queues[q]; queue.Pool != "" {
			b.Pools[queue.InPool].Queues = append(b.Pools[queue.InPool].Queues, q)
		}
	}
	for i := range b.Pools {
		if pool := &b.Pools[i]; pool.Queues == nil {
			b.faults.Add(pool.Place(), "has no queue; add pool = "+strconv.Quote(pool.Name)+" to those that share it")
		}
	}
	// Copies that never meet are alike and independent, so one of them has the rows of all.
	differs := func(q Queue) bool { return q.Count != b.Queues[0].Count }
	if len(b.Pools) == 0 && !scatters && !slices.ContainsFunc(b.Queues, differs) {
		for q := range b.Queues {
			b.Queues[q].Count = 1
		}
	} else if copies > limits.AllCopies {
		b.faults.Add("source", fmt.Sprintf(
			"has %.0f copies at all the copies of the queues; keep to %d", copies, limits.AllCopies,
		))
	}
	b.numberStations()
	for i := range b.Sources {
		if s := &b.Sources[i]; b.Sets(i) > 1 && !math.IsInf(s.Duration, 1) {
			b.faults.Add(s.Place(), "is one recording, and cannot be copied for each copy of "+b.Entry(i).Place()+
				`; add scatter = "packets" to spread it over them`)
		}
	}
}

func (p *Plan) numberStations() {
	for q := 1; q < len(p.Queues); q++ {
		p.Queues[q].First = p.Queues[q-1].First + p.Queues[q-1].Count
	}
}

func (b *builder) scatter(s *Source, entry *Queue) {
	key := s.Place()
	switch {
	case s.Scatter.String() == "unknown":
		b.faults.Add(key+".scatter", "is not a way of scattering; use none, packets or bursts")
	case s.Scatter == sources.Unscattered && s.HotSpot != 0:
		b.faults.Add(key+".hot_spot", `is for a source that scatters; add scatter = "packets" or scatter = "bursts"`)
	case !b.needsCells(key+".scatter", s.Scatter != sources.Unscattered):
	case entry.Count == 1:
		b.faults.Add(key+".scatter", "spreads over copies, and "+entry.Place()+" has none; give that a count")
	default:
		b.faults.Range(key+".hot_spot", s.HotSpot, 0, 1)
	}
}
