package decompose

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/asked"
)

// line writes the measures of one class at one place.
type line struct {
	*walk
	place string
	class int
}

func (l line) put(metric string, value float64, exact bool, x ...float64) {
	l.Measures = append(
		l.Measures, Measure{Place: l.place, Class: l.class, Metric: metric, X: x, Value: value, Exact: exact},
	)
}

// putProbability is put for a probability that means nothing below a floor. There an exact
// one becomes a bound, and an approximation is given as it came out.
func (l line) putProbability(metric string, value, floor float64, exact bool, x ...float64) {
	l.put(metric, value, exact, x...)
	if m := &l.Measures[len(l.Measures)-1]; exact && value < floor {
		m.Value, m.Bound = floor, true
	}
}

// putFate writes the loss and the delay of an account, which need cells.
func (l line) putFate(a account, exactLoss, exactDelay bool) {
	if a.lost+a.served == 0 {
		return
	}
	floor := 0.0
	if a.risk {
		floor = l.floor
	}
	l.putProbability(plan.Loss, a.lost/(a.lost+a.served), floor, exactLoss)
	if a.served > 0 {
		l.put(plan.Delay, a.waited/a.served, exactDelay)
	}
}

// reportQueue writes the measures of a solved queue.
func (w *walk) reportQueue(s *station) {
	statistics := atQueue(s.flows, w.plan.Classes())
	reported := w.plan.Reported(s.Load)
	for _, class := range reported {
		l, a := line{w, s.Place(), class}, statistics.of(class)
		whole := class == plan.All || len(reported) == 2
		exactLoss, exactStay, occupancy := s.exactness(class, a, whole)
		a.risk = !s.Lossless
		l.put(plan.Load, a.lost+a.served, len(s.Feeders) == 0 || s.exact && (whole || !a.count && !a.class))
		l.put(plan.Throughput, a.served, exactLoss)
		l.putFate(a, exactLoss, exactStay)
		l.put(plan.Occupancy, occupancy, exactStay || whole && s.exact && !s.Thresholds)
		if whole && !s.Thresholds {
			l.putContent(s)
		}
		if whole && s.alike() && a.served > 0 {
			l.putDelays(s)
		}
	}
}

// exactness tells what is exact about a class at a queue, and returns its occupancy.
func (s *station) exactness(class int, a account, whole bool) (loss, stay bool, occupancy float64) {
	if s.classes == nil {
		own := s.exact && !a.count && !a.class && !a.wait
		return whole && s.exact || own, whole && s.exact && !s.PushesOut || own, a.waited
	}
	loss, stay = true, true
	for c, fate := range s.classes {
		if s.Load[c] > 0 && (class == plan.All || c == class) {
			loss = loss && fate.ExactLoss
			stay = stay && fate.ExactStay
			occupancy += fate.Occupancy
		}
	}
	pooled := whole && s.exact && !s.Thresholds
	return loss || pooled, stay || pooled && !s.PushesOut, occupancy
}

// tailFloor returns the least probability in a tail of a queue that can be trusted.
func (l line) tailFloor(s *station) float64 {
	if _, floor := truncation(s.exact); s.Unlimited() {
		return floor
	}
	return l.floor
}

// putReading writes what was read from a distribution at a queue.
func (l line) putReading(s *station, r asked.Reading) {
	floor := l.tailFloor(s)
	switch {
	case !r.Floored || s.solved == nil:
		l.put(r.Metric, r.Value, s.exact, r.X...)
	case s.exact || !s.Unlimited() || r.Value >= floor:
		l.putProbability(r.Metric, r.Value, floor, s.exact, r.X...)
	default:
		l.note("it leaves out the tails of unlimited buffers that lie beyond the levels it solves")
	}
}

// putContent writes the measures of the content that were asked for.
func (l line) putContent(s *station) {
	pmf := []float64{1}
	if s.solved != nil {
		pmf = s.solved.Content()
		if left := min(int(s.early()*s.Rate), len(pmf)-1); left > 0 {
			pmf = append([]float64{floats.Sum(pmf[:left+1])}, pmf[left+1:]...)
		}
	}
	for _, r := range asked.OfContent(&l.plan.Measure, pmf, s.Capacity, s.Capacity) {
		l.putReading(s, r)
	}
}

// putDelays writes the measures of the delay that were asked for.
func (l line) putDelays(s *station) {
	pmf := s.total.Delays[int(s.early()):]
	for _, x := range l.plan.Measure.DelayTail {
		l.putReading(s, asked.Tail(plan.DelayTail, pmf, x, math.Ceil(s.Capacity/s.Rate)))
	}
	for _, fraction := range l.plan.Measure.DelayQuantile {
		const tie = 1 + 1e-12 // a probability that equals the fraction but for rounding reaches it
		delay := dist.Exceeded(pmf, (1-fraction)*floats.Sum(pmf)*tie)
		l.put(plan.DelayQuantile, float64(delay), s.exact, fraction)
	}
}

// reportEndToEnd writes the measures of the sources and the paths.
func (w *walk) reportEndToEnd() {
	write := func(place string, load []float64, statistics ledger) {
		for _, class := range w.plan.Reported(load) {
			l, a := line{w, place, class}, statistics.of(class)
			if class == plan.All {
				l.put(plan.Load, floats.Sum(load), true)
			} else {
				l.put(plan.Load, load[class], true)
			}
			if sure := !a.count && (class == plan.All || !a.class); w.plan.EndToEnd() {
				l.putFate(a, sure, sure && !a.wait)
			}
		}
	}
	for i := range w.plan.Sources {
		write(w.plan.Sources[i].Place(), w.plan.Sources[i].Load, w.sources[i])
	}
	for i, path := range w.plan.Paths {
		write(path.Place, path.Load, w.paths[i])
	}
}
