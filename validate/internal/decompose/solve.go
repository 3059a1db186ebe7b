package decompose

import (
	"context"
	"fmt"
	"math"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/validate/internal/traffic"
	"github.com/burstq/burstq/validate/internal/wording"
)

// firstRoom is the first number of slots' service that is tried as the room of an unlimited buffer.
const firstRoom = 32

// truncation returns the probability of being full at which an unlimited buffer is cut,
// and the least probability that can then be trusted.
func truncation(exact bool) (cut, floor float64) {
	if exact {
		return 1e-28, 1e-20
	}
	return 1e-16, 1e-13
}

// solve finds the long run of a queue, and the loss and delay of each of its flows.
func (w *walk) solve(ctx context.Context, s *station) (err error) {
	// A class that was lost altogether on the way needs no treatment here.
	reached := *s.Queue
	reached.Load = make([]float64, len(s.Load))
	for _, f := range s.flows {
		reached.Load[f.class] += f.rate
	}
	s.Treatment = w.options.Treat(&reached)
	if !s.alike() && w.options.Model != Exact {
		if s.classes, err = w.solveClasses(ctx, s); err != nil {
			return err
		}
	}
	switch {
	case s.Thresholds:
		err = s.solveForThroughput(ctx)
	case s.Unlimited():
		err = s.solveUnlimited(ctx)
	default:
		err = s.solveWith(ctx, s.Rule.Room)
	}
	if err != nil {
		return err
	}
	if s.solved.FromEmpty && s.StartContent > 0 {
		return wording.ErrRemembersStart
	}
	w.divide(s)
	if s.classes != nil {
		s.divideByClass()
	}
	return nil
}

func (s *station) solveWith(ctx context.Context, room int) (err error) {
	s.input.Room = room
	if s.solved, err = s.input.Solve(ctx); err == nil {
		s.total = s.solved.Total()
	}
	return err
}

// offered returns the cells a slot that the flows bring.
func (s *station) offered() float64 {
	sum := 0.0
	for i := range s.flows {
		sum += s.flows[i].rate
	}
	return sum
}

// solveUnlimited solves ever larger buffers, until one is as good as never full.
func (s *station) solveUnlimited(ctx context.Context) error {
	peak := len(s.input.Sources.D) + len(s.input.Links.D) - 2
	if load := s.offered(); load >= s.Rate && peak > s.input.Rate {
		return fmt.Errorf(
			"the buffer is unlimited, and the load of %.6g that reaches it is not below its rate; give it a capacity",
			load,
		)
	}
	cut, _ := truncation(s.exact)
	for room := float64(firstRoom * s.input.Rate); ; {
		if err := s.solveWith(ctx, int(room)); err != nil {
			return err
		}
		full := max(s.total.Loss(), s.solved.Content()[int(room)])
		if full <= cut {
			s.total.Lost = 0
			return nil
		}
		// The probability of being full falls about geometrically with the room.
		room = math.Ceil(room * min(max(1.1*math.Log(cut)/math.Log(min(full, 0.5)), 1.25), 8))
		if err := s.affords(room); err != nil {
			return err
		}
	}
}

// affords says why a room that the estimate did not foresee is too large.
func (s *station) affords(room float64) error {
	shape := s.shape
	shape.Room = room
	if !affordable(shape, s.shape) {
		return errUnlimited(room)
	}
	return nil
}

// affordable reports whether a queue that has turned out larger than foreseen may still be solved.
func affordable(actual, foreseen traffic.Shape) bool {
	seconds, bytes := actual.Solving()
	planned, _ := foreseen.Solving()
	return seconds <= max(4*planned, limits.SolverSeconds) && bytes <= limits.SolverBytes
}

func errUnlimited(levels float64) error {
	return fmt.Errorf("the unlimited buffer would need %.0f levels or more; give it a capacity, or simulate", levels)
}

// solveForThroughput stands in for a queue with limits on its classes: it solves the
// smallest shared buffer that serves as many cells, and so is idle no more often.
func (s *station) solveForThroughput(ctx context.Context) error {
	lost := 0.0
	for i := range s.flows {
		lost += s.flows[i].rate * s.classes[s.flows[i].class].Loss
	}
	loss := max(lost/s.offered(), 1e-12)
	small, large := 0, 1
	for ; large < s.Rule.Room; small, large = large, min(2*large, s.Rule.Room) {
		if err := s.affords(float64(large)); err != nil {
			return err
		}
		if err := s.solveWith(ctx, large); err != nil {
			return err
		}
		if s.total.Loss() <= loss {
			break
		}
	}
	for large-small > 1+large/50 {
		middle := (small + large) / 2
		if err := s.solveWith(ctx, middle); err != nil {
			return err
		}
		if s.total.Loss() <= loss {
			large = middle
		} else {
			small = middle
		}
	}
	return s.solveWith(ctx, large)
}
