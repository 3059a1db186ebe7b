package methods

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/packet"
	"gonum.org/v1/gonum/floats"
)

// packetQueue lists what all the solvers of one queue of packets support.
var packetQueue = plan.Features{
	plan.ContinuousTime, plan.LongRun, plan.SeveralClasses, plan.Sizes, plan.Overhead, plan.RatePerPacket, plan.Latency,
	plan.FanIn,
}.With(plan.PlainBuffer, plan.MarkovCells)

// hasPackets reports whether the only queue of p has traffic, and more to it than the solvers of cells take.
func hasPackets(p *plan.Plan) bool {
	q := &p.Queues[0]
	return q.Pool == "" && floats.Sum(q.Load) > 0 && (!p.ConstantService() || len(q.EarlyDrop) > 0 || q.Latency > 0)
}

// serviceOf returns the service time of a source's packets at a queue.
func serviceOf(q *plan.Queue, s *plan.Source) (packet.Service, error) {
	size := s.Sizes()
	if q.PerPacket {
		size = law.Constant(1)
	}
	values, weights := size.Values, size.Weights
	switch {
	case size.Kind == law.Deterministic:
		values, weights = []float64{size.Mean}, []float64{1}
	case size.Kind == law.Table:
	case q.Law != nil:
		return nil, errors.New("it takes a size_law or a service_law, and " + s.Place() + " meets both")
	default:
		return packet.Service{{Weight: 1, Shift: q.Overhead / q.Rate, Law: size.Times(1 / q.Rate)}}, nil
	}
	var service packet.Service
	for i, value := range values {
		time := cmp.Or(q.Law, law.Constant(1)).Times(q.ServiceTime(value))
		service = append(service, packet.Branch{Weight: weights[i], Law: time})
	}
	return service, nil
}

// packetInput is the traffic of the only queue of a plan, with sources that are alike made one stream.
type packetInput struct {
	plan     *plan.Plan
	streams  []packet.Stream
	streamOf []int // by source
	mix      arrivals.Mix
}

func packetInputOf(p *plan.Plan) (*packetInput, error) {
	in, seen := &packetInput{plan: p, mix: arrivals.Mix{Continuous: true}}, map[string]int{}
	for i, kind := range allCells(p).Kinds() {
		s := &p.Sources[i]
		service, err := serviceOf(&p.Queues[0], s)
		if err != nil {
			return nil, err
		}
		key := fmt.Sprint(kind, s.Shares, s.FirstCell, serviceKey(service))
		if _, ok := seen[key]; !ok {
			seen[key] = len(in.streams)
			stream := marked.Stream{D: s.D, Shares: s.Shares, FirstCell: s.FirstCell}
			in.streams = append(in.streams, packet.Stream{Stream: stream, Service: service})
		}
		in.streams[seen[key]].Count += s.Count
		in.streamOf = append(in.streamOf, seen[key])
	}
	for _, s := range in.streams {
		in.mix.Groups = append(in.mix.Groups, arrivals.Group{D: s.D, Count: s.Count})
	}
	return in, in.mix.Check()
}

// serviceKey is the same for service times that have the same distribution.
func serviceKey(service packet.Service) (key string) {
	for _, b := range service {
		key += fmt.Sprint(b.Weight, b.Shift, b.Law.Kind, b.Law.Mean, b.Law.Shape, b.Law.Values, b.Law.Weights)
		if b.Law.Kind == law.PhaseType {
			key += fmt.Sprint(b.Law.Phases().Start, b.Law.Phases().Generator.RawMatrix().Data)
		}
	}
	return key
}

func (in *packetInput) process() *packet.Process {
	return packet.NewProcess(in.streams, in.plan.Classes())
}

func (in *packetInput) singly() bool {
	return !slices.ContainsFunc(in.streams, func(s packet.Stream) bool { return len(s.D) > 2 })
}

// inOrder reports whether q serves its packets in their order of arrival.
func inOrder(q *plan.Queue) bool { return q.ServesBy(policies.FIFO) || soleClass(q) != plan.All }

