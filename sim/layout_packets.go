package sim

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
)

// addPackets adds the measures of sizes and of the servers at a queue, which may be always empty.
func (a adder) addPackets(empty bool) {
	p, q, slot := a.layout.plan, a.queue, engine.Slot(a.layout.plan, a.class)
	queue := &p.Queues[q]
	at := func(t *engine.Tally) *engine.Packets { return &t.Packets[q][slot] }
	traffic := func(t *engine.Tally) *engine.Traffic { return &t.Queues[q][slot].Traffic }
	if p.Sized() && !p.Transient() {
		a.addByteLoss(neverLost(p, queue, a.class), at)
	}
	if p.Sized() {
		a.add(plan.Backlog, a.overTime(func(t *engine.Tally) float64 { return at(t).Backlog })).impossible = empty
	}
	wait := func(t *engine.Tally) float64 { return at(t).Wait }
	busy := func(t *engine.Tally) float64 { return at(t).Busy / queue.Servers }
	if p.ConstantService() { // so that every fast path has them
		service, unit := p.CellService(queue), engine.DelayUnit(p, q)
		wait = func(t *engine.Tally) float64 {
			served := traffic(t).Served
			return cells.WaitOf(traffic(t).Delay, served*service, served*unit)
		}
		busy = func(t *engine.Tally) float64 { return traffic(t).Served / queue.Rate }
	}
	if p.Measure.Wait {
		m := a.add(plan.Wait, func(t *engine.Tally) (float64, float64) { return wait(t), traffic(t).Served })
		m.impossible = empty || neverWaits(p, queue)
	}
	if p.Measure.Utilization && !math.IsInf(queue.Servers, 1) {
		a.add(plan.Utilization, a.overTime(busy)).impossible = idle(queue.Load)
	}
}

func (a adder) addByteLoss(lossless bool, at func(*engine.Tally) *engine.Packets) {
	read := func(t *engine.Tally) (float64, float64) { return at(t).LostSize, at(t).OfferedSize }
	a.add(plan.ByteLoss, read).impossible = lossless
}

// addPool adds the rows of a pool: the traffic of all its queues together, and the room that is taken in it.
func (l *layout) addPool(i int) {
	p, pool := l.plan, &l.plan.Pools[i]
	load, reserves := make([]float64, p.Classes()), false
	for _, q := range pool.Queues {
		floats.AddScaled(load, float64(p.Queues[q].Count), p.Queues[q].Load)
		reserves = reserves || p.Queues[q].Reserved > 0
	}
	for _, class := range p.Reported(load) {
		whose := route{source: -1, queues: pool.Queues, load: plan.LoadOf(load, class), copies: 1, pool: pool}
		a := adder{l, pool.Place(), -1, class, whose}
		if !p.Transient() {
			a.addPoolTraffic(idle(load))
		}
		if class == plan.All {
			a.addPoolContent(i, reserves)
		}
	}
}

// overQueues returns a sum over the queues of a pool.
func (a adder) overQueues(of func(t *engine.Tally, q, slot int) float64) func(*engine.Tally) float64 {
	slot := engine.Slot(a.layout.plan, a.class)
	return func(t *engine.Tally) (sum float64) {
		for _, q := range a.queues {
			sum += of(t, q, slot)
		}
		return sum
	}
}

func (a adder) addPoolTraffic(idle bool) {
	slot := engine.Slot(a.layout.plan, a.class)
	a.addFlow(func(t *engine.Tally) *engine.Traffic {
		var sum engine.Traffic
		for _, q := range a.queues {
			cells.AddTraffic(&sum, t.Queues[q][slot].Traffic)
		}
		return &sum
	}, idle, false)
	if a.layout.plan.Sized() {
		lost := a.overQueues(func(t *engine.Tally, q, slot int) float64 { return t.Packets[q][slot].LostSize })
		offered := a.overQueues(func(t *engine.Tally, q, slot int) float64 { return t.Packets[q][slot].OfferedSize })
		a.add(plan.ByteLoss, func(t *engine.Tally) (float64, float64) { return lost(t), offered(t) })
	}
}

// addPoolContent adds the measures of the room that is taken. Reserved room divides a queue's content
// in the pool's unit only, so with any there is no row in the other.
func (a adder) addPoolContent(pool int, reserves bool) {
	at := func(t *engine.Tally) *engine.Station { return &t.Pools[pool] }
	room := func(t *engine.Tally) float64 { return at(t).Area }
	packets := a.overQueues(func(t *engine.Tally, q, slot int) float64 { return t.Queues[q][slot].Area })
	sizes := a.overQueues(func(t *engine.Tally, q, slot int) float64 { return t.Packets[q][slot].Backlog })
	switch {
	case !a.pool.BySize:
		a.add(plan.Occupancy, a.overTime(room))
	case !reserves:
		a.add(plan.Occupancy, a.overTime(packets))
	}
	switch {
	case a.pool.BySize:
		a.add(plan.Backlog, a.overTime(room))
	case !reserves && a.layout.plan.Sized():
		a.add(plan.Backlog, a.overTime(sizes))
	}
	a.addLevels(at, a.pool.Capacity, a.pool.Capacity)
	a.addPmf(at, func(x float64) bool { return x > a.pool.Capacity })
}
