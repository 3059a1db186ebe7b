package fluid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
)

// The wanted values are the formulas of Anick, Mitra and Sondhi in 60-digit arithmetic.
func TestManySourcesKeepTheirDigits(t *testing.T) {
	ask := Measure{Tail: []float64{0, 1, 5, 40, 220}}
	for n, want := range map[int][]float64{
		200:  {0.8245140754253681, 0.2931376912114232, 0.1611770816474049, 0.05395364132464886, 3.414952853726353e-5, 3.013976394774711e-21},
		1000: {0.05730469835607218, 0.03413843380155738, 0.01337784391856785, 0.0030987840697423, 1.268407452738575e-6, 8.363703067106655e-22},
	} {
		contents := solve(t, sizeAnickMitraSondhi, oneTypeOf(n), ask)
		contents = append(contents, solve(t, byModes, oneTypeOf(n), ask)...)
		if n == 200 {
			contents = append(contents, solve(t, byDoubling, oneTypeOf(n), ask)...)
		}
		for _, c := range contents {
			for i, v := range append(c.Moment, c.Tail...) {
				trial.Near(t, fmt.Sprint(n, " sources, value ", i), v.Value, want[i], 1e-11)
			}
		}
	}
}

func logUniform(r *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, r.Float64())
}

func TestOneTypeByThreeMethods(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range 200 {
		n, peak, up, down := 1+r.IntN(25), logUniform(r, 0.01, 100), logUniform(r, 1e-4, 1e3), logUniform(r, 1e-2, 1e2)
		load, top := float64(n)*peak*up/(up+down), float64(n)*peak
		rate := load + (top-load)*logUniform(r, 1e-3, 1)
		if whole := math.Ceil(rate/peak) * peak; i%3 == 0 { // a state of zero drift, or of almost none
			rate = whole * (1 + []float64{0, 1e-10, -1e-10}[r.IntN(3)])
		}
		m := Multiplexer{Sources: []Source{onOff(n, peak, up, down), copies(2, sources.CBR{Rate: peak / 4})}, Rate: rate + peak/2, Capacity: unlimited}
		scale := peak / down
		ask := Measure{Tail: []float64{0, scale / 7, 3 * scale}, Moments: 4}
		tolerance := 1e-7
		if i%3 == 0 {
			tolerance = 1e-4 // a drift of 1e-10 is known to six digits
			ask.Tail = ask.Tail[:1]
		}
		want := solve(t, sizeAnickMitraSondhi, m, ask)[0]
		for j := range want.Tail {
			want.Tail[j].Error = 1e-250
		}
		agree(t, fmt.Sprint("model ", i), solve(t, byDoubling, m, ask)[0], want, tolerance)
		agree(t, fmt.Sprint("modes of model ", i), solve(t, byModes, m, ask)[0], want, tolerance)
	}
}

func randomTypes(r *rand.Rand, most int) (Multiplexer, Measure) {
	m := Multiplexer{Capacity: unlimited}
	var load, top float64
	for types := 2 + r.IntN(3); len(m.Sources) < types; {
		n, peak, down := 1+r.IntN(int(math.Pow(float64(most), 1/float64(types)))), float64(1+r.IntN(5))/2, logUniform(r, 1e-3, 1e2)
		up := down * logUniform(r, 1e-2, 3)
		m.Sources, load, top = append(m.Sources, onOff(n, peak, up, down)), load+float64(n)*peak*up/(up+down), top+float64(n)*peak
	}
	if m.Rate = load + (top-load)*logUniform(r, 1e-3, 1); r.IntN(2) == 0 {
		m.Rate = math.Ceil(m.Rate) // with states of zero drift
	}
	return m, Measure{Tail: []float64{0, 0.1, 3, 200}, Moments: 3}
}

