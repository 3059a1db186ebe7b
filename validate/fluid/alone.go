package fluid

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/sources"
)

// alone is X(rate) for several flows, any one of which keeps the queue busy: the high buffer of the first queue.
// Its mean has a formula for any on laws, and its moments for exponential ones. The rest is left to [Stationary].
type alone struct {
	flows
	rate    float64
	seconds float64
	joint   map[string]float64 // nil if the moment equations do not apply

	work    Job
	workErr error
	solved  []Content
}

// aloneSeconds is the most that is spent on each of the two ways beyond the mean.
const aloneSeconds = 3

func newAlone(all flows, rate float64, ask Measure) *alone {
	a := &alone{flows: all, rate: rate}
	types := float64(len(all.types))
	equations := 1e-7 * types * dist.Choose(types+float64(ask.Moments), types)
	if equations < aloneSeconds &&
		!slices.ContainsFunc(all.types, func(f flow) bool { return f.law.Kind != sources.Exponential }) {
		a.joint, a.seconds = map[string]float64{}, equations
	}
	if len(ask.Tail) == 0 && (a.joint != nil || ask.Moments == 1) {
		return a
	}
	m := Multiplexer{Sources: all.sources, Rate: rate, Capacity: math.Inf(1)}
	if a.work, a.workErr = sizeAnickMitraSondhi(m, ask); a.workErr != nil {
		a.work, a.workErr = sizeStationary(m, ask)
	}
	if a.workErr != nil || a.work.Seconds > aloneSeconds {
		a.workErr = fmt.Errorf(
			"%w: with several flows it needs on periods made of exponential phases, and few of them", ErrUncovered,
		)
	} else {
		a.seconds += a.work.Seconds
	}
	return a
}

func (a *alone) content(ctx context.Context) (Content, error) {
	if a.workErr == nil && a.solved == nil {
		a.solved, a.workErr = a.work.Run(ctx)
	}
	if a.workErr != nil {
		return Content{}, a.workErr
	}
	return a.solved[0], nil
}

func (a *alone) tail(ctx context.Context) ([]Value, error) {
	c, err := a.content(ctx)
	return c.Tail, err
}

func (a *alone) moment(ctx context.Context, n int) (Value, error) {
	if n == 1 {
		return Value{Value: a.mean()}, nil
	}
	if a.joint != nil {
		return Value{Value: a.with(n, nil)}, nil
	}
	c, err := a.content(ctx)
	if err != nil {
		return Value{}, err
	}
	return c.Moment[n-1], nil
}

// mean is Liu and Gong (32), for any on laws. An on period begins at the content's mean while the flow is
// off, and through it the content rises at the peak, plus the others' load, less the rate. With rate·E[X] =
// Σ r_i·E[X; i on] that gives E[X].
func (a *alone) mean() (sum float64) {
	for _, f := range a.types {
		off := 1 / (1 + f.own*f.law.mean)
		age := f.law.moment(2) / (2 * f.law.mean)
		sum += f.peak * f.busy() * off * age * (f.peak*off - a.rate + a.load)
	}
	return sum / (a.rate - a.load)
}

// with returns E[Xⁿ; the given copies are on], summed over the ordered ways to choose such copies.
// on lists their types in order. These are Liu and Gong (30), (31) and (34) to (36), for any order, with copies lumped.
func (a *alone) with(n int, on []int) float64 {
	if n == 0 {
		probability := 1.0
		for i, t := range on {
			f := a.types[t]
			probability *= f.startsBeside(on[:i], t) / (f.own + 1/f.law.mean)
		}
		return probability
	}
	key := fmt.Sprint(n, on)
	if value, known := a.joint[key]; known {
		return value
	}
	value := 0.0
	if len(on) == 0 {
		for t, f := range a.types {
			value += f.peak * a.growth(n, []int{t}) / (f.own + 1/f.law.mean) / (a.rate - a.load)
		}
	} else {
		switching := 0.0
		for i, t := range on {
			f, others := a.types[t], slices.Delete(slices.Clone(on), i, i+1)
			value += f.startsBeside(others, t) * a.with(n, others)
			switching += f.own + 1/f.law.mean
		}
		value = (value + a.growth(n, on)) / switching
	}
	a.joint[key] = value
	return value
}

// growth returns the rate at which flow raises Xⁿ while the given copies are on. Each other copy
// counts with its peak, a factor that (36) omits.
func (a *alone) growth(n int, on []int) float64 {
	net := -a.rate
	for _, t := range on {
		net += a.types[t].peak
	}
	sum := net * a.with(n-1, on)
	for t, f := range a.types {
		if f.startsBeside(on, t) > f.own/2 {
			at, _ := slices.BinarySearch(on, t)
			sum += f.peak * a.with(n-1, slices.Insert(slices.Clone(on), at, t))
		}
	}
	return float64(n) * sum
}

// startsBeside returns the summed start rate of the copies of f, which is type t, that are not in the list.
func (f flow) startsBeside(on []int, t int) float64 {
	rate := f.starts
	for _, other := range on {
		if other == t {
			rate -= f.own
		}
	}
	return rate
}
