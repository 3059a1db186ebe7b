package fluid

import (
	"errors"
	"math"
	"testing"

	"github.com/burstq/burstq/sources"
)

var unlimited = math.Inf(1)

func copies(count int, process sources.Fluid) Source {
	flow, err := process.Flow()
	if err != nil {
		panic(err)
	}
	return Source{Flow: flow, Count: count}
}

// onOff returns copies of a flow that turns on at rate up and off at rate down.
func onOff(count int, peak, up, down float64) Source {
	return copies(count, sources.OnOff{Peak: peak, MeanOff: 1 / up, MeanOn: 1 / down})
}

func startedOn(s Source, on int) Source {
	s.StartOn = &on
	return s
}

func solve(t testing.TB, solver sizer, m Multiplexer, ask Measure) []Content {
	t.Helper()
	work, err := solver(m, ask)
	if err != nil {
		t.Fatal(err)
	}
	contents, err := work.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return contents
}

// byDoubling and byModes are the two ways of Stationary.
func byDoubling(m Multiplexer, ask Measure) (Job, error) {
	ask.Moments = max(ask.Moments, 1)
	if m.neverFills() {
		return sizeStationary(m, ask)
	}
	return m.doubling(ask, 0.5, anyCount)
}

func byModes(m Multiplexer, ask Measure) (Job, error) {
	ask.Moments = max(ask.Moments, 1)
	if work, ok := m.spectral(ask); ok {
		return work, nil
	}
	return Job{}, errors.New("the modes do not apply")
}

// agree checks that two contents differ by no more than their own errors and a relative tolerance.
func agree(t testing.TB, name string, got, want Content, tolerance float64) {
	t.Helper()
	got.Lost, want.Lost = nil, nil
	wanted := want.values()
	for i, g := range got.values() {
		if w := wanted[i]; !(math.Abs(g.Value-w.Value) <= g.Error+w.Error+tolerance*w.Value) {
			t.Errorf("%s: value %d of full, tails and moments is %.15g, want %.15g", name, i, *g, *w)
		}
	}
}

// spaced returns step, 2·step, ..., 20·step.
func spaced(step float64) (list []float64) {
	for i := range 20 {
		list = append(list, float64(i+1)*step)
	}
	return list
}

// twoTypes is two types of five sources, with a load of 3.75.
func twoTypes(capacity, start float64) Multiplexer {
	return Multiplexer{
		Sources: []Source{startedOn(onOff(5, 1, 0.5, 1.5), 1), startedOn(onOff(5, 2.5, 0.2, 0.8), 2)},
		Rate:    4.7, Capacity: capacity, StartContent: start,
	}
}
