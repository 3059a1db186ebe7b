package matrix

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/markov"

	"github.com/burstq/burstq/validate/internal/check"
)

// Transient calls visit with the distribution of the content after each of the given
// numbers of slots, which must not fall. The queue starts with content cells,
// and with the phase that draws the first batch distributed as phases.
//
// Probabilities below floor, which is held within 1e-130 and 1e-10, need not be right.
// A higher floor is quicker, because fewer contents have to be followed.
func (q Slotted) Transient(
	ctx context.Context, content int, phases []float64, slots []int, floor float64,
	visit func(slots int, c *Content) error,
) error {
	if err := q.check(); err != nil {
		return err
	}
	if _, err := markov.Distribution(phases); err != nil || len(phases) != q.D.States() {
		return errors.New("a transient needs a probability for each phase, and they must sum to 1")
	}
	if content < 0 || float64(content) > min(q.Capacity, check.MostCells) || len(slots) == 0 || slots[0] < 0 || !slices.IsSorted(slots) ||
		math.IsNaN(floor) ||
		visit == nil {
		return errors.New("a transient needs a content that fits, times that rise from 0, a floor and a function to visit")
	}
	d := arrivals.SeriesOf(q.D)
	s := stepper{Slotted: q, floor: min(max(floor, arrivals.CutFloor), 1e-10)}
	now := spread{lowest: content, joint: phases, cut: arrivals.IsCut(q.D)}
	for d.Terms() > 1 && mat.Max(d.Term(d.Terms()-1)) < s.negligible() {
		d, now.cut = d.Span(0, d.Terms()-1), true
	}
	s.kernel = kernel{d, d}
	if !q.unlimited() {
		if _, squares := linalg.PowerCost(
			(q.Capacity+1)*float64(d.Phases()), float64(d.RawMatrix().Cols), float64(slots[len(slots)-1]),
			float64(len(slots)),
		); squares {
			return s.bySquaring(ctx, now, slots, visit)
		}
	}
	t := 0
	for _, until := range slots {
		for ; t < until; t++ {
			var err error
			if now, err = s.step(ctx, now); err != nil {
				return err
			}
		}
		if err := visit(t, s.content(now)); err != nil {
			return err
		}
	}
	return nil
}

// spread is a joint distribution of content and phase, from its lowest content on.
type spread struct {
	lowest int
	joint  []float64
	cut    bool // negligible probabilities were dropped
}

type stepper struct {
	Slotted
	kernel
	floor float64
}

// negligible is the probability below which a batch or a state is dropped. All that are
// dropped in a run of any feasible length add up to far less than the floor.
func (s stepper) negligible() float64 { return s.floor * (dist.Negligible / arrivals.CutFloor) }

func (s stepper) content(now spread) *Content {
	listed := newListedLaw(now.joint, s.busy.Phases())
	listed.lowest = now.lowest
	c := &Content{content: listed}
	if now.cut {
		c.Floor = s.floor
	}
	return c
}

func (s stepper) step(ctx context.Context, now spread) (spread, error) {
	m := s.busy.Phases()
	if !s.CutThrough {
		now = s.serve(now)
	}
	top := len(now.joint)/m + s.busy.Terms() - 2
	if !s.unlimited() {
		top = min(top, s.room()-now.lowest)
	}
	joint, err := s.apply(ctx, now.joint, top)
	if err != nil {
		return spread{}, err
	}
	scale := 1 / floats.Sum(joint)
	first := len(joint)
	last := 0
	for state, p := range joint {
		if p >= s.negligible() {
			joint[state] = p * scale
			first = min(first, state)
			last = state
		} else if p > 0 {
			joint[state], now.cut = 0, true
		}
	}
	now.lowest += first / m
	now.joint = joint[first-first%m : last-last%m+m]
	if s.CutThrough {
		now = s.serve(now)
	}
	return now, nil
}

func (s stepper) serve(now spread) spread {
	m, short := s.busy.Phases(), max(s.Rate-now.lowest, 0)
	left := make([]float64, max(len(now.joint)-short*m, m))
	arrivals.AddClamped(left, now.joint, m, -short, 1)
	return spread{max(now.lowest-s.Rate, 0), left, now.cut}
}

// bySquaring reaches far times of a finite buffer through the powers P, P², P⁴, ... of one slot's matrix.
func (s stepper) bySquaring(ctx context.Context, start spread, slots []int, visit func(int, *Content) error) error {
	m := s.busy.Phases()
	n := (int(s.Capacity) + 1) * m
	p := mat.NewDense(n, n, nil)
	for state := range n {
		next, err := s.step(ctx, spread{lowest: state / m, joint: unitVector(m, state%m)})
		if err != nil {
			return err
		}
		copy(p.RawRowView(state)[next.lowest*m:], next.joint)
	}
	laws := make([][]float64, len(slots))
	for i := range laws {
		laws[i] = make([]float64, n)
		copy(laws[i][start.lowest*m:], start.joint)
	}
	for bit := range math.Ilogb(float64(slots[len(slots)-1])) + 1 {
		if err := ctx.Err(); err != nil {
			return err
		}
		if bit > 0 {
			p = linalg.SparseProduct(p, p)
			linalg.Flush(p)
			arrivals.Series{Dense: p}.Renormalise()
		}
		for i, t := range slots {
			if t>>bit&1 == 1 {
				laws[i] = linalg.Times(laws[i], p)
			}
		}
	}
	for i, t := range slots {
		if err := visit(t, s.content(spread{joint: laws[i], cut: t > 0})); err != nil {
			return err
		}
	}
	return nil
}

func unitVector(n, at int) []float64 {
	v := make([]float64, n)
	v[at] = 1
	return v
}
