package decompose

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// firstRoom is the first number of slots' service that is tried as the room of an unlimited buffer.
const firstRoom = 32

// truncation returns the chance of being full at which an unlimited buffer is cut,
// and the least chance that can then be trusted.
func truncation(exact bool) (cut, floor float64) {
	if exact {
		return 1e-28, 1e-20
	}
	return 1e-16, 1e-13
}

// solve finds the long run of a queue, and the loss and delay of each of its flows.
func (w *walk) solve(ctx context.Context, s *station) (err error) {
	if !s.alike() && w.options.Model != Exact {
		if s.classes, err = w.solveClasses(ctx, s); err != nil {
			return err
		}
	}
	switch {
	case s.Rations:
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
		return errors.New("the arrivals match the rate so evenly that the queue never forgets its start_content; remove it")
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
		return fmt.Errorf("the buffer is unlimited, and the load of %.6g that reaches it is not below its rate; give it a capacity", load)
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
		// The chance of being full falls about geometrically with the room.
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
	if seconds, bytes := shape.Solving(); room > 4*s.shape.Room && seconds > limits.SolverSeconds || bytes > limits.SolverBytes {
		return fmt.Errorf("the unlimited buffer would need over %.0f levels; give it a capacity, or simulate", room)
	}
	return nil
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

// early returns the slots by which a cell leaves sooner than from a gated queue.
func (s *station) early() float64 {
	if s.Timing == queues.CutThrough {
		return 1
	}
	return 0
}

// divide gives each flow its loss and its delay, as if the queue treated all classes alike.
func (w *walk) divide(s *station) {
	actual, blind := s.solved.Fates()
	w.floor = max(w.floor, arrivals.CutFloor)
	for i, flows := range s.streams {
		fate := actual[i]
		if w.options.Model == MMBP && len(s.Feeders) > 0 {
			fate = s.total
		}
		if s.Unlimited() && !s.Rations {
			fate.Lost = 0
		}
		rates, sources := bySource(flows, func(f *flow) float64 { return f.rate })
		mixed := i >= s.entries && len(sources) > 1
		for j := range flows {
			f := &flows[j]
			f.loss, f.delay = fate.Loss(), fate.Delay()
			f.count = f.count || !s.exact || mixed && !s.Lossless || s.Rations || s.Evicts
			// Cells that are lost here had waited longer than others before, by an amount that is not known.
			f.wait = f.wait || !s.exact || mixed || !s.alike() || f.waited > 0 && f.loss > 1e-13
			f.risk = f.risk || !s.Lossless
		}
		if mixed && w.options.Model == BusyPeriod {
			w.divideLink(s, flows, rates, fate, blind[i])
		}
		for j := range flows {
			flows[j].delay = max(flows[j].delay-s.early(), 0)
		}
	}
}

// divideLink tells apart the sources that share a link. A cell meets more than the
// average content because its own source sent others before it. In heavy traffic that
// surplus is proportional to the source's index of dispersion, which is taken over
// the time in which the queue forgets.
func (w *walk) divideLink(s *station, flows []flow, rates map[int]float64, actual, blind traffic.Fate) {
	horizon := s.total.Delay() / (math.Abs(1-s.offered()/s.Rate) + 1/float64(s.input.Room))
	index, weights := make([]float64, len(flows)), make([]float64, len(flows))
	for i := range flows {
		h := w.habits[flows[i].source]
		index[i] = max(1+h.excess*rates[flows[i].source]*horizon/(horizon+h.memory), 0.01)
		weights[i] = flows[i].rate
	}
	mean := floats.Dot(weights, index) / floats.Sum(weights)
	between := func(blind, actual, index float64) float64 {
		const farthest = 4 // the line is not trusted far from the link's own value
		return max(blind+(actual-blind)*min(index/mean, farthest), min(blind, actual)/2)
	}
	members := make([]*flow, len(flows))
	for i := range flows {
		members[i] = &flows[i]
		flows[i].loss = min(between(blind.Loss(), actual.Loss(), index[i]), (1+actual.Loss())/2)
		flows[i].delay = between(blind.Delay(), actual.Delay(), index[i])
	}
	scaleLosses(members, actual.Loss())
	scaleDelays(members, actual.Delay())
}

// scaleLosses multiplies the odds of loss of flows by one factor, so that together they lose the given share.
func scaleLosses(flows []*flow, loss float64) {
	for range 100 {
		lost, served := 0.0, 0.0
		for _, f := range flows {
			lost, served = lost+f.rate*f.loss, served+f.served()
		}
		factor := loss / lost * served / (1 - loss)
		if !(factor > 0 && factor <= math.MaxFloat64) { // all or nothing is lost, or is to be
			for _, f := range flows {
				f.loss = loss
			}
			return
		}
		for _, f := range flows {
			f.loss = factor * f.loss / (1 - f.loss + factor*f.loss)
		}
		if math.Abs(factor-1) < 1e-13 {
			return
		}
	}
}

// scaleDelays multiplies the delays of flows by one factor, so that their served cells have the given mean.
func scaleDelays(flows []*flow, delay float64) {
	served, waited := 0.0, 0.0
	for _, f := range flows {
		served, waited = served+f.served(), waited+f.served()*f.delay
	}
	for _, f := range flows {
		if waited > 0 {
			f.delay *= delay * served / waited
		} else {
			f.delay = delay
		}
	}
}
