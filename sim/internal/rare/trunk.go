package rare

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/timescale"
)

// trunk draws stretches of the model's own long run. Both methods take from it the
// states at which excursions begin, and the time and traffic to divide by.
//
// If some state recurs often, a stretch runs from that state back to it, so that
// stretches are regenerative cycles and the ratio of their means is exactly the
// long-run value. Otherwise a stretch begins with the sources in their long-run
// law and lets the queues warm up.
type trunk struct {
	renewal  *state  // the recurring state, or nil
	warmup   float64 // without one
	stepTime float64 // mean
	memory   float64 // the model's relaxation time, in steps
}

const (
	warmupMemories = 12      // relaxation times in a warm-up, which leave about e⁻¹² of the start
	renewalWork    = 5000    // the most work that it may take to get back to the recurring state
	maxWarmupWork  = 1 << 26 // of one stretch
)

func newTrunk(w *walker, scales timescale.Scales) (*trunk, error) {
	t := &trunk{warmup: 2*scales.Settle + warmupMemories*scales.Memory}
	const starts, stepsEach = 16, 500
	var empties []*state
	var visits []int
	for range starts {
		s := w.newState()
		w.begin(s)
		for range stepsEach {
			w.step(s, w.natural)
			if t.stepTime += w.elapsed; !s.empty() {
				continue
			}
			if at := slices.IndexFunc(empties, s.isEmptyLike); at >= 0 {
				visits[at]++
			} else if len(empties) < 100 {
				empties, visits = append(empties, w.newState()), append(visits, 1)
				empties[len(empties)-1].set(s)
			}
		}
	}
	t.stepTime /= starts * stepsEach
	t.memory = scales.Memory / t.stepTime
	warmupWork := t.warmup / t.stepTime * float64(w.stepCost)
	if len(visits) > 0 {
		if s := empties[slices.Index(visits, slices.Max(visits))]; recurs(w, s, warmupWork) {
			t.renewal = s
			return t, nil
		}
	}
	if !(warmupWork <= maxWarmupWork) {
		return nil, unsupported("the model takes too many steps to forget its start; shorten its bursts or its buffers")
	}
	return t, nil
}

func (s *state) isEmptyLike(empty *state) bool {
	return slices.Equal(s.copies, empty.copies) && s.empty()
}

// recurs reports whether the model soon gets to an empty state from wherever its sources start.
// A model with a long memory must do so from more starts, since its slow states may be few.
func recurs(w *walker, empty *state, warmupWork float64) bool {
	starts := int(min(max(warmupWork/100, 16), 1000))
	for range starts {
		s := w.newState()
		w.begin(s)
		for limit, left := w.work+renewalWork, 4; left > 0; {
			if w.step(s, w.natural); w.work > limit {
				return false
			}
			if s.isEmptyLike(empty) {
				left--
			}
		}
	}
	return true
}

// shortest returns the fewest steps that make a stretch worth its warm-up.
func (t *trunk) shortest() float64 {
	if t.renewal != nil {
		return 100
	}
	return max(2*t.warmup/t.stepTime, 100)
}

// stretch is one stretch of the trunk, under way.
type stretch struct {
	*trunk
	at        *state
	now, stop float64
}

// open begins a stretch of about so many steps.
func (t *trunk) open(w *walker, steps float64) stretch {
	s := stretch{trunk: t, at: w.newState(), stop: math.Ceil(steps) * t.stepTime}
	if t.renewal != nil {
		s.at.set(t.renewal)
		return s
	}
	// Steps count if they begin within a fixed window of time. A fixed number of
	// steps from a fixed time would favour the states that long steps begin in.
	w.begin(s.at)
	for s.now = -math.Ceil(t.warmup/t.stepTime) * t.stepTime; s.now < 0 && !w.stopped; s.now += w.elapsed {
		w.step(s.at, w.natural)
	}
	return s
}

func (s *stretch) over() bool {
	return s.now >= s.stop && (s.renewal == nil || s.at.isEmptyLike(s.renewal))
}

// step takes a step and returns its part of the target's denominator: its time, or the traffic offered in it.
func (s *stretch) step(w *walker) float64 {
	w.step(s.at, w.natural)
	s.now += w.elapsed
	switch {
	case w.metric != plan.Loss:
		return w.elapsed
	case w.load > 0:
		return w.elapsed * w.load
	}
	return w.offered
}
