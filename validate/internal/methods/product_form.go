package methods

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/packet"
	"github.com/burstq/burstq/validate/internal/ports"
	"gonum.org/v1/gonum/floats"
)

var productForm = Method{
	Name:  "product-form",
	About: "ports that share a pool, with Poisson traffic and exponential service (Kamoun and Kleinrock)",
	When:  "Every queue in a pool, with Poisson sources and one exponential service time. Delays by class under fifo",
	Kind:  sim.Exact,
	Features: plan.Features{
		plan.ContinuousTime, plan.LongRun, plan.SeveralClasses, plan.Network, plan.Finite, plan.Unlimited, plan.AnyRate,
		plan.Gated, plan.FIFO, plan.Priority, plan.Complete, plan.StartContent, plan.Latency,
		plan.ServiceLaw, plan.Sizes, plan.Overhead, plan.RatePerPacket, plan.Matrices, plan.Copies, plan.Marks,
		plan.QueueCopies, plan.Pooled, plan.ReservedRoom, plan.ScatterPackets, plan.HotSpot,
	},
	concerns: func(p *plan.Plan) bool { return len(p.Pools) > 0 },
	applies:  productFormJob,
}

// isPoisson reports whether a source sends single packets without memory.
func isPoisson(s plan.Source) bool { return s.D != nil && s.D.States() == 1 && len(s.D) <= 2 }

// exponentialService returns the mean service time of some sources at a queue, if all have one exponential distribution.
func exponentialService(p *plan.Plan, q *plan.Queue, sources []int) (mean float64, err error) {
	for _, i := range sources {
		service, err := serviceOf(q, &p.Sources[i])
		if err != nil {
			return 0, err
		}
		phases := service.Phases()
		if phases == nil || len(phases.Start) > 1 || mean > 0 && service.Moment(1) != mean {
			return 0, errors.New("it needs one exponential service time for all packets, which " + q.Place() + " lacks")
		}
		mean = service.Moment(1)
	}
	return mean, nil
}

// productPort is some copies of a queue that have the same traffic.
type productPort struct {
	queue, kind int       // kind is its place among the ports of its pool
	share       float64   // of the queue's copies
	loads       []float64 // by class
	sizeLoads   []float64
	service     float64
}

// productPool is the ports of a pool, those that are alike made one.
type productPool struct {
	kinds []ports.Port
	ports []productPort
}

func productFormJob(p *plan.Plan) (Job, error) {
	if slices.ContainsFunc(p.Sources, func(s plan.Source) bool { return !isPoisson(s) }) ||
		slices.ContainsFunc(p.Queues, func(q plan.Queue) bool { return q.Pool == "" }) {
		return Job{}, errors.New("it needs Poisson sources, and every queue in a pool")
	}
	pools, estimate := make([]productPool, len(p.Pools)), cost.Estimate{Size: "a convolution"}
	for i := range p.Queues {
		if err := pools[p.Queues[i].InPool].add(p, i); err != nil {
			return Job{}, err
		}
	}
	for i, pool := range pools {
		copies, room, kinds := 0.0, p.Pools[i].Capacity, float64(len(pool.kinds))
		for _, kind := range pool.kinds {
			copies += float64(kind.Count)
		}
		estimate.Add(room*(copies*(1+math.Log2(kinds))*4e-9+kinds*1e-7), 8*room*(kinds+20))
	}
	return Job{Estimate: estimate, Run: func(ctx context.Context, out *Sheet) error {
		r := &ports.Result{Queues: make([][]ports.Flow, len(p.Queues)), Floor: 1e-250, FromMeans: true}
		late := make([][]float64, len(p.Queues))
		for i, pool := range pools {
			laws, used, err := ports.SolveProduct(ctx, pool.kinds, int(p.Pools[i].Capacity))
			if err != nil {
				return err
			}
			r.Pools = append(r.Pools, histogramOf(nil, 1, used))
			for _, port := range pool.ports {
				port.addTo(p, r, &laws[port.kind])
				late[port.queue] = port.addFound(p, late[port.queue], laws[port.kind].Content)
			}
		}
		portRows{out, sim.Exact, r}.write()
		return productDelays(ctx, out, pools, late)
	}}, nil
}

