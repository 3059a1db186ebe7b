package plan

import (
	"iter"
	"math"
	"slices"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// Uses yields the features of the model with their places, those of the whole first. The
// feature of a word is made from that word, so a new word is a new feature by itself.
func (p *Plan) Uses() iter.Seq2[string, Feature] {
	return func(yield func(string, Feature) bool) {
		more := true
		each := func(place string, features Features) {
			for _, feature := range features {
				more = more && yield(place, feature)
			}
		}
		whole := Features{Feature(p.Time.String() + " time")}
		whole.add(p.Transient(), Transient)
		whole.add(!p.Transient(), LongRun)
		whole.add(len(p.Queues) > 1, Network)
		whole.add(p.Classes() > 1, SeveralClasses)
		whole.add(p.Cyclic, Cycles)
		each("", whole)
		for i := 0; more && i < len(p.Sources); i++ {
			each(p.Sources[i].Place(), p.Sources[i].uses())
		}
		for i := 0; more && i < len(p.Queues); i++ {
			each(p.Queues[i].Place(), p.Queues[i].uses())
		}
		for i := 0; more && i < len(p.Pools); i++ {
			each(p.Pools[i].Place(), p.Pools[i].uses())
		}
	}
}

func (f *Features) add(used bool, feature Feature) {
	if used {
		*f = append(*f, feature)
	}
}

func (q *Queue) uses() Features {
	f := Features{Feature(q.Timing.String() + " timing"), Feature(q.Sharing.String() + " sharing")}
	f.add(q.Offer != queues.Shuffled, Feature(q.Offer.String()+" offers"))
	f.add(q.Scheduler == nil, Feature(q.Service.String()+" service"))
	f.add(q.Scheduler != nil, OwnScheduler)
	f.add(q.Admitter != nil, OwnAdmitter)
	f.add(q.Unlimited(), Unlimited)
	f.add(!q.Unlimited(), Finite)
	f.add(q.Rate != 1, AnyRate)
	f.add(len(q.Next) > 0, Routing)
	f.add(q.StartContent > 0, StartContent)
	f.add(q.Preemptive, Preemption)
	f.add(len(q.EarlyDrop) > 0, EarlyDrop)
	for _, rule := range q.EarlyDrop {
		f.add(rule.Average > 0, AveragedDrop)
	}
	f.add(q.BySize, RoomBySize)
	f.add(q.Overhead > 0, Overhead)
	f.add(q.PerPacket, RatePerPacket)
	f.add(q.Law != nil, ServiceLaw)
	f.add(q.Servers > 1, SeveralServers)
	f.add(math.IsInf(q.Servers, 1), InfiniteServers)
	f.add(q.Shape != nil, Shaping)
	f.add(q.Latency > 0, Latency)
	f.add(q.Count > 1, QueueCopies)
	f.add(q.Pool != "", Pooled)
	f.add(q.Reserved > 0, ReservedRoom)
	switch q.PushOut.(type) {
	case nil:
	case policies.FIFD:
		f = append(f, FIFD)
	case policies.LIFD:
		f = append(f, LIFD)
	case policies.RAND:
		f = append(f, RAND)
	default:
		f = append(f, OwnPushOut)
	}
	return f
}

func (s *Source) uses() (f Features) {
	f.add(s.D != nil, Matrices)
	f.add(s.Replay != nil && s.Generator() == nil, Replay)
	f.add(s.Generator() != nil, Generated)
	if s.Flow != nil {
		f = append(f, Flow, Feature(s.Flow.OnLaw.Kind.String()+" on periods"))
		f.add(s.Flow.BurstRate > 0, Bursts)
	}
	f.add(s.Count > 1, Copies)
	f.add(
		slices.ContainsFunc(
			s.Shares,
			func(shares []float64) bool { return !slices.Equal(shares, s.Shares[0]) || slices.Max(shares) < 1 },
		),
		Marks,
	)
	f.add(s.FirstCell >= 0, FirstCell)
	f.add(s.Route != nil, FixedRoute)
	f.add(s.StartOn >= 0, StartOn)
	f.add(s.Size != nil, Sizes)
	f.add(s.RecordedSizes, RecordedSizes)
	f.add(s.RecordedClasses != nil, RecordedClasses)
	f.add(s.Police != nil, Policing)
	f.add(s.Scatter != sources.Unscattered, Feature(s.Scatter.String()+" scattered over copies"))
	f.add(s.HotSpot > 0, HotSpot)
	f.add(s.FanIn > 1, FanIn)
	return f
}

func (p *Pool) uses() (f Features) {
	f.add(p.BySize, PoolBySize)
	f.add(len(p.Alpha) > 0, DynamicThreshold)
	f.add(p.PushOut != policies.NoPushOut, Feature(p.PushOut.String()+" push-out"))
	f.add(p.Rule != nil, OwnPoolRule)
	return f
}

// ServesBy reports whether q is served in one of the built-in orders.
func (q *Queue) ServesBy(service policies.Service) bool {
	return q.Scheduler == nil && q.Service == service
}
