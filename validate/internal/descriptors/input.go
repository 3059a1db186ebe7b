package descriptors

import (
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/burstq/burstq/internal/plan"
)

// input returns what is offered to queue q, given the streams of the sources and of the queues before it.
func (w *walk) input(ctx context.Context, q int, sources, outputs []*stream) *stream {
	queue := &w.plan.Queues[q]
	if w.plan.Cyclic && len(queue.Feeders) > 0 {
		w.remark("at most the rate is given, since the network has a cycle")
		return &stream{origins: new(big.Int)}
	}
	var streams []*stream
	for _, i := range queue.Entering {
		streams = append(streams, sources[i])
	}
	for _, f := range queue.Feeders {
		streams = append(streams, w.link(f, q, outputs[f]))
	}
	in := w.sum(ctx, slices.DeleteFunc(streams, (*stream).silent))
	stationary := !w.plan.Transient() && math.IsInf(w.plan.Recorded(), 1)
	if !in.rate.known() && queue.Unthinned && stationary && len(w.declined) == 0 {
		in = &stream{rate: exact(plan.LoadOf(queue.Load, plan.All)), origins: in.origins}
	}
	return in
}

// sum returns the superposition of some streams, as far as they are independent.
func (w *walk) sum(ctx context.Context, streams []*stream) *stream {
	switch len(streams) {
	case 0:
		return &stream{rate: exact(0), origins: new(big.Int)}
	case 1:
		return streams[0]
	}
	sum, origins, related := superpose(streams), new(big.Int), false
	for _, s := range streams {
		related = related || new(big.Int).And(origins, s.origins).Sign() != 0
		origins.Or(origins, s.origins)
	}
	if related {
		w.remark("only the rate is given, since traffic that had parted meets again, and is not independent")
		sum = &stream{rate: sum.rate}
	} else {
		w.addGaps(ctx, sum)
	}
	if !related && slices.ContainsFunc(streams, func(s *stream) bool { return s.path != nil }) {
		w.remark("a replayed stream is taken to be independent of those that it joins")
	}
	sum.origins = origins
	return sum
}

// link returns the part of the output of queue from that goes on to queue to.
func (w *walk) link(from, to int, out *stream) *stream {
	const rounding = 1e-12
	least, most := math.Inf(1), 0.0
	for _, h := range w.hops[from] {
		probability := 0.0
		for _, branch := range w.plan.Hops[h].Next {
			if branch.Hop >= 0 && w.plan.Hops[branch.Hop].Queue == to {
				probability += branch.Probability
			}
		}
		least, most = min(least, probability), max(most, probability)
	}
	switch {
	case most == 0:
		return &stream{rate: exact(0)}
	case least > 1-rounding, out.silent():
		return out
	case most-least > rounding:
		w.remark("at most the rate is given, since the way that traffic takes to it depends on its source")
		return &stream{origins: out.origins}
	case w.plan.Time == plan.Fluid:
		return out.share(most)
	case w.plan.Time == plan.Continuous:
		w.remark("scv and autocorrelation are left out, since the gaps of a part of an output are not worked out")
	}
	return out.thinned(most, w.Windows)
}
