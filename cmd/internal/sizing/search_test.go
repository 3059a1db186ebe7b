package sizing

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// Each question has two targets, which may pull against each other, set from the results at random values.
func TestFindAgreesWithBruteForce(t *testing.T) {
	const most = 24
	found := 0
	for seed := range 40 {
		r := rand.New(rand.NewPCG(uint64(seed), 1))
		scenario := trial.Must(scenarios.Parse("random", fmt.Appendf(nil, `classes = ["high", "low"]
			source.a = { kind = "switched-poisson", load = %.3f, c = 0.8, alpha = 0.7, class = { high = 0.4, low = 0.6 } }
			queue.q = { capacity = %d, sharing = "partial", limits = { low = %d } }`, 0.3+r.Float64(), 12+r.IntN(10), 2+r.IntN(9))))
		q := Question{Scenario: scenario, Key: "queue.q." + []string{"capacity", "limits.low"}[seed%2], Largest: seed%4 > 1, To: &units.Quantity{Value: most}}

		answers := map[int]sim.Result{}
		for value := range most + 1 {
			if s, err := scenario.With(fmt.Sprint(q.Key, "=", value)); err == nil && value > 0 {
				answers[value] = trial.Must(validate.Solve(t.Context(), s.Points[0].Model, validate.Options{Method: "content-chain"}))
			}
		}
		values := slices.Sorted(maps.Keys(answers))
		if q.From = (&units.Quantity{Value: 1}); q.Largest {
			slices.Reverse(values)
		}
		for _, measure := range [][2]string{{"low", "loss"}, {"high", []string{"loss", "occupancy"}[r.IntN(2)]}} {
			at := answers[values[r.IntN(len(values))]]
			row, _ := at.Find("queue.q", measure[0], measure[1])
			text := fmt.Sprintf("queue.q.%s.%s%s%g", measure[0], measure[1], []string{"<=", "<=", ">="}[r.IntN(3)], row.Value*(0.9+0.2*r.Float64()))
			q.Targets = append(q.Targets, trial.Must(ParseTarget(text)))
		}
		want := slices.IndexFunc(values, func(value int) bool {
			return !slices.ContainsFunc(q.Targets, func(target Target) bool {
				at := answers[value]
				row, _ := at.Find("queue.q", strings.Split(target.Text, ".")[2], target.row.Metric)
				return !target.allows(row.Value)
			})
		})
		switch got := trial.Must(Find(t.Context(), q)); {
		case want < 0 && (got.Best != nil || got.Open):
			t.Errorf("seed %d: %s; want no value", seed, got.Text)
		case want >= 0 && (got.Best == nil || got.Best.Value != float64(values[want])):
			t.Errorf("seed %d: %s; want %d", seed, got.Text, values[want])
		case want >= 0:
			found++
		}
	}
	if found < 10 || found > 35 {
		t.Errorf("%d of 40 questions had an answer, which leaves one outcome untested", found)
	}
}
