// Package marked turns sources whose cells carry classes into the form that the
// per-class solvers walk: for each phase, a small graph that yields a step's
// cells one by one, in the order that they are offered.
package marked

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
)

// Stream is Count independent copies of a batch Markovian arrival process with classes.
type Stream struct {
	D         []*mat.Dense // of one copy: per slot, or per unit of continuous time
	Shares    [][]float64  // [state][class], for the state that draws the batch
	Count     int          // at least 1
	FirstCell int          // class of the first cell of a copy's batch, or -1
}

// Input is all that reaches one queue.
type Input struct {
	Streams    []Stream
	Classes    int
	Continuous bool
}

// Relabel returns the same cells in other classes. The phases keep their numbers.
func (in Input) Relabel(classes int, label func(stream, class int) int) Input {
	out := Input{Streams: slices.Clone(in.Streams), Classes: classes, Continuous: in.Continuous}
	for n, s := range in.Streams {
		merged := &out.Streams[n]
		merged.Shares = make([][]float64, len(s.Shares))
		for i, shares := range s.Shares {
			merged.Shares[i] = make([]float64, classes)
			for c, share := range shares {
				merged.Shares[i][label(n, c)] += share
			}
		}
		if s.FirstCell >= 0 {
			merged.FirstCell = label(n, s.FirstCell)
		}
	}
	return out
}

// Split returns the input in two classes: 0 holds those above class low, and 1 the rest.
func (in Input) Split(low int) Input {
	return in.Relabel(2, func(_, class int) int {
		if class < low {
			return 0
		}
		return 1
	})
}

// Mix returns the input without its classes.
func (in Input) Mix() arrivals.Mix {
	mix := arrivals.Mix{Continuous: in.Continuous}
	for _, s := range in.Streams {
		mix.Groups = append(mix.Groups, arrivals.Group{D: s.D, Count: s.Count})
	}
	return mix
}

// Merged returns the input with streams that are alike made one, so that their copies are lumped.
func (in Input) Merged() Input {
	merged := Input{Classes: in.Classes, Continuous: in.Continuous}
	seen := map[string]int{}
	for n, kind := range in.Mix().Kinds() {
		s := in.Streams[n]
		key := fmt.Sprint(kind, s.FirstCell, s.Shares)
		if at, ok := seen[key]; ok {
			merged.Streams[at].Count += s.Count
		} else {
			seen[key], merged.Streams = len(merged.Streams), append(merged.Streams, s)
		}
	}
	return merged
}

// Present reports, for each class, whether any stream can send a cell of it.
func (in Input) Present() []bool {
	present := make([]bool, in.Classes)
	for _, st := range slices.Concat(in.states()...) {
		for c, share := range st.classes(in.Classes) {
			present[c] = present[c] || share > 0
		}
	}
	return present
}

// state is what one copy of a stream does in one of its states.
type state struct {
	batches   []float64 // probability or rate of each batch size, up to the largest; of 0 only in slotted time
	shares    []float64
	firstCell int     // -1 where it makes no difference
	poisson   float64 // mean of a Poisson batch that is independent of the next state, or 0
}

// states returns the states of each stream.
func (in Input) states() [][]state {
	states := make([][]state, len(in.Streams))
	for n, s := range in.Streams {
		for i, batches := range arrivals.BatchLaws(s.D) {
			states[n] = append(states[n], s.state(i, batches))
		}
	}
	return states
}

func (s *Stream) state(i int, batches []float64) state {
	st := state{batches: batches[:dist.Exceeded(batches, 0)+1], shares: s.Shares[i], firstCell: s.FirstCell}
	if st.firstCell >= 0 && (len(st.batches) <= 2 || st.shares[st.firstCell] == 1) {
		st.shares = make([]float64, len(st.shares))
		st.shares[st.firstCell], st.firstCell = 1, -1
	}
	st.poisson = s.poissonMean(i, st.batches)
	return st
}

func (st state) silent() bool { return len(st.batches) == 1 }

// classes returns a weight for each class, above 0 if the state can send it.
func (st state) classes(n int) []float64 {
	weights := make([]float64, n)
	if !st.silent() {
		copy(weights, st.shares)
		if st.firstCell >= 0 {
			weights[st.firstCell] = 1
		}
	}
	return weights
}

// poissonMean returns λ if row i of every Dk is Poisson(λ; k) times one same row, and else 0.
func (s *Stream) poissonMean(i int, batches []float64) float64 {
	const rounding = 1e-11
	mean, last := dist.Moment(batches, 0, 1), len(batches)-1
	if batches[last]*mean/float64(last+1) > 2*dist.Negligible {
		return 0
	}
	for k := 1; k <= last; k++ {
		for j, now := range s.D[k].RawRowView(i) {
			want := s.D[k-1].At(i, j) * mean / float64(k)
			if math.Abs(now-want) > rounding*want+1e3*dist.Negligible {
				return 0
			}
		}
	}
	return mean
}

// commonShares returns the shares from which all the cells of these copies draw
// their classes independently, however many cells there are; or nil if there
// are none such. That holds if all have the same shares, and for a sum of
// Poisson batches. Then the order of the cells needs no counts by class.
func commonShares(states []state, copies []int, classes int) []float64 {
	same, poisson := true, true
	var first []float64
	mixed := make([]float64, classes)
	for n, st := range states {
		if st.silent() {
			continue
		}
		if st.firstCell >= 0 {
			return nil
		}
		if first == nil {
			first = st.shares
		}
		same = same && slices.Equal(first, st.shares)
		poisson = poisson && st.poisson > 0
		floats.AddScaled(mixed, float64(copies[n])*st.poisson, st.shares)
	}
	switch {
	case first == nil:
		return mixed
	case same:
		return first
	case poisson:
		floats.Scale(1/floats.Sum(mixed), mixed)
		return mixed
	}
	return nil
}
