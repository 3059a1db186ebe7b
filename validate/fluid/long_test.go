//go:build long

package fluid

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestInversionKeepsWithinItsErrorsOnManyModels(t *testing.T) {
	r := rand.New(rand.NewPCG(13, 14))
	for i := range 150 {
		m, ask := randomEmptyStart(r)
		checkInversion(t, fmt.Sprint("model ", i), m, ask, 200<<r.IntN(4))
	}
}

// A finite buffer, or a start that is not empty, has no second method; so the errors are held to a far longer series.
func TestInversionErrorsFromAnyStart(t *testing.T) {
	r := rand.New(rand.NewPCG(15, 16))
	for i := range 12 {
		m, ask := randomEmptyStart(r)
		m.Capacity = float64(1+r.IntN(5)) / 2
		m.StartContent = []float64{0, m.Capacity, m.Capacity * r.Float64(), 0.5}[i%4]
		p := newTransient(t, m, ask)
		got, _, err := p.invert(t.Context(), ask.Times, 400)
		if err != nil {
			t.Fatal(err)
		}
		want, _, err := p.invert(t.Context(), ask.Times, 12800)
		if err != nil {
			t.Fatal(err)
		}
		for j := range want {
			agree(t, fmt.Sprint("model ", i, " at ", ask.Times[j]), got[j], want[j], 0)
		}
	}
}

// A start of 1e-12 changes the answers by about that much, and forces the inversion.
func TestTwoTypesOfFiveSourcesToSixPlaces(t *testing.T) {
	ask := Measure{Times: spaced(0.5), Tail: spaced(0.37)}
	drifts := newTransient(t, twoTypes(unlimited, 0), ask).drift
	want, worst := solve(t, sizeTransient, twoTypes(unlimited, 0), ask), 0.0
	for i, c := range solve(t, sizeTransient, twoTypes(unlimited, 1e-12), ask) {
		agree(t, fmt.Sprint("time ", ask.Times[i]), c, want[i], 1e-9)
		for j, v := range c.Tail {
			onKink := func(d float64) bool { return math.Abs(ask.Tail[j]/ask.Times[i]-d) < 0.02 }
			if !slices.ContainsFunc(drifts, onKink) {
				worst = max(worst, math.Abs(v.Value-want[i].Tail[j].Value))
			}
		}
	}
	if t.Log("largest error away from kinks:", worst); worst > 1e-6 {
		t.Fail()
	}
}

func TestModesAgreeWithDoublingOnLargerModels(t *testing.T) { checkModes(t, 2, 200, 300) }

func TestDoublingOnAThousandSources(t *testing.T) {
	agree(t, "content", solve(t, byDoubling, oneTypeOf(1000), fiveLevels)[0], solve(t, sizeAnickMitraSondhi, oneTypeOf(1000), fiveLevels)[0], 1e-10)
}
