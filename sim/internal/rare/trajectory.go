package rare

import (
	"math"
	"slices"

	"github.com/burstq/burstq/sim/internal/timescale"
)

// trajectory draws stretches of the model's own long run. Both methods take from it the
// states at which excursions begin, and the time and traffic to divide by.
//
// If some state recurs often, a stretch runs from that state back to it, so that
// stretches are regenerative cycles and the ratio of their means is exactly the
// long-run value. Otherwise a stretch begins with the sources in their long-run
// law and lets the queues warm up.
type trajectory struct {
	renewal  *state  // the recurring state, or nil
	strata   *strata // or nil
	warmup   float64 // without one
	stepTime float64 // mean
	memory   float64 // the model's relaxation time, in steps
}

const (
	warmupMemories = 12      // relaxation times in a warm-up, which leave about e⁻¹² of the start
	renewalWork    = 5000    // the most work that it may take to get back to the recurring state
	maxWarmupWork  = 1 << 26 // of one stretch
)

func newTrajectory(w *walker, scales timescale.Scales) (*trajectory, error) {
	t := &trajectory{warmup: 2*scales.Settle + warmupMemories*scales.Memory}
	const starts, stepsEach = 16, 500
	var empties []*state
	var visits []int
	for range starts {
		s := w.newState()
		w.begin(s)
		for range stepsEach {
			w.step(s, w.natural)
			t.stepTime += w.elapsed
			if !s.empty() {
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
	t.strata = newStrata(w.network)
	if t.strata != nil {
		t.warmup = t.strata.warmup
		t.memory = t.warmup / warmupMemories / t.stepTime
		return t, nil
	}
	warmupWork := t.warmup / t.stepTime * float64(w.stepCost)
	if len(visits) > 0 && !w.remembersTimes() {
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

// recurs reports whether the model soon gets to an empty state from wherever its sources start.
// A model with a long memory must do so from more starts, since its slow states may be few.
func recurs(w *walker, empty *state, warmupWork float64) bool {
	starts := int(min(max(warmupWork/100, 16), 1000))
	for range starts {
		s := w.newState()
		w.begin(s)
		for limit, left := w.work+renewalWork, 4; left > 0; {
			w.step(s, w.natural)
			if w.work > limit {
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
func (t *trajectory) shortest() float64 {
	if t.renewal != nil {
		return 100
	}
	return max(2*t.warmup/t.stepTime, 100)
}

// stretch is one stretch of the main trajectory, under way.
type stretch struct {
	*trajectory
	at        *state
	weight    float64  // 1, but with strata
	script    []change // those of the slow sources that are yet to come
	now, stop float64
}

// open begins a stretch of about so many steps.
func (t *trajectory) open(w *walker, steps float64) stretch {
	s := stretch{trajectory: t, at: w.newState(), weight: 1, stop: math.Ceil(steps) * t.stepTime}
	if t.renewal != nil {
		s.at.set(t.renewal)
		s.at.now, s.at.wake = 0, wake{}
		for i := range s.at.lines {
			s.at.lines[i].clears = 0
		}
		w.notice(s.at)
		return s
	}
	// Steps count if they begin within a fixed window of time. A fixed number of
	// steps from a fixed time would favour the states that long steps begin in.
	warmup := math.Ceil(t.warmup/t.stepTime) * t.stepTime
	if t.strata != nil {
		s.script, s.weight = t.strata.begin(w, s.at, warmup, warmup+s.stop)
	} else {
		w.begin(s.at)
	}
	w.notice(s.at)
	for s.now = -warmup; s.now < 0 && !w.stopped; {
		s.step(w)
	}
	return s
}

// walk visits the states of about so many steps of the main trajectory, and returns their part of the denominator.
func (t *trajectory) walk(w *walker, steps float64, visit visitor) (den float64) {
	stretches := 1
	if t.strata != nil { // a stretch stays in its stratum, so many short ones are better
		stretches = int(max(steps/t.shortest(), 1))
	}
	for range stretches {
		for s := t.open(w, steps/float64(stretches)); !s.over() && !w.stopped; {
			visit(s.at, s.weight)
			den += s.step(w)
		}
	}
	return den
}

func (s *stretch) over() bool {
	return s.now >= s.stop && (s.renewal == nil || s.at.isEmptyLike(s.renewal))
}

// step takes a step and returns its part of the target's denominator: its time, or the traffic offered in it.
func (s *stretch) step(w *walker) float64 {
	if s.strata == nil {
		w.step(s.at, w.natural)
	} else {
		w.script, w.limit = s.script, s.stop-s.now
		w.step(s.at, s.strata.held)
		s.script, w.script, w.limit = w.script, nil, math.Inf(1)
	}
	s.now += w.elapsed
	switch {
	case !w.perCell():
		return w.elapsed
	case w.load > 0:
		return w.elapsed * w.load
	}
	return s.weight * w.counted
}

// rungs returns the stretches that it takes to see each kind of start once.
func (t *trajectory) rungs() float64 {
	if t.strata == nil {
		return 1
	}
	return float64(len(t.strata.rungs))
}

// leastRound returns the work in which a round of tuning sees each stratum several times.
func (t *trajectory) leastRound() float64 {
	const times = 8
	return times * workPerTrajectory * t.shortest() * (t.rungs() - 1)
}
