package events

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
)

func TestCalendarAgreesWithASearch(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{1, 2, 3, 8, 13} {
		c, times := NewCalendar(n), slices.Repeat([]float64{Never}, n)
		for range 2000 {
			i := random.IntN(n)
			times[i] = []float64{0, 1, 2, 2.5, Never}[random.IntN(5)]
			c.Set(i, times[i])
			want := slices.Min(times)
			if timer, time := c.First(); time != want || want != Never && timer != slices.Index(times, want) {
				t.Fatalf("the first of %v is timer %d at %g", times, timer, time)
			}
			if want == 1 {
				c.Shift(1)
				for i := range times {
					times[i]--
				}
			}
		}
	}
}

// The columns must give each outcome its probability, and a tiny one with its relative accuracy.
func TestChoiceHoldsItsWeights(t *testing.T) {
	weights := []float64{3, 0, 1e-11, 0.5, 6.5 - 1e-11, -1}
	c, probabilities := NewChoice(weights), make([]float64, len(weights))
	for _, col := range c {
		own := float64(col.threshold) * 0x1p-64
		probabilities[col.own] += own / float64(len(c))
		probabilities[col.alias] += (1 - own) / float64(len(c))
	}
	for i, w := range weights {
		if want := max(w, 0) / 10; math.Abs(probabilities[i]-want) > 1e-7*want {
			t.Errorf("outcome %d has probability %g; want %g", i, probabilities[i], want)
		}
	}
}

// metronome has an event at each whole time.
type metronome struct {
	now   float64
	tally *engine.Tally
}

func (m *metronome) Start(int) error          { m.now = 0; return nil }
func (m *metronome) Stop() error              { return nil }
func (m *metronome) Begin(t *engine.Tally)    { m.tally = t }
func (m *metronome) Finish(length float64)    { m.tally.Time = length }
func (m *metronome) Snapshot(t *engine.Tally) { t.Time = m.now }

func (m *metronome) Advance(until float64, budget *int) (float64, error) {
	steps := min(int(until-m.now), *budget)
	m.now += float64(steps)
	*budget -= steps
	return m.now, nil
}

func TestCourseOfAJob(t *testing.T) {
	for _, c := range []struct {
		name           string
		times          []float64
		warmup, length float64
		stopAfter      int // calls of Progress; 0 for never
		want           string
		simulated      float64
	}{
		{"whole", nil, 5, 2 * slice, 0, "[[2 2 2] [2 2 2]]", 2 * (5 + 6*slice)},
		{"cut in the warm-up", nil, 2 * slice, 1, 1, "[]", slice},
		{"cut in the second part", nil, 0, 2 * slice, 3, "[[2 1]]", 3 * slice},
		{"transient", []float64{0, 3 * slice}, 0, 0, 0, "[[0 3] [0 3]]", 6 * slice},
		{"cut transient", []float64{0, 3 * slice}, 0, 0, 4, "[[0 3]]", 4 * slice},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		calls, simulated, emitted := 0, 0.0, [][]float64{}
		job := engine.Job{Count: 2, Warmup: c.warmup, Length: c.length, Parts: 3, Progress: func(time float64) {
			simulated += time
			if calls++; calls == c.stopAfter {
				cancel()
			}
		}}
		e := NewEngine(&plan.Plan{Measure: plan.Measure{Times: c.times}}, func() Replication { return &metronome{} })
		err := e.Run(ctx, job, func(tallies []engine.Tally) {
			var slices []float64
			for _, tally := range tallies {
				slices = append(slices, tally.Time/slice)
			}
			emitted = append(emitted, slices)
		})
		if fmt.Sprint(emitted) != c.want || simulated != c.simulated || errors.Is(err, context.Canceled) != (c.stopAfter > 0) {
			t.Errorf("%s: emitted %v after a time of %g, with error %v; want %s after %g", c.name, emitted, simulated, err, c.want, c.simulated)
		}
		cancel()
	}
}
