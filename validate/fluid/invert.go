package fluid

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/validate/internal/laplace"
	"github.com/burstq/burstq/validate/internal/slab"
)

// The effort of an inversion. Times within a factor of 4 share their samples of the transform.
const (
	leastSamples     = 200
	mostSamples      = 25600
	inversionSeconds = 5    // estimated, for all times together, unless leastSamples cost more
	inversionGoal    = 9e-7 // the estimates are cautious, so most errors are far smaller
)

// inversion returns the work of inverting the transform over time.
func (p transient) inversion(times []float64) Job {
	var groups [][]float64 // the latest first: kinks fade, so it needs the fewest samples and leaves its share to the others
	for len(times) > 0 {
		first, _ := slices.BinarySearch(times, times[len(times)-1]/4)
		groups, times = append(groups, times[first:]), times[:first]
	}
	var work Job
	costs := make([]float64, len(groups))
	least, most := 0.0, 0.0
	for g, group := range groups {
		n := float64(len(p.law))
		outputs := float64(len(p.ask.Tail) + p.ask.Moments + 1)
		last := group[len(group)-1]
		joins := float64(slab.Joins(p.steepest(2000/last), p.depth(last)))
		costs[g] = (joins+4)*(5e-10*n*n*(n+80)+3e-6) + outputs*(5e-10*n*n*joins+1e-7*n+2e-8*float64(len(group)))
		least += leastSamples * costs[g]
		most += mostSamples * costs[g]
		work.Bytes = max(work.Bytes, 16*n*n*(joins+18)+16*outputs*mostSamples)
	}
	work.Seconds = max(least, min(most, inversionSeconds))
	work.Run = func(ctx context.Context) (contents []Content, err error) {
		left := work.Seconds
		for g, group := range groups {
			afforded := min(mostSamples, left/float64(len(groups)-g)/costs[g])
			more, taken, err := p.invert(ctx, group, int(afforded))
			if err != nil {
				return nil, err
			}
			contents = append(more, contents...)
			left -= float64(taken) * costs[g]
		}
		return contents, nil
	}
	return work
}

// depth returns the capacity, or a lower one that cannot be reached until well after time t.
func (p transient) depth(t float64) float64 {
	return min(p.Capacity, p.highest(2*t)+p.StartContent/8+p.Rate*t/8)
}

// invert solves for times within a factor of 4. The outputs of the transform are the tails, then the
// moments, then full.
func (p transient) invert(ctx context.Context, times []float64, samples int) ([]Content, int, error) {
	last, levels := times[len(times)-1], len(p.ask.Tail)
	breaks, solver := p.breaks(last), slab.Transforms.Solver()
	// Moments are measured in the content's first moves, so that one tolerance suits all outputs.
	stride := min(p.Capacity, max(slices.Max(p.drift), -slices.Min(p.drift))*min(last, 1/p.fastest()))
	units := slices.Repeat([]float64{1}, len(breaks))
	for n := range p.ask.Moments {
		units[levels+n] = math.Pow(stride, float64(n+1))
	}
	estimates, taken, err := laplace.Inversion{
		Times: times, Least: leastSamples, Most: samples, Tolerance: inversionGoal,
		OnKink: p.onKink,
		Transform: func(s complex128) ([]complex128, error) {
			outputs, err := p.transform(ctx, solver, s, p.depth(last))
			for j := range outputs {
				outputs[j] = (outputs[j] - breaks[j].transform(s)) / complex(units[j], 0)
			}
			return outputs, err
		},
	}.Run(ctx)
	if err != nil {
		return nil, 0, err
	}
	// Rounding in the transform is magnified by the inversion, and grows as s vanishes beside the rates of the chain.
	noise := 2e-11 + 2e-15*p.fastest()*last
	// The value four times last later leaks in, and a moment may by then be far larger.
	leaks := make([]float64, len(units))
	for n := range p.ask.Moments {
		j, order := levels+n, float64(n+1)
		atLast := math.Abs(estimates[len(times)-1][j].Value*units[j] + breaks[j].at(last))
		leaks[j] = math.Exp(
			-4*laplace.Damping,
		) * min(
			math.Pow(p.depth(last), order), 30*math.Pow(5, order)*(atLast+units[j]),
		)
	}
	contents := make([]Content, len(times))
	for i, t := range times {
		values := make([]Value, len(units))
		for j, e := range estimates[i] {
			value := max(0, e.Value*units[j]+breaks[j].at(t))
			values[j] = Value{value, (e.Error+noise)*units[j] + noise*value + leaks[j]}
		}
		contents[i] = Content{Tail: values[:levels], Moment: values[levels : len(values)-1], Full: values[len(values)-1]}
		p.confine(&contents[i], t)
	}
	return contents, taken, nil
}

