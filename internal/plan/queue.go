package plan

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
)

func (b *builder) queue(given queues.Queue) Queue {
	q := Queue{Queue: given}
	if q.Rate == 0 {
		q.Rate = 1
	}
	key, before := q.Place(), len(b.faults)
	b.sizes(&q)
	b.service(&q)
	b.scheduler(&q)
	b.earlyDrop(&q)
	b.port(&q)
	if q.Timing != queues.Gated && (b.Time != Slotted || q.Timing != queues.CutThrough) {
		b.faults.Add(key+".timing", "is gated or cut-through, and applies to slotted time only; remove it")
	}
	if q.Offer != queues.Shuffled && (b.Time != Slotted || q.Offer != queues.ThroughFirst) {
		b.faults.Add(key+".offer", "is shuffled or through-first, and applies to slotted time only; remove it")
	}
	if q.Service.String() == "unknown" {
		b.faults.Add(key+".service", "is not an order of service; use fifo, priority, drr or wfq")
	}
	if b.Time == Fluid && b.Classes() > 1 && q.Service != policies.Priority {
		b.faults.Add(key+".service", `fluid with classes is served by priority only; add service = "priority"`)
	}
	b.sharing(&q)
	sum := 0.0
	for _, name := range slices.Sorted(maps.Keys(q.Next)) {
		b.knownQueue(key+".next", name)
		if b.faults.Range(key+".next", q.Next[name], 0, 1) {
			sum += q.Next[name]
		}
	}
	if sum > 1+markov.Slack {
		b.faults.Add(key+".next", "sums to "+bad.Number(sum)+"; give probabilities that sum to at most 1")
	}
	if len(b.faults) == before && b.Time != Fluid {
		rules := q.Queue.Rules(b.ClassNames)
		q.Rule, q.earlyDrops = rules.Admission, rules.EarlyDrop
		b.pushOut(&q)
	}
	return q
}

func (b *builder) sizes(q *Queue) {
	key := q.Place()
	switch {
	case b.Time == Slotted && q.Rate > 0 && q.Rate != math.Trunc(q.Rate):
		b.faults.Add(key+".rate", "is "+bad.Number(q.Rate)+
			`; a slot serves a whole number of cells, so give one, or set time = "continuous" at the top`)
	case b.Time == Slotted:
		b.faults.Whole(key+".rate", q.Rate, 1, limits.SlotRate)
	default:
		b.faults.Positive(key+".rate", q.Rate)
	}
	if b.Time == Fluid {
		if q.Unlimited() || b.faults.Range(key+".capacity", q.Capacity, 0, 1e30) {
			b.faults.Range(key+".start_content", q.StartContent, 0, min(q.Capacity, 1e30))
		}
		return
	}
	if q.BySize {
		if q.Unlimited() || b.faults.Whole(key+".capacity", q.Capacity, 1, limits.Bytes) {
			b.faults.Range(key+".start_content", q.StartContent, 0, min(q.Capacity, limits.Bytes))
		}
		return
	}
	least := 1.0
	if q.Timing == queues.CutThrough {
		least = 0
	}
	if !q.Unlimited() && !(q.Capacity >= least && q.Capacity <= limits.Capacity && q.Capacity == math.Trunc(q.Capacity)) {
		b.faults.Add(key+".capacity", fmt.Sprintf("is %s; give a whole number from %g to %d, or inf for an unlimited buffer",
			bad.Number(q.Capacity), least, limits.Capacity))
		return
	}
	b.faults.Whole(key+".start_content", q.StartContent, 0, min(q.Capacity, limits.Capacity))
}

func (b *builder) sharing(q *Queue) {
	key := q.Place() + ".limits"
	switch {
	case q.Sharing.String() == "unknown":
		b.faults.Add(q.Place()+".sharing", "is not a way of sharing; use one of the policies.Sharing constants")
	case q.Sharing == policies.Complete:
		if len(q.Limits) > 0 {
			b.faults.Add(key, `has no meaning under complete sharing; remove it, or add a line such as sharing = "partial"`)
		}
		return
	case b.Time == Fluid:
		b.faults.Add(
			q.Place()+".sharing", "applies to cells only; fluid classes share their buffer completely, so remove it",
		)
	case len(q.Limits) == 0:
		b.faults.Add(
			key,
			fmt.Sprintf("is missing; sharing = %q needs a table by class, such as limits = { low = 5 }", q.Sharing),
		)
	}
	sum := 0.0
	for _, name := range slices.Sorted(maps.Keys(q.Limits)) {
		b.class(key, name)
		limit := float64(q.Limits[name])
		if q.Capacity >= 0 && b.faults.Whole(key+"."+name, limit, 0, min(q.Capacity, mostRoom(q.BySize))) {
			sum += limit
		}
	}
	if (q.Sharing == policies.Partitioned || q.Sharing == policies.MinAllocation) && sum > max(q.Capacity, 0) {
		cure := "lower them"
		if q.Sharing == policies.Partitioned {
			cure += `, or use sharing = "max-length" for limits that overlap`
		}
		b.faults.Add(key, "add up to "+bad.Number(sum)+", more than the capacity of "+bad.Number(q.Capacity)+"; "+cure)
	}
}

// pushOut tries a user's own rule on the first contents, so that a slip in it is an error here and no panic later.
func (b *builder) pushOut(q *Queue) {
	if q.PushOut == nil {
		return
	}
	const tried = 1024
	for n := 1; n <= min(q.Rule.Room, tried); n++ {
		if first, count := q.PushOut.Victims(n); first < 0 || count < 1 || first+count > n {
			b.faults.Add(
				q.Place()+".push_out",
				fmt.Sprintf(
					"names %d victims from rank %d among %d cells; name at least one, within ranks 0 to %d", count,
					first, n, n-1,
				),
			)
			return
		}
	}
}

// mostRoom returns the largest capacity or limit.
func mostRoom(bySize bool) float64 {
	if bySize {
		return limits.Bytes
	}
	return limits.Capacity
}

// startContents refuses a start that the lowest class could never have reached.
func (b *builder) startContents() {
	inPool := make([]float64, len(b.Pools))
	for i := range b.Queues {
		q := &b.Queues[i]
		if q.StartContent == 0 || b.Time == Fluid {
			continue
		}
		key := q.Place() + ".start_content"
		if q.StartContent > float64(q.Rule.Most(b.Classes()-1)) {
			b.faults.Add(key, "belongs to the lowest class, and is more than its limits let it hold; lower it")
		}
		packets, size := q.Start()
		if q.Shape != nil && !q.Shape.PerPacket && size > q.Shape.Burst {
			b.faults.Add(key, "is made of packets of size "+bad.Number(size)+", above shape.burst; raise that")
		}
		if q.Pool == "" {
			continue
		}
		pool := &b.Pools[q.InPool]
		if pool.BySize {
			packets *= size
		}
		inPool[q.InPool] += float64(q.Count) * max(packets-q.Reserved, 0)
		if inPool[q.InPool] > pool.Capacity*(1+1e-12) {
			b.faults.Add(key, "brings the start contents over the capacity of "+pool.Place()+"; lower it")
			return
		}
	}
}
