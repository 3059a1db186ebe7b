package plan

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// needsContinuous refuses a key that is set in another kind of time, and reports whether it is set and may stay.
func (b *builder) needsContinuous(key string, set bool) bool {
	if set && b.Time != Continuous {
		b.faults.Add(key, `is for packets in continuous time; set time = "continuous", or remove it`)
	}
	return set && b.Time == Continuous
}

// needsCells is needsContinuous for a key that slotted time has too.
func (b *builder) needsCells(key string, set bool) bool {
	if set && b.Time == Fluid {
		b.faults.Add(key, `is for cells or packets, and fluid has none; set time = "continuous", or remove it`)
	}
	return set && b.Time != Fluid
}

// service checks how long services take, and when they may begin.
func (b *builder) service(q *Queue) {
	key := q.Place()
	q.Servers = cmp.Or(q.Servers, 1)
	if b.needsContinuous(key+".servers", q.Servers != 1) && !math.IsInf(q.Servers, 1) {
		b.faults.Whole(key+".servers", q.Servers, 1, limits.Servers)
	}
	if b.needsContinuous(key+".overhead", q.Overhead != 0) && b.faults.Positive(key+".overhead", q.Overhead) && q.PerPacket {
		b.faults.Add(key+".overhead", "adds to a size, and this rate is in packets; remove it, or give the rate in bits")
	}
	b.needsContinuous(key+".by_size", q.BySize)
	if !b.sized || b.Time != Continuous { // every packet has the size 1
		q.PerPacket = false
	}
	if b.needsContinuous(key+".service_law", q.ServiceLaw != nil && q.ServiceLaw.Kind != sources.Deterministic) {
		var err error
		q.Law, err = law.New(law.Spec[sources.LawKind](*q.ServiceLaw), 1)
		b.faults.Under(key+".service_law", err)
	}
	if b.needsContinuous(key+".shape", q.Shape != nil) {
		b.faults.Positive(key+".shape.rate", q.Shape.Rate)
		b.faults.Positive(key+".shape.burst", q.Shape.Burst)
	}
	if b.needsCells(key+".latency", q.Latency != 0) && b.Time == Slotted {
		b.faults.Whole(key+".latency", q.Latency, 0, limits.Length)
	} else if q.Latency != 0 {
		b.faults.Positive(key+".latency", q.Latency)
	}
}

// scheduler checks the parameters of the order of service.
func (b *builder) scheduler(q *Queue) {
	key := q.Place()
	if b.needsContinuous(key+".preemptive", q.Preemptive) && !q.ServesBy(policies.Priority) {
		b.faults.Add(key+".preemptive", `lets a higher class interrupt a lower one; add service = "priority"`)
	}
	b.shares(key+".quantum", q.Quantum, q, policies.DRR)
	b.shares(key+".weights", q.Weights, q, policies.WFQ)
	switch {
	case q.ServesBy(policies.DRR) && len(q.Quantum) == 0 && b.sized && b.Classes() > 1:
		b.faults.Add(key+".quantum", "is missing; give the size that a class may send in a turn, "+
			"such as that of the largest packet, as one number or a table by class")
	case q.ServesBy(policies.WFQ) && math.IsInf(q.Servers, 1):
		b.faults.Add(key+".service", "orders the packets that wait, and with unlimited servers none does; remove it")
	}
}

// shares checks the table by class that an order of service takes.
func (b *builder) shares(key string, table map[string]float64, q *Queue, service policies.Service) {
	if len(table) == 0 {
		return
	}
	if !q.ServesBy(service) {
		b.faults.Add(key, `has no meaning under this order of service; remove it, or set service = "`+service.String()+`"`)
		return
	}
	before := len(b.faults)
	eachClass(b, key, table, func(key string, share float64) {
		if service == policies.DRR && b.Time == Slotted {
			b.faults.Whole(key, share, 1, limits.Capacity)
		} else {
			b.faults.Range(key, share, 1e-9, limits.Bytes)
		}
	})
	if _, forAll := table[AllName]; forAll || len(b.faults) > before {
		return
	}
	for _, class := range b.ClassNames {
		if _, ok := table[class]; !ok {
			b.faults.Add(key, "lacks the class "+class+"; give each class its own")
		}
	}
}

// eachClass checks the names of a table by class, in which "all" stands for the others, and then each entry.
func eachClass[T any](b *builder, key string, table map[string]T, check func(key string, entry T)) {
	for _, name := range slices.Sorted(maps.Keys(table)) {
		if name == AllName && len(table) == 1 { // as a scenario writes it, without a table
			check(key, table[name])
			continue
		}
		if name != AllName {
			b.class(key, name)
		}
		check(key+"."+name, table[name])
	}
}

