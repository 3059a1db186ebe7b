package fluid

import (
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/events"
)

// maxLayerData stops a buffer that grows without end before memory runs out.
const maxLayerData = 1 << 24

func tooManyLayers(q *plan.Queue) error {
	return bad.Key(q.Place()+".capacity", fmt.Sprintf(
		"%s holds the fluid of too many bursts to keep their routes apart; give it a smaller capacity, lower the load or raise the rate",
		q.Place(),
	))
}

// layers is the make-up of a lane whose fluid parts after the queue. Fluid
// leaves in the order in which it came, so the content is a line of layers, each
// mixed as the inflow was while it was laid down. There is always at least one.
type layers struct {
	// data holds, from first on, each layer's amount and then its fraction of each way.
	data          []float64
	first, stride int
	victims       end
}

// end is the part of a lane from which push-out takes fluid.
type end int

const (
	fromHead end = iota
	fromTail
	fromAll // in proportion
)

// newLayers returns the layers of a lane. A push-out rule speaks of cells, so it
// is read by where it puts its victims in a long line.
func newLayers(ways int, rule policies.PushOut) *layers {
	ls := &layers{stride: 1 + ways}
	if rule != nil {
		const line = 1000
		if first, count := rule.Victims(line); count > line/2 {
			ls.victims = fromAll
		} else if first+count/2 >= line/2 {
			ls.victims = fromTail
		}
	}
	return ls
}

// start leaves one layer, all of the first way.
func (ls *layers) start(content float64) {
	ls.data, ls.first = ls.data[:0], 0
	layer := ls.add()
	layer[0], layer[1] = content, 1
}

// add returns a new, empty layer at the tail.
func (ls *layers) add() []float64 {
	if ls.first > len(ls.data)/2 {
		ls.data, ls.first = ls.data[:copy(ls.data, ls.data[ls.first:])], 0
	}
	ls.data = append(ls.data, make([]float64, ls.stride)...)
	return ls.data[ls.last():]
}

func (ls *layers) last() int { return len(ls.data) - ls.stride }

// head returns each way's fraction of the outflow.
func (ls *layers) head() []float64 { return ls.data[ls.first+1 : ls.first+ls.stride] }

// advance follows the lane, whose content has just been advanced by dt.
func (ls *layers) advance(l *lane, dt, blur float64) {
	if l.content == 0 {
		ls.first = ls.last()
	}
	if ls.first < ls.last() {
		if gain := l.in - l.lost; gain >= 0 {
			ls.data[ls.last()] += float64(gain * dt)
		} else {
			ls.remove(-gain*dt, l.before)
		}
		ls.data[ls.first] -= float64(l.out * dt)
	}
	for ls.first < ls.last() && ls.data[ls.first] <= l.out*blur {
		ls.first += ls.stride
	}
	if ls.first == ls.last() {
		ls.data[ls.first] = l.content
	}
}

// remove pushes an amount out of a content. A lane that is being displaced is
// neither served nor filled, so this needs no events of its own.
func (ls *layers) remove(amount, content float64) {
	if ls.victims == fromAll {
		for i := ls.first; i < len(ls.data); i += ls.stride {
			ls.data[i] *= 1 - amount/content
		}
		return
	}
	for ls.first < ls.last() {
		i := ls.first
		if ls.victims == fromTail {
			i = ls.last()
		}
		if amount < ls.data[i] {
			ls.data[i] -= amount
			return
		}
		amount -= ls.data[i]
		if ls.victims == fromTail {
			ls.data = ls.data[:i]
		} else {
			ls.first += ls.stride
		}
	}
}

// arrange starts a layer if the lane admits a new mix, and returns the time until the head layer is gone.
func (ls *layers) arrange(l *lane) float64 {
	if tail := ls.data[ls.last():]; l.in > l.lost && !mixedAs(tail[1:], l) {
		if tail[0] > 0 {
			tail = ls.add()
		}
		for w := range l.ways {
			tail[1+w] = l.ways[w].inflow[1] / l.in
		}
	}
	if ls.first == ls.last() || l.out == 0 {
		return events.Never
	}
	return ls.data[ls.first] / l.out
}

// mixedAs reports whether the inflow of l has the given fractions, but for rounding.
func mixedAs(fractions []float64, l *lane) bool {
	for w, f := range fractions {
		if rate := l.ways[w].inflow[1]; math.Abs(float64(f*l.in)-rate) > dust*rate {
			return false
		}
	}
	return true
}
