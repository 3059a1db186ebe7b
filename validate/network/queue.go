package network

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// Queue is a finite slotted buffer that all cells share. Its output does not depend
// on its order of service, or on which cell it pushes out when it is full.
type Queue struct {
	Capacity   int // at least 1, or 0 with CutThrough
	Rate       int // cells served in a slot; 0 means 1
	CutThrough bool
}

// gated returns the rate and the capacity of the gated queue with the same output, one slot later.
func (q Queue) gated() (rate, room int, err error) {
	rate, room = max(q.Rate, 1), q.Capacity
	if q.CutThrough {
		room += rate
	}
	if q.Rate < 0 || q.Rate > limits.SlotRate || q.Capacity < 0 || q.Capacity > limits.Capacity || room < 1 {
		return 0, 0, fmt.Errorf("a queue of capacity %d and rate %d cannot be solved; give a rate from 1 to %d and a capacity from 1 to %d",
			q.Capacity, q.Rate, limits.SlotRate, limits.Capacity)
	}
	return rate, room, nil
}

// Output returns the exact process of the cells that q serves (Fonseca, section 4.3.1).
// Its phase is n·m + i, where i is one of the m phases of the input and n is the
// cells held just before service.
func (q Queue) Output(input sources.Matrices) (sources.Matrices, error) {
	rate, room, err := q.gated()
	if err = errors.Join(err, check(input)); err != nil {
		return nil, err
	}
	if err := checkSize(float64(room+1)*float64(input.States()), float64(min(rate, room)+1)); err != nil {
		return nil, err
	}
	return traffic.Departures(input, rate, room), nil
}

// MMBP returns Fonseca's stand-in for the output of a queue of rate 1: the two-state
// Markov-modulated Bernoulli process with its load, its lag-1 covariance and its long-run
// index of dispersion, and with a cell in every slot of the first state. If there is
// none, feasible is false and the result is the nearest one with the same load.
// An output without memory gets a single state.
func (q Queue) MMBP(ctx context.Context, input sources.Matrices) (output sources.Matrices, feasible bool, err error) {
	if q.Rate > 1 {
		return nil, false, errors.New("an MMBP sends at most one cell a slot; use BusyPeriod for a rate above 1")
	}
	solved, err := q.solve(ctx, input)
	if err != nil {
		return nil, false, err
	}
	moments, err := solved.Departing(ctx)
	if err != nil {
		return nil, false, err
	}
	match, feasible := traffic.MatchMMBP(moments)
	return match.D, feasible, nil
}

// BusyPeriod returns a stand-in for the output with at most the given phases. It keeps
// the idle slots, and replaces the busy periods by runs through geometric stages that
// are fitted to their law. It needs at least 3 phases; 12 are nearly as good as more,
// and it uses at most 36. For a rate above 1 it reduces the exact output instead.
func (q Queue) BusyPeriod(ctx context.Context, input sources.Matrices, phases int) (sources.Matrices, error) {
	if phases < traffic.LeastStates {
		return nil, fmt.Errorf("cannot fit busy periods with %d phases; ask for at least %d", phases, traffic.LeastStates)
	}
	solved, err := q.solve(ctx, input)
	if err != nil {
		return nil, err
	}
	fit, err := solved.BusyPeriods(ctx, phases)
	if err != nil {
		return nil, err
	}
	return fit.D, nil
}

func (q Queue) solve(ctx context.Context, input sources.Matrices) (*traffic.Solution, error) {
	rate, room, err := q.gated()
	if err != nil {
		return nil, err
	}
	p, err := process(input)
	if err != nil {
		return nil, err
	}
	m, batch := float64(p.Phases()), float64(len(p.D)-1)
	shape := traffic.Shape{SourcePhases: m, LinkPhases: 1, Silent: m, SourceBatch: batch, Common: batch, Rate: float64(rate), Room: float64(room)}
	if _, bytes := shape.Solving(); bytes > limits.SolverBytes {
		return nil, fmt.Errorf("%d phases × %d levels would take %.2g GB; reduce the input first", p.Phases(), room+1, bytes/1e9)
	}
	return traffic.Queue{Sources: p, Links: traffic.Silence(), Rate: rate, Room: room}.Solve(ctx)
}
