package fluid

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"
)

// errNoPeriods says that a buffer is never busy or never idle, or too seldom for its periods to be computed.
var errNoPeriods = errors.New("the buffer never changes between busy and idle, or too seldom for its arithmetic")

// SizePeriods returns the work of finding [Content.Busy] and [Content.Idle]: the mean length of an unbroken
// stretch with content above 0, and of one at 0, in the long run. It takes the sources that [Stationary] takes.
func SizePeriods(m Multiplexer) (Job, error) {
	m, ask, err := prepare(m, Measure{Tail: []float64{0}})
	if err != nil {
		return Job{}, err
	}
	utilization, err := m.utilization()
	if err != nil {
		return Job{}, err
	}
	if m.neverFills() || m.Capacity == 0 {
		return Job{}, errNoPeriods
	}
	c, err := newChain(m, backward, m.burstRoom(1e-15), anyCount)
	if err != nil {
		return Job{}, err
	}
	if c.steepest(1) == 0 {
		return Job{}, errNoPeriods
	}
	work := m.sizeDoubling(c, ask, utilization)
	work.Seconds *= 2
	work.Run = func(ctx context.Context) ([]Content, error) {
		busy, idle, err := m.periods(ctx, c, ask)
		return []Content{{Busy: busy, Idle: idle}}, err
	}
	return admit(work, nil)
}

// periods divides the time spent busy, and idle, by how often a busy period starts. One
// does when the buffer is empty and the sources move to a state that fills it.
func (m Multiplexer) periods(ctx context.Context, c *chain, ask Measure) (busy, idle Value, err error) {
	content, err := m.longRun(ctx, c, ask)
	if err != nil {
		return busy, idle, err
	}
	before, crossings := c.atCrossings()
	if !(crossings > rarest) {
		return busy, idle, errNoPeriods
	}
	atCrossings, err := m.longRun(ctx, before, ask)
	if err != nil {
		return busy, idle, err
	}
	// Both probabilities of an empty buffer come from a subtraction.
	const rounding = 1e-13
	held, waking := content.Tail[0].Value, 1-atCrossings.Tail[0].Value
	if min(1-held, waking) < 100*rounding {
		return busy, idle, errNoPeriods
	}
	busy.Value = held / (waking * crossings)
	idle.Value = (1 - held) / (waking * crossings)
	if doubt := rounding/waking + rounding/(1-held); doubt > 1e-9 {
		busy.Error, idle.Error = doubt*busy.Value, doubt*idle.Value
	}
	return busy, idle, nil
}

// atCrossings returns the rate of moves from the states that do not fill the buffer to those that do,
// and c weighted so that the content is measured just before such a move. c runs backward.
func (c *chain) atCrossings() (weighted *chain, total float64) {
	flux := make([]float64, len(c.law))
	for filling, moves := range c.moves {
		for _, m := range moves {
			if c.drift[filling] > 0 && c.drift[m.to] <= 0 {
				flux[m.to] += c.law[filling] * m.rate
			}
		}
	}
	total = floats.Sum(flux)
	weighted = new(*c)
	weighted.weight = make([]float64, len(flux))
	for i, own := range flux {
		if own > 0 && c.law[i] > 0 {
			weighted.weight[i] = own / c.law[i] / total
		}
	}
	return weighted, total
}
