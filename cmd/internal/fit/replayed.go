package fit

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/burstq/burstq/sources"
)

// replayed is a queue fed by the trace. Its work is the content, less what has been served of the first cell.
type replayed struct {
	capacity, rate int
	work           float64
	ends           []float64 // for packets with sizes: when each that it holds leaves, as work that has been served
	served         float64
	lost, delay    float64 // the latter in slots, summed over the cells taken
	episodes       int     // busy periods with a loss
	losing         bool
}

// pass lets some slots go by.
func (q *replayed) pass(slots float64) {
	served := slots * float64(q.rate)
	q.work -= served
	q.served += served
	if q.work <= 0 {
		q.work, q.served, q.ends, q.losing = 0, 0, q.ends[:0], false
	}
}

func (q *replayed) offer(cells float64, continuous bool) {
	taken := min(cells, float64(q.capacity)-math.Ceil(q.work-1e-9))
	if continuous {
		q.delay += taken * (q.work + (taken+1)/2) / float64(q.rate)
	} else {
		q.delay += q.slotsOfFirst(q.work+taken) - q.slotsOfFirst(q.work)
	}
	q.work += taken
	q.lose(cells - taken)
}

// slotsOfFirst sums the slots that the first n cells in the line stay for.
func (q *replayed) slotsOfFirst(n float64) float64 {
	rate := float64(q.rate)
	whole := math.Floor(n / rate)
	return (whole + 1) * (n - rate*whole/2)
}

// offerPacket offers one that brings some work.
func (q *replayed) offerPacket(work float64) {
	for len(q.ends) > 0 && q.ends[0] <= q.served+1e-9 {
		q.ends = q.ends[1:]
	}
	if len(q.ends) == q.capacity {
		q.lose(1)
		return
	}
	q.work += work
	q.delay += q.work / float64(q.rate)
	q.ends = append(q.ends, q.served+q.work)
}

func (q *replayed) lose(cells float64) {
	q.lost += cells
	if cells > 0 && !q.losing {
		q.episodes++
		q.losing = true
	}
}

// outcome returns that of a queue, with the delay in slots.
func (o *observed) outcome(q *replayed) Outcome {
	return Outcome{Loss: q.lost / o.cells, Delay: q.delay / (o.cells - q.lost)}
}

// outcomes returns those at some capacities, in the model's time.
func (o *observed) outcomes(queues []replayed, capacities []int) (list []Outcome) {
	for _, capacity := range capacities {
		out := o.outcome(&queues[slices.IndexFunc(queues, func(q replayed) bool { return q.capacity == capacity })])
		list = append(list, Outcome{out.Loss, out.Delay * o.slot})
	}
	return list
}

// part is a stretch of a recording, moved to time 0. The load of its Extent is that of the whole.
type part struct {
	sources.Replay
	from, to float64
}

func (p part) Extent() (load, duration float64, err error) {
	load, _, err = p.Replay.Extent()
	return load, p.to - p.from, err
}

func (p part) Open(random rand.Source) (sources.Cursor, error) {
	whole, err := p.Replay.Open(random)
	return partCursor{whole, p}, err
}

type partCursor struct {
	sources.Cursor
	of part
}

func (c partCursor) Next() (t float64, cells int, err error) {
	for t = -1; t < c.of.from && err == nil; {
		t, cells, err = c.Cursor.Next()
	}
	if err == nil && t >= c.of.to {
		return 0, 0, io.EOF
	}
	return t - c.of.from, cells, err
}

func (c partCursor) Packet() (size float64, class int) { return sizeOf(c.Cursor), 0 }

// sizeOf returns that of the packets that a cursor has last read.
func sizeOf(cursor sources.Cursor) (size float64) {
	if packets, sized := cursor.(sources.PacketCursor); sized {
		size, _ = packets.Packet()
	}
	return size
}
