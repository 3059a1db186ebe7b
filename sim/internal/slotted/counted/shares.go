package counted

import (
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// shares splits one queue among its sources. A cell's fate and delay follow from the content that it
// meets and its place among the slot's arrivals. All orders are equally likely, so a source that brings
// a part of them has, on average, that part of their losses and delays. Both count in the slot of arrival.
type shares struct {
	*Group
	sharer *kernel.Sharer
	sums   [][kernel.Lanes]engine.Traffic // by source
	latest kernel.Shares
}

// shareFeatures lists what shares supports. A trace is to give its own counts, and not their means.
var shareFeatures = plan.Features{
	plan.SlottedTime, plan.LongRun, plan.Finite, plan.Unlimited, plan.AnyRate, plan.Gated, plan.CutThrough,
	plan.FIFO, plan.Priority, plan.Complete,
	plan.ContentMeasures, plan.PointMasses, plan.ActiveCopies, plan.Paths, plan.EndToEnd,
}.With(plan.PushOuts, plan.MarkovCells)

// fitsRows reports whether no slot can bring more than a row holds. Vector code also runs the lanes
// that are not in use, and none of those may send a replication to a path that does not average.
func fitsRows(p *plan.Plan) bool {
	most := 0.0
	for i := range p.Sources {
		most += float64(p.Sources[i].Count) * float64(len(p.Sources[i].D)-1)
	}
	return most < kernel.Limit
}

func newShares(g *Group) split {
	s := &g.stations[0]
	return &shares{
		Group:  g,
		sharer: kernel.NewSharer(&s.Queue, s.given.Rule.Room),
		sums:   make([][kernel.Lanes]engine.Traffic, len(g.plan.Sources)),
	}
}

func (*shares) start(int) {}

func (*shares) flush() {}

func (s *shares) begin() { clear(s.sums) }

func (s *shares) follow(q int, b *block) error {
	if b.top >= kernel.Limit {
		return traffic.ErrTooLarge
	}
	for i, source := range s.stations[q].given.Entering {
		s.blocks.Kernels.Share(s.sharer, b.batches[i], b.arrivals, b.contents, &s.latest)
		for lane := range s.blocks.Count {
			sum := &s.sums[source][lane]
			sum.Served += float64(s.latest[0][lane])
			sum.Lost += float64(s.latest[1][lane])
			sum.Delay += float64(s.latest[2][lane])
		}
	}
	return nil
}

func (s *shares) report(t *engine.Tally, lane int) {
	for source := range s.sums {
		sum := s.sums[source][lane]
		sum.Delay += sum.Served * float64(s.stations[0].gate())
		cells.AddTraffic(&t.Sources[source][0], sum)
		cells.AddTraffic(s.ends.At(s.plan.Sources[source].Hop, 0), sum)
	}
}
