package fluid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Transient solves a finite or unlimited buffer at given times, from any start, for the sources that
// [Stationary] takes. This is the problem of Kobayashi and Ren (72). It returns one Content for each time.
//
// From an empty start, while the buffer cannot have filled and the times are short enough, it uses
// Sericola's uniformization, which is exact to rounding. Otherwise it inverts a Laplace transform; the errors
// are then largest near a kink, a level that the content reaches if the sources keep to one rate.
func Transient(ctx context.Context, m Multiplexer, ask Measure) ([]Content, error) {
	return sizer(SizeTransient).solve(ctx, m, ask)
}

// SizeTransient returns the work of [Transient], without doing it.
func SizeTransient(m Multiplexer, ask Measure) (Job, error) { return admit(sizeTransient(m, ask)) }

func sizeTransient(m Multiplexer, ask Measure) (Job, error) {
	m, ask, err := prepare(m, ask)
	if err != nil {
		return Job{}, err
	}
	return m.overTime(ask, anyCount)
}

// overTime is sizeTransient for a prepared question, confined to a count as in [newChain].
func (m Multiplexer) overTime(ask Measure, count int) (Job, error) {
	if len(ask.Times) == 0 {
		return Job{}, errors.New("a transient needs times")
	}
	last := ask.Times[len(ask.Times)-1]
	if last == 0 || m.Capacity == 0 || m.StartContent == 0 && m.neverFills() {
		return m.known(m.StartContent, ask, len(ask.Times)), nil
	}
	c, err := newChain(m, forward, func(s Source) int { return s.roomUntil(last) }, count)
	if err != nil {
		return Job{}, err
	}
	if c.steepest(1) == 0 { // no state moves the content
		return m.known(m.StartContent, ask, len(ask.Times)), nil
	}
	atZero, _ := slices.BinarySearch(ask.Times, math.SmallestNonzeroFloat64)
	parts := append([]Job{m.known(m.StartContent, ask, atZero)}, transient{m, c, ask}.divide(ask.Times[atZero:])...)
	work := Job{Size: fmt.Sprintf("%d states up to time %.6g", len(c.law), last)}
	for _, part := range parts {
		work.Seconds += part.Seconds
		work.Bytes = max(work.Bytes, part.Bytes)
	}
	work.Run = func(ctx context.Context) (contents []Content, err error) {
		for _, part := range parts {
			more, err := part.Run(ctx)
			if err != nil {
				return nil, err
			}
			contents = append(contents, more...)
		}
		if m.hasBursts() {
			m.allowForCut(contents[atZero:])
		}
		return contents, nil
	}
	return work, nil
}

// cutProbability bounds the probability that a source of bursts ever runs out of room in a transient.
const cutProbability = 1e-13

// roomUntil returns a number of bursts that is almost never exceeded up to time t.
// Those that begin after time 0 are Poisson in number, with at most the stationary mean.
func (s Source) roomUntil(t float64) int {
	begun := float64(s.Count) * s.Flow.BurstRate * t
	if s.StartOn == nil {
		return poissonReach(s.meanBursts(), cutProbability/(1+begun))
	}
	return *s.StartOn + poissonReach(min(s.meanBursts(), begun), cutProbability/(1+begun))
}

// allowForCut adds to the errors what cutting off the bursts may cost. Paths that meet
// the cut hold more than most, so moments get a wide margin.
func (m Multiplexer) allowForCut(contents []Content) {
	missed := 10 * cutProbability * float64(len(m.Sources))
	for i := range contents {
		c := &contents[i]
		for j := range c.Tail {
			c.Tail[j].Error += missed
		}
		for j := range c.Moment {
			c.Moment[j].Error += missed * math.Pow(10, float64(j+2)) * c.Moment[j].Value
		}
		if !math.IsInf(m.Capacity, 1) {
			c.Full.Error += missed
		}
	}
}

// transient is a multiplexer with its chain.
type transient struct {
	Multiplexer
	*chain
	ask Measure
}

// highest returns the most that an unlimited buffer could hold at time t.
func (p transient) highest(t float64) float64 { return p.StartContent + max(slices.Max(p.drift), 0)*t }

// divide gives the early times to uniformization, as far as it applies and is quick, and the rest to inversion.
func (p transient) divide(times []float64) []Job {
	const quick, small = 4, 400e6 // seconds and bytes
	if p.StartContent > 0 {
		return []Job{p.inversion(times)}
	}
	u, rival := newUniformized(p), p.inversion(times)
	for n := len(times); n > 0; n-- {
		if p.highest(times[n-1]) >= p.Capacity {
			continue
		}
		if early := u.work(times[:n]); early.Seconds <= max(quick, rival.Seconds) && early.Bytes <= max(small, rival.Bytes) {
			return []Job{early, p.inversion(times[n:])}
		}
	}
	return []Job{rival}
}
