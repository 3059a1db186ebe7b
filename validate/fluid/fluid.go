// Package fluid solves fluid queues by analysis.
//
// A [Multiplexer] is one buffer fed by Markov sources. [AnickMitraSondhi] and [Stationary] give its long
// run, and [Transient] its content at given times, after Kobayashi and Ren (1992). [LiuGong] solves
// a [Tandem] of strict priority queues whose on periods have any law. [Source.Active] counts the sources that are on.
package fluid

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/internal/cost"
)

// Source is a number of independent copies of a flow.
type Source struct {
	Flow  sources.Flow // as a [sources.Fluid] returns it
	Count int          // 0 means 1
	// StartOn is the number of copies, or bursts, that begin an on period at time 0.
	// If it is nil, the source starts in its stationary law.
	StartOn *int
	// Shares, by state and class, divides [Content.Lost] among classes. nil puts all in class 0.
	Shares [][]float64
}

// Multiplexer is a buffer that is drained at a constant rate.
type Multiplexer struct {
	Sources      []Source
	Rate         float64 // above 0
	Capacity     float64 // at least 0; math.Inf(1) for an unlimited buffer
	StartContent float64
}

// Measure says what to find out about a content.
type Measure struct {
	Tail    []float64 // levels, ascending, from 0
	Moments int       // the highest order, at most 8; 0 means 1
	Times   []float64 // ascending, from 0; for [Transient] only
}

// Value is a result with an estimate of its absolute error, which is 0 if only rounding limits it.
type Value struct{ Value, Error float64 }

// Content describes the content of a buffer, in the long run or at one time.
type Content struct {
	Tail   []Value // P(content > x), for each level
	Moment []Value // entry n − 1 is E[contentⁿ]
	Full   Value   // P(content = capacity)
	// Lost is, by class, the fluid lost per unit time in the long run, if a full
	// buffer admits its inflows in proportion.
	Lost []Value

	// Busy and Idle are set only by the job of [SizePeriods], and Joint only by that of [SizeJoint].
	Busy, Idle Value
	Joint      []Value
}

// Job is a solution that has been sized but not computed.
type Job struct {
	Seconds, Bytes float64 // estimated from the size alone
	Size           string  // such as "36 states"
	// Run returns one Content for each of the times, or a single one for the long run.
	Run func(context.Context) ([]Content, error)
}

// admit passes on a job, unless it would not fit in memory.
func admit(work Job, err error) (Job, error) {
	need := cost.Estimate{Bytes: work.Bytes, Size: work.Size}
	return work, cmp.Or(err, need.Fits("use fewer sources or phases, or simulate"))
}

// sizer checks a question, and returns the job that answers it.
type sizer func(Multiplexer, Measure) (Job, error)

func (size sizer) solve(ctx context.Context, m Multiplexer, ask Measure) ([]Content, error) {
	work, err := size(m, ask)
	if err != nil {
		return nil, err
	}
	return work.Run(ctx)
}

func (size sizer) longRun(ctx context.Context, m Multiplexer, ask Measure) (Content, error) {
	contents, err := size.solve(ctx, m, ask)
	if err != nil {
		return Content{}, err
	}
	return contents[0], nil
}

// stillness is the drift, as a share of the rate, that counts as none. Rates such as 3 × 0.1 and 0.3
// are meant to be equal, and the probability of an empty buffer jumps as a drift passes through 0.
const stillness = 1e-12

func drift(inflow, rate float64) float64 {
	if math.Abs(inflow-rate) <= stillness*rate {
		return 0
	}
	return inflow - rate
}

// prepare checks m and ask, and returns them with defaults filled in and like sources merged.
func prepare(m Multiplexer, ask Measure) (Multiplexer, Measure, error) {
	ascending := func(list []float64) bool {
		return slices.IsSorted(list) && (len(list) == 0 || list[0] >= 0 && !math.IsInf(list[len(list)-1], 1))
	}
	if err := check.Rate(m.Rate); err != nil {
		return m, ask, err
	}
	switch {
	case ask.Moments < 0 || ask.Moments > limits.Moment:
		return m, ask, fmt.Errorf("there are no moments up to order %d; ask for at most %d", ask.Moments, limits.Moment)
	case !(m.StartContent >= 0 && m.StartContent <= m.Capacity) || math.IsInf(m.StartContent, 1):
		return m, ask, errors.New("the start content must lie between 0 and the capacity")
	case !ascending(ask.Tail) || !ascending(ask.Times):
		return m, ask, errors.New("levels and times must be finite, ascending and at least 0")
	}
	ask.Moments = max(ask.Moments, 1)
	var err error
	m.Sources, err = merge(m.Sources)
	return m, ask, err
}

