package counted

import (
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// tags splits a network among its sources and paths. At rate 1 and in order of arrival, a cell's slot of
// departure is known as it joins. So its tag is written once, at that slot of the queue's timetable,
// and the timetable of one queue is the list of arrivals at the next.
type tags struct {
	*Group
	*accounts
	queues  []tagQueue
	sums    [kernel.Lanes][]ending // by account
	spare   []*timetable
	others  [tagBlock]tag // for each slot, any cell that is not of the queue's first source
	crowded [tagBlock]uint16
	crowd   []tag
}

// tagFeatures lists what tags supports.
var tagFeatures = plan.Features{
	plan.SlottedTime, plan.LongRun, plan.Network, plan.Finite, plan.Unlimited, plan.Gated, plan.CutThrough,
	plan.FIFO, plan.Priority, plan.Complete, plan.Routing, plan.Replay, plan.Generated,
	plan.ContentMeasures, plan.PointMasses, plan.ActiveCopies, plan.Paths, plan.EndToEnd,
}.With(plan.PushOuts, plan.MarkovCells)

const tagBlock = 256

// tag is a cell's slot of birth over its source + 1, or 0 for no cell.
type tag = kernel.Tag

const nextSlot = kernel.NextSlot

func tagOf(source int, slot int64) tag { return tag(slot)*nextSlot + tag(source+1) }

// timetable holds, for each lane, the cell that leaves a queue in each slot from the start of a block.
type timetable [kernel.Lanes][]tag

type tagQueue struct {
	inputs []*timetable // of the present block, in the order of the queues before it
	held   [kernel.Lanes][]tag
	orders stream.Family
	order  [kernel.Lanes]stream.Stream
}

// ending is what an account holds.
type ending struct{ served, lost, delay uint64 }

func newTags(g *Group, a *accounts) split {
	t := &tags{Group: g, accounts: a, queues: make([]tagQueue, len(g.stations))}
	for q := range t.queues {
		t.queues[q].orders = g.network.OrderStreams(q)
	}
	for lane := range t.sums {
		t.sums[lane] = make([]ending, len(a.list))
	}
	return t
}

func (t *tags) start(first int) {
	for q := range t.queues {
		queue := &t.queues[q]
		queue.inputs = queue.inputs[:0]
		for lane := range t.blocks.Count {
			queue.held[lane] = queue.held[lane][:0]
			queue.order[lane] = queue.orders.Replication(first + lane)
		}
	}
}

func (*tags) flush() {}

func (t *tags) begin() {
	for _, sums := range t.sums {
		clear(sums)
	}
}

// newTimetable returns one of at least so many slots, with any contents.
func (t *tags) newTimetable(slots int) *timetable {
	if len(t.spare) == 0 {
		t.spare = append(t.spare, new(timetable))
	}
	table := t.spare[len(t.spare)-1]
	t.spare = t.spare[:len(t.spare)-1]
	for lane := range t.blocks.Count {
		table[lane] = slices.Grow(table[lane][:0], slots)[:slots]
	}
	return table
}

func (t *tags) follow(q int, b *block) error {
	if b.top >= kernel.Limit {
		return traffic.ErrTooLarge
	}
	queue, slots := &t.queues[q], len(b.arrivals)
	longest := b.top
	for _, held := range queue.held[:t.blocks.Count] {
		longest = max(longest, len(held))
	}
	table := t.newTimetable(slots + longest + 2*kernel.AtOnce)
	for lane := range t.blocks.Count {
		t.fill(q, b, lane, table[lane])
	}
	t.spare = append(t.spare, queue.inputs...)
	queue.inputs = queue.inputs[:0]
	for branch, to := range t.next[q] {
		switch {
		case to < 0:
			t.leave(q, b, table, uint16(branch))
		case b.branches == nil:
			t.queues[to].inputs = append(t.queues[to].inputs, table)
			return nil
		default:
			taken := t.newTimetable(slots)
			for lane := range t.blocks.Count {
				pick(taken[lane], table[lane], b.branches, lane, uint16(branch))
			}
			t.queues[to].inputs = append(t.queues[to].inputs, taken)
		}
	}
	t.spare = append(t.spare, table)
	return nil
}

// leave counts the cells of a block that leave the network from queue q, by one of its branches.
func (t *tags) leave(q int, b *block, table *timetable, branch uint16) {
	now := tagOf(-1, t.now)
	for lane := range t.blocks.Count {
		leaving, step := table[lane][:len(b.arrivals)], nextSlot
		if b.branches != nil {
			leaving, step = sift(&t.others, leaving, b.branches, lane, branch), 0
		}
		count(leaving, t.sums[lane], t.at[q], now, step)
	}
}

// fill writes the timetable of one lane.
func (t *tags) fill(q int, b *block, lane int, table []tag) {
	s, queue, slots := &t.stations[q], &t.queues[q], len(b.arrivals)
	w := kernel.Timetable{
		Table: table[s.gate():], Arrivals: b.arrivals, Before: b.contents, Queue: &s.Queue, Lane: lane, Room: s.given.Rule.Room,
	}
	if len(b.batches) > 0 {
		w.First = tagOf(s.given.Entering[0], t.now)
	}
	table[0] = 0
	copy(table, queue.held[lane])
	if t.network.OneFeed(q) {
		for slot := 0; slot < slots; slot++ {
			slot = w.WriteAlike(slot)
			if slot < slots {
				w.Table[w.Place(slot)] = 0 // in case none fits
				t.admit(q, &w, slot, t.crowdAt(q, b, lane, slot))
			}
		}
	} else {
		t.fillMixed(q, b, &w)
	}
	queue.held[lane] = append(queue.held[lane][:0], table[slots:][:b.contents[slots][lane]]...)
}

// fillMixed is fill for the cells of several sources, which are shuffled where they share a slot.
func (t *tags) fillMixed(q int, b *block, w *kernel.Timetable) {
	others, order := t.otherCells(q, b, w.Lane), &t.queues[q].order[w.Lane]
	twoWays := len(b.batches) == 1 && len(t.queues[q].inputs) == 1
	for _, crowded := range t.blocks.Kernels.WriteLone(w, others, t.crowded[:]) {
		slot := int(crowded)
		place := w.Place(slot)
		if twoWays && b.arrivals[slot][w.Lane] == 2 && others[slot] != 0 && place-slot+2 <= w.Room {
			stays := int(order.Uint64() >> 63) // Below(2): the commonest crowd, without the loops of the general one
			w.Table[place+stays], w.Table[place+1-stays] = others[slot], w.First+tag(slot)*nextSlot
			continue
		}
		crowd := t.crowdAt(q, b, w.Lane, slot)
		for k := 1; k < len(crowd); k++ { // as traffic.Network.OrderStreams says
			other := order.Below(k + 1)
			crowd[k], crowd[other] = crowd[other], crowd[k]
		}
		t.admit(q, w, slot, crowd)
	}
}

// admit writes those of a slot's cells that fit, and counts the others as lost.
func (t *tags) admit(q int, w *kernel.Timetable, slot int, crowd []tag) {
	place := w.Place(slot)
	admitted := min(len(crowd), w.Room-(place-slot))
	copy(w.Table[place:], crowd[:admitted])
	for _, cell := range crowd[admitted:] {
		t.sums[w.Lane][t.at[q][cell%nextSlot]].lost++
	}
}

// otherCells returns for each slot its cell, if that is alone and not of the queue's first source.
// It is 0 where all are of that source.
func (t *tags) otherCells(q int, b *block, lane int) []tag {
	inputs, others := t.queues[q].inputs, t.others[:len(b.arrivals)]
	if len(inputs) == 1 && len(b.batches) <= 1 {
		return inputs[0][lane][:len(others)]
	}
	clear(others)
	for _, input := range inputs {
		for slot, cell := range input[lane][:len(others)] {
			others[slot] |= cell
		}
	}
	for i := 1; i < len(b.batches); i++ {
		cell := tagOf(t.stations[q].given.Entering[i], t.now)
		for slot := range others {
			others[slot] |= cell * tag(b.batches[i][slot][lane])
			cell += nextSlot
		}
	}
	return others
}

// crowdAt lists all arrivals of a slot.
func (t *tags) crowdAt(q int, b *block, lane, slot int) []tag {
	crowd := t.crowd[:0]
	for i, source := range t.stations[q].given.Entering {
		for range b.batches[i][slot][lane] {
			crowd = append(crowd, tagOf(source, t.now+int64(slot)))
		}
	}
	for _, input := range t.queues[q].inputs {
		if cell := input[lane][slot]; cell != 0 {
			crowd = append(crowd, cell)
		}
	}
	t.crowd = crowd
	return crowd
}

// pick copies the cells that take a branch.
//
//go:noinline
func pick(taken, table []tag, branches []kernel.Row, lane int, branch uint16) {
	taken, table = taken[:len(branches)], table[:len(branches)]
	for slot, cell := range table {
		if branches[slot][lane&(kernel.Lanes-1)] != branch {
			cell = 0
		}
		taken[slot] = cell
	}
}

// sift lists the cells that take a branch. Each is made older by the slots before its own, as if all left in the first.
//
//go:noinline
func sift(list *[tagBlock]tag, table []tag, branches []kernel.Row, lane int, branch uint16) []tag {
	n, earlier := 0, tag(0)
	table, lane = table[:len(branches)], lane&(kernel.Lanes-1)
	for slot, cell := range table {
		list[n&(tagBlock-1)] = cell - earlier
		// The top bit of x − 1 is set if x is 0, and that of −x if it is not. A branch here could not be predicted.
		n += int((uint64(branches[slot][lane]^branch) - 1) & -uint64(cell%nextSlot) >> 63)
		earlier += nextSlot
	}
	return list[:n]
}

// count adds cells that leave the network to their accounts. The first leaves now, and each of the others a step later.
//
//go:noinline
func count(leaving []tag, sums []ending, accounts []int32, now, step tag) {
	now += nextSlot - 1 // so that the source borrows nothing
	for _, cell := range leaving {
		sum := &sums[accounts[cell%nextSlot]]
		sum.served++
		sum.delay += uint64((now - cell) / nextSlot)
		now += step
	}
}

func (t *tags) report(tally *engine.Tally, lane int) {
	for i, a := range t.list[1:] {
		sum := t.sums[lane][i+1]
		ended := engine.Traffic{Served: float64(sum.served), Lost: float64(sum.lost), Delay: float64(sum.delay)}
		cells.AddTraffic(&tally.Sources[a.source][0], ended)
		if a.hop >= 0 {
			cells.AddTraffic(t.ends.At(a.hop, 0), ended)
		}
	}
}
