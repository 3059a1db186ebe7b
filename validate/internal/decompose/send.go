package decompose

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// send passes the cells that a queue serves to the next queues.
func (w *walk) send(ctx context.Context, s *station) error {
	onward := w.route(s.flows)
	outputs := map[int]*traffic.Process{} // by their budget of phases
	for _, to := range slices.Sorted(maps.Keys(onward)) {
		rate := 0.0
		for _, f := range onward[to] {
			rate += f.rate
		}
		phases, routed := 0, false
		if w.options.Model == BusyPeriod {
			phases, routed = w.layouts[to].linkPhases, w.routed(s, to)
		}
		if routed {
			phases = max(phases/2, min(phases, fewPhases))
		}
		if outputs[phases] == nil {
			var err error
			if outputs[phases], err = w.output(ctx, s, phases); err != nil {
				return err
			}
		}
		out := outputs[phases]
		probability := min(rate/out.Load(), 1)
		if probability > 1-1e-12 {
			probability = 1 // rounding must not make a busy queue's output fall silent
		}
		if w.options.Model != Exact {
			if err := s.damp(onward[to], out); err != nil {
				return err
			}
		}
		process := out.Split(probability)
		if routed {
			share, err := w.share(s, onward[to], out, probability)
			if err != nil {
				return err
			}
			if process, err = out.Pick(share); err != nil {
				return err
			}
		}
		w.links[to] = append(w.links[to], link{process, onward[to]})
	}
	return nil
}

// output returns the process that stands for all that a queue serves.
func (w *walk) output(ctx context.Context, s *station, phases int) (*traffic.Process, error) {
	switch w.options.Model {
	case Exact:
		if !s.Unlimited() {
			return s.solved.Output(dist.Negligible), nil
		}
		cut, floor := truncation(true)
		w.floor = floor
		// Only now is the size of the output known.
		next, levels := w.layouts[s.index+1].shape, float64(s.solved.Top(cut)+1)
		if next.Silent == next.Phases() {
			next.Silent *= levels / (s.shape.Room + 1)
		}
		next.LinkPhases *= levels / (s.shape.Room + 1)
		if !affordable(next, w.layouts[s.index+1].shape) {
			return nil, errUnlimited(levels)
		}
		return s.solved.Output(cut), nil
	case BusyPeriod:
		return s.solved.BusyPeriods(ctx, phases)
	}
	moments, err := s.solved.Departing(ctx)
	if err != nil {
		return nil, err
	}
	process, feasible := traffic.MatchMMBP(moments)
	if !feasible {
		w.infeasible = append(w.infeasible, s.Place())
	}
	return process, nil
}

// damp lowers the sway of flows by what the queue's losses take from the long-run variance.
func (s *station) damp(flows []flow, out *traffic.Process) error {
	if s.total.Loss() < 1e-9 {
		return nil
	}
	var variances [3]float64
	for i, p := range []*traffic.Process{out, s.input.Sources, s.input.Links} {
		m, err := p.Moments()
		if err != nil {
			return err
		}
		variances[i] = m.LongRun()
	}
	if in := variances[1] + variances[2]; variances[0] < in {
		for i := range flows {
			flows[i].sway *= math.Sqrt(variances[0] / in)
		}
	}
	return nil
}

// routed reports whether the probability of going on to a queue depends on a cell's source.
func (w *walk) routed(s *station, to int) bool {
	first := probabilityTo(w.plan, s.flows[0].hop, to)
	return slices.ContainsFunc(s.flows, func(f flow) bool { return probabilityTo(w.plan, f.hop, to) != first })
}

// share describes the flows that go on together, out of all that a queue serves.
//
// Over a long time let N be the cells that come, T those among them that would go on,
// and N′ those served. The queue loses from T in proportion, p = probability, so it sends
// (T − p·N) + p·N′. The first term follows from the sources, and N′ from the output.
func (w *walk) share(s *station, going []flow, out *traffic.Process, probability float64) (traffic.Share, error) {
	moments, err := out.Moments()
	all, sources := bySource(s.flows, (*flow).served)
	some, _ := bySource(going, func(f *flow) float64 { return f.rate })
	var ofAll, together, apart, memory, weight float64 // Var N, Cov(T − p·N, N), Var(T − p·N)
	for _, i := range sources {
		h, own := w.dispersions[i], some[i]-probability*all[i]
		ofAll += all[i] + h.excess*all[i]*all[i]
		together += own + h.excess*own*all[i]
		apart += some[i]*(1-2*probability) + probability*probability*all[i] + h.excess*own*own
		memory += h.memory * math.Abs(h.excess) * own * own
		weight += math.Abs(h.excess) * own * own
	}
	share := traffic.Share{
		Probability: probability,
		Slope:       probability,
		LongRun:     apart + probability*probability*moments.LongRun(),
	}
	if ofAll > 0 {
		passed := min(math.Sqrt(moments.LongRun()/ofAll), 1) // how much of a change in N shows in N′
		share.Slope += together / ofAll
		share.LongRun += 2 * probability * passed * together
	}
	if weight > 0 {
		share.Memory = memory / weight
	}
	return share, err
}