// merge checks the sources, drops the silent ones, and makes equal ones copies of one.
func merge(given []Source) ([]Source, error) {
	var merged []Source
	index := map[string]int{}
	for _, s := range given {
		if err := s.check(); err != nil {
			return nil, err
		}
		if slices.Max(s.Flow.Rates) == 0 {
			continue
		}
		s.Count = max(s.Count, 1)
		key := fmt.Sprint(
			s.Flow.Generator.RawMatrix(), s.Flow.Rates, s.Flow.OnLaw, s.Flow.BurstRate, s.Shares, s.StartOn == nil,
		)
		i, seen := index[key]
		if !seen {
			index[key], merged = len(merged), append(merged, s)
			continue
		}
		merged[i].Count += s.Count
		if s.StartOn != nil {
			merged[i].StartOn = new(*merged[i].StartOn + *s.StartOn)
		}
	}
	return merged, nil
}

func (s Source) check() error {
	flow, n := s.Flow, len(s.Flow.Rates)
	if flow.Generator == nil || flow.Generator.RawMatrix().Rows != n || s.Shares != nil && len(s.Shares) != n {
		return errors.New("a source needs a generator, and a rate for each of its states")
	}
	copies, err := check.Copies(s.Count)
	err = cmp.Or(
		err, check.Continuous(sources.Matrices{flow.Generator}), check.Amounts("the rates of a flow", flow.Rates...),
		check.Amounts("the rate of bursts", flow.BurstRate), check.Amounts("the shares", slices.Concat(s.Shares...)...),
	)
	switch shaped := flow.OnLaw.Kind != sources.Exponential; {
	case err != nil:
		return err
	case (shaped || s.isBursts()) && (n != 2 || flow.Generator.At(1, 0) == 0):
		return errors.New("bursts and on laws need a source of two states, whose on periods end")
	case s.StartOn != nil && (n != 2 || *s.StartOn < 0 || *s.StartOn > check.MostCells || !s.isBursts() && *s.StartOn > copies):
		return errors.New("StartOn needs a source of two states, and must lie between 0 and its count")
	case shaped: // package sources knows what a distribution may be
		_, err = sources.OnOff{MeanOn: 1, MeanOff: 1, OnLaw: flow.OnLaw}.Flow()
	}
	return err
}

func (s Source) isBursts() bool { return s.Flow.BurstRate > 0 }

// startRate is the rate at which an off copy turns on, or at which one copy's bursts begin.
func (s Source) startRate() float64 {
	if s.isBursts() {
		return s.Flow.BurstRate
	}
	return s.Flow.Generator.At(0, 1)
}

// on returns the distribution of the stay in state 1 of a source of two states.
func (s Source) on() onLaw { return onLaw{s.Flow.OnLaw, 1 / s.Flow.Generator.At(1, 0)} }

// meanBursts returns the bursts that are on in the long run, over all copies.
func (s Source) meanBursts() float64 { return float64(s.Count) * s.Flow.BurstRate * s.on().mean }

// classes returns the length of Content.Lost.
func (m Multiplexer) classes() int {
	n := 1
	for _, s := range m.Sources {
		for _, shares := range s.Shares {
			n = max(n, len(shares))
		}
	}
	return n
}

// neverFills reports whether the sources together cannot exceed the rate.
func (m Multiplexer) neverFills() bool {
	peak := 0.0
	for _, s := range m.Sources {
		if s.isBursts() {
			return false
		}
		peak += float64(s.Count) * slices.Max(s.Flow.Rates)
	}
	return drift(peak, m.Rate) <= 0
}

// fixed describes a content that is x for certain, with nothing lost.
func (m Multiplexer) fixed(x float64, ask Measure) Content {
	c := Content{Tail: make([]Value, len(ask.Tail)), Lost: make([]Value, m.classes())}
	for i, level := range ask.Tail {
		if x > level {
			c.Tail[i].Value = 1
		}
	}
	for n := range ask.Moments {
		c.Moment = append(c.Moment, Value{Value: math.Pow(x, float64(n+1))})
	}
	if x == m.Capacity {
		c.Full.Value = 1
	}
	return c
}

// known returns the work of describing a content that is always x.
func (m Multiplexer) known(x float64, ask Measure, times int) Job {
	return Job{Size: "1 state", Run: func(context.Context) ([]Content, error) {
		contents := make([]Content, times)
		for i := range contents {
			contents[i] = m.fixed(x, ask)
		}
		return contents, nil
	}}
}

// values lists all the values of c.
func (c *Content) values() []*Value {
	list := []*Value{&c.Full}
	for _, part := range [][]Value{c.Tail, c.Moment, c.Lost} {
		for i := range part {
			list = append(list, &part[i])
		}
	}
	return list
}

// probability brings back into [0, 1] a probability that rounding has pushed out.
func probability(p float64) float64 { return min(max(p, 0), 1) }
