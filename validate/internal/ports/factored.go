package ports

import (
	"cmp"
	"context"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
)

// factored is the chain of slotted stations with the sources kept apart from the buffers. The plain chain of
// [space.stepOfSlot] has the same long run, but has a state for each step within a slot, and drives the stations in each.
//
// Here a state of the space is a layout: what the buffers hold, with the copies of a queue in rising order. A state
// of the chain is a layout at the end of a slot, with the phase of each station's feed. The stations are driven only
// once for each layout and station, since what an offer does is the same whichever phase brought it.
type factored struct {
	*space
	feeds []feed
	joint *joint

	offered map[offer]*effect
	rows    []int32         // the layouts that end a slot
	rowOf   map[int32]int32 // by layout
}

// offer is some cells that come to a layout in a random order.
type offer struct {
	layout int32
	cells  perStation
}

// effect is all that can come of an event.
type effect struct {
	outcomes []outcome
	exits    []flow // with the mean number for a rate, and no state
}

// outcome is a layout that an event leads to. Sorting moves the stations, and their feeds must follow.
type outcome struct {
	layout      int32
	origin      perStation // by station: where it stood before
	probability float64
}

// unmoved is the origin of stations that keep their places.
var unmoved = perStation{0, 1, 2, 3, 4, 5, 6, 7}

// moved returns the numbers of the stations in their new places.
func (n perStation) moved(origin perStation) (next perStation) {
	for station, from := range origin {
		next[station] = n[from]
	}
	return next
}

// solveFactored returns the long run, unless the chain has more than most states.
func solveFactored(ctx context.Context, m *model, feeds []feed, most int) (*Result, error) {
	const mostJumps = 5e7
	f := &factored{space: newSpace(m), feeds: feeds, offered: map[offer]*effect{}, rowOf: map[int32]int32{}}
	f.joint = newJoint(feeds, f.queueOf)
	f.cut = slices.ContainsFunc(feeds, func(f feed) bool { return f.cut })
	var empty []int32
	for station, q := range f.queueOf {
		empty = append(empty, f.portOf(q, f.read(station, port{})))
	}
	f.row(f.stateOf(empty))
	phases := len(f.joint.draws)
	chain := linalg.ModulatedChain{Moves: f.joint.moves}
	for len(chain.Levels) < len(f.rows) { // each slot may find more rows
		row := len(chain.Levels)
		if len(f.states)*phases > most || len(f.jumps) > mostJumps {
			return nil, tooLarge(most)
		}
		chain.Levels = append(chain.Levels, f.level(f.rows[row]))
		f.slot(row)
		if err := cmp.Or(f.fault(), ctx.Err()); err != nil {
			return nil, err
		}
	}
	f.offered = nil
	chain.Jumps = f.jumps
	p, err := chain.Solve(ctx, func(p []float64) []float64 {
		byLevel := make([]float64, slices.Max(chain.Levels)+1)
		for row, probability := range linalg.BlockOver(p, len(f.rows), phases).RowSums() {
			byLevel[chain.Levels[row]] += probability
		}
		return append(f.exitRates(p), byLevel...)
	})
	if err != nil {
		return nil, err
	}
	return f.result(f.byLayout(p)), nil
}

// byLayout sums the phases out of a distribution, and out of the flows.
func (f *factored) byLayout(p []float64) []float64 {
	phases := len(f.joint.draws)
	sums := make([]float64, len(f.states))
	for state, probability := range p {
		sums[f.rows[state/phases]] += probability
	}
	for i := range f.flows {
		flow := &f.flows[i]
		layout := f.rows[int(flow.state)/phases]
		flow.rate *= p[flow.state] / sums[layout]
		flow.state = layout
	}
	return sums
}

// row returns the number of a layout among those that end a slot.
func (f *factored) row(layout int32) int32 {
	row, seen := f.rowOf[layout]
	if !seen {
		row = int32(len(f.rows))
		f.rowOf[layout] = row
		f.rows = append(f.rows, layout)
	}
	return row
}

// level returns all the cells of a layout.
func (f *factored) level(layout int32) (cells int32) {
	for station, number := range f.states[layout] {
		cells += int32(len(f.ports[f.queueOf[station]][number].waiting))
	}
	return cells
}

