package traffic

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
)

// The output of a queue of rate 1 is a chain of cycles: an idle slot, and then a busy
// period of B ≥ 0 slots with a cell in each. All that one cycle tells the next is the
// silent phase of the arrivals that ended it.

// saturated is the probability of an idle slot below which an output counts as constant.
const saturated = 1e-13

func (s *Solution) idle() float64 { return floats.Sum(s.Joint.Row(0)) }

// Departing returns the statistics of the exact output, without forming it where it can.
func (s *Solution) Departing(ctx context.Context) (arrivals.Moments, error) {
	idle, load := s.idle(), s.Throughput()
	m := arrivals.Moments{Load: load, Variance: idle * load}
	if s.Rate == 1 && (idle < saturated || load < saturated) {
		return m, nil
	}
	if s.factored == nil {
		out, err := s.smallOutput(ctx)
		if err != nil {
			return m, err
		}
		return out.Moments()
	}
	l := s.factored
	last := linalg.BlockOver(s.last, 1, len(s.last))
	start := l.begin(last)
	m.Lag1 = idle * (load - floats.Sum(start.Data))
	ends, unit, err := l.busyMoments(ctx, start, 3)
	if err != nil {
		return m, err
	}
	// A cycle has Y = load − idle·B more idle slots than its length would have on average.
	// The long-run variance is idle·(E[Y²] + 2·Σ E[Y·a later Y]), and E[B] = load/idle.
	square := idle*idle*(2*unit*unit*floats.Sum(ends[2].Data)-load/idle) - load*load
	carried := make([]float64, len(s.last)) // E[Y; the cycle's end]
	floats.AddScaledTo(carried, floats.ScaleTo(carried, load, s.last), -idle*unit, ends[1].Data)
	// The later cycles carry on Σ carried·Rⁿ, where R is the chain of cycles. That row sums to 0.
	later, err := linalg.SolvePoisson(carried, l.cycle().Mat(), floats.MaxIdx(s.last))
	if err != nil {
		return m, err
	}
	floats.AddScaled(later, -floats.Sum(later), s.last)
	busy, _, err := l.occupy(ctx, l.begin(linalg.BlockOver(later, 1, len(later))))
	m.Lags = (idle*(square-2*idle*floats.Sum(busy.Data)) - m.Variance) / 2
	return m, err
}

// busyMoments returns, for m below count, E[B·(B + 1)···(B + m − 1)/m!; the silent
// phase at the end] / unitᵐ from each row of start. The unit is the ratio of the
// last two moments, which tends to the time in which the tail of B falls by e.
func (l *factored) busyMoments(
	ctx context.Context, start linalg.Block, count int,
) (ends []linalg.Block, unit float64, err error) {
	// Occupation from a start counts each slot once. Taken as a new start, it counts the pairs of
	// slots, and so on. Each result is scaled to a sum of 1, since the moments soon overflow.
	growth := make([]float64, count)
	for m := range count {
		x, scale, err := l.occupy(ctx, start)
		if err != nil {
			return nil, 0, err
		}
		if scale != 1 {
			return nil, 0, errors.New("the busy periods are too long to describe")
		}
		ends, start = append(ends, l.falling(l.at(x, 1))), x
		growth[m] = floats.Sum(x.Data)
		floats.Scale(1/growth[m], x.Data)
	}
	unit, scale := growth[count-2], 1.0
	for m, end := range ends {
		floats.Scale(scale, end.Data)
		scale *= growth[m] / unit
	}
	return ends, unit, nil
}

// busyEnds returns, for each of the increasing times t, P(B ≤ t; the silent phase at the end).
func (l *factored) busyEnds(ctx context.Context, start linalg.Block, times []int) ([]linalg.Block, error) {
	horizon := times[len(times)-1]
	short := *l
	short.top = min(l.top, horizon+1) // from above the horizon, no busy period ends in time
	x, next := short.levels(start.Rows), short.levels(start.Rows)
	for level := 1; level <= short.top; level++ {
		l.at(x, level).Copy(l.at(start, level))
	}
	var ends []linalg.Block
	ended := linalg.NewBlock(start.Rows, len(l.silent))
	for t := 1; t <= horizon; t++ {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		ended.Add(l.falling(l.at(x, 1)))
		if slices.Contains(times, t) {
			ends = append(ends, linalg.BlockOver(slices.Clone(ended.Data), ended.Rows, ended.Cols))
		}
		next.Clear()
		for level := 1; level <= min(short.top, horizon-t+1); level++ {
			l.push(next, l.at(x, level), level-1, 0)
		}
		short.fold(next)
		x, next = next, x
	}
	return ends, nil
}

// cycles describes the output with the silent phases merged into a few groups.
type cycles struct {
	pmf  []float64    // of the group before an idle slot
	idle linalg.Block // the probability of B = 0, from group to group
	busy [][]lengths  // B ≥ 1, from group to group
	unit float64      // of the moments in busy
}

// cycles merges the silent phases, by the arrivals that they foretell, into at most count groups.
func (s *Solution) cycles(ctx context.Context, count int) (*cycles, error) {
	group, err := s.groupSilences(count)
	if err != nil {
		return nil, err
	}
	l, n := s.factored, slices.Max(group)+1
	c := &cycles{pmf: make([]float64, n), busy: make([][]lengths, n)}
	within, gather := linalg.NewBlock(n, len(group)), linalg.NewBlock(len(group), n)
	for a, g := range group {
		c.pmf[g] += s.last[a]
	}
	for a, g := range group {
		within.Row(g)[a], gather.Row(a)[g] = s.last[a]/c.pmf[g], 1
	}
	c.idle = linalg.Product(l.falling(linalg.Product(within, l.resume)), gather)
	start := l.begin(within)
	moments, unit, err := l.busyMoments(ctx, start, fittedMoments)
	if err != nil {
		return nil, err
	}
	c.unit = unit
	ends, err := l.busyEnds(ctx, start, fittedTimes[:])
	if err != nil {
		return nil, err
	}
	for from := range n {
		c.busy[from] = make([]lengths, n)
		for a, to := range group {
			b := &c.busy[from][to]
			for m := range moments {
				b[m] += moments[m].Row(from)[a]
			}
			for t := range ends {
				b[fittedMoments+t] += max(moments[0].Row(from)[a]-ends[t].Row(from)[a], 0)
			}
		}
	}
	return c, nil
}

// groupSilences returns the group of each silent phase. Every group has a positive probability.
func (s *Solution) groupSilences(count int) ([]int, error) {
	ofSources, err := s.Sources.outlook()
	if err != nil {
		return nil, err
	}
	ofLinks, err := s.Links.outlook()
	if err != nil {
		return nil, err
	}
	seen := above(s.last, saturated*saturated)
	features := make([][]float64, len(ofSources))
	for f := range features {
		future := make([]float64, s.factored.n)
		for i := range future {
			future[i] = ofSources[f][i/s.Links.Phases()] + ofLinks[f][i%s.Links.Phases()]
		}
		features[f] = pick(times(s.factored.resume.Mat(), future), seen)
	}
	group := make([]int, len(s.last))
	for i, g := range cluster(pick(s.last, seen), features, count) {
		group[seen[i]] = g
	}
	return group, nil
}
