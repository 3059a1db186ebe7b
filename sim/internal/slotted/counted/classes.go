package counted

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// classes splits one queue between the two classes of its one source. The whole content is that of
// a single class, and each cell that finds the buffer full costs one loss: its own, or the last low cell's.
//
// The cells of one class know their delay as they join. In order of arrival these are the low ones,
// since LIFD takes no cell ahead of a low one that it leaves. Under priority they are the high ones.
// The other class has the rest of the area under the content, and its delays follow from that.
type classes struct {
	*Group
	station  *station
	priority bool
	lanes    [kernel.Lanes]classLane

	offers kernel.Offers
	slots  int // listed since the last flush

	// The lane that is being settled. The sets hold the numbers of its cells.
	cells     []kernel.Cell
	marks     []uint8
	alive     [2]set // by class: not lost
	full, ago set    // found the buffer full; have been served
}

// classFeatures lists what classes supports.
var classFeatures = plan.Features{
	plan.SlottedTime, plan.LongRun, plan.SeveralClasses, plan.Finite, plan.Unlimited, plan.AnyRate, plan.Gated,
	plan.CutThrough, plan.FIFO, plan.Priority, plan.Complete, plan.LIFD, plan.Replay, plan.Generated,
	plan.ActiveCopies, plan.EndToEnd,
}.With(plan.MarkovCells)

const (
	high, low = 0, 1
	// settled is the number of cells, or else of slots, of a lane that are listed before they are settled.
	settled = 2048
	// mostCarried bounds the cells held from one flush to the next. A longer line is followed faster where it lies.
	mostCarried = 2048
)

// classLane is the state and the sums of one replication.
type classLane struct {
	source        traffic.Marks
	cells         []kernel.Cell // those held at the last flush, and those that have come since
	marks         []uint8       // the classes of the first
	held          [2]int
	offered, lost int64 // the totals of the queue, as of the last block and the last flush
	classSums
}

type classSums struct {
	began, ages  [2]int64 // the cells held when the stretch began, and the ends of slots that they had been held at
	came, served [2]int64
	known        int64 // the whole slots waited by those served of the class that knows its delay
	pushed       int64 // the slots waited by those pushed out
}

func newClasses(g *Group) split {
	s := &g.stations[0]
	return &classes{Group: g, station: s, priority: s.given.Service == policies.Priority}
}

func (c *classes) start(first int) {
	c.slots = 0
	for lane := range c.blocks.Count {
		l := &c.lanes[lane]
		*l = classLane{source: c.network.Sources[0].Feeds[0].Marks(first + lane), cells: l.cells[:0], marks: l.marks[:0]}
		l.offered, l.lost = c.blocks.Sources[0].Offered.Lane(lane), c.station.Lost.Lane(lane)
	}
}

func (c *classes) begin() {
	for lane := range c.blocks.Count {
		l := &c.lanes[lane]
		l.offered, l.lost = 0, 0
		l.classSums = classSums{began: [2]int64{int64(l.held[high]), int64(l.held[low])}, ages: l.agesNow()}
	}
}

func (l *classLane) agesNow() (ages [2]int64) {
	for i, cell := range l.cells {
		ages[l.marks[i]] -= int64(cell.Slot())
	}
	return ages
}

// knowing returns the class whose cells know their delay as they join.
func (c *classes) knowing() int {
	if c.priority {
		return high
	}
	return low
}

func (c *classes) follow(_ int, b *block) error {
	if b.top >= mostCarried {
		return traffic.ErrTooLarge
	}
	c.blocks.Kernels.Offer(&c.offers, &c.station.Queue, b.arrivals, b.contents, c.slots)
	for lane := range c.blocks.Count {
		l := &c.lanes[lane]
		if c.slots == 0 && len(l.cells) > 0 && l.cells[0].Slot() < math.MinInt16+2*settled {
			return traffic.ErrTooLarge
		}
		offered := c.blocks.Sources[0].Offered.Lane(lane)
		known, fresh := len(l.cells), int(offered-l.offered)
		cells := slices.Grow(l.cells, fresh+wordBits)[:known+fresh+wordBits]
		c.offers.Place(cells[known:], lane, fresh)
		l.cells, l.offered = cells[:known+fresh], offered
	}
	c.slots += len(b.arrivals)
	if max(c.slots, len(c.lanes[0].cells)-len(c.lanes[0].marks)) >= settled {
		c.flush()
	}
	return nil
}

// flush settles the fate of all cells listed.
func (c *classes) flush() {
	for lane := 0; lane < c.blocks.Count && c.slots > 0; lane++ {
		l := &c.lanes[lane]
		c.classify(l, c.station.Lost.Lane(lane))
		if c.station.given.PushOut == nil {
			c.alive[high].remove(c.full)
			c.alive[low].remove(c.full)
		}
		highs := 0
		if c.priority {
			highs = c.serveHigh(l)
		}
		if c.station.given.PushOut != nil {
			l.pushed += c.pushOut()
		}
		c.depart(l, int(c.station.content(lane)), highs)
		c.carry(l)
	}
	c.slots = 0
}

