package rare

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sources"
	"gonum.org/v1/gonum/floats"
)

// packetFeatures returns the work in the target's queue where its content does not tell that, and the age of a random service.
func (n *network) packetFeatures(top float64) (list []feature) {
	q := n.last()
	if !n.packets {
		return nil
	}
	varies := slices.ContainsFunc(n.sources, func(s *source) bool { return s.size.SCV() > 0 || s.size.Mean != n.sources[0].size.Mean })
	if size := q.given.MeanSize(plan.All); varies && !q.given.PerPacket && !q.given.BySize {
		work := feature{most: math.Inf(1), reach: 3 * top, fineness: 1}
		work.read = func(s *state) (sum float64) {
			l := s.last()
			for class := range n.classes {
				sum += l.station.Backlog(class) / size
			}
			for c, end := range l.servers.InService { // unless that is random, what is done of it is no work
				if q.given.Law == nil {
					sum -= c.Size / size * (1 - (end-s.now)/c.Work)
				}
			}
			return sum
		}
		list = append(list, work)
	}
	if law := q.given.Law; law != nil && law.SCV() > 1+1e-9 { // a service that has been long will then be longer still
		age := feature{most: math.Log1p(100 * top), reach: math.Inf(1), fineness: 0.3}
		age.read = func(s *state) (oldest float64) {
			for c, end := range s.last().servers.InService {
				oldest = max(oldest, c.Work-(end-s.now))
			}
			return math.Log1p(oldest * q.rate / min(q.given.Servers, 1e9))
		}
		list = append(list, age)
	}
	return list
}

// poolFeatures returns the room that is taken in the target's pool and the content of its longest queue, the
// one that matters more first. Under a dynamic threshold, what matters is how near that queue is to it.
func (n *network) poolFeatures(longest feature) []feature {
	q, unit := n.last(), 1.0
	if n.pool.BySize {
		unit = q.given.MeanSize(plan.All)
	}
	room := n.pool.Capacity / unit
	used := feature{most: room, grain: longest.grain, reach: math.Inf(1), fineness: 1.5}
	used.read = func(s *state) float64 { return s.pools[q.given.InPool].Used() / unit }
	alpha := math.Inf(1)
	for name, own := range n.pool.Alpha {
		if n.class == plan.All || name == plan.AllName || name == n.plan.ClassName(n.class) {
			alpha = min(alpha, own)
		}
	}
	switch {
	case !n.isLoss() && !n.ofPool:
		used.fineness = 0.3
		return []feature{longest, used}
	case n.isLoss() && !math.IsInf(alpha, 1):
		nearness := feature{most: room + q.given.Reserved/unit/alpha, reach: math.Inf(1), fineness: 1.5}
		taken := used.read
		nearness.read = func(s *state) float64 { return taken(s) + s.last().content(plan.All)/alpha }
		used = nearness
	}
	if longest.fineness = 0.4; q.given.Capacity/q.unit < room {
		longest.fineness = 1.5
	}
	return []feature{used, longest}
}

// portOutlooks returns the outlook of all the sources of a pool together, and that of those at its longest queue.
func (n *network) portOutlooks(outlooks []outlook) []feature {
	all, byQueue := n.phaseFeature(outlooks), make([][]float64, len(n.queues))
	own := feature{grain: all.grain, reach: all.reach, fineness: 0.3}
	for _, o := range outlooks {
		least := floats.Min(o.values)
		for state, value := range o.values {
			at, queue := o.source.first+state, n.hops[o.source.hop].queue+o.source.set
			if port := n.phases[at].port; port >= 0 {
				queue = port
			} else if n.plan.Sources[o.source.number].Scatter != sources.Unscattered {
				continue
			}
			if byQueue[queue] == nil {
				byQueue[queue] = make([]float64, len(n.phases))
			}
			byQueue[queue][at] = value - least
		}
		own.most = max(own.most, float64(o.source.copies)*(floats.Max(o.values)-least))
	}
	own.most *= float64(len(n.plan.Sources))
	own.read = func(s *state) float64 {
		if byQueue[s.lead] == nil {
			return 0
		}
		return s.score(byQueue[s.lead])
	}
	all.fineness = 0.4
	return []feature{all, own}
}