// add adds the copies of a queue. With a hot spot, the first differs from the rest.
func (pool *productPool) add(p *plan.Plan, i int) error {
	q := &p.Queues[i]
	service, err := exponentialService(p, q, q.Entering)
	if err != nil {
		return err
	}
	for copy, count := range []int{1, q.Count - 1} {
		port := productPort{queue: i, share: float64(count) / float64(q.Count), service: service}
		port.loads, port.sizeLoads = make([]float64, p.Classes()), make([]float64, p.Classes())
		for _, s := range q.Entering {
			source, share := &p.Sources[s], float64(p.Sets(s))/float64(q.Count)
			if source.HotSpot > 0 {
				share = []float64{source.HotSpot, (1 - source.HotSpot) / float64(q.Count-1)}[copy]
			}
			floats.AddScaled(port.loads, share, source.Load)
			floats.AddScaled(port.sizeLoads, share*source.Sizes().Mean, source.Load)
		}
		kind := ports.Port{Utilization: floats.Sum(port.loads) * service, Reserved: int(q.Reserved), Most: q.Rule.Room}
		port.kind = slices.IndexFunc(pool.kinds, func(other ports.Port) bool { other.Count = 0; return other == kind })
		if count == 0 {
			continue
		}
		if port.kind < 0 {
			port.kind, pool.kinds = len(pool.kinds), append(pool.kinds, kind)
		}
		pool.kinds[port.kind].Count += count
		pool.ports = append(pool.ports, port)
	}
	return nil
}

// histogramOf adds a multiple of a pmf to a histogram, which may be nil.
func histogramOf(sum ports.Histogram, weight float64, pmf []float64) ports.Histogram {
	if sum == nil {
		sum = ports.Histogram{}
	}
	for content, probability := range pmf {
		if probability > 0 || content == len(pmf)-1 {
			sum[float64(content)] += weight * probability
		}
	}
	return sum
}

func (port *productPort) addTo(p *plan.Plan, r *ports.Result, l *ports.PortLaw) {
	q, all := &p.Queues[port.queue], p.Classes()
	if r.Queues[port.queue] == nil {
		r.Queues[port.queue] = make([]ports.Flow, all+1)
	}
	flows, total := r.Queues[port.queue], floats.Sum(port.loads)
	if total == 0 {
		return
	}
	busy := floats.Sum(l.Content[1:])
	admitted, mean := busy/port.service/total, dist.Moment(l.Content, 0, 1)
	for class, load := range port.loads {
		f := ports.Flow{
			Lost: load * l.Loss, Served: load * admitted, Occupancy: mean * load / total, Busy: busy * load / total,
			LostSize: port.sizeLoads[class] * l.Loss, ServedSize: port.sizeLoads[class] * admitted,
		}
		flows[all].Add(port.share, &f)
		if inOrder(q) {
			flows[class].Add(port.share, &f)
		}
	}
	if m := &p.Measure; len(m.Tail)+len(m.Pmf)+len(m.Moment) > 0 || m.Full {
		flows[all].Content = histogramOf(flows[all].Content, port.share, l.Content)
	}
}

// addFound adds the rate at which admitted packets find each content. That is the rate at which services leave it behind.
func (port *productPort) addFound(p *plan.Plan, found, content []float64) []float64 {
	if len(p.Measure.DelayTail)+len(p.Measure.DelayQuantile) == 0 || !inOrder(&p.Queues[port.queue]) {
		return nil
	}
	found = append(found, make([]float64, len(content)-1-len(found))...)
	floats.AddScaled(found, port.share/port.service, content[1:])
	return found
}

// productDelays adds the tails of the delay: behind n packets it is a sum of n + 1 exponentials.
func productDelays(ctx context.Context, out *Sheet, pools []productPool, found [][]float64) error {
	for _, pool := range pools {
		for i, port := range pool.ports {
			q, rates := &out.plan.Queues[port.queue], found[port.queue]
			if i > 0 && pool.ports[i-1].queue == port.queue || floats.Sum(rates) == 0 {
				continue
			}
			f, atLeast := packet.Flow{Served: floats.Sum(rates)}, dist.AtLeast(rates)
			f.Late = func(_ context.Context, x float64) (late packet.Value, _ error) {
				for served, rate := range atLeast {
					late.Value += rate * dist.PoissonAt(served, x/port.service)
				}
				return late, nil
			}
			rows := packetRows{queueRows: queueRows{out, q, []int{plan.All}, 1e-250}, place: q.Place()}
			rows.shares = []share{{f, 1, &out.plan.Sources[q.Entering[0]]}}
			if err := rows.tails(ctx, true); err != nil {
				return err
			}
		}
	}
	return nil
}
