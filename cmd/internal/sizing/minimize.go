package sizing

import (
	"cmp"
	"context"
	"fmt"
	"math"
)

// minimize seeks the value at which the one target's row is least. It takes the row to fall and then rise.
//
// It doubles and halves the key until the best value lies between two worse ones, and then narrows that
// bracket. Simulations share their seed, so most of their noise is the same at neighbouring values.
func (s *search) minimize(ctx context.Context, start float64) (Outcome, error) {
	const mostTrials = 60
	s.Largest = false // which keeps the trials in rising order
	if s.valid(s.own) {
		start = s.own
	}
	err := s.try(ctx, start)
	for err == nil && len(s.tried) < mostTrials {
		value, more := s.nextToMinimize()
		if !more {
			break
		}
		err = s.try(ctx, value)
	}
	if len(s.tried) == 0 {
		return Outcome{}, err
	}
	return s.concludeLeast(err == nil), err
}

// span returns the range in which the row of a trial lies.
func (t *Trial) span() (low, value, high float64) {
	if t.Refusal != nil {
		return math.Inf(1), math.Inf(1), math.Inf(1)
	}
	const rounding = 1e-9
	row := &t.Result.Rows[0]
	return *cmp.Or(row.Low, &row.Value) * (1 - rounding), row.Value, *cmp.Or(row.High, &row.Value) * (1 + rounding)
}

// leastTrials returns the place of the best trial, and of the first and last of those around it that may be as good.
func (s *search) leastTrials() (first, best, last int) {
	for i, t := range s.tried {
		_, value, _ := t.span()
		if _, least, _ := s.tried[best].span(); value < least {
			best = i
		}
	}
	_, _, high := s.tried[best].span()
	asGood := func(i int) bool { low, _, _ := s.tried[i].span(); return low <= high }
	for first = best; first > 0 && asGood(first-1); {
		first--
	}
	for last = best; last+1 < len(s.tried) && asGood(last+1); {
		last++
	}
	return first, best, last
}

// nextToMinimize returns the value to try, if any is left that could tell more.
func (s *search) nextToMinimize() (value float64, more bool) {
	const (
		plateau = 200  // a row that is level over such a factor is taken to stay so
		close   = 1.02 // values that are not whole are told apart by no less
	)
	first, best, last := s.leastTrials()
	at := func(i int) float64 { return s.tried[i].Value }
	if up := s.stride(at(last), true); last == len(s.tried)-1 && up != at(last) && at(last) <= plateau*at(first) {
		return up, true
	}
	if down := s.stride(at(first), false); first == 0 && down != at(first) && at(best) < plateau*at(first) {
		return down, true
	}
	// Narrow the wider gap beside the best, as long as the neighbour there is surely worse.
	widest := 0.0
	for _, other := range []int{best - 1, best + 1} {
		if other < 0 || other >= len(s.tried) || other >= first && other <= last {
			continue
		}
		gap := max(at(other), at(best)) / min(at(other), at(best))
		if middle, ok := s.between(at(best), at(other), true); ok && gap > widest && (s.whole || gap > close) {
			value, more, widest = middle, true, gap
		}
	}
	return value, more
}

func (s *search) concludeLeast(finished bool) Outcome {
	first, best, last := s.leastTrials()
	out := Outcome{Unit: s.unit, Best: s.tried[best]}
	for _, t := range s.tried {
		if t.Refusal == nil {
			t.Result.Rows[0].Verdict = ""
			out.Show = append(out.Show, t)
		}
	}
	out.Best.Result.Rows[0].Verdict = "least"
	out.Text = fmt.Sprintf("%s is least at %s = %s", s.Targets[0].Text, s.Key, s.show(out.Best.Value))
	switch from, to := s.show(s.tried[first].Value), s.show(s.tried[last].Value); {
	case first == last:
	case out.Best.simulated:
		out.Text += fmt.Sprintf("; simulation cannot tell that from the values between %s and %s", from, to)
	default:
		out.Text += fmt.Sprintf(", and the same from %s to %s", from, to)
	}
	switch {
	case !finished:
		out.Best, out.Text = nil, "the search did not finish; so far, "+out.Text
	case last == len(s.tried)-1 && first > 0:
		out.Text += "; it did not rise again as far as the search went, so a larger value may do as well"
	case first == 0 && s.tried[0].Value > 0:
		out.Text += "; it did not rise again as far as the search went, so a smaller value may do as well"
	}
	return out
}
