package perclass

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/validate/internal/marked"
)

// unlimitedJob solves an unlimited buffer as a finite one, doubled until so little
// overflows that no figure can show it. The content's tail falls geometrically.
func (s contentSolver) unlimitedJob() Job {
	room := max(s.Enough, 64)
	for _, below := range s.below {
		if below != math.MaxInt {
			room = max(room, below+s.Enough+64)
		}
	}
	job := s.within(room).job()
	job.Seconds *= 3
	job.Run = func(ctx context.Context) (*marked.Result, error) {
		for spent := 0.0; ; room *= 2 {
			finite := s.within(room).job()
			spent += finite.Seconds
			if spent > max(limits.SolverSeconds, job.Seconds) || finite.Bytes > limits.SolverBytes {
				return nil, errors.New("the content of the unlimited buffer has too long a tail")
			}
			r, err := finite.Run(ctx)
			if err != nil {
				return nil, err
			}
			if s.unreached(r, room) {
				s.forgetOverflow(r)
				return r, nil
			}
		}
	}
	return job
}

// within returns the solver of the same queue with a capacity.
func (s contentSolver) within(room int) contentSolver {
	s.below = slices.Clone(s.below)
	for class, below := range s.below {
		s.below[class] = min(below, room)
	}
	return s
}

// unreached reports whether the top of the buffer is too seldom reached to affect
// a moment of any order that can be asked for, or a tail that is.
func (s contentSolver) unreached(r *marked.Result, room int) bool {
	top := floats.Sum(r.All.Law[room-room/8:])
	least := math.Pow(min(max(r.All.Occupancy, 1)/float64(room), 1), limits.Moment/2) * min(r.All.Occupancy, 1)
	if s.Tails != nil {
		least = slices.Min(append(s.Tails(r.All.Law), least))
	}
	return top <= 1e-13*least
}

// forgetOverflow clears the loss that only the finite stand-in has.
func (s contentSolver) forgetOverflow(r *marked.Result) {
	for n, part := range s.Parts {
		if s.below[part.Class] == math.MaxInt {
			r.Classes[n].Lost = 0
		}
	}
	if slices.Min(s.below) == math.MaxInt {
		r.All.Lost = 0
	}
}
