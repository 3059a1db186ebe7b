package rare

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/engine"
)

// reversal is importance sampling for the ports of a pool, backward in time.
//
// Without limits the ports would be independent, and each would hold at least what it does with them.
// So a loss needs unlimited ports to be at the pool's limits, and their backlogs at time 0
// depend only on their own pasts. A draw has three steps:
//
//  1. Each port draws a few pasts, twisted to leave it a large backlog (history.go, ways.go).
//  2. One past of each is chosen, so that together they are near the limits (bank.go).
//  3. The true stations are run on that traffic, and their loss around time 0 is weighed (episode.go, replay.go).
//
// The unlimited ports only guide the draws. What is lost is decided by the stations alone.
type reversal struct {
	*network
	ports    []*poolPort
	stations []int   // of the pool, port by port
	portOf   []int   // for each of those
	hopOf    []int32 // by the plan's source: where it enters
	ways     []way
	limit    float64 // the room in the pool at which the target occurs
	offered  amounts // per unit time, of what the target is a share of

	choices int     // the pasts that each port draws
	depth   float64 // how far the pasts go back: see [tracer.climb]
	tick    float64 // the time between two looks at the unlimited ports
	reach   int     // the ticks on each side of time 0 whose loss counts

	// rough says that the weights have so long a tail that a run may miss a good part of their mean.
	rough bool

	streams stream.Family
	draws   int          // in a sample
	pilot   [units]round // its den counts the draws
	spare   sync.Pool    // of banks
}

// A draw gives the loss in both units. Any other target is the same in both.
const (
	inPackets = iota
	inBytes
	units
)

// amounts holds a reward in each unit.
type amounts [units]float64

// These bound the pasts that each port draws.
const leastChoices, mostChoices = 4, 32

// reversalFeatures lists what importance sampling supports of a model with a pool.
var reversalFeatures = plan.Features{
	plan.SlottedTime, plan.ContinuousTime, plan.LongRun, plan.Network, plan.SeveralClasses,
	plan.Priority, plan.DRR, plan.WFQ, plan.Latency,
	plan.Sizes, plan.RoomBySize, plan.Overhead, plan.RatePerPacket, plan.ServiceLaw,
	plan.QueueCopies, plan.FanIn, plan.Pooled, plan.ReservedRoom,
	plan.PoolBySize, plan.DynamicThreshold, plan.LongestPushOut,
}.With(plan.PlainBuffer, plan.MarkovCells)

// reversible reports whether the target of a pool needs unlimited FIFO ports to reach a limit.
func (n *network) reversible() bool {
	ofPort := n.metric == plan.Tail && !n.ofPool
	if !n.isLoss() && n.metric != plan.Tail && (n.metric != plan.Full || !n.ofPool) {
		return false
	}
	for _, number := range n.pool.Queues {
		q := &n.plan.Queues[number]
		twoUnits := q.BySize != n.pool.BySize && (ofPort || !math.IsInf(q.Capacity, 1))
		// The order of service has no bearing on the number of like cells, and little on bytes, which are nearly the work.
		asFIFO := n.queues[q.First].fifo || n.plan.Classes() == 1
		asFIFO = asFIFO || !n.packets || n.pool.BySize && q.Law == nil && !q.PerPacket
		if len(q.Feeders) > 0 || twoUnits || !asFIFO {
			return false
		}
	}
	return true
}

// newReversal returns that of a target in a pool or at a single queue of packets, or nil unless
// it applies and its pilot run shows it to be efficient. A loss must be asked for in packets.
func newReversal(ctx context.Context, p *plan.Plan, seed uint64, target engine.Target) *reversal {
	q := &p.Queues[target.Queue]
	single := q.Pool == "" && p.Stations() == 1 && !p.ConstantService() && target.Metric == plan.Loss
	if q.Pool == "" && !single || reversalFeatures.Check(p) != nil {
		return nil
	}
	n, err := newNetwork(p, target)
	if err != nil {
		return nil
	}
	if single { // it is the only port of a pool without limits
		n.pool = &plan.Pool{Pool: queues.Pool{Capacity: math.Inf(1), BySize: q.BySize}, Queues: []int{0}}
	}
	if !n.reversible() {
		return nil
	}
	name := streamName(p, target) + "/reversal"
	r := &reversal{network: n, limit: n.poolLimit(), streams: stream.Named(seed, name)}
	r.hopOf = make([]int32, len(p.Sources))
	for _, s := range n.sources {
		r.hopOf[s.number] = int32(s.hop)
	}
	for i, number := range n.pool.Queues {
		port := newPoolPort(n, number, func() bool { return ctx.Err() != nil })
		if port == nil {
			return nil
		}
		r.ports = append(r.ports, port)
		r.stations = append(r.stations, port.stations...)
		r.portOf = append(r.portOf, slices.Repeat([]int{i}, len(port.stations))...)
	}
	// Twisting forward is as good at a single queue, unless its main trajectory takes many packets to relax.
	const longClimb = 50
	if single && r.ports[0].climbTime*r.last().load < longClimb {
		return nil
	}
	r.choices = min(leastChoices, len(r.stations))
	r.setScales()
	if !r.tune(r.newSampler(ctx, stream.Named(seed, name+"/pilot").Replication(0))) {
		return nil
	}
	return r
}

