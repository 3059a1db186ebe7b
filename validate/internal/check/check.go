// Package check refuses the arguments that the public solvers cannot work with.
package check

import (
	"errors"
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/sources"
)

// Slotted says why d is not a process in slotted time.
func Slotted(d sources.Matrices) error { return process(d, 1) }

// Continuous says why d is not a process in continuous time.
func Continuous(d sources.Matrices) error { return process(d, 0) }

// process refuses matrices that are not probabilities whose rows sum to a total
// of 1, or rates whose rows sum to a total of 0.
func process(d sources.Matrices, total float64) error {
	if len(d) == 0 {
		return errors.New("the process has no matrices; give at least D0")
	}
	for _, dk := range d {
		if dk == nil || dk.IsEmpty() || dk.RawMatrix().Rows != d.States() || dk.RawMatrix().Cols != d.States() {
			return errors.New("the process needs square matrices of one size")
		}
	}
	for i := range d.States() {
		want, sum, least := 1.0, 0.0, 0.0
		for k, dk := range d {
			for j, v := range dk.RawRowView(i) {
				if total == 0 && k == 0 && j == i {
					want = -v
				} else {
					sum += v
					least = min(least, v)
				}
			}
		}
		const rounding = 1e-12
		if !(least >= -rounding*math.Abs(want)) || math.IsInf(want, 0) {
			return fmt.Errorf("row %d of the process has an entry that is not a probability or a rate", i+1)
		}
		if !(math.Abs(sum-want) <= markov.Slack*want) {
			return fmt.Errorf(
				"row %d of the process sums to %g over all its matrices; make it sum to %g", i+1, total+sum-want, total,
			)
		}
	}
	return nil
}

// Line says why d is not a line of Stavrakakis's section II, in words that follow its name.
func Line(d sources.Matrices) error {
	if err := Slotted(d); err != nil {
		return fmt.Errorf("is not slotted: %w", err)
	}
	if !arrivals.Modulated(d) {
		return errors.New("has batches that depend on its next state")
	}
	silent := 0
	for _, law := range arrivals.BatchLaws(d) {
		if law[0] > 0 {
			silent++
		}
	}
	if silent != 1 {
		return errors.New("does not have exactly one state in which a slot can be empty")
	}
	return nil
}

// Copies returns the number of copies that a count stands for.
func Copies(count int) (int, error) {
	if count < 0 || count > limits.AllCopies {
		return 0, fmt.Errorf("the count is %d; give one from 1 to %d", count, limits.AllCopies)
	}
	return max(count, 1), nil
}

// MostCells keeps every count of cells exact as a float, and its products within an int.
const MostCells = min(1e12, math.MaxInt/4)

// Capacity refuses what is neither math.Inf(1) nor a whole number of cells from least on.
func Capacity(capacity, least float64) error {
	if !math.IsInf(capacity, 1) && !(capacity >= least && capacity <= MostCells && capacity == math.Floor(capacity)) {
		return fmt.Errorf(
			"a queue of capacity %g cannot be solved; give a whole number from %g to %g", capacity, least,
			float64(MostCells),
		)
	}
	return nil
}

// SlottedQueue refuses a slotted queue that serves no cell, or has room for none.
func SlottedQueue(capacity float64, rate int, cutThrough bool) error {
	least := 1.0
	if cutThrough {
		least = 0
	}
	if err := Capacity(capacity, least); err != nil {
		return err
	}
	if rate < 1 || rate > limits.SlotRate {
		return fmt.Errorf("the rate is %d; give one from 1 to %d", rate, limits.SlotRate)
	}
	return nil
}

// Rate refuses what cannot be the rate of a queue in continuous time.
func Rate(rate float64) error {
	if !(rate > 0) || math.IsInf(rate, 1) {
		return fmt.Errorf("the rate is %g; give a finite one above 0", rate)
	}
	return nil
}

// Amounts refuses values that are negative or not finite.
func Amounts(what string, values ...float64) error {
	for _, v := range values {
		if !(v >= 0) || math.IsInf(v, 1) {
			return fmt.Errorf("%s must be finite and at least 0, and %g is not", what, v)
		}
	}
	return nil
}

// Stable refuses an unlimited buffer that has no long run.
func Stable(load, rate float64) error {
	if !(load < rate) {
		return fmt.Errorf(
			"the load of %.6g is not below the rate of %.6g, so an unlimited buffer has no long run", load, rate,
		)
	}
	return nil
}
