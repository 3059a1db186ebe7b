package fluid

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/sources"
)

func TestBadSourcesAreRefused(t *testing.T) {
	ctx, ask := t.Context(), Measure{Times: []float64{1}, Tail: []float64{1}}
	for name, spoil := range map[string]func(*Source){
		"negative count":       func(s *Source) { s.Count = -1 },
		"huge count":           func(s *Source) { s.Count = math.MaxInt },
		"no states":            func(s *Source) { s.Flow = sources.Flow{Generator: new(mat.Dense)} },
		"oblong generator":     func(s *Source) { s.Flow.Generator = mat.NewDense(2, 1, nil) },
		"unbalanced generator": func(s *Source) { s.Flow.Generator.Set(0, 1, 7) },
		"negative rate":        func(s *Source) { s.Flow.Rates[1] = -1 },
		"rate of NaN":          func(s *Source) { s.Flow.Rates[1] = math.NaN() },
		"share of NaN":         func(s *Source) { s.Shares = [][]float64{{1}, {math.NaN()}} },
		"erlang of no phases":  func(s *Source) { s.Flow.OnLaw.Kind = sources.Erlang },
		"unknown law":          func(s *Source) { s.Flow.OnLaw.Kind = 99 },
		"endless bursts":       func(s *Source) { s.Flow.BurstRate = math.Inf(1) },
		"bursts of one state":  func(s *Source) { *s = copies(1, sources.CBR{Rate: 0.1}); s.Flow.BurstRate = 1 },
		"too many on":          func(s *Source) { s.StartOn = new(3) },
	} {
		s := onOff(2, 2, 0.1, 1)
		spoil(&s)
		m := Multiplexer{Sources: []Source{s}, Rate: 1, Capacity: unlimited}
		var errs [5]error
		_, errs[0] = AnickMitraSondhi(ctx, m, ask)
		_, errs[1] = Stationary(ctx, m, ask)
		_, errs[2] = Transient(ctx, m, ask)
		_, errs[3] = LiuGong(ctx, Tandem{Flows: m.Sources, Steady: []float64{0}, Rates: []float64{1}}, ask)
		_, errs[4] = s.Active(ctx, 1, []int{1})
		if i := slices.Index(errs[:], nil); i >= 0 {
			t.Errorf("%s: solver %d gives no error", name, i)
		}
	}
}

func TestHugeQuestionsAreRefused(t *testing.T) {
	flood := Multiplexer{Sources: []Source{copies(1, sources.Bursts{BurstRate: 1, MeanOn: 1})}, Rate: 1, Capacity: 1}
	flood.Sources[0].Flow.BurstRate = 1e300
	finite := oneTypeOf(20_000)
	finite.Capacity = 1
	for want, c := range map[string]struct {
		m   Multiplexer
		ask Measure
	}{"too many": {flood, Measure{}}, "GB": {finite, Measure{}}, "at most 8": {oneTypeOf(5), Measure{Moments: math.MaxInt}}} {
		if _, err := Stationary(t.Context(), c.m, c.ask); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}
