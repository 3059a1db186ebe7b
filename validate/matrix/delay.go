package matrix

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// DelayTail returns P(delay > x) for the served cells of a [Slotted] queue under FIFO service.
//
// Cells join at place n as often as they leave it, which is P(n ≤ content < n + Rate)
// a slot, and the place fixes the delay. Summed over the places that wait more
// than d slots, this is Σ P(content > d·Rate + j) over j < Rate, for either timing.
func (l *Law) DelayTail(ctx context.Context, x float64) (float64, error) {
	if l.rate == 0 || l.Throughput == 0 {
		return 0, errors.New("the distribution of the delay needs a slotted queue that serves some cells")
	}
	if x < 0 || x < 1 && !l.cutThrough {
		return 1, nil
	}
	sum := 0.0
	for j := range l.rate {
		tail, err := l.Tail(ctx, math.Floor(x)*float64(l.rate)+float64(j))
		if err != nil {
			return 0, err
		}
		if tail == 0 {
			break
		}
		sum += tail
	}
	return min(sum/l.Throughput, 1), nil
}

// DelayQuantile returns the least x with P(delay ≤ x) ≥ p, for p between 0 and 1, as [Law.DelayTail] gives it.
func (l *Law) DelayQuantile(ctx context.Context, p float64) (float64, error) {
	if !(p > 0 && p < 1) {
		return 0, fmt.Errorf("there is no quantile at %g; ask for one between 0 and 1", p)
	}
	const tie = 1 + 1e-12 // a probability that equals p but for rounding reaches it
	// The quantile is above low and, once bracketed, at most high.
	low, high := -1.0, math.Inf(1)
	for high-low > 1 {
		x := math.Floor(min(1.25*low+2, (low+high)/2))
		tail, err := l.DelayTail(ctx, x)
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
