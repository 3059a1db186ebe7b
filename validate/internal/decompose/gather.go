package decompose

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// gather joins the sources and the links of a queue, within its budgets of phases.
func (w *walk) gather(ctx context.Context, s *station) error {
	var sources, links []*traffic.Process
	var ends []int
	for g, group := range s.mix.Groups {
		process, err := copies(ctx, group, max(s.sourcePhases, partPhases), s.exact)
		if err != nil {
			return err
		}
		for _, i := range s.members[g] {
			if w.dispersions[i], err = dispersionOf(&w.plan.Sources[i]); err != nil {
				return err
			}
			s.flows = append(s.flows, w.entering(i)...)
		}
		sources, ends = append(sources, process), append(ends, len(s.flows))
	}
	for _, l := range w.links[s.index] {
		s.flows = append(s.flows, l.flows...)
		links, ends = append(links, l.process), append(ends, len(s.flows))
	}
	w.links[s.index], s.entries = nil, len(sources)
	start := 0
	for _, end := range ends {
		s.streams, start = append(s.streams, s.flows[start:end]), end
	}
	s.input = traffic.Queue{Rate: int(s.Rate), Room: s.Rule.Room, Rough: !s.exact}
	var err error
	if s.input.Sources, err = joinAll(ctx, sources, s.sourcePhases, s.exact); err != nil {
		return err
	}
	if s.input.Links, err = joinAll(ctx, links, s.linksPhases, s.exact); err != nil || len(links) < 2 {
		return err
	}
	return w.rejoin(s)
}

// rejoin allows for links that carry cells of the same source, and so rise and fall
// together. They were joined as if independent, so their join is slowed until it has
// the long-run variance that their covariances add.
func (w *walk) rejoin(s *station) error {
	covariance, before := 0.0, map[int]float64{}
	for _, flows := range s.streams[s.entries:] {
		rates, sources := bySource(flows, func(f *flow) float64 { return f.rate * f.sway })
		for _, i := range sources {
			covariance += w.dispersions[i].excess * rates[i] * before[i]
			before[i] += rates[i]
		}
	}
	if covariance == 0 {
		return nil
	}
	m, err := s.input.Links.Moments()
	if err != nil {
		return err
	}
	if 2*math.Abs(covariance) > 0.2*m.LongRun() {
		w.rejoined = append(w.rejoined, s.Place())
	}
	if w.options.Model != BusyPeriod {
		return nil
	}
	return s.input.Links.SlowTo(m.Lags + covariance)
}

// copies returns the process of a group, as one stream. Unless it must be exact, a
// group of too many phases is built from two halves, each of them reduced.
func copies(ctx context.Context, g arrivals.Group, phases int, exact bool) (*traffic.Process, error) {
	mix := arrivals.Mix{Groups: []arrivals.Group{g}}
	if exact || g.Count == 1 || mix.Size().Phases <= float64(max(phases, 2*heldPhases)) {
		d, err := mix.Build(ctx)
		if err != nil {
			return nil, err
		}
		process, err := traffic.New(d)
		if err != nil || exact {
			return process, err
		}
		return process.Shortened().Reduce(phases)
	}
	half, err := copies(ctx, arrivals.Group{D: g.D, Count: g.Count / 2}, partPhases, false)
	if err != nil {
		return nil, err
	}
	parts := []*traffic.Process{half, half}
	if g.Count%2 == 1 {
		one, err := copies(ctx, arrivals.Group{D: g.D, Count: 1}, partPhases, false)
		if err != nil {
			return nil, err
		}
		parts = append(parts, one)
	}
	process, err := joinAll(ctx, parts, phases, false)
	if err != nil {
		return nil, err
	}
	return process.Whole(), nil
}

// joinAll joins processes one by one. Unless it must be exact, it reduces the join
// whenever the next one would be too large, and at the end to the given phases.
func joinAll(ctx context.Context, parts []*traffic.Process, phases int, exact bool) (joined *traffic.Process, err error) {
	if len(parts) == 0 {
		return traffic.Silence(), nil
	}
	joined = parts[0]
	for _, part := range parts[1:] {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if exact {
			joined = traffic.Join(joined, part)
			continue
		}
		if part, err = part.Reduce(partPhases); err != nil {
			return nil, err
		}
		if joined, err = joined.Reduce(max(heldPhases, phases/part.Phases())); err != nil {
			return nil, err
		}
		joined = traffic.Join(joined, part).Shortened()
	}
	if exact {
		return joined, nil
	}
	return joined.Reduce(phases)
}
