package perclass

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
)

// highLoss returns the high cells lost per unit time, without a subtraction.
//
// Let the low cells in one by one, in order of arrival, each time refusing all
// later ones. Under LIFD a low cell that is pushed out has changed nothing. One
// that is served leaves the buffer one cell fuller than it would have been, and
// that costs exactly one high cell if the buffer overflows before it empties. So
//
//	high loss = loss of the high cells alone + Σ served low cells × harm,
//
// where harm(n, phase) is that probability of overflow from content n.
//
// In continuous time the two buffers fall out of step once the emptier is idle.
// So there the sum runs over busy periods: each starts with the loss that its
// first cell and the high cells alone would have, and harm(1) is that of a whole such period.
func (f *follower) highLoss(ctx context.Context) (float64, error) {
	stage, m := highsOver(ctx, f.stage), f.Phases()
	lost, first := 0.0, 1
	var alone []float64
	if f.continuous() {
		alone, first = f.busyLoss(ctx, stage), 2
		for i, row := range f.first.v {
			for a, p := range row {
				lost += p * (alone[(min(a+1, f.room)-1)*m+i] + float64(max(a+1-f.room, 0)))
			}
			lost += f.exits.v[i][1] * alone[i]
		}
	} else {
		below := []int{f.room, 0}
		run, err := solveChain(ctx, f.stage, below, 0)
		if err != nil {
			return 0, err
		}
		flows, _ := run.observe(ctx, f.stage, below, false, nil)
		lost, f.dropped = flows[high].Lost, run.floor > 0
	}
	harm := f.untilEmpty(ctx, stage, first, func(n, phase int, row []float64) (gain, exit float64) {
		gain = stage.tail(phase, f.room-n+1)
		exit = gain
		for _, e := range stage.entries[phase] {
			switch to := n + e.cells - f.serves; {
			case n+e.cells > f.room:
			case to >= first:
				row[(to-n+f.down())*m+e.phase] += e.probability
			default:
				exit += e.probability
				if f.continuous() {
					gain += e.probability * alone[e.phase]
				}
			}
		}
		return gain, exit
	})
	for state, h := range harm {
		lost += f.exits.v[state%m][first+state/m] * h
	}
	f.dropped = f.dropped || marked.FloorOf(harm) > 0 || marked.FloorOf(alone) > 0
	return lost, ctx.Err()
}

// busyLoss returns the mean loss of the high cells alone until the buffer is
// empty, from the start of a service with each content from 1 on and each phase.
func (f *follower) busyLoss(ctx context.Context, stage *kernel) []float64 {
	return f.untilEmpty(ctx, stage, 1, func(n, phase int, row []float64) (gain, exit float64) {
		for _, e := range stage.entries[phase] {
			gain += e.probability * float64(max(n+e.cells-f.room, 0))
			if to := min(n+e.cells, f.room) - 1; to == 0 {
				exit += e.probability
			} else {
				row[(to-n+1)*f.Phases()+e.phase] += e.probability
			}
		}
		return gain, exit
	})
}

// down is the most by which a service lowers the content.
func (f *follower) down() int { return min(f.serves, f.room) }

// untilEmpty solves x = gain + P·x for a chain that ends, on the contents from
// first to the room, with the phases running fastest. fill adds to row the
// probabilities of going from content n to the contents from n − down on, and returns
// the gain and the probability of ending. Given that probability, Gaussian elimination
// needs no subtraction. A state that is never left gains nothing.
//
// This is GTH elimination again. A linalg.BandedChain keeps only the lower factor, which is
// all that a stationary distribution needs; a value for each starting state needs the upper.
func (f *follower) untilEmpty(
	ctx context.Context, stage *kernel, first int, fill func(n, phase int, row []float64) (gain, exit float64),
) []float64 {
	m, up := f.Phases(), 0
	for _, entries := range stage.entries {
		for _, e := range entries {
			up = max(up, min(e.cells, f.room))
		}
	}
	states := max(f.room-first+1, 0) * m
	x := make([]float64, states)
	exits := make([]float64, states)
	next := make([][]float64, states)
	row := make([]float64, (f.down()+up+1)*m)
	for s := 0; s < states && ctx.Err() == nil; s++ {
		clear(row)
		x[s], exits[s] = fill(first+s/m, s%m, row)
		base := (s/m - f.down()) * m
		// Follow each move to a state that was removed on to where that state leads.
		for j := max(base, 0); j < s; j++ {
			if p := row[j-base]; p > 0 {
				floats.AddScaled(row[j+1-base:][:len(next[j])], p, next[j])
				x[s] += p * x[j]
				exits[s] += p * exits[j]
			}
		}
		above := row[s+1-base : min(len(row), states-base)]
		out := floats.Sum(above) + exits[s]
		if out < linalg.Underflow {
			x[s], exits[s] = 0, 1
			continue
		}
		next[s] = floats.ScaleTo(make([]float64, len(above)), 1/out, above)
		x[s] /= out
		exits[s] /= out
	}
	// Each state now leads only to higher ones, so substitute from the top down.
	for s := states - 1; s >= 0; s-- {
		x[s] += floats.Dot(next[s], x[s+1:][:len(next[s])])
	}
	return x
}
