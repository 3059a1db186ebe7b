package traffic

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
)

// The limits of a fitted output.
const (
	LeastStates = 3
	mostGroups  = 4
	mostStages  = 8
	// MostStates is the size beyond which a fit gains nothing.
	MostStates = mostGroups * (1 + mostStages)
)

// BusyPeriods returns a process of at most the given states that stands for the output.
//
// It keeps the idle slots, with up to four groups of the arrivals' phases. The busy
// period from each group to each group becomes a run through geometric stages, fitted
// to its moments and to the start of its distribution. The load is kept exactly.
//
// An output that is small enough is returned as it is. A queue of a higher rate
// has no such cycles, and its exact output is reduced instead.
func (s *Solution) BusyPeriods(ctx context.Context, states int) (*Process, error) {
	switch {
	case s.Rate == 1 && (s.idle() < saturated || s.Throughput() < saturated):
		return bernoulli(s.Throughput()), nil
	case s.factored == nil || (s.Top(0)+1)*s.Joint.Cols <= states:
		out, err := s.smallOutput(ctx)
		if err != nil {
			return nil, err
		}
		return out.Reduce(states)
	}
	states = min(max(states, LeastStates), MostStates)
	c, err := s.cycles(ctx, min(max(states/7, min(states/5, 2), 1), mostGroups))
	if err != nil {
		return nil, err
	}
	chain := c.stages(min(states/len(c.pmf)-1, mostStages))
	fit, err := c.process(chain)
	if err != nil || len(c.pmf) == len(s.last) {
		return fit, err
	}
	// Merged phases hide some of what one busy period tells about the next. The variance
	// that this takes from the long run is given back through E[B·(B + 1)/2], at 2·idle³ each.
	want, err := s.Departing(ctx)
	if err != nil {
		return nil, err
	}
	got, err := fit.Moments()
	if err != nil {
		return nil, err
	}
	idle := s.idle()
	c.stretch(1 + (want.Lags-got.Lags)/(idle*idle*idle*c.unit*c.unit*c.pooled()[2]))
	return c.process(chain)
}

// pooled returns the distribution of all busy periods together.
func (c *cycles) pooled() *lengths {
	var all lengths
	for from, row := range c.busy {
		for to := range row {
			floats.AddScaled(all[:], c.pmf[from], row[to][:])
		}
	}
	return &all
}

// stages returns count stages that serve between all groups.
func (c *cycles) stages(count int) stages {
	longest := 0.0
	for _, row := range c.busy {
		for _, b := range row {
			if b[0] > 0 {
				longest = max(longest, b[1]/b[0])
			}
		}
	}
	return chooseStages(c.pooled(), count, c.unit, longest*c.unit)
}

// stretch multiplies the moments from the second on.
func (c *cycles) stretch(factor float64) {
	for _, row := range c.busy {
		for to := range row {
			floats.Scale(min(max(factor, 0.5), 2), row[to][2:fittedMoments])
		}
	}
}

// process returns the fitted output. Its states are the groups, which are idle, and
// then for each group the stages of the busy periods that will end in it.
func (c *cycles) process(chain stages) (*Process, error) {
	groups, entries := len(c.pmf), chain.entries(c.unit)
	d := arrivals.Zeros(2, groups*(1+len(chain)))
	for g := range groups {
		first := groups + g*len(chain)
		d[1].Set(first, g, 1)
		for k := 1; k < len(chain); k++ {
			d[1].Set(first+k, first+k-1, 1/chain[k])
			d[1].Set(first+k, first+k, 1-1/chain[k])
		}
		for from := range groups {
			row := d[0].RawRowView(from)
			row[g] = c.idle.Row(from)[g]
			if want := &c.busy[from][g]; want[0] > saturated*saturated {
				probabilities, _ := enter(entries, want)
				holdMean(probabilities, entries, want)
				copy(row[first:], probabilities)
			}
		}
	}
	return New(d)
}

// The sizes of an exact output that is formed only to be reduced.
const (
	usualOutput   = 768
	LargestOutput = 4096
)

// smallOutput returns the exact output, or if that is large the output of the same
// queue with its arrivals reduced.
func (s *Solution) smallOutput(ctx context.Context) (*Process, error) {
	const floor = 1e-18
	levels := s.Top(floor) + 1
	phases := min(max(usualOutput/levels, 2), s.Joint.Cols)
	if levels*phases > LargestOutput {
		return nil, fmt.Errorf("its output has %d levels, too many to reduce at a rate of %d", levels, s.Rate)
	}
	if phases == s.Joint.Cols {
		return s.Output(floor), nil
	}
	input, err := Join(s.Sources, s.Links).Reduce(phases)
	if err != nil {
		return nil, err
	}
	small, err := Queue{Sources: input, Links: Silence(), Rate: s.Rate, Room: levels - 1, Rough: true}.Solve(ctx)
	if err != nil {
		return nil, err
	}
	return small.Output(floor), nil
}