func checkModes(t *testing.T, seed uint64, models, states int) {
	r := rand.New(rand.NewPCG(seed, 9))
	for i := range models {
		m, ask := randomTypes(r, states)
		want := solve(t, byDoubling, m, ask)[0]
		for j := range want.Tail {
			want.Tail[j].Error = 1e-250
		}
		agree(t, fmt.Sprint("model ", i), solve(t, byModes, m, ask)[0], want, 1e-9)
	}
}

func TestModesAgreeWithDoubling(t *testing.T) { checkModes(t, 1, 100, 60) }

// Two types that differ only in their last digits are one type, here with 2,121 states.
func TestModesOfManySources(t *testing.T) {
	for _, rate := range []float64{35, 41.5, 60} {
		one := Multiplexer{Sources: []Source{onOff(120, 1, 0.4, 1)}, Rate: rate, Capacity: unlimited}
		two := Multiplexer{Sources: []Source{onOff(20, 1, 0.4, 1), onOff(100, 1, 0.4, 1+1e-15)}, Rate: rate, Capacity: unlimited}
		agree(t, fmt.Sprint("rate ", rate), solve(t, sizeStationary, two, fiveLevels)[0], solve(t, sizeAnickMitraSondhi, one, fiveLevels)[0], 1e-10)
	}
}

// With one source, P(full) solves two equations by hand.
func TestOneSourceInAFiniteBuffer(t *testing.T) {
	for _, c := range []struct{ up, down, capacity float64 }{
		{0.5, 1.5, 3}, {0.5, 1.5, 160}, {3, 1, 2}, {3, 1, 1e7}, {1, 1, 50}, {1 + 1e-9, 1, 50}, {1e-12, 2e-12, 1e13}, {0.5, 1.5, 1e-9},
	} {
		m := Multiplexer{Sources: []Source{onOff(1, 2, c.up, c.down)}, Rate: 1, Capacity: c.capacity}
		decay, grown := c.down-c.up, c.capacity
		if decay != 0 {
			grown = math.Expm1(decay*c.capacity) / decay
		}
		full := c.up / (c.up + c.down) / (1 + c.down*grown)
		got := solve(t, sizeStationary, m, Measure{})[0]
		trial.Near(t, fmt.Sprint("full at ", c), got.Full.Value, full, 1e-11)
		trial.Near(t, fmt.Sprint("lost at ", c), got.Lost[0].Value, full, 1e-11)
	}
}

// The room left in a buffer is the content of one whose drifts are the opposite.
func TestMirroredBuffer(t *testing.T) {
	generator := [][]float64{{-3, 2, 1, 0}, {0, -1, 1, 0}, {0, 0, -50, 50}, {0.2, 0, 0, -0.2}}
	buffer := func(rates ...float64) Multiplexer {
		return Multiplexer{Sources: []Source{copies(3, sources.MarkovFluid{Generator: generator, Rates: rates})}, Rate: 6, Capacity: 5}
	}
	a := solve(t, sizeStationary, buffer(4, 2, 0, 1), Measure{Tail: []float64{0, 2}})[0]
	b := solve(t, sizeStationary, buffer(0, 2, 4, 3), Measure{Tail: []float64{0, 3}})[0]
	trial.Near(t, "means", a.Moment[0].Value+b.Moment[0].Value, 5, 1e-12)
	trial.Near(t, "tails", a.Tail[1].Value+b.Tail[1].Value, 1, 1e-12)
	trial.Near(t, "empty and full", a.Tail[0].Value+b.Full.Value, 1, 1e-12)
}

func TestNoBufferLosesTheExcess(t *testing.T) {
	flow := sources.OnOff{MeanOn: 1, MeanOff: 3, OnLaw: sources.Law{Kind: sources.Pareto, Shape: 1.5}}
	c := solve(t, sizeStationary, Multiplexer{Sources: []Source{copies(3, flow)}, Rate: 1.5}, Measure{Tail: []float64{0}})[0]
	trial.Near(t, "lost", c.Lost[0].Value, 0.5*9/64+1.5/64, 1e-13)
	if c.Full.Value != 1 || c.Tail[0].Value != 0 || c.Moment[0].Value != 0 {
		t.Errorf("a buffer of capacity 0 is %v", c)
	}
}