// commonService returns the service time of an admitted packet, if those are independent of each other and of
// all that the queue does. They are if all streams have the same, or are Poisson streams that are treated alike.
func (in *packetInput) commonService() (packet.Service, error) {
	q, first := &in.plan.Queues[0], in.streams[0].Service
	differs := func(s packet.Stream) bool { return serviceKey(s.Service) != serviceKey(first) }
	bySize := !inOrder(q) && !q.ServesBy(policies.Priority) &&
		slices.ContainsFunc(in.plan.Sources, func(s plan.Source) bool { return s.Sizes().Kind != law.Deterministic })
	switch phases := first.Phases(); {
	case bySize:
		return nil, errors.New("its scheduler must not go by the sizes of packets")
	case q.Preemptive && !inOrder(q) && (phases == nil || len(phases.Start) > 1):
		return nil, errors.New("under preemption it needs exponential service")
	case !slices.ContainsFunc(in.streams, differs):
		return first, nil
	case in.mix.Size().Phases > 1 || !in.singly() || !inOrder(q) || evicts(q) || admissionOf(in.plan) != nil:
		return nil, errors.New("it needs one distribution of service times, or Poisson sources that are all treated alike")
	}
	var mixture packet.Service
	for i, stream := range in.streamOf {
		for _, b := range in.streams[stream].Service {
			if b.Weight *= floats.Sum(in.plan.Sources[i].Load) / floats.Sum(q.Load); b.Weight > 0 {
				mixture = append(mixture, b)
			}
		}
	}
	return mixture, nil
}

// admissionOf returns the probability that the only queue admits a class below its capacity, or nil if it always does.
func admissionOf(p *plan.Plan) func(content, class int) float64 {
	q := &p.Queues[0]
	if !slices.ContainsFunc(p.Reported(q.Load), func(class int) bool { return q.Limited(max(class, 0)) }) {
		return nil
	}
	drops := q.Rules(p.ClassNames).EarlyDrop
	return func(content, class int) float64 {
		if _, allowed := q.Rule.Shortfall(class, 1, nil, float64(content)); !allowed {
			return 0
		}
		if drops != nil && drops[class] != nil {
			return 1 - drops[class].At(float64(content))
		}
		return 1
	}
}

// levelQueue returns the only queue without its process, cut at a first guess if it is unlimited.
func (in *packetInput) levelQueue(variance float64) (*packet.Queue, error) {
	p, q := in.plan, &in.plan.Queues[0]
	service, err := in.commonService()
	if err != nil {
		return nil, err
	}
	level := &packet.Queue{
		Service: service, Servers: int(min(q.Servers, 1e15)), Top: q.Rule.Room, Unlimited: q.Unlimited(), Admit: admissionOf(p),
	}
	switch {
	case evicts(q) && level.Admit != nil:
		return nil, errors.New("it takes push-out only without limits or early drop")
	case !level.Unlimited:
		return level, nil
	}
	// In heavy traffic P(content > x) is about exp(−2·x·spare/variance).
	const depth = 55
	load, thresholds := 0.0, 0.0
	for class, own := range q.Load {
		if !q.Limited(class) {
			load += own
		}
		thresholds = max(thresholds, float64(q.Rule.Limits[class]))
	}
	for _, rule := range q.EarlyDrop {
		thresholds = max(thresholds, rule.To)
	}
	mean, all := service.Moment(1), floats.Sum(q.Load)
	scv := min(service.Moment(2)/(mean*mean)-1, 100)
	servers := min(q.Servers, all*mean+15*math.Sqrt(variance*mean+all*mean)+20)
	guess := servers + thresholds + depth*(max(variance, 0)+all*scv)/(2*(servers/mean-load)) + 20
	asked := slices.Max(slices.Concat([]float64{0}, p.Measure.Tail, p.Measure.Pmf))
	level.Top = int(min(guess+min(asked, 15*guess), 1e12))
	return level, nil
}

// levelSolver is a solver of a queue that is cut at some content.
type levelSolver struct {
	solve func(context.Context, *packet.Queue) (*packet.Result, error)
	cost  func(q *packet.Queue) cost.Estimate
	known packetKnown
}

// job returns the work of solving q. An unlimited buffer is cut ever higher, until that changes no row.
func (s levelSolver) job(in *packetInput, q *packet.Queue) Job {
	const (
		harmless    = 1e-3 // a floor below which the cut changes no mean
		mostSeconds = 10
	)
	first := s.cost(q)
	run := func(ctx context.Context, out *Sheet) error {
		for q.Process = in.process(); ; {
			r, err := s.solve(ctx, q)
			if err != nil {
				return err
			}
			*out = *NewSheet(out.plan, out.method)
			if err := in.write(ctx, out, r, s.known); err != nil || !q.Unlimited || r.Partial {
				return err
			}
			q.Top *= 2
			next := s.cost(q)
			switch affordable := next.Seconds <= max(mostSeconds, 3*first.Seconds) && next.Bytes <= limits.SolverBytes/2; {
			case r.Floor > harmless && !affordable:
				return errors.New("the content ranges too widely; give the queue a capacity")
			case r.Floor <= harmless && (!out.floored || !affordable || r.Floor <= arrivals.CutFloor):
				return nil
			}
		}
	}
	return Job{Estimate: first, Run: run}
}
