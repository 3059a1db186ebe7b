// Package fit finds a small Markovian source that behaves like a trace.
//
// The source is a superposition of independent two-state components, each with
// its own time scale, share of time on, and intensity. Its parameters minimise the
// error in the variance of counts over all time scales, together with the error
// in a queue's loss and delay at several capacities. The variance alone would not do:
// sources that share it can differ in loss by orders of magnitude. Traffic that
// comes in evenly spaced frames also gets a clock.
package fit

import (
	"context"
	"math"
	"slices"

	"github.com/burstq/burstq/sources"
)

// MaxComponents keeps a fit to 16 states, which the solvers handle in a moment.
const MaxComponents = 4

const mostStates = 1 << MaxComponents

// Options describes the queue that the fit is for.
type Options struct {
	Continuous bool    // time is not slotted
	Rate       float64 // above the trace's load; whole in slotted time
	Capacities []int   // rising, and at least 1
	// Size is that of the trace's packets, whose cursor then gives each one's. Rate counts those of the mean size.
	Size       sources.Size
	Components int // 0 takes as few as fit well
}

// Fit is a source, with the trace's statistics beside its own.
type Fit struct {
	// Process is a sources.MMGBP, or in continuous time a sources.MMPP. Bit i of a state is set while
	// component i is on.
	Process    sources.Process
	Components []Component // fastest first
	Clock      int         // the states of its clock of frames, which is the highest digit of a state; or 0
	Load       float64     // of the process
	Dispersion []Dispersion
	Size       sources.Size
	// Traced holds what the trace does at each of the capacities, from an empty queue. Faster is the
	// same at twice the rate, and so at half the load, which was no target.
	Traced, Faster []Outcome
}

// Outcome is what traffic does at a queue.
type Outcome struct{ Loss, Delay float64 }

// Component is one two-state part of a fit.
type Component struct{ MeanOn, MeanOff float64 }

// Dispersion is the variance of the cells in a window of time, over their mean.
type Dispersion struct{ Window, Trace, Fit float64 }

// Trace fits a recording, which it reads once.
func Trace(ctx context.Context, replay sources.Replay, options Options) (*Fit, error) {
	seen, err := observe(ctx, replay, options)
	if err != nil {
		return nil, err
	}
	best, stages, err := search(ctx, seen, options.Components)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(best, func(a, b component) int { return int(math.Copysign(1, a.scale-b.scale)) })
	m := newModel(best, stages, seen)
	f := &Fit{Process: m.process(seen), Load: m.load / seen.slot}
	if stages > 0 {
		f.Clock = stages + 1
	}
	for _, c := range best {
		up, down := c.switching(options.Continuous)
		f.Components = append(f.Components, Component{MeanOn: seen.slot / down, MeanOff: seen.slot / up})
	}
	for j, v := range m.variances(len(seen.scales)) {
		window := math.Ldexp(1, j)
		f.Dispersion = append(
			f.Dispersion,
			Dispersion{window * seen.slot, seen.scales[j].variance() / (window * seen.load), v / (window * m.load)},
		)
	}
	f.Size = options.Size
	f.Traced, f.Faster = seen.outcomes(seen.queues, options.Capacities), seen.outcomes(seen.faster, options.Capacities)
	return f, nil
}

// Halves fits the first half of a recording, and returns what the second half does at each of the capacities.
func Halves(ctx context.Context, replay sources.Replay, options Options) (first *Fit, second []Outcome, err error) {
	_, duration, err := replay.Extent()
	if err != nil {
		return nil, nil, err
	}
	middle := duration / 2
	if !options.Continuous {
		middle = math.Floor(middle)
	}
	seen, err := observe(ctx, part{replay, middle, duration}, options)
	if err != nil {
		return nil, nil, err
	}
	first, err = Trace(ctx, part{replay, 0, middle}, options)
	return first, seen.outcomes(seen.queues, options.Capacities), err
}
