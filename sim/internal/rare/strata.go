package rare

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/timescale"
)

// strata spreads the stretches of the main trajectory over the states of sources that are far slower
// than their queue. No excursion then has to wait for those sources to move.
//
// At a uniform instant of a stretch, the slow sources are drawn from one of a ladder of
// tilted distributions. Their path is then drawn forward and backward from there, and the
// queue is run along it. The path's weight is the inverse of the mean, over the stretch, of
// how much the ladder favours their state. That is right in the long run if the queue
// forgets its own start within the warm-up, whatever state they are in.
type strata struct {
	warmup float64
	rungs  []rung
	held   *law // the natural distribution, given that no slow source changes its phase
	// By slow phase, the changes of phase that leave it and that lead to it.
	forward, backward [][]change
}

// change is a move of one copy to another phase, with its rate or the time at which it is made.
type change struct {
	taken
	rate, time float64
}

// rung is a distribution of one copy of each source, with the slow ones tilted towards more traffic.
type rung struct {
	weights   []float64 // by phase
	logRatios []float64 // of those to the stationary ones
}

// forgetful lists the features of a queue that forgets its start about as a Brownian motion does.
var forgetful = plan.Features{
	plan.Finite,
	plan.AnyRate,
	plan.Gated,
	plan.CutThrough,
	plan.FIFO,
	plan.Complete,
	plan.Partial,
	plan.Routing,
	plan.StartContent,
}.With(plan.PushOuts)

// newStrata returns the strata of a network, or nil if it has no slow sources or its queue no short memory.
func newStrata(n *network) *strata {
	q := n.last()
	if n.time == plan.Fluid || len(n.queues) > 1 || n.packets || n.buckets > 0 || !forgetful.Covers(q.given) {
		return nil
	}
	// The queue is slowest when the load equals its rate, and slower the more evenly its cells come.
	dispersion := 1.0
	for _, p := range n.phases {
		if rate := p.rate(); rate > 0 && n.time == plan.Slotted {
			square := 0.0
			for _, m := range p.moves {
				square += m.probability * float64(m.cells*m.cells)
			}
			dispersion = min(dispersion, max(square/rate-rate, 0))
		}
	}
	relax := 2*q.capacity*q.capacity/(math.Pi*math.Pi*dispersion*q.rate) + q.capacity/q.rate + 1/n.pace()
	// Quick sources need no warm-up, since they too start in their stationary distribution.
	st := &strata{warmup: warmupMemories * relax}
	slow := slices.DeleteFunc(slices.Clone(n.sources), func(s *source) bool {
		const mostCopies = 2000 // each gets a path of its own
		return !(timescale.OfSource(n.time, &n.plan.Sources[s.number]).Mixing > st.warmup) || s.copies > mostCopies
	})
	if len(slow) == 0 {
		return nil
	}
	st.hold(n, slow)
	// Rungs lie one standard deviation apart, as measured by √(2 × relative entropy).
	const firstTilt, mostTilt, farthest = 1e-4, 1e6, 14
	next := 0.0
	for tilt := 0.0; tilt < mostTilt && next < farthest; tilt = max(1.05*tilt, firstTilt) {
		if r, entropy := n.tiltedRung(slow, tilt/q.rate); math.Sqrt(2*max(entropy, 0)) >= next {
			st.rungs = append(st.rungs, r)
			next = math.Sqrt(2*max(entropy, 0)) + 1
		}
	}
	return st
}

// tiltedRung returns the rung that favours a phase by exp(tilt × its traffic), and its relative entropy.
func (n *network) tiltedRung(slow []*source, tilt float64) (r rung, entropy float64) {
	r = rung{n.stationary(), make([]float64, len(n.phases))}
	for _, src := range slow {
		ratios, logs := r.logRatios[src.first:][:src.states], make([]float64, src.states)
		for i := range ratios {
			ratios[i] = tilt * n.phases[src.first+i].rate()
			logs[i] = ratios[i] + math.Log(r.weights[src.first+i])
		}
		floats.AddConst(-floats.LogSumExp(logs), ratios)
		for i, ratio := range ratios {
			weight := &r.weights[src.first+i]
			*weight = math.Exp(math.Log(*weight) + ratio)
			entropy += float64(src.copies) * *weight * ratio
		}
	}
	return r, entropy
}

// hold parts the changes of phase of the slow sources from all other moves.
func (st *strata) hold(n *network, slow []*source) {
	st.held = &law{rows: make([]row, len(n.phases))}
	st.forward, st.backward = make([][]change, len(n.phases)), make([][]change, len(n.phases))
	for i, p := range n.phases {
		ratios := make([]float64, len(p.moves))
		for k, m := range p.moves {
			if m.to != i && slices.Contains(slow, p.source) {
				ratios[k] = math.Inf(-1)
				one := taken{&tilted{m, k}, i, 1}
				st.forward[i] = append(st.forward[i], change{taken: one, rate: m.probability})
				st.backward[m.to] = append(
					st.backward[m.to], change{taken: one, rate: m.probability * p.weight / n.phases[m.to].weight},
				)
			}
		}
		st.held.rows[i].shares = p.shares
		st.held.rows[i].fill(p.moves, ratios, n.time == plan.Slotted)
	}
}

// begin draws the path of the slow sources from time 0 to end, and puts s at its start.
// It returns their changes in order of time, and the weight of the stretch from a time on.
func (st *strata) begin(w *walker, s *state, from, end float64) (script []change, weight float64) {
	anchor := from + w.random.Float64()*(end-from)
	if w.time == plan.Slotted {
		anchor = math.Floor(anchor)
	}
	w.spread(s, st.rungs[w.random.Below(len(st.rungs))].weights)
	for phase, copies := range slices.Clone(s.copies) {
		for ; copies > 0 && st.forward[phase] != nil; copies-- {
			for c := w.nextChange(st.forward[phase], anchor, 1); c.time <= end; c = w.nextChange(st.forward[c.to], c.time, 1) {
				script = append(script, c)
			}
			first, start := phase, anchor
			if w.time == plan.Slotted {
				start++ // the state at a time follows the move of that slot
			}
			for c := w.nextChange(st.backward[phase], start, -1); c.time > 0; c = w.nextChange(st.backward[c.from], c.time, -1) {
				script, first = append(script, c), c.from
			}
			s.copies[phase]--
			s.copies[first]++
		}
	}
	slices.SortFunc(script, func(a, b change) int { return cmp.Compare(a.time, b.time) })

	path := &state{copies: slices.Clone(s.copies)}
	favour := 0.0
	now := from
	pass := func(until float64) {
		for i := 0; i < len(st.rungs) && until > now; i++ {
			favour += (until - now) * math.Exp(path.score(st.rungs[i].logRatios))
		}
		now = max(now, until)
	}
	for _, c := range script {
		pass(c.time)
		path.copies[c.from]--
		path.copies[c.to]++
	}
	pass(end)
	return script, float64(len(st.rungs)) * (end - from) / favour
}

// nextChange draws one of the changes of a phase, and its time after or before a given one.
func (w *walker) nextChange(changes []change, time, direction float64) change {
	total := 0.0
	for _, c := range changes {
		total += c.rate
	}
	stay := w.variates.ExpFloat64()
	if w.time == plan.Slotted {
		stay = math.Floor(stay/-math.Log1p(-min(total, 1))) + 1
	} else {
		stay /= total
	}
	k := 0
	for u := w.random.Float64()*total - changes[0].rate; u >= 0 && k < len(changes)-1; u -= changes[k].rate {
		k++
	}
	c := changes[k]
	c.time = time + direction*stay
	return c
}
