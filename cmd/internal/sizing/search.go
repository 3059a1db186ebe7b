package sizing

import (
	"context"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios"
)

// Question asks for the smallest or largest value of a key that meets all targets.
// Each target's measure must move one way as the key grows.
type Question struct {
	Scenario *scenarios.Scenario // of one point
	Key      string
	Targets  []Target
	Largest  bool
	Minimize bool            // seek where the row of the one target is least
	From, To *units.Quantity // the range to search; nil for the default
	Workers  int
	Watch    func(*Trial) // if set, is told of each value tried
}

// Outcome is the answer to a Question.
type Outcome struct {
	Best *Trial   // nil if no value meets the targets
	Show []*Trial // the values on both sides of the boundary, or the nearest miss
	Text string
	Unit units.Unit // of the values
	// Open says that there is no Best, and yet it was not shown that no value would do.
	Open bool
}

// SeeksLargest reports whether more of a key is harder on the targets, as with a
// source's load or count, rather than easier, as with a queue's capacity or rate.
func SeeksLargest(key string) bool {
	return strings.HasPrefix(key, "source.") && !strings.HasSuffix(key, ".mean_off")
}

const (
	reach          = 1e15 // the default range goes this many times beyond the scenario's own value
	exactDigits    = 5    // of a value that is not whole
	simulateDigits = 3
)

type search struct {
	Question
	unit        units.Unit // of the key's values
	whole       bool       // the key takes whole numbers
	own         float64    // the scenario's value, or else 1
	least, most float64
	all         []int    // the numbers of the targets
	tried       []*Trial // from the hardest value on the targets to the easiest
	confidence  float64  // once anything has been simulated
}

// Find answers a question. It strides to a value on each side of the boundary, and then bisects.
func Find(ctx context.Context, q Question) (Outcome, error) {
	q.Targets = slices.Clone(q.Targets)
	s := &search{Question: q}
	if err := s.checkTargets(); err != nil {
		return Outcome{}, err
	}
	value, err := s.chooseUnit()
	if err != nil {
		return Outcome{}, err
	}
	if s.Minimize {
		return s.minimize(ctx, value)
	}
	for more := true; more && err == nil; {
		if err = s.try(ctx, value); err == nil {
			value, more = s.next()
		}
	}
	return s.conclude(err == nil), err
}

// next returns the value to try, if any is left that could tell more.
func (s *search) next() (value float64, more bool) {
	good, poor := s.boundary()
	switch {
	case good != nil && poor != nil:
		return s.between(good.Value, poor.Value, good.simulated || poor.simulated)
	case good != nil:
		value = s.stride(good.Value, s.Largest)
		return value, value != good.Value
	case s.overloaded() || s.outOfDepth():
		return 0, false
	}
	value = s.validStride(poor.Value, !s.Largest)
	if value == poor.Value && len(s.tried) == 1 { // a second value shows which way the targets pull
		value = s.validStride(poor.Value, s.Largest)
	}
	return value, value != poor.Value
}

// boundary returns the first trial that meets the binding targets, and the one before it. If
// none meets them, poor is the last that gives a model.
func (s *search) boundary() (good, poor *Trial) {
	binding := s.binding()
	for _, t := range s.tried {
		if t.meets(binding) {
			return t, poor
		}
		if t.Refusal == nil || poor == nil || poor.Refusal != nil {
			poor = t
		}
	}
	return nil, poor
}

// binding returns the targets that set the boundary. The others have been seen to pull the opposite
// way, as a limit on delay does against a larger buffer, and can only be checked at the boundary.
func (s *search) binding() []int {
	return slices.DeleteFunc(slices.Clone(s.all), func(i int) bool {
		valid := slices.DeleteFunc(slices.Clone(s.tried), func(t *Trial) bool { return t.Refusal != nil })
		return len(valid) > 1 && s.Targets[i].worsens(&valid[0].Result.Rows[i], &valid[len(valid)-1].Result.Rows[i])
	})
}

// outOfDepth reports whether the last values were beyond both the solvers and simulation. Those further on
// would be too.
func (s *search) outOfDepth() bool {
	const patience = 3
	return len(s.tried) >= patience &&
		!slices.ContainsFunc(s.tried[len(s.tried)-patience:], func(t *Trial) bool { return t.misses(s.all) })
}

// overloaded reports whether the key is the capacity of a queue that must lose more than a target allows,
// whatever its size.
func (s *search) overloaded() bool {
	m := &s.Scenario.Points[0].Model
	p, err := plan.Units(m.Units).Build(
		plan.Time(m.Time), m.Classes, m.Sources, m.Queues, plan.Measure(m.Measure), m.Pools...,
	)
	if err != nil || p.Transient() || isRecorded(m) {
		return false
	}
	return slices.ContainsFunc(p.Queues, func(q plan.Queue) bool {
		return s.Key == q.Place()+".capacity" && q.Unthinned && slices.ContainsFunc(s.Targets, func(t Target) bool {
			return t.row.Name() == q.Place()+"."+plan.AllName+"."+plan.Loss && t.atMost &&
				!p.Sized() && t.limit < 1-q.ServiceRate/floats.Sum(q.Load) && !math.IsInf(q.Servers, 1)
		})
	})
}
