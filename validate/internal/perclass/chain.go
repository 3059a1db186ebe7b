package perclass

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
)

// longRun is the stationary distribution of the chain of (content, phase) just after a
// service. In continuous time each step of an idle server is a move of that chain too.
type longRun struct {
	pmf   window  // per unit time: it is divided by the mean time between moves
	floor float64 // see marked.Result
}

// solveChain returns the long run of a buffer that lets each class in below a threshold.
// Thresholds make the step depend on the level, which arrivals.Lindley does not allow.
func solveChain(ctx context.Context, s *stage, below []int, start int) (*longRun, error) {
	m, room := s.Phases(), slices.Max(below)
	rows := rowMaker{stage: s, below: below, room: room, rows: make([]window, m), until: make([]int, m)}
	chain := linalg.BandedChain{Levels: max(room-s.serves, 0) + 1, Phases: m, Down: s.serves, Up: s.reach()}
	if s.continuous() {
		chain.Up += s.Depth
	}
	chain.Fill = func(n, phase int, row linalg.BandRow) {
		end := rows.from(ctx, n, phase, row)
		for j, probabilities := range end.v {
			for k, p := range probabilities {
				if p > 0 {
					row.At(max(min(end.low+k, room)-s.serves, 0))[j] += p
				}
			}
		}
	}
	solved, err := chain.Solve(ctx)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, err
	}
	if solved.Reducible && start > 0 {
		return nil, errors.New("the arrivals match the rate so evenly that the queue never forgets its start content")
	}
	run := &longRun{pmf: newWindow(0, chain.Levels, m), floor: marked.FloorOf(solved.P)}
	if solved.Underflow {
		run.floor = marked.Faint
	}
	for state, p := range solved.P {
		run.pmf.v[state%m][state/m] = p
	}
	if s.continuous() {
		idle, busy := run.pmf.split()
		_, woken := (&content{stage: s, below: below}).wake(idle)
		time := idle.sum()/s.Rate + (busy.sum()+woken.sum())*s.length
		for _, row := range run.pmf.v {
			floats.Scale(1/time, row)
		}
	}
	return run, nil
}

// rowMaker finds where a stage leads from one content and phase.
//
// The highest threshold only clips the result, so rows are made without it. Then a
// row is its predecessor shifted, unless another threshold lies within its reach.
// That spares a large buffer a walk through the stage for each of its levels.
type rowMaker struct {
	*stage
	below []int
	room  int
	rows  []window // for each phase the latest, with low counted from its start
	until []int    // the content from which it is no longer valid
}

// from returns the unclipped content at the end of the stage. It adds to row the moves of a server that stays idle.
func (r *rowMaker) from(ctx context.Context, n, phase int, row linalg.BandRow) window {
	if n >= r.until[phase] {
		c, threshold := content{stage: r.stage, below: slices.Clone(r.below)}, math.MaxInt
		for class, below := range r.below {
			if below == r.room {
				c.below[class] = n + r.room
			} else if below > n {
				threshold = min(threshold, below)
			}
		}
		u := r.point(n, phase)
		if n == 0 && r.continuous() {
			var still window
			still, u = c.wake(u)
			floats.Add(row.At(0), slices.Concat(still.v...))
			threshold = 0
		}
		end := c.through(ctx, u, nil).trimmed()
		end.low -= n
		r.rows[phase], r.until[phase] = end, threshold-end.low-end.width()
	}
	return window{r.rows[phase].low + n, r.rows[phase].v}
}

// observe takes the long run through one stage, and shows every offer to offered, which may be nil.
// It returns what [admissions] counts, and the distribution of the content as it is measured.
func (r *longRun) observe(
	ctx context.Context, s *stage, below []int, cutThrough bool, offered func(offer),
) ([]marked.Flow, []float64) {
	a := admissions{s, below, cutThrough, make([]marked.Flow, len(below))}
	c := content{stage: s, below: below, offered: func(o offer) {
		a.count(o)
		if offered != nil {
			offered(o)
		}
	}}
	room := slices.Max(below)
	pmf := make([]float64, room+1)
	record := func(weight float64, u window) {
		for _, row := range u.v {
			floats.AddScaled(pmf[u.low:][:len(row)], weight, row)
		}
	}
	if s.continuous() {
		idle, busy := r.pmf.split()
		pmf[0] = idle.sum() / s.Rate
		_, woken := c.wake(idle)
		u := newWindow(1, room, s.Phases())
		u.add(1, busy)
		u.add(1, woken)
		c.through(ctx, u, func(k int, u window) { record(s.timeAfter(k), u) })
	} else if end := c.through(ctx, r.pmf, nil); cutThrough {
		record(1, r.pmf)
	} else {
		record(1, end)
	}
	return a.flows, pmf
}

// admissions counts, for each class, the cells that are refused and let in, and
// the delays that those would have under FIFO service without push-out.
type admissions struct {
	*stage
	below      []int
	cutThrough bool
	flows      []marked.Flow
}

func (a *admissions) count(o offer) {
	f := &a.flows[o.link.Class]
	inStep := o.link.Weight * a.Graphs[o.phase][o.node].Reach // the probability that a step comes by this link
	weight := inStep
	if o.step != idleStep {
		weight *= a.beyond[o.step]
	}
	in := min(max(a.below[o.link.Class]-o.low, 0), len(o.met))
	f.Lost += weight * floats.Sum(o.met[in:])
	admitted, stages := 0.0, 0.0
	for k, p := range o.met[:in] {
		admitted += p
		stages += p * float64((o.low+k)/a.serves) // whole stages for the cells ahead
	}
	f.Served += weight * admitted
	f.Waited += weight * stages * a.length
	switch {
	case a.continuous() && o.step != idleStep:
		// The cell in service was among those ahead. Its stage stands for the
		// newcomer's own, and what is left of it comes on top.
		f.Waited += inStep * a.later[o.step] / a.Rate * admitted
	case !a.cutThrough:
		f.Waited += weight * admitted * a.length
	}
}
