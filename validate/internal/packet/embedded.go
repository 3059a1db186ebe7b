package packet

import (
	"context"
	"errors"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Settling estimates the steps after which the sources have filled a buffer from empty, and forgotten their phase.
// load is the rate of the packets that can always come in, and memory the time that the phases take to mix.
func Settling(fastest, load, memory float64, top int) float64 {
	return fastest * (3*(float64(top)+40)/load + 80*memory)
}

// SolveEmbedded answers a queue with one server and any service time, BMAP/G/1/K, from its chain at the starts
// of services. An unlimited buffer with a heavy tail needs single arrivals that are all admitted.
// settling is from [Settling].
func SolveEmbedded(ctx context.Context, q *Queue, settling float64) (*Result, error) {
	m, speed := len(q.Moves), 1.02*q.Fastest // a step may then always stay, so the chain has no period
	c := &cycle{events: q.Service.events(speed, termsFor(q.Service, speed, settling)), idles: true, phases: m}
	for level := range q.Top + 1 {
		c.hops = append(c.hops, shared(q.hopsAt(level, speed), c.hops))
	}
	if q.Admit == nil {
		c.fold = arrivals.UnitSeries(m).Dense
	}
	censored := q.Unlimited && q.Service.HeavyTailed()
	if censored {
		if err := c.censor(ctx, q); err != nil {
			return nil, err
		}
	}
	starts, err := c.starts(ctx, q.Batch)
	if err != nil {
		return nil, err
	}
	if censored { // what lies below the top is right up to a factor, which the idle time gives
		floats.Scale((1-q.utilization(func(*Move, int) bool { return true }))*speed/floats.Sum(starts[:m]), starts)
	}
	r, err := c.measure(ctx, q, starts)
	if err == nil && censored {
		r.completeCensored(q)
	}
	return r, err
}

// hopsAt returns the uniformized steps of the sources at a content.
func (q *Queue) hopsAt(content int, speed float64) [][]hop {
	hops := make([][]hop, len(q.Moves))
	for phase, moves := range q.Moves {
		stay := speed
		for k := range moves {
			mv := &moves[k]
			stay -= mv.Rate
			for joined, p := range q.offer(content, mv, nil) {
				if p > 0 {
					hops[phase] = append(hops[phase], hop{joined, mv.To, p * mv.Rate / speed})
				}
			}
		}
		hops[phase] = append(hops[phase], hop{0, phase, stay / speed})
	}
	return hops
}

// censor makes the chain that of an unlimited buffer, watched only below the top. Each packet
// beyond that starts a busy period of its own, after which the phase is as G says.
func (c *cycle) censor(ctx context.Context, q *Queue) error {
	outside, err := q.betweenBusyPeriods(ctx, func(*Move, int) bool { return true })
	if err != nil {
		return err
	}
	step := arrivals.UnitSeries(c.phases).Dense
	step.Apply(func(i, j int, v float64) float64 { return v + outside.At(i, j)/c.rate }, step)
	top := make([][]hop, c.phases)
	linalg.Each(step, func(i, j int, v float64) { top[i] = append(top[i], hop{0, j, v}) })
	c.hops[q.Top] = top
	c.fold = mat.NewDense(c.phases, c.phases, nil)
	for _, p := range slices.Backward(c.pmf) { // G is the mean of step to the power of the events in a service
		c.fold = linalg.SparseProduct(c.fold, step)
		for i := range c.phases {
			c.fold.RawRowView(i)[i] += p
		}
	}
	return nil
}

// completeCensored gives the top all that the levels below it leave.
func (r *Result) completeCensored(q *Queue) {
	const subtraction = 1e-7 // leaves about six digits
	r.Partial, r.Found, r.Floor = true, nil, subtraction
	r.Content[q.Top] = max(1-floats.Sum(r.Content[:q.Top]), 0)
	for part, load := range q.loads() {
		f := &r.Flows[part]
		if late, beyond := f.Late, max(load-f.Served, 0); late != nil {
			f.Late = func(ctx context.Context, x float64) (Value, error) {
				if q.Service.servicesWithin(x) >= q.Top {
					return Value{}, ErrTooFar
				}
				v, err := late(ctx, x)
				return Value{v.Value + beyond, v.Error}, err
			}
		}
		*f = Flow{Served: load, Late: f.Late}
	}
}

// arrival is a flow of admitted packets of one part that join behind so many others, from one state.
type arrival struct {
	part, ahead int
	rate        float64
}

// measure follows the services from their starts, and counts what time and arrivals see.
func (c *cycle) measure(ctx context.Context, q *Queue, starts []float64) (*Result, error) {
	m, mean := c.phases, q.Service.Moment(1)
	// By state: the probability, and that times the mean of what is left of the service.
	joint, residual := make([]float64, len(starts)), make([]float64, len(starts))
	floats.ScaleTo(joint[:m], 1/c.rate, starts[:m])
	left := dist.AtLeast(c.lasting)
	c.climb(ctx, 1, starts[m:], func(steps int, now []float64, _, lasting float64) {
		floats.AddScaled(joint[m:], lasting, now)
		floats.AddScaled(residual[m:], left[steps+1]/c.rate, now)
	})
	r, joining := q.newResult(), make([][]arrival, len(starts))
	for state, p := range joint {
		content := state / m
		r.Content[content] += p
		for k := range q.Moves[state%m] {
			mv := &q.Moves[state%m][k]
			q.offer(content, mv, func(found, class int, probability, admitted float64) {
				part, rate := q.Part(mv.Stream, class), mv.Rate*probability
				r.count(q, part, found, p*rate, admitted)
				whole := found - min(content, 1) // the services ahead that have not begun
				r.Flows[part].Wait += rate * admitted * (residual[state] + p*float64(whole)*mean)
				if admitted > 0 {
					joining[state] = append(joining[state], arrival{part, found, rate * admitted})
				}
			})
		}
	}
	r.finish(q)
	tails := &embeddedTails{cycle: c, q: q, starts: starts, joint: joint, joining: joining, known: map[float64][]Value{}}
	for part := range r.Flows {
		if r.Flows[part].Served > 0 {
			r.Flows[part].Late = func(ctx context.Context, x float64) (Value, error) { return tails.late(ctx, part, x) }
		}
	}
	return r, ctx.Err()
}

// SolveRenewal answers a queue with exponential service and one source of independent gaps, GI/M/c/K, from
// its chain at arrivals. q's process has one phase, whose rate is not read.
func SolveRenewal(ctx context.Context, q *Queue, gaps Service) (*Result, error) {
	count, mean := min(q.Servers, q.Top), q.Service.Moment(1)
	speed := float64(count) / mean
	settling := 3*float64(q.Top) + 60*float64(count) + 100
	c := &cycle{events: gaps.events(speed, termsFor(gaps, speed, settling)), phases: 1}
	for content := q.Top; content >= 0; content-- { // the level is the free room
		busy := float64(min(content, count)) / float64(count)
		hops := slices.DeleteFunc([]hop{{1, 0, busy}, {0, 0, 1 - busy}}, func(h hop) bool { return h.probability == 0 })
		c.hops = append(c.hops, shared([][]hop{hops}, c.hops))
	}
	starts, err := c.starts(ctx, 1)
	if err != nil {
		return nil, err
	}
	r, found := q.newResult(), make([]float64, q.Top+1)
	c.climb(ctx, 0, starts, func(_ int, now []float64, pmf, lasting float64) {
		floats.AddScaled(r.Content, lasting, now)
		floats.AddScaled(found, pmf, now)
	})
	slices.Reverse(r.Content)
	slices.Reverse(found)
	s := newServers(q.Service.Phases(), count)
	lines := s.newLines(q)
	for content, rate := range found {
		q.offer(content, &q.Moves[0][0], func(_, class int, probability, admitted float64) {
			r.count(q, class, content, rate*probability, admitted)
			lines[class].join(content, 0, content, rate*probability*admitted)
		})
	}
	return r, errors.Join(s.addDelays(q, r, lines), ctx.Err())
}