// setScales sets the denominator, and the ticks. An episode of loss lasts about as long as a port takes
// to climb by 1/θ, and the more ports there are, the sooner their sum moves by as much.
func (r *reversal) setScales() {
	const ticksPerPort, leastTicks, mostTicks = 2, 16, 128
	window, quickest := 0.0, math.Inf(1)
	for _, p := range r.ports {
		window = max(window, p.climbTime)
		quickest = min(quickest, p.climbTime)
		if q := p.last().given; p.isAimed {
			r.offered[inPackets] += float64(q.Count) * plan.LoadOf(q.Load, r.class)
			r.offered[inBytes] += float64(q.Count) * plan.LoadOf(q.SizeLoad, r.class)
		}
	}
	if !r.isLoss() {
		r.offered = amounts{1, 1}
	} else if r.byOrigin() { // which has no row for bytes
		r.offered[inPackets] = r.load
	}
	r.tick = window / float64(min(max(ticksPerPort*len(r.stations), leastTicks), mostTicks))
	r.tick = min(r.tick, quickest/leastTicks) // or a quick port's episodes would fall between the ticks
	if r.time == plan.Slotted {
		r.tick = math.Ceil(r.tick)
	}
	r.reach = int(math.Ceil(window / r.tick))
}

// setDepth sets how far back the histories go. A history that ends too soon hides a backlog, with a probability
// of about exp(-depth) for each port and for each 1/θ that they climb. Those cases have a share of about exp(-margin).
func (r *reversal) setDepth() {
	const margin = 6
	climbs, steepest := 0.0, 0.0
	for _, p := range r.ports {
		climbs += float64(len(p.stations)) * p.thetaRoom * p.backlogAt(len(p.logTail))
		steepest = max(steepest, p.thetaRoom)
	}
	r.depth = margin + math.Log(float64(len(r.stations))+min(climbs, steepest*r.limit))
}

// setChoices gives each port the more pasts, the more their ratios stray from the ideal. The relative variance
// that this adds to a draw is about the sum of theirs over all the stations, divided by the choices.
func (r *reversal) setChoices(s *sampler) {
	const leastTrials, mostTrials, trialWork = 64, 1000, 2e5
	const allowed, mostVariance = 0.3, 2
	var h history
	for _, v := range r.ways {
		variance := 0.0
		for i, t := range s.tracers {
			var strays scores
			limit := t.w.work + trialWork
			for trials := 0; trials < leastTrials || trials < mostTrials && t.w.work < limit; trials++ {
				t.draw(&h, &v.aims[i], r.depth)
				strays.add(math.Exp(v.aims[i].logStray(&h)))
			}
			variance += float64(len(t.stations)) * (strays.hits/strays.effective() - 1)
		}
		r.choices = max(r.choices, int(min(variance/allowed, mostChoices)))
		r.rough = r.rough || variance > mostVariance*mostChoices
	}
}

// affordable reports whether the packets and ticks of a draw fit in memory.
func (r *reversal) affordable() bool {
	const climbsEach, mostPackets, mostReach = 8, 2e7, 20_000
	packets := 0.0
	for _, p := range r.ports {
		usual := float64(r.reach) * r.tick * climbsEach * float64(r.choices+2) // the time that a station's histories span
		longest := highestLevel * p.climbTime
		packets += p.last().load * (float64(len(p.stations))*usual + longest)
	}
	return r.reach <= mostReach && packets < mostPackets
}

const (
	// leastHitShare is the least effective fraction of its draws at which reversal is efficient.
	leastHitShare = 1.0 / 200
	// mostLadderSpread bounds [poolPort.spread]. Many slow sources at a port pass it, and most runs are then too low.
	mostLadderSpread = 2
	// fewStations is the most for which splitting does better than a rough reversal.
	fewStations = 8
)

// tune finds the ways to the target, and reports whether a pilot run shows that the true ports follow them.
func (r *reversal) tune(s *sampler) bool {
	const enoughHits, leastWork, mostWork, sampleWork = 10, 1e6, 3e8, 1e5
	// The past is cut off where the ports are taken to be unlimited, which is sound only if they seldom meet a limit.
	const mostNearness = 0.2
	if !r.affordable() {
		return false
	}
	for _, t := range s.tracers {
		t.survey(r.limit)
		r.rough = r.rough || t.spread > mostLadderSpread && len(t.logTail) > 1
	}
	if s.w.look() {
		return false
	}
	r.setDepth()
	r.findWays()
	r.setChoices(s)
	if len(r.ways) == 0 || !r.affordable() || r.rough && len(r.stations) <= fewStations {
		return false
	}
	p, before := &r.pilot[inPackets], s.work()
	for p.effective() < enoughHits || p.work < leastWork {
		s.addDraw(&r.pilot)
		p.work = s.work() - before
		// A run that is far behind gives up early.
		if s.w.look() || p.work > mostWork || p.effective()+2 < leastHitShare*p.den {
			return false
		}
	}
	r.draws = int(math.Ceil(sampleWork * p.den / p.work))
	r.spare.Put(s.bank)
	return p.effective() >= leastHitShare*p.den && p.sum/p.den > smallest && s.nearness/p.den < mostNearness
}

// sample returns the draws of sample i.
func (r *reversal) sample(ctx context.Context, i int) (found [units]round, err error) {
	s := r.newSampler(ctx, r.streams.Replication(i))
	defer r.spare.Put(s.bank)
	for range r.draws {
		s.addDraw(&found)
	}
	return found, ctx.Err()
}