// onKink reports whether, at time t, a line from the start lies exactly on an output's level, and no other lies near.
func (p transient) onKink(t float64, output int) (on bool) {
	levels := []float64{0, p.Capacity}
	if output < len(p.ask.Tail) {
		levels = p.ask.Tail[output : output+1]
	}
	for _, x := range levels {
		for _, d := range p.drift {
			switch miss := math.Abs((x-p.StartContent)/(d*t) - 1); {
			case miss <= sameInstant:
				on = true
			case miss < 1e-2:
				return false
			}
		}
	}
	return on
}

// confine makes certain what the drifts alone decide.
func (p transient) confine(c *Content, t float64) {
	lowest, highest := p.StartContent+min(slices.Min(p.drift), 0)*t, p.highest(t)
	for i, x := range p.ask.Tail {
		c.Tail[i].Value = probability(c.Tail[i].Value)
		if x >= min(highest, p.Capacity) {
			c.Tail[i] = Value{}
		} else if x < lowest*(1-sameInstant) {
			c.Tail[i] = Value{Value: 1}
		}
	}
	c.Full.Value = probability(c.Full.Value)
	if highest*(1+sameInstant) < p.Capacity {
		c.Full = Value{}
	}
	if max(0, p.StartContent+slices.Max(p.drift)*t) == 0 {
		*c = p.fixed(0, p.ask)
	}
}

// transform returns the outputs' Laplace transforms over time, for a buffer of the given depth.
//
// With M the transposed generator and p = (s − M)⁻¹·start, the transformed tails by state are p·1(x < x₀) + W(x).
// Then D·W′ = (M − s)·W, W jumps by p at x₀, and it vanishes at 0 in the filling states and at the top in the
// draining ones. This is Kobayashi and Ren (112), (116) and (117) without their growing exponentials, and
// with the start's mass in states of zero drift, which (112) loses.
func (p transient) transform(
	ctx context.Context, solver *slab.Solver[complex128], s complex128, depth float64,
) ([]complex128, error) {
	n := len(p.law)
	coupling := slab.NewMatrix[complex128](n, n)
	resolvent := slab.NewMatrix[complex128](n, n+1)
	for i, moves := range p.moves {
		for _, m := range moves {
			coupling[m.to][i], resolvent[m.to][i] = complex(m.rate, 0), complex(-m.rate, 0)
		}
		resolvent[i][i], resolvent[i][n] = s+complex(p.leaving(i), 0), complex(p.start[i], 0)
		coupling[i][i] = -resolvent[i][i]
	}
	jump, weight := slices.Concat(solver.Divide(ctx, resolvent, false)...), make([]complex128, n)
	var mass complex128 // the transform of the mean weight
	for i, w := range p.weight {
		weight[i] = complex(w, 0)
		mass += weight[i] * jump[i]
	}
	if slices.Min(p.weight) == 1 {
		mass = 1 / s // without the rounding of the resolvent
	}
	solution, err := solver.Solve(ctx, slab.Problem[complex128]{
		Coupling: coupling, Drift: p.drift, Width: depth,
		Jump: jump, JumpAt: p.StartContent,
		Weight: weight, Levels: p.ask.Tail, Powers: p.ask.Moments,
	})
	if err != nil {
		return nil, err
	}
	outputs := solution.AtLevels
	for i, x := range p.ask.Tail {
		if x < p.StartContent {
			outputs[i] += mass
		}
	}
	for j, integral := range solution.Integrals {
		order := float64(j + 1)
		outputs = append(outputs, complex(order, 0)*integral+complex(math.Pow(p.StartContent, order), 0)*mass)
	}
	full := solution.AtTop
	if p.StartContent == p.Capacity { // the tail just below the top, before the jump
		full += mass - solution.Jump
	}
	return append(outputs, full), nil
}