func (b *builder) earlyDrop(q *Queue) {
	key := q.Place() + ".early_drop"
	if !b.needsCells(key, len(q.EarlyDrop) > 0) {
		return
	}
	eachClass(b, key, q.EarlyDrop, func(key string, rule policies.EarlyDrop) {
		most := mostRoom(q.BySize)
		if b.faults.Range(key+".from", rule.From, 0, most) && b.faults.Range(key+".to", rule.To, 0, most) && rule.To < rule.From {
			b.faults.Add(key+".to", "is below from; give the content at which all are dropped, at least "+bad.Number(rule.From))
		}
		b.faults.Range(key+".probability", rule.Probability, 0, 1)
		if rule.Average != 0 {
			b.faults.Range(key+".average", rule.Average, 1e-9, 1)
		}
	})
}

// Rules returns the rules of a station of q, but for its pool.
func (q *Queue) Rules(classes []string) queues.Rules {
	rules := q.Queue.Rules(classes)
	rules.MeanService = 1 / q.ServiceRate
	return rules
}

// ServiceTime returns the mean time for which a packet of a size holds a server.
func (q *Queue) ServiceTime(size float64) float64 {
	if q.PerPacket {
		return 1 / q.Rate
	}
	return (size + q.Overhead) / q.Rate
}

// MeanSize returns that of the packets of a class, or of All, that would be offered; 1 if there are none.
func (q *Queue) MeanSize(class int) float64 {
	if load := LoadOf(q.Load, class); load > 0 {
		return LoadOf(q.SizeLoad, class) / load
	}
	return 1
}

// Demand returns the share of the servers, or if that is more of the shaper's tokens, that some traffic needs.
func (q *Queue) Demand(load, sizeLoad float64) float64 {
	if load == 0 {
		return 0
	}
	demand := load * q.ServiceTime(sizeLoad/load) / q.Servers
	switch {
	case q.Shape == nil:
		return demand
	case q.Shape.PerPacket:
		return max(demand, load/q.Shape.Rate)
	}
	return max(demand, sizeLoad/q.Shape.Rate)
}

// Start returns the packets that make up the start content, and their size, which is about the usual one.
func (q *Queue) Start() (packets, size float64) {
	size = q.MeanSize(All)
	if !q.BySize || q.StartContent == 0 {
		return q.StartContent, size
	}
	packets = math.Ceil(q.StartContent / size)
	return packets, q.StartContent / packets
}

// setScales works out ServiceRate and Places, once the loads are known.
func (p *Plan) setScales(q *Queue) {
	size := q.MeanSize(All)
	q.ServiceRate, q.Places = q.Rate, q.Capacity
	p.varied = p.varied || !q.servesAlike()
	if !q.servesAlike() || size != 1 {
		// Unlimited servers count as a few more than are busy.
		busy := floats.Sum(q.Load) * q.ServiceTime(size)
		q.ServiceRate = 1 / q.Demand(1, size)
		if math.IsInf(q.ServiceRate, 1) {
			q.ServiceRate = (2*busy + 10) / q.ServiceTime(size)
		}
	}
	if q.BySize {
		q.Places /= size
	}
	if q.Pool == "" {
		return
	}
	const uneven = 4 // the longest of many copies, over their mean
	pool := &p.Pools[q.InPool]
	room := pool.Capacity*min(uneven/float64(q.Count), 1) + q.Reserved
	if pool.BySize {
		room /= size
	}
	q.Places = min(q.Places, room)
}

// servesAlike reports whether q has one server, which takes 1/Rate for each packet of size 1 as soon as it can.
func (q *Queue) servesAlike() bool {
	return q.Law == nil && q.Servers == 1 && q.Overhead == 0 && q.Shape == nil && !q.Preemptive
}

// Sized reports whether any source gives its packets a size.
func (p *Plan) Sized() bool { return p.sized }

// ConstantService reports whether each queue has one server, which takes 1/Rate for every packet without a break.
func (p *Plan) ConstantService() bool { return !p.sized && !p.varied }

// CellService returns the part of a cell's delay that is its own service.
func (p *Plan) CellService(q *Queue) float64 {
	switch {
	case p.Time != Slotted:
		return 1 / q.Rate
	case q.Timing == queues.CutThrough:
		return 0
	}
	return 1
}

func hasSize(s Source) bool { return s.Size != nil }
