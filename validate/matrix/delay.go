package matrix

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/arrivals"
)

var errNoService = errors.New("the distribution of the delay needs a queue that serves some cells")

// DelayTail returns P(delay > x) for the served cells under FIFO service.
//
// In slotted time, cells join at place n as often as they leave it, which is P(n ≤ content < n + Rate)
// a slot, and the place fixes the delay. Summed over the places that wait more
// than d slots, this is Σ P(content > d·Rate + j) over j < Rate, for either timing.
func (l *Law) DelayTail(ctx context.Context, x float64) (float64, error) {
	switch {
	case l.Throughput == 0:
		return 0, errNoService
	case math.IsNaN(x):
		return 0, errors.New("the delay is not a number")
	case l.service != nil:
		services, part := l.service.divide(x)
		if services < 1 {
			return 1, nil
		}
		return l.tailDuring(ctx, services, 1-part)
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
	// Both count slots, or whole service times.
	low, high, unit := -1.0, math.Inf(1), 1.0
	if l.service != nil {
		unit = 1 / l.service.rate
	}
	for high-low > 1 {
		x := math.Floor(min(1.25*low+2, (low+high)/2))
		tail, err := l.DelayTail(ctx, x*unit)
		switch {
		case err != nil:
			return 0, err
		case tail == 1, tail > (1-p)*tie && tail > 0:
			low = x
		default:
			high = x
		}
	}
	if l.service != nil {
		return l.quantileWithin(ctx, low, 1-p)
	}
	return high, nil
}

// divide splits a time into whole service times and a part of one. A time that is whole but for rounding is whole.
func (s *service) divide(x float64) (services, part float64) {
	const rounding = 1e-9
	services = math.Floor(x*s.rate + rounding)
	if part = x*s.rate - services; !(part > rounding) {
		part = 0
	}
	return services, part
}

// tailDuring returns the probability that the content exceeds n when a given part of a service has passed.
// That is also P(delay > n + 1 − passed), in service times.
//
// A cell's delay is the work that it leaves in the queue as it joins. So the cells whose delay lies
// within one service time above v are the upcrossings of the work v, and as many as its downcrossings.
// Those come when n + 1 cells are held and the service has v − n to go. Now sum over v, v + 1, ...
func (l *Law) tailDuring(ctx context.Context, n, passed float64) (float64, error) {
	s := l.service
	if passed == 1 && s.atEnd != nil {
		return s.atEnd.Tail(ctx, n)
	}
	k := s.whole
	if passed < 1 {
		counts, err := l.countsIn(ctx, passed/s.rate, l.capacity)
		if err != nil {
			return 0, err
		}
		k = kernel{s.first.Convolve(counts, l.capacity), counts}
	}
	content, err := l.left.plus(ctx, k, l.capacity)
	if err != nil {
		return 0, err
	}
	if passed == 1 {
		s.atEnd = content
	}
	return content.Tail(ctx, n)
}

// countsIn returns the cells that come in a continuous time. Counts above most are taken as most.
func (l *Law) countsIn(ctx context.Context, time float64, most int) (arrivals.Series, error) {
	d := arrivals.SeriesOf(l.d)
	d.Scale(time, d.Dense)
	counts, _, err := d.Over(ctx, most, false, math.Inf(1))
	return counts, err
}

// quantileWithin returns the least delay whose tail is at most allowed, given that it is above n
// service times and at most n + 1. The tail is smooth between the two, and jumps at the latter.
func (l *Law) quantileWithin(ctx context.Context, n, allowed float64) (float64, error) {
	const mostSteps, digits = 100, 1e-12
	var failure error
	excess := func(passed float64) float64 {
		tail, err := l.tailDuring(ctx, n, passed)
		failure = cmp.Or(failure, err)
		return tail/allowed - 1
	}
	ends := [2]float64{0, 1} // parts of a service, with an excess below 0 and above it
	excesses := [2]float64{excess(0), excess(1)}
	if excesses[0] >= -digits {
		return (n + 1) / l.service.rate, failure
	}
	// False position. An end that stays twice running has its weight halved, so that both close in (the Illinois rule).
	for step, lastMoved := 0, -1; step < mostSteps && failure == nil; step++ {
		passed := (ends[0]*excesses[1] - ends[1]*excesses[0]) / (excesses[1] - excesses[0])
		found, moved := excess(passed), 0
		if math.Abs(found) <= digits || ends[1]-ends[0] <= digits {
			return (n + 1 - passed) / l.service.rate, failure
		}
		if found > 0 {
			moved = 1
		}
		if moved == lastMoved {
			excesses[1-moved] /= 2
		}
		ends[moved], excesses[moved] = passed, found
		lastMoved = moved
	}
	return 0, cmp.Or(failure, errors.New("the search for a quantile of the delay did not converge"))
}
