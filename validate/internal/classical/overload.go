package classical

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
)

// onCopies is the number of copies of a two-state source that are in its faster state.
type onCopies struct {
	copies     int
	up, down   float64 // the rates at which one copy enters and leaves that state
	base, step float64 // the traffic is base + step × the number
}

// MatchOverload returns the asymptotic match of Baiocchi et al. (1991) for a queue of the given rate.
//
// Its two states stand for the overload, in which the sources together exceed the rate, and the underload.
// Each keeps its probability and its mean traffic. The stay in overload has a phase-type distribution,
// and is replaced by the exponential one whose tail falls as fast.
func (x *Traffic) MatchOverload(rate float64) (TwoState, error) {
	on, err := x.onCopies()
	if err != nil {
		return TwoState{}, err
	}
	// The slack keeps 3 × 0.1 from overloading a rate of 0.3.
	most := math.Floor((rate*(1+1e-12) - on.base) / on.step)
	if most < 0 || most >= float64(on.copies) {
		return TwoState{}, errors.New("it needs the mean rate of the sources to be at times above the queue's, " +
			"and at times below")
	}
	first := int(most) + 1
	var probability, traffic [2]float64 // of the underload and the overload
	for n := range on.copies + 1 {
		side := min(n/first, 1)
		p := dist.BinomialAt(n, on.copies, on.up/(on.up+on.down))
		probability[side] += p
		traffic[side] += p * (on.base + on.step*float64(n))
	}
	if min(probability[0], probability[1]) < dist.Negligible {
		return TwoState{}, errors.New("the sources are almost never above the queue's rate, or almost never below")
	}
	match := TwoState{Low: traffic[0] / probability[0], High: traffic[1] / probability[1], Down: on.decay(first)}
	match.Up = match.Down * probability[1] / probability[0]
	if x.Time == plan.Slotted { // no stay is shorter than a slot
		excess := max(match.Up, match.Down, 1)
		match.Up /= excess
		match.Down /= excess
	}
	return match, nil
}

// onCopies returns the only group whose rate varies, with the others as a constant beneath it.
func (x *Traffic) onCopies() (onCopies, error) {
	var on onCopies
	refusal := errors.New("it needs copies of one source of two states, and beside them only sources of one rate")
	for _, g := range x.Groups {
		low := floats.MinIdx(g.Rates)
		on.base += float64(g.Count) * g.Rates[low]
		if slices.Max(g.Rates) == g.Rates[low] {
			continue
		}
		if len(g.Rates) != 2 || on.copies > 0 {
			return on, refusal
		}
		high := 1 - low
		on.copies = g.Count
		on.up, on.down = g.Generator.At(low, high), g.Generator.At(high, low)
		on.step = g.Rates[high] - g.Rates[low]
	}
	if on.copies == 0 {
		return on, refusal
	}
	return on, nil
}

// decay returns the rate η at which the probability falls that at least first copies are still on:
// minus the dominant eigenvalue of the birth-death chain on those numbers.
//
// Eliminating the states of −Q − η·I from the top down leaves each with the pivot deaths − lost. The
// pivots are all positive exactly if η is below the eigenvalue, so bisection finds that.
func (on onCopies) decay(first int) float64 {
	return bisect(1e-300, float64(first)*on.down, func(eta float64) bool {
		passed := 0.0 // lost / pivot of the state above
		for n := on.copies; n >= first; n-- {
			lost := eta + float64(on.copies-n)*on.up*passed
			pivot := float64(n)*on.down - lost
			if pivot <= 0 {
				return false
			}
			passed = lost / pivot
		}
		return true
	})
}
