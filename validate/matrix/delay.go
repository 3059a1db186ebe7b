package matrix

import (
	"context"
	"math"
)

// DelayTail returns P(delay > x) for the served cells of q under FIFO service,
// given the law that q.Solve returned. The queue must have some load.
//
// Cells join at place n as often as they leave it, which is P(n ≤ content < n + Rate)
// a slot, and the place fixes the delay. Summed over the places that wait more
// than d slots, this is Σ P(content > d·Rate + j) over j < Rate, for either timing.
func (q Slotted) DelayTail(ctx context.Context, law *Law, x float64) (float64, error) {
	if x < 0 || x < 1 && !q.CutThrough {
		return 1, nil
	}
	sum := 0.0
	for j := range q.Rate {
		tail, err := law.Tail(ctx, math.Floor(x)*float64(q.Rate)+float64(j))
		if err != nil {
			return 0, err
		}
		if tail == 0 {
			break
		}
		sum += tail
	}
	return min(sum/law.Throughput, 1), nil
}

// DelayQuantile returns the least x with P(delay ≤ x) ≥ p, for p below 1, as [Slotted.DelayTail] gives it.
func (q Slotted) DelayQuantile(ctx context.Context, law *Law, p float64) (float64, error) {
	const tie = 1 + 1e-12 // a chance that equals p but for rounding reaches it
	// The quantile is above low and, once bracketed, at most high.
	low, high := -1.0, math.Inf(1)
	for high-low > 1 {
		x := math.Floor(min(1.25*low+2, (low+high)/2))
		tail, err := q.DelayTail(ctx, law, x)
		switch {
		case err != nil:
			return 0, err
		case tail > (1-p)*tie && tail > 0:
			low = x
		default:
			high = x
		}
	}
	return high, nil
}
