package fluid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/internal/slab"
)

// Stationary solves the long run of a finite or unlimited buffer fed by any Markov sources; their on periods
// may be Erlang or hyperexponential. Its cost grows as the cube of the states of all sources together.
//
// P(content > x | state) is the probability that a walk from x, under the reversed chain and the opposite
// drifts, reaches 0 before the capacity. That is solved without subtraction, so the smallest
// losses keep their digits and a load equal to the rate is nothing special.
//
// A large unlimited buffer with sources of two states is instead solved by its modes, which is far quicker.
//
// Bursts are cut off at a number that is almost never on; the errors are the change from a lower cut.
func Stationary(ctx context.Context, m Multiplexer, ask Measure) (Content, error) {
	return sizer(SizeStationary).longRun(ctx, m, ask)
}

// SizeStationary returns the work of [Stationary], without doing it.
func SizeStationary(m Multiplexer, ask Measure) (Job, error) { return admit(sizeStationary(m, ask)) }

func sizeStationary(m Multiplexer, ask Measure) (Job, error) {
	m, ask, err := prepare(m, ask)
	if err != nil {
		return Job{}, err
	}
	return m.stationary(ask, anyCount)
}

// stationary is sizeStationary for a prepared question, confined to a count as in [newChain].
func (m Multiplexer) stationary(ask Measure, count int) (Job, error) {
	utilization, err := m.utilization()
	if err != nil {
		return Job{}, err
	}
	if m.neverFills() {
		if drift(utilization, 1) == 0 { // the content never moves
			return m.known(m.StartContent, ask, 1), nil
		}
		return m.known(0, ask, 1), nil
	}
	if m.Capacity == 0 { // only the probability of being on matters
		for i := range m.Sources {
			m.Sources[i].Flow.OnLaw = sources.Law{}
		}
	}
	const quick = 0.1 // seconds
	work, err := m.doubling(ask, utilization, count)
	if err != nil {
		work.Seconds = math.Inf(1)
	}
	if work.Seconds > quick && count == anyCount { // the modes are summed over all states
		if modes, ok := m.spectral(ask); ok && modes.Seconds < work.Seconds {
			work, err = modes, nil
		}
	}
	return work, err
}

// doubling returns the work of the general solution.
func (m Multiplexer) doubling(ask Measure, utilization float64, count int) (Job, error) {
	c, err := newChain(m, backward, m.burstRoom(1e-15), count)
	if err != nil {
		return Job{}, err
	}
	if c.steepest(1) == 0 {
		return Job{}, errors.New("the inflow settles at the rate, so the long run depends on the start")
	}
	work := m.sizeDoubling(c, ask, utilization)
	work.Run = func(ctx context.Context) ([]Content, error) {
		content, err := m.longRun(ctx, c, ask)
		if err == nil && m.hasBursts() {
			err = m.judgeCut(ctx, &content, ask, count)
		}
		return []Content{content}, err
	}
	return work, nil
}

func (m Multiplexer) hasBursts() bool { return slices.ContainsFunc(m.Sources, Source.isBursts) }

// utilization returns the load over the rate, and an error if the buffer then has no long run.
func (m Multiplexer) utilization() (float64, error) {
	load := 0.0
	for _, s := range m.Sources {
		if s.isBursts() {
			load += s.meanBursts() * s.Flow.Rates[1]
			continue
		}
		law, err := linalg.Stationary(s.Flow.Generator)
		if err != nil {
			return 0, err
		}
		load += float64(s.Count) * floats.Dot(law, s.Flow.Rates)
	}
	if err := check.Stable(load, m.Rate); err != nil && math.IsInf(m.Capacity, 1) {
		return 0, err
	}
	return load / m.Rate, nil
}

// rarest is the probability of a number of bursts below which the cut goes no further.
const rarest = 1e-40

// burstRoom returns the rule that cuts off bursts where their number is rare even beside the number that
// fills the buffer.
func (m Multiplexer) burstRoom(rare float64) func(Source) int {
	return func(s Source) int {
		filling := math.Ceil(max(s.meanBursts(), m.Rate/s.Flow.Rates[1]))
		return poissonReach(s.meanBursts(), rare*max(dist.PoissonAt(int(filling), s.meanBursts()), rarest)) + 1
	}
}

// judgeCut sets the errors of a content to its distance from that with less room for bursts.
func (m Multiplexer) judgeCut(ctx context.Context, content *Content, ask Measure, count int) error {
	room := m.burstRoom(1e-12)
	c, err := newChain(m, backward, func(s Source) int { return room(s) - 1 }, count)
	if err != nil {
		return err
	}
	coarse, err := m.longRun(ctx, c, ask)
	if err != nil {
		return err
	}
	others := coarse.values()
	if content.Moment[0].Value+content.Full.Value == 0 { // the bursts that are left never fill the buffer
		for _, v := range others {
			v.Value = rarest
		}
	}
	for i, v := range content.values() {
		v.Error = math.Abs(v.Value-others[i].Value) + 1e-13*v.Value
	}
	return nil
}

func (m Multiplexer) sizeDoubling(c *chain, ask Measure, utilization float64) Job {
	n := float64(len(c.law))
	work := Job{Size: fmt.Sprintf("%.0f states", n), Seconds: 1e-6 * n, Bytes: 400 * n}
	if m.Capacity == 0 {
		return work
	}
	width := m.Capacity
	if math.IsInf(width, 1) {
		// A hundred times the scale of the tail: the longest burst's worth of fluid, stretched by the load.
		width = 0
		for _, s := range m.Sources {
			for i, rate := range s.Flow.Rates {
				if stay := -1 / s.Flow.Generator.At(i, i); stay > 0 && !math.IsInf(stay, 1) {
					width = max(width, 100*rate*stay/(1-utilization))
				}
			}
		}
	}
	joins := float64(slab.Joins(c.steepest(0), width))
	work.Seconds += n * n * (joins + 2) * (1.5e-10*n + 3e-8 + 1e-9*float64(len(ask.Tail)))
	work.Bytes += 8 * n * n * (joins + 16)
	if m.hasBursts() {
		work.Seconds *= 1.7
	}
	return work
}

// longRun solves m, given its reversed chain.
func (m Multiplexer) longRun(ctx context.Context, c *chain, ask Measure) (Content, error) {
	content := m.fixed(0, ask)
	full := slices.Repeat([]float64{1}, len(c.law)) // given the state
	if m.Capacity > 0 {
		generator := slab.NewMatrix[float64](len(c.law), len(c.law))
		for i, moves := range c.moves {
			for _, move := range moves {
				generator[i][move.to] = move.rate
			}
		}
		s, err := slab.Probabilities.Solver().Solve(ctx, slab.Problem[float64]{
			Coupling: generator,
			Drift:    c.drift,
			Width:    m.Capacity,
			Bottom:   1,
			Weight:   floats.MulTo(make([]float64, len(c.law)), c.law, c.weight),
			Levels:   ask.Tail,
			Powers:   ask.Moments,
		})
		if err != nil {
			return content, err
		}
		for i, p := range s.AtLevels {
			content.Tail[i].Value = probability(p)
		}
		for j, integral := range s.Integrals {
			content.Moment[j].Value = float64(j+1) * integral
		}
		if math.IsInf(m.Capacity, 1) {
			return content, nil
		}
		full, content.Full.Value = s.Top, probability(s.AtTop)
	}
	for i, d := range c.drift {
		if d > 0 {
			lost := c.law[i] * full[i] * d / floats.Sum(c.inflow[i])
			for class, inflow := range c.inflow[i] {
				content.Lost[class].Value += lost * inflow
			}
		}
	}
	return content, nil
}
