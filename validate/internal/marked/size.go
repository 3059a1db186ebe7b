package marked

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/cost"
)

// Size estimates a [Traffic] without building it.
type Size struct {
	Phases float64
	Depth  float64 // most cells in a step
	Nodes  float64 // of one phase, at most
	Links  float64 // of one phase, at most
	Rate   float64 // steps per unit of continuous time, at most
	Build  cost.Estimate
}

// Size estimates what Build(cut) would make.
func (in Input) Size(cut float64) Size {
	size := Size{Phases: in.Mix().Size().Phases}
	size.Rate, _ = in.Mix().Jumps()
	byStream := in.states()
	states := slices.Concat(byStream...)
	ones := slices.Repeat([]int{1}, len(states))
	copies, terms := 0.0, 0.0
	for _, s := range in.Streams {
		copies += float64(s.Count)
		terms += float64(s.Count * len(s.Shares) * min(len(s.D), 30))
	}
	if in.Continuous {
		size.inContinuousTime(byStream, in.Classes)
		terms = 1
	} else {
		size.Depth = in.most(byStream, cut, -1)
		size.Nodes = size.Depth + 1
		if (copies > 1 || in.Streams[0].FirstCell >= 0) && commonShares(states, ones, in.Classes) == nil {
			size.Nodes = in.countVectors(byStream, cut, size.Depth)
			terms *= math.Sqrt(size.Nodes / (size.Depth + 1))
		}
	}
	size.Links = size.Nodes * float64(in.Classes)
	// A product of two terms costs a look-up in a map and a row of end phases.
	size.Build = cost.Estimate{
		Seconds: size.Phases*size.Nodes*terms*(60+size.Phases/4)*1e-9 + float64(len(in.Streams))*4e-5,
		Bytes:   size.Phases * size.Nodes * (100 + 8*size.Phases + 24*float64(in.Classes)),
	}
	if size.Depth > math.MaxUint16 { // more than a counts can hold
		size.Build.Seconds = 1e30
	}
	return size
}

// inContinuousTime sizes a step that holds one batch of one copy.
func (size *Size) inContinuousTime(byStream [][]state, classes int) {
	size.Nodes = 1
	for _, states := range byStream {
		for _, st := range states {
			depth := float64(len(st.batches) - 1)
			size.Depth = max(size.Depth, depth)
			if st.firstCell >= 0 {
				depth = arrivals.Multisets(float64(classes+1), depth)
			}
			size.Nodes += depth
		}
	}
}

// countVectors bounds the number of vectors of counts by class that a slot can bring.
func (in Input) countVectors(byStream [][]state, cut, depth float64) float64 {
	box, present := 1.0, 0.0
	for c := range in.Classes {
		if most := in.most(byStream, cut, c); most > 0 {
			box *= most + 1
			present++
		}
	}
	return min(box, arrivals.Multisets(present+1, depth))
}

// most returns a count that a slot's cells of a class, or of all classes if that
// is -1, exceed with a probability below cut in any phase.
func (in Input) most(byStream [][]state, cut float64, class int) float64 {
	return in.Mix().LargestShare(cut, func(stream, state int) float64 {
		if class < 0 {
			return 1
		}
		return byStream[stream][state].classes(in.Classes)[class]
	})
}
