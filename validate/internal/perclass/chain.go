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
	law   window  // per unit time: it is divided by the mean time between moves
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
	law, err := chain.Solve(ctx)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return nil, err
	}
	if law.Reducible && start > 0 {
		return nil, errors.New("the arrivals match the rate so evenly that the queue never forgets its start content")
	}
	run := &longRun{law: newWindow(0, chain.Levels, m), floor: marked.FloorOf(law.P)}
	if law.Underflow {
		run.floor = marked.Faint
	}
	for state, p := range law.P {
		run.law.v[state%m][state/m] = p
	}
	if s.continuous() {
		idle, busy := run.split()
		_, woken := (&content{stage: s, below: below}).wake(idle)
		time := floats.Sum(idle)/s.Rate + (busy.sum()+woken.sum())*s.length
		for _, row := range run.law.v {
			floats.Scale(1/time, row)
		}
	}
	return run, nil
}

// split returns the measure of the phases with an empty buffer, and the rest of the law.
func (r *longRun) split() (idle []float64, busy window) {
	busy.low = 1
	for _, row := range r.law.v {
		idle, busy.v = append(idle, row[0]), append(busy.v, row[1:])
	}
	return idle, busy
}

// rowMaker finds where a stage leads from one content and phase.
//
// The highest threshold only clips the result, so rows are made without it. Then a
// row is its predecessor shifted, unless another threshold lies within its reach.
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
		u := newWindow(n, 1, r.Phases())
		u.v[phase][0] = 1
		if n == 0 && r.continuous() {
			idle := make([]float64, r.Phases())
			idle[phase] = 1
			idle, u = c.wake(idle)
			floats.Add(row.At(0), idle)
			threshold = 0
		}
		end := c.through(ctx, u, nil).trimmed()
		end.low -= n
		r.rows[phase], r.until[phase] = end, threshold-end.low-end.width()
	}
	return window{r.rows[phase].low + n, r.rows[phase].v}
}

// observe takes the long run through one stage, shows every offer to offered,
// and returns the distribution of the content as it is measured.
func (r *longRun) observe(ctx context.Context, s *stage, below []int, cutThrough bool, offered func(offer)) []float64 {
	c, room := content{stage: s, below: below, offered: offered}, slices.Max(below)
	law := make([]float64, room+1)
	record := func(weight float64, u window) {
		for _, row := range u.v {
			floats.AddScaled(law[u.low:][:len(row)], weight, row)
		}
	}
	if s.continuous() {
		idle, busy := r.split()
		law[0] = floats.Sum(idle) / s.Rate
		_, woken := c.wake(idle)
		u := newWindow(1, room, s.Phases())
		u.add(1, busy)
		u.add(1, woken)
		c.through(ctx, u, func(k int, u window) { record(s.timeAfter(k), u) })
		return law
	}
	if end := c.through(ctx, r.law, nil); cutThrough {
		record(1, r.law)
	} else {
		record(1, end)
	}
	return law
}

// weight returns the probability that the step of an offer takes place, and comes by its link.
func (s *stage) weight(o offer) float64 {
	weight := o.link.Weight * s.Graphs[o.phase][o.node].Reach
	if o.step == idleStep {
		return weight
	}
	return weight * s.beyond[o.step]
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
	f, weight := &a.flows[o.link.Class], a.weight(o)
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
		f.Waited += o.link.Weight * a.Graphs[o.phase][o.node].Reach * a.left[o.step] * admitted
	case !a.cutThrough:
		f.Waited += weight * admitted * a.length
	}
}
