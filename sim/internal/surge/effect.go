package surge

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/policies"
)

// Row is a result at a queue, as far as a run has measured it.
type Row struct {
	Metric string
	Class  int // or plan.All
	X      float64
	Value  float64
	// Load is that of the row's own traffic, and Part its part in the surge's traffic of its class.
	Load, Part float64
	// Loss and Occupancy are those of all classes at the queue.
	Loss, Occupancy float64
}

// Effect is what a surge adds to the sums of a row.
type Effect struct {
	Amount float64 // to its numerator, per unit time or per snapshot
	Cells  float64 // to its traffic, likewise
	// Spread is E[X²] / E[X]² for the amount X of one episode: the episodes that count as one even sample.
	Spread float64
}

// On returns the effect on a row.
func (im *Impact) On(r Row) Effect {
	q := im.queue
	if r.Metric == plan.Tail || r.Metric == plan.Full {
		r.X /= roomOfPacket(q)
	}
	extra, above := floats.Sum(im.cells), 1.0
	if r.Class != plan.All {
		extra = im.cells[r.Class]
		above = floats.Max(im.cells[:r.Class+1]) // above 0 if it brings this class, or a higher one
	}
	extra *= r.Part
	own := r.Load*im.span + max(extra, 0) // cells of the row in an episode
	e := Effect{Cells: extra * im.weight, Spread: 2}

	// Whatever else it does, the row need not have its usual value while it lasts.
	usual := r.Value * im.span
	if PerCell(r.Metric) {
		usual = r.Value * (own + math.Abs(extra))
	}
	shielded := above <= 0 && q.ServesBy(policies.Priority) && (q.PushOut != nil || q.Unlimited())
	amount := 0.0
	switch {
	case r.Metric == plan.Load:
		usual, amount = 0, math.Abs(extra)
	case shielded:
	case r.Metric == plan.Throughput:
		amount = min(math.Abs(extra), q.ServiceRate*im.span)
	case r.Metric == plan.Loss:
		amount, e.Spread = im.lost(r)
		if above <= 0 && q.PushOut != nil {
			// Only its own cells can then fill the buffer against the class. They have as
			// many slots for that as it has places, which takes a quarter of the exponent.
			own *= math.Pow(r.Value, 0.25)
		}
		amount = min(amount+max(extra, 0)*r.Loss, own)
	default:
		amount, e.Spread = im.held(r, own, extra)
	}
	if amount < usual {
		e.Spread = 2
	}
	e.Amount = (amount + usual) * im.weight
	return e
}

// roomOfPacket returns the room that the usual packet takes at q.
func roomOfPacket(q *plan.Queue) float64 {
	if q.BySize {
		return q.MeanSize(plan.All)
	}
	return 1
}

// PerCell reports whether a metric is a mean over cells, and not over time.
func PerCell(metric string) bool {
	return metric == plan.Loss || metric == plan.Delay || metric == plan.DelayTail
}

// lost returns the traffic that an episode loses, and its spread.
func (im *Impact) lost(r Row) (amount, spread float64) {
	q := im.queue
	room := q.Places
	for class := range q.Rule.Limits {
		if r.Class == plan.All || r.Class == class {
			room = min(room, float64(q.Rule.Most(class))/roomOfPacket(q))
		}
	}
	if q.Admitter != nil || len(q.EarlyDrop) > 0 {
		room = 0
	}
	full, spread := im.reaches(room, max(r.Loss, r.Value))
	overflow := max(im.drift, 0)
	if im.height > 0 {
		overflow = max(overflow, im.variance/(2*im.height))
	}
	if r.Class != plan.All {
		full += max(r.Loss-r.Value, 0) // it may lose as the others do
	}
	return full * (overflow*im.stay + im.lift), spread
}

// held returns the effect of an episode on a measure of the content or the delay.
func (im *Impact) held(r Row, own, extra float64) (amount, spread float64) {
	q := im.queue
	fifo := len(q.Load) == 1 || q.ServesBy(policies.FIFO)
	peak := min(im.lift+im.height, im.ceiling)
	if im.drift+q.ServiceRate > floats.Sum(q.Load) {
		peak += min(im.drift+q.ServiceRate, q.ServiceRate) / max(q.ServiceRate, 1) // a cell is held while it is served
	}
	all := floats.Sum(q.Load)*im.span + max(floats.Sum(im.cells), 0)
	share := min(own/all, 1) // of the row in the content
	if !fifo || q.PushOut != nil || q.Sharing != policies.Complete {
		share = min(own/peak, 1)
	}
	served, wait := min(own, q.ServiceRate*im.span), im.span
	if fifo {
		wait = (peak + r.Occupancy) / q.ServiceRate
	}
	switch r.Metric {
	case plan.Delay:
		return served * wait, 6
	case plan.DelayTail:
		if !fifo {
			late := math.Exp(-r.X / wait)
			return served * late, 2 / late
		}
		late, spread := im.reaches(r.X*q.ServiceRate, r.Value)
		return served * late, spread
	case plan.Tail, plan.Full:
		usual := r.Value
		if extra > 0 { // the class may take the place of others in the usual content
			usual = max(usual, math.Exp(-r.X/(share*r.Occupancy))*float64(min(r.Class+1, 1)))
		}
		beyond, spread := im.reaches(r.X, usual)
		return im.span * (beyond + usual - r.Value), spread
	}
	order := 1.0
	switch r.Metric {
	case plan.Moment:
		order = r.X
	case plan.CrossMoment:
		order = 2
	}
	// The area under a triangle of exponential height has the moments of that height, one order up.
	typical := min(peak+im.height*(math.Pow(math.Gamma(order+1), 1/order)-1)+order*r.Occupancy, im.ceiling)
	return im.span * math.Pow(share*typical, order), dist.Choose(2*order+2, order+1)
}

// reaches returns the added probability that the content is beyond a level during an episode, and
// the spread that this gives. usual is that probability at other times, and sets an exponential tail.
func (im *Impact) reaches(level, usual float64) (probability, spread float64) {
	rest := level - im.lift
	switch {
	case level > im.ceiling || math.IsInf(level, 1):
		return 0, 1
	case rest <= 0 || usual >= 1:
		return 1, 2
	}
	// The tail of a sum of two exponentials is at most that of the longer one, times this factor.
	decays := []float64{1 / im.height, -math.Log(usual) / level}
	slow, fast := floats.Min(decays), floats.Max(decays)
	if math.IsInf(slow, 1) {
		return 0, 1
	}
	probability = min(math.Exp(-slow*rest)*(1+min(slow*rest, slow/(fast-slow))), 1)
	attempts := 1.0
	if im.drift < 0 && im.height > 0 {
		attempts += im.stay * -im.drift / im.height // busy periods in a stay
	}
	return max(probability-usual, 0), 2 * max(1, 1/(probability*attempts))
}