func TestStatesThatDoNotRecurAreDropped(t *testing.T) {
	flow := sources.MarkovFluid{Generator: [][]float64{{-1, 1, 0}, {0, -0.5, 0.5}, {0, 2, -2}}, Rates: []float64{9, 0, 1}}
	ask := Measure{Tail: []float64{0, 2}, Moments: 2}
	got := solve(t, sizeStationary, Multiplexer{Sources: []Source{copies(4, flow)}, Rate: 1.2, Capacity: unlimited}, ask)[0]
	want := solve(t, sizeAnickMitraSondhi, Multiplexer{Sources: []Source{onOff(3, 1, 0.5, 2), onOff(1, 1, 0.5, 2)}, Rate: 1.2, Capacity: unlimited}, ask)[0]
	agree(t, "content", got, want, 1e-12)
}

func TestBurstsAreTheLimitOfManySources(t *testing.T) {
	ask := Measure{Tail: []float64{0, 4}, Moments: 2}
	got := solve(t, sizeStationary, Multiplexer{Sources: []Source{copies(2, sources.Bursts{BurstRate: 1.5, MeanOn: 1})}, Rate: 4.5, Capacity: unlimited}, ask)[0]
	many := func(n int) []*Value {
		m := Multiplexer{Sources: []Source{onOff(n, 1, 3/float64(n-3), 1)}, Rate: 4.5, Capacity: unlimited}
		return solve(t, sizeAnickMitraSondhi, m, ask)[0].values()
	}
	fewer, more := many(2000), many(4000)
	for i, v := range got.values() {
		trial.Near(t, fmt.Sprint("value ", i), v.Value, 2*more[i].Value-fewer[i].Value, 2e-5)
		if v.Error > 1e-7*v.Value {
			t.Errorf("value %d is %v", i, *v)
		}
	}
}

func TestRefusals(t *testing.T) {
	steady := copies(2, sources.OnOff{MeanOn: 1, MeanOff: 3, OnLaw: sources.Law{Kind: sources.Deterministic}})
	for _, c := range []struct {
		solver sizer
		m      Multiplexer
		want   string
	}{
		{sizeAnickMitraSondhi, twoTypes(unlimited, 0), "one on-off source"},
		{sizeAnickMitraSondhi, twoTypes(3, 0), "unlimited"},
		{sizeStationary, Multiplexer{Sources: []Source{onOff(2, 1, 1, 1)}, Rate: 1, Capacity: unlimited}, "no long run"},
		{sizeStationary, Multiplexer{Sources: []Source{steady}, Rate: 1, Capacity: 1}, "deterministic"},
		{sizeStationary, Multiplexer{Sources: []Source{onOff(1e5, 1, 1, 1), onOff(1e5, 2, 1, 1)}, Rate: 1, Capacity: 1}, "too many"},
		{sizeStationary, Multiplexer{Sources: []Source{{}}, Rate: 1}, "generator"},
		{sizeStationary, Multiplexer{}, "rate"},
		{sizeTransient, twoTypes(3, 4), "start content"},
		{sizeTransient, twoTypes(3, 0), "times"},
	} {
		if _, err := c.solver(c.m, Measure{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error about %q", err, c.want)
		}
	}
}

func TestWorkHeedsItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	ask := Measure{Times: []float64{5}}
	for _, c := range []struct {
		solver sizer
		m      Multiplexer
	}{{sizeAnickMitraSondhi, oneTypeOf(50)}, {sizeStationary, oneTypeOf(50)}, {sizeTransient, twoTypes(unlimited, 0)}, {sizeTransient, twoTypes(3, 1)}} {
		work, err := c.solver(c.m, ask)
		if err == nil {
			_, err = work.Run(ctx)
		}
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want a cancellation", err)
		}
	}
}
