package network

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/traffic"
	"github.com/burstq/burstq/validate/internal/wording"
)

// Queue is a finite slotted buffer that all cells share. Its output does not depend
// on its order of service, or on which cell it pushes out when it is full.
type Queue struct {
	Capacity   float64 // whole cells: at least 1, or 0 with CutThrough
	Rate       int     // cells served in a slot; at least 1
	CutThrough bool
}

// gated returns the rate and the capacity of the gated queue with the same output, one slot later.
func (q Queue) gated() (rate, room int, err error) {
	if err := check.SlottedQueue(q.Capacity, q.Rate, q.CutThrough); err != nil {
		return 0, 0, err
	}
	if q.Capacity > limits.Capacity {
		return 0, 0, fmt.Errorf("the output of a queue needs a capacity of at most %d", limits.Capacity)
	}
	room = int(q.Capacity)
	if q.CutThrough {
		room += q.Rate
	}
	return q.Rate, room, nil
}

// Output returns the exact process of the cells that q serves (Fonseca, section 4.3.1).
// Its phase is n·m + i, where i is one of the m phases of the input and n is the
// cells held just before service.
func (q Queue) Output(input sources.Matrices) (sources.Matrices, error) {
	rate, room, err := q.gated()
	if err = errors.Join(err, check.Slotted(input)); err != nil {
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
// are fitted to their distribution. It needs at least 3 phases; 12 are nearly as good as more,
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
	shape := traffic.Shape{
		SourcePhases: m,
		LinkPhases:   1,
		Silent:       m,
		SourceBatch:  batch,
		Common:       batch,
		Rate:         float64(rate),
		Room:         float64(room),
	}
	_, bytes := shape.Solving()
	need := cost.Estimate{Bytes: bytes, Size: wording.Chain(m, float64(room+1))}
	if err := need.Fits("reduce the input first"); err != nil {
		return nil, err
	}
	return traffic.Queue{Sources: p, Links: traffic.Silence(), Rate: rate, Room: room}.Solve(ctx)
}
