package fit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sources"
)

// The least that a fit needs, and the fewest windows from which a variance is taken.
const (
	leastSlots   = 100
	leastCells   = 100
	leastWindows = 16
)

// observed is all that a fit knows of a trace. Continuous time is cut into slots of one service time.
type observed struct {
	continuous   bool
	slot         float64 // in the model's time
	rate         int     // cells served in a slot
	slots, cells float64
	load         float64   // cells a slot
	counts       []float64 // the number of slots with 0, 1, 2, ... cells
	scales       []scale   // for windows of 1, 2, 4, ... slots
	gaps         gaps
	queues       []replayed
	faster       []replayed // at twice the rate
	// meanSize and sizeSCV are those of the packets; 0 for cells. Windows then sum work, in packets of the mean size.
	meanSize, sizeSCV float64
	sizes             []int     // the batch sizes that a fit may use
	shares            []float64 // the trace's share of slots for each of them
}

// scale sums the cells of consecutive whole windows.
type scale struct {
	windows      int64
	current      int64 // the window being filled
	cells        float64
	sum, squares float64
}

func (s *scale) add(window int64, cells float64) {
	if window != s.current {
		if s.current < s.windows {
			s.sum += s.cells
			s.squares += s.cells * s.cells
		}
		s.current, s.cells = window, 0
	}
	s.cells += cells
}

func (s *scale) variance() float64 {
	n := float64(s.windows)
	return max(s.squares-s.sum*s.sum/n, 0) / (n - 1)
}

func observe(ctx context.Context, replay sources.Replay, options Options) (*observed, error) {
	_, duration, err := replay.Extent()
	if err != nil {
		return nil, err
	}
	o := &observed{continuous: options.Continuous, slot: 1, rate: int(options.Rate), counts: []float64{0}}
	if o.continuous {
		o.slot, o.rate = 1/options.Rate, 1
	}
	o.slots = math.Ceil(duration / o.slot)
	if o.slots < leastSlots || o.slots > limits.Length {
		return nil, bad.Key(
			"",
			fmt.Sprintf(
				"covers %.6g slots or service times, and a fit needs from %d to %g; give a longer trace, or scale it by a slot or a load",
				o.slots, leastSlots, limits.Length,
			),
		)
	}
	for windows := int64(o.slots); windows >= leastWindows; windows /= 2 {
		o.scales = append(o.scales, scale{windows: windows})
	}
	for _, capacity := range withMidpoints(options.Capacities) {
		o.queues = append(o.queues, replayed{capacity: capacity, rate: o.rate})
	}
	for _, capacity := range options.Capacities {
		o.faster = append(o.faster, replayed{capacity: capacity, rate: 2 * o.rate})
	}
	if size := options.Size; size.Values != nil {
		mean, variance := stat.PopMeanVariance(size.Values, size.Weights)
		o.meanSize, o.sizeSCV = mean, variance/(mean*mean)
	}
	if err := o.read(ctx, replay); err != nil {
		return nil, err
	}
	if o.cells < leastCells {
		return nil, bad.Key(
			"", fmt.Sprintf("holds %g cells, and a fit needs at least %d; give a longer trace", o.cells, leastCells),
		)
	}
	o.load = o.cells / o.slots
	o.groupSizes()
	return o, nil
}

// withMidpoints adds a capacity in each wide gap, so that the fit holds between the given ones too.
func withMidpoints(capacities []int) []int {
	all := slices.Clone(capacities)
	for i := 1; i < len(capacities); i++ {
		if capacities[i] > 4*capacities[i-1] {
			all = append(all, int(math.Sqrt(float64(capacities[i])*float64(capacities[i-1]))))
		}
	}
	return all
}

func (o *observed) read(ctx context.Context, replay sources.Replay) error {
	cursor, err := replay.Open(nil)
	if err != nil {
		return err
	}
	defer cursor.Close()
	o.counts[0] = o.slots
	slot, inSlot, last := int64(0), 0, 0.0
	for n := 0; n%4096 != 0 || ctx.Err() == nil; n++ {
		t, cells, err := cursor.Next()
		if errors.Is(err, io.EOF) {
			o.count(inSlot)
			for j := range o.scales {
				o.scales[j].add(math.MaxInt64, 0)
			}
			return nil
		} else if err != nil {
			return err
		}
		t /= o.slot
		if !o.continuous {
			t = math.Floor(t)
		}
		o.offer(t-last, cells, sizeOf(cursor))
		last = t
		if int64(t) != slot {
			o.count(inSlot)
			slot, inSlot = int64(t), 0
		}
		inSlot += cells
		if cells > 0 {
			o.gaps.add(slot)
		}
		work := float64(cells)
		if o.meanSize > 0 {
			work *= sizeOf(cursor) / o.meanSize
		}
		for j := range o.scales {
			o.scales[j].add(slot>>j, work)
		}
		if inSlot > limits.Batch {
			return bad.Key(
				"",
				fmt.Sprintf(
					"brings over %d cells in one slot, more than a source may; take larger cells or a shorter slot, or spread the cells",
					limits.Batch,
				),
			)
		}
	}
	return ctx.Err()
}

func (o *observed) count(cells int) {
	o.counts = append(o.counts, make([]float64, max(cells+1-len(o.counts), 0))...)
	o.counts[0]--
	o.counts[cells]++
	o.cells += float64(cells)
}

// offer offers a batch to all the queues, some slots after the last.
func (o *observed) offer(gap float64, cells int, size float64) {
	for _, queues := range [...][]replayed{o.queues, o.faster} {
		for i := range queues {
			q := &queues[i]
			if q.pass(gap); o.meanSize == 0 {
				q.offer(float64(cells), o.continuous)
			}
			for n := 0; n < cells && o.meanSize > 0; n++ {
				q.offerPacket(size / o.meanSize)
			}
		}
	}
}

// groupSizes keeps the tables of a fit short. Where the counts spread widely, it
// shares each between its two neighbours on a grid, in a way that keeps the mean.
func (o *observed) groupSizes() {
	const steps = 24
	first := 1 + slices.IndexFunc(o.counts[1:], func(n float64) bool { return n > 0 })
	largest := len(o.counts) - 1
	grouped := make([]float64, len(o.counts))
	grouped[0], grouped[largest] = o.counts[0], o.counts[largest]
	for low := first; low < largest; {
		high := min(low+max(1, min(low/4, (largest-first)/steps+1)), largest)
		if largest-first <= 2*steps {
			high = low + 1
		}
		for size := low; size < high; size++ {
			up := float64(size-low) / float64(high-low)
			grouped[low] += (1 - up) * o.counts[size]
			grouped[high] += up * o.counts[size]
		}
		low = high
	}
	for size, n := range grouped {
		if n > 0 {
			o.sizes, o.shares = append(o.sizes, size), append(o.shares, n/o.slots)
		}
	}
}