// classify draws the classes of the cells that have come to a lane, and sorts all its cells into the sets.
func (c *classes) classify(l *classLane, lost int64) {
	held, n := len(l.marks), len(l.cells)
	c.cells = l.cells[:n+wordBits]
	c.marks = slices.Grow(append(c.marks[:0], l.marks...), n-held+wordBits)[:n+wordBits]
	l.source.Fill(c.marks[held:], n-held, 0)
	c.alive[low] = c.alive[low].sized(n)
	c.blocks.Kernels.Odd(c.alive[low], c.marks)
	c.alive[low].cut(n)
	c.alive[high] = c.alive[high].allBut(c.alive[low], n)
	lows := c.alive[low].count() - l.held[low]
	l.came[low] += int64(lows)
	l.came[high] += int64(n - held - lows)
	c.full = c.full[:0]
	if lost > l.lost {
		c.full = c.full.sized(n)
		c.blocks.Kernels.Beyond(c.full, c.cells, c.station.given.Rule.Room)
		c.full.cut(n)
	}
	l.lost = lost
}

// serveHigh is Lindley's recursion for the high cells, which under priority see no others.
// It gives each the number of those ahead of it, and returns how many are held in the end.
func (c *classes) serveHigh(l *classLane) (held int) {
	rate, gate, room := int(c.station.rate), c.station.gate(), c.station.given.Rule.Room
	end := l.held[high] - gate*rate // the first free turn; a cell of slot t may have those from t·rate on
	for w := len(l.marks) / wordBits; w < len(c.alive[high]); w++ {
		fresh := c.alive[high][w] &^ (1<<max(len(l.marks)-w*wordBits, 0) - 1)
		var refused uint64
		end, refused = c.blocks.Kernels.LineUp((*[wordBits]kernel.Cell)(c.cells[w*wordBits:]), fresh, end, rate, room)
		if refused != 0 {
			c.alive[high][w] &^= refused
			c.full[w] &^= refused
		}
	}
	return max(end-(c.slots-gate)*rate, 0)
}

// pushOut finds the loss that each cell of c.full causes, and returns the slots that the low ones had waited.
func (c *classes) pushOut() (waited int64) {
	rate := int(c.station.rate)
	if c.priority { // serveHigh has taken out the newcomers that find no low cell
		rate = 0
	}
	return c.blocks.Kernels.PushOut(c.cells, c.full, c.alive[low], c.alive[high], rate)
}

// depart counts the cells that have been served, and leaves alive those that are held.
func (c *classes) depart(l *classLane, content, highs int) {
	firstHeld := [2]int{}
	if c.priority {
		firstHeld[high] = c.alive[high].lastFrom(highs)
		firstHeld[low] = c.alive[low].lastFrom(content - highs)
	} else {
		c.ago = c.ago.union(c.alive[high], c.alive[low])
		firstHeld[high] = c.ago.lastFrom(content)
		firstHeld[low] = firstHeld[high]
	}
	for class := range c.alive {
		c.ago = c.alive[class].takeBelow(firstHeld[class], c.ago)
		l.served[class] += int64(c.ago.count())
		if class == c.knowing() {
			l.known += c.blocks.Kernels.SumWaits(c.ago, c.cells, int(c.station.rate))
		}
	}
}

// carry keeps the cells that are alive, and counts their slots from now.
func (c *classes) carry(l *classLane) {
	c.ago = c.ago.union(c.alive[high], c.alive[low])
	l.held = [2]int{c.alive[high].count(), c.alive[low].count()}
	n := l.held[high] + l.held[low]
	cells, marks := l.cells[:n], slices.Grow(l.marks[:0], n)[:n]
	last, i := c.station.given.Rule.Room-1, 0 // a cell that has pushed out another must not do so again
	listed, classes, slots := c.cells, c.marks, c.slots
	for w, word := range c.ago {
		for ; word != 0; word &= word - 1 {
			at := w*wordBits + kernel.Lowest(word)
			cells[i] = kernel.NewCell(listed[at].Slot()-slots, min(listed[at].Ahead(), last))
			marks[i] = classes[at]
			i++
		}
	}
	l.cells, l.marks = cells, marks
}

func (c *classes) report(t *engine.Tally, lane int) {
	l := &c.lanes[lane]
	// Besides the delays of its cells served, the area of a class holds this.
	rest := l.agesNow()
	rest[high] -= l.ages[high]
	rest[low] += l.pushed - l.ages[low]
	var delays [2]int64
	knowing := c.knowing()
	delays[knowing] = l.known + l.served[knowing]*int64(c.station.gate())
	delays[1-knowing] = c.station.Area.Lane(lane) - delays[knowing] - rest[high] - rest[low]
	for class, held := range l.held {
		counts := &t.Queues[0][class]
		counts.Offered, counts.Served = float64(l.came[class]), float64(l.served[class])
		counts.Start, counts.End = float64(l.began[class]), float64(held)
		counts.Lost = counts.Offered - counts.Served + counts.Start - counts.End
		counts.Delay, counts.Area = float64(delays[class]), float64(delays[class]+rest[class])
		t.Sources[0][class].Offered = counts.Offered
		if c.plan.EndToEnd() {
			t.Sources[0][class] = counts.Traffic
		}
	}
}