// slot adds the jumps and the flows of a row in each phase: all queues serve, and then the batches come.
func (f *factored) slot(row int) {
	phases := len(f.joint.draws)
	service := f.drive(f.rows[row], f.serveEach)
	for phase, draws := range f.joint.draws {
		from := int32(row*phases + phase)
		exits := slices.Clone(service.exits)
		for _, served := range service.outcomes {
			for _, d := range draws {
				arrival := f.arrive(offer{served.layout, d.cells.moved(served.origin)})
				weight := served.probability * d.probability
				exits = addExits(exits, weight, arrival.exits)
				for _, o := range arrival.outcomes {
					to := int(f.row(o.layout))*phases + f.joint.reordered(phase, served.origin.moved(o.origin))
					f.jumps = append(f.jumps, linalg.Jump{From: from, To: int32(to), Rate: weight * o.probability})
				}
			}
		}
		for _, e := range exits {
			f.flows = append(f.flows, flow{e.exit, from, e.rate})
		}
	}
}

// arrive returns the effect of an offer. Each cell is as likely to be first, and the rest are then a smaller
// offer to another layout. Effects are kept, so the orders of the cells are never listed.
func (f *factored) arrive(o offer) *effect {
	if e, seen := f.offered[o]; seen {
		return e
	}
	all := 0
	for _, n := range o.cells {
		all += int(n)
	}
	e := &effect{}
	switch all {
	case 0:
		e.outcomes = []outcome{{o.layout, unmoved, 1}}
	case 1:
		station := slices.Index(o.cells[:], 1)
		e = f.drive(o.layout, func() { f.send(station, f.feeds[f.queueOf[station]].like, 1) })
	default:
		for station, n := range o.cells {
			if n > 0 {
				f.addFirst(e, o, station, float64(n)/float64(all))
			}
		}
	}
	f.offered[o] = e
	return e
}

// addFirst adds to e the effect of an offer whose first cell, with some probability, is that of a station.
func (f *factored) addFirst(e *effect, o offer, station int, probability float64) {
	one := offer{layout: o.layout}
	one.cells[station] = 1
	o.cells[station]--
	first := f.arrive(one)
	e.exits = addExits(e.exits, probability, first.exits)
	for _, next := range first.outcomes {
		rest := f.arrive(offer{next.layout, o.cells.moved(next.origin)})
		weight := probability * next.probability
		e.exits = addExits(e.exits, weight, rest.exits)
		for _, last := range rest.outcomes {
			f.addOutcome(e, outcome{last.layout, next.origin.moved(last.origin), weight * last.probability})
		}
	}
}

// drive returns the effect of an event on the stations of a layout.
func (f *factored) drive(layout int32, event func()) *effect {
	e := &effect{}
	f.enter(layout)
	f.each(func() {
		f.load(f.now)
		event()
	}, func(probability float64) {
		next := slices.Clone(f.states[layout])
		for station, q := range f.queueOf {
			if f.loaded[station] == nil {
				next[station] = f.portOf(q, f.read(station, port{}))
			}
		}
		origin := unmoved
		slices.SortFunc(origin[:len(next)], func(a, b uint8) int {
			return cmp.Or(cmp.Compare(f.queueOf[a], f.queueOf[b]), cmp.Compare(next[a], next[b]))
		})
		f.addOutcome(e, outcome{f.stateOf(next), origin, probability})
		for _, exit := range f.exits {
			e.exits = addExits(e.exits, probability, []flow{{exit: exit, rate: 1}})
		}
	})
	return e
}

// addOutcome adds an outcome to an effect. Copies that hold the same are put in
// the order of their origins, so that outcomes which differ only in theirs become one.
func (f *factored) addOutcome(e *effect, o outcome) {
	ports := f.states[o.layout]
	for first, end := 0, 1; first < len(ports); end++ {
		if end == len(ports) || ports[end] != ports[first] || f.queueOf[end] != f.queueOf[first] {
			slices.Sort(o.origin[first:end])
			first = end
		}
	}
	for i := range e.outcomes {
		if other := &e.outcomes[i]; other.layout == o.layout && other.origin == o.origin {
			other.probability += o.probability
			return
		}
	}
	e.outcomes = append(e.outcomes, o)
}

// addExits adds a multiple of some mean numbers of exits to others.
func addExits(sum []flow, weight float64, more []flow) []flow {
	for _, e := range more {
		at := slices.IndexFunc(sum, func(other flow) bool { return other.exit == e.exit })
		if at < 0 {
			at = len(sum)
			sum = append(sum, flow{exit: e.exit})
		}
		sum[at].rate += weight * e.rate
	}
	return sum
}
