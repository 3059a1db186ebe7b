package methods

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/ports"
)

// portRows writes the rows of queues that are solved together, and of their pools.
type portRows struct {
	*Sheet
	kind   sim.Kind
	result *ports.Result
}

func (r portRows) write() {
	p := r.plan
	for i, flows := range r.result.Queues {
		q := &p.Queues[i]
		for _, class := range p.Reported(q.Load) {
			if f := r.flowOf(flows, class); f != nil {
				r.queue(q, class, f)
			}
		}
	}
	for i := range p.Sources {
		r.addLoads(&p.Sources[i])
		r.source(i)
	}
	for i := range p.Pools {
		r.pool(i)
	}
}

// flowOf returns that of a class or of all, or nil if it is not known.
func (r portRows) flowOf(flows []ports.Flow, class int) *ports.Flow {
	if class == plan.All {
		class = len(flows) - 1
	}
	if flows == nil || flows[class].Lost+flows[class].Served == 0 {
		return nil
	}
	return &flows[class]
}

func (r portRows) probability(place string, class int, metric string, value float64, x ...float64) {
	if value < r.result.Floor {
		r.addBound(place, class, metric, r.result.Floor, x...)
	} else {
		r.add(r.kind, place, class, metric, min(value, 1), x...)
	}
}

func (r portRows) losses(place string, class int, f *ports.Flow, sized bool) {
	r.probability(place, class, plan.Loss, f.Lost/(f.Lost+f.Served))
	if sized {
		r.probability(place, class, plan.ByteLoss, f.LostSize/(f.LostSize+f.ServedSize))
	}
}

// hasDelay reports whether Little's law gives the delay, which victims of push-out would spoil.
func hasDelay(f *ports.Flow) bool { return f.Pushed == 0 && f.Served > marked.Faint }

func (r portRows) queue(q *plan.Queue, class int, f *ports.Flow) {
	p, place := r.plan, q.Place()
	if q.Unthinned {
		r.add(sim.Exact, place, class, plan.Load, plan.LoadOf(q.Load, class))
	} else {
		r.add(r.kind, place, class, plan.Load, f.Lost+f.Served)
	}
	r.add(r.kind, place, class, plan.Throughput, f.Served)
	r.losses(place, class, f, p.Sized())
	busy, servers := f.Busy, q.Servers
	if p.Time == plan.Slotted {
		busy, servers = f.Served, q.Rate
	}
	if hasDelay(f) {
		r.add(r.kind, place, class, plan.Delay, f.Occupancy/f.Served)
	} else {
		r.note("it gives no delay where packets are pushed out, because victims wait too")
	}
	r.add(r.kind, place, class, plan.Occupancy, f.Occupancy)
	if p.Sized() && !r.result.FromMeans {
		r.add(r.kind, place, class, plan.Backlog, f.Backlog)
	}
	if wait := f.Occupancy - busy; p.Measure.Wait && hasDelay(f) && wait > 1e-7*busy {
		r.add(r.kind, place, class, plan.Wait, wait/f.Served)
	}
	if p.Measure.Utilization && !math.IsInf(servers, 1) {
		r.add(r.kind, place, class, plan.Utilization, busy/servers)
	}
	r.levels(place, class, f.Content, q.Capacity)
}

// levels adds the measures of a content.
func (r portRows) levels(place string, class int, content ports.Histogram, capacity float64) {
	if content == nil {
		return
	}
	event := func(metric string, holds func(content float64) bool, x ...float64) {
		possible := false
		probability := content.Mean(func(content float64) float64 {
			if holds(content) {
				possible = true
				return 1
			}
			return 0
		})
		if possible || r.result.Floor > linalg.Faint {
			r.probability(place, class, metric, probability, x...)
		} else {
			r.add(r.kind, place, class, metric, 0, x...)
		}
	}
	m := &r.plan.Measure
	for _, x := range m.Tail {
		event(plan.Tail, func(content float64) bool { return content > x }, x)
	}
	if m.Full {
		event(plan.Full, func(content float64) bool { return content >= capacity })
	}
	for _, x := range m.Pmf {
		event(plan.Pmf, func(content float64) bool { return content == x }, x)
	}
	for _, n := range m.Moment {
		moment := content.Mean(func(content float64) float64 { return math.Pow(content, float64(n)) })
		r.add(r.kind, place, class, plan.Moment, moment, float64(n))
	}
}

// source adds the rows of a source that crosses one queue, for the classes that it has to itself there.
func (r portRows) source(i int) {
	p, s, q := r.plan, &r.plan.Sources[i], r.plan.Entry(i)
	if !p.EndToEnd() || len(q.Next) > 0 || len(q.Feeders) > 0 || s.HotSpot > 0 {
		return
	}
	for _, class := range p.Reported(s.Load) {
		f := r.flowOf(r.result.Queues[p.Hops[s.Hop].Queue], class)
		shared := slices.ContainsFunc(q.Entering, func(other int) bool {
			return other != i && plan.LoadOf(p.Sources[other].Load, class) > 0
		})
		if f == nil || shared {
			continue
		}
		r.losses(s.Place(), class, f, s.Size != nil)
		if hasDelay(f) {
			r.add(r.kind, s.Place(), class, plan.Delay, f.Occupancy/f.Served+q.Latency)
		}
	}
}

func (r portRows) pool(i int) {
	p, pool := r.plan, &r.plan.Pools[i]
	for class := plan.All; class < len(p.ClassNames); class++ {
		var sum ports.Flow
		load, solved, unthinned := 0.0, true, true
		for _, q := range pool.Queues {
			queue, f := &p.Queues[q], r.flowOf(r.result.Queues[q], class)
			if f != nil {
				sum.Add(float64(queue.Count), f)
			}
			load += float64(queue.Count) * plan.LoadOf(queue.Load, class)
			solved = solved && (f != nil || plan.LoadOf(queue.Load, class) == 0)
			unthinned = unthinned && queue.Unthinned
		}
		if !solved || load == 0 {
			continue
		}
		if unthinned {
			r.add(sim.Exact, pool.Place(), class, plan.Load, load)
		}
		r.add(r.kind, pool.Place(), class, plan.Throughput, sum.Served)
		r.losses(pool.Place(), class, &sum, p.Sized())
	}
	if used := r.result.Pools[i]; used != nil {
		metric := plan.Occupancy
		if pool.BySize {
			metric = plan.Backlog
		}
		r.add(r.kind, pool.Place(), plan.All, metric, used.Mean(func(room float64) float64 { return room }))
		r.levels(pool.Place(), plan.All, used, pool.Capacity)
	}
}
