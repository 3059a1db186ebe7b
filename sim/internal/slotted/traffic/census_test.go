package traffic

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

func copiesOf(t *testing.T, source sources.Source) *Model {
	t.Helper()
	source.Name = "input"
	port := []queues.Queue{{Name: "port", Capacity: 10}}
	p, err := plan.Build(plan.Slotted, nil, []sources.Source{source}, port, plan.Measure{})
	if err != nil {
		t.Fatal(err)
	}
	return New(p, 1).Sources[0]
}

// TestACensusHasTheProbabilitiesOfItsCopies adds the copies one by one, with their batches and moves together.
func TestACensusHasTheProbabilitiesOfItsCopies(t *testing.T) {
	const tolerance = 1e-9
	for _, source := range []sources.Source{
		{Process: sources.OnOff{MeanOn: 20, MeanOff: 60, Peak: 0.3}, Count: 10},
		{Process: sources.OnOff{MeanOn: 1, MeanOff: 9}, Count: 7, StartOn: new(7)},
		{Process: sources.SwitchedPoisson{Load: 0.1, C: 0.8, Alpha: 0.95}, Count: 6},
	} {
		m := copiesOf(t, source)
		if !m.census {
			t.Fatalf("%+v has no census", source)
		}
		c := m.walks[0].chain
		for on := range source.Count + 1 {
			want := []float64{1}
			for i := range source.Count {
				state, one := 0, make([]float64, len(m.given.D)<<c.stateBits)
				if i < on {
					state = 1
				}
				for batch, dk := range m.given.D {
					copy(one[batch<<c.stateBits:], dk.RawRowView(state))
				}
				want = dist.Convolve(want, one)
			}
			for outcome, p := range realised(c, on, len(want)) {
				if math.Abs(p-want[outcome]) > tolerance*want[outcome]+100*never {
					t.Fatalf("%+v, %d on: outcome %d has probability %g, want %g", source, on, outcome, p, want[outcome])
				}
			}
		}
	}
}

func TestACensusOfManyCopiesKeepsTheirLoad(t *testing.T) {
	for _, copies := range []int{120, 100_000} {
		m := copiesOf(t, sources.Source{
			Process: sources.OnOff{MeanOn: 500, MeanOff: 500 * (float64(copies)/40 - 1), Peak: 0.02}, Count: copies,
		})
		c, stationary := newCensus(m.given)
		load, next := 0.0, make([]float64, len(stationary))
		for on, p := range stationary {
			for outcome, q := range realised(c, on, draws) {
				if batch, state := c.split(outcome); q > 0 {
					load += p * q * float64(batch)
					next[state] += p * q
				}
			}
		}
		if math.Abs(load/0.8-1) > 1e-9 || math.Abs(next[60]/stationary[60]-1) > 1e-9 {
			t.Errorf("%d copies: a load of %v, and P(60 on) goes from %v to %v", copies, load, stationary[60], next[60])
		}
	}
}

func TestCopiesTooManyForACensusFormALump(t *testing.T) {
	if m := copiesOf(t, sources.Source{Process: sources.OnOff{MeanOn: 100, MeanOff: 100}, Count: 5000}); m.lump == nil {
		t.Error("5,000 copies form no lump")
	}
}
