package fluid

import (
	"fmt"
	"testing"
)

// benchmark also reports the solver's own estimate of its time, and its largest error in a tail.
func benchmark(b *testing.B, solver sizer, m Multiplexer, ask Measure) {
	var contents []Content
	for b.Loop() {
		contents = solve(b, solver, m, ask)
	}
	work, _ := solver(m, ask)
	worst, loose := 0.0, 0.0
	for _, c := range contents {
		for _, v := range c.Tail {
			if worst = max(worst, v.Error); v.Error > 1e-6 {
				loose++
			}
		}
	}
	b.ReportMetric(work.Seconds, "estimated-s")
	b.ReportMetric(worst, "worst-error")
	b.ReportMetric(loose, "tails-over-1e-6")
}

var fiveLevels = Measure{Tail: []float64{0, 1, 5, 40, 200}}

func oneTypeOf(n int) Multiplexer {
	return Multiplexer{Sources: []Source{onOff(n, 1, 0.4, 1)}, Rate: float64(n)*0.315 + 0.5, Capacity: unlimited}
}

func BenchmarkAnickMitraSondhi(b *testing.B) {
	for _, n := range []int{200, 1000, 10000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) { benchmark(b, sizeAnickMitraSondhi, oneTypeOf(n), fiveLevels) })
	}
}

func BenchmarkStationary(b *testing.B) {
	for _, n := range []int{200, 1000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) { benchmark(b, sizeStationary, oneTypeOf(n), fiveLevels) })
	}
	mixed := Multiplexer{Sources: []Source{onOff(100, 1, 0.4, 1), onOff(100, 2.5, 0.2, 0.8)}, Rate: 95.3, Capacity: unlimited}
	b.Run("100+100", func(b *testing.B) { benchmark(b, sizeStationary, mixed, fiveLevels) })
	finite := oneTypeOf(200)
	finite.Capacity = 250
	b.Run("200-finite", func(b *testing.B) { benchmark(b, sizeStationary, finite, fiveLevels) })
}

// BenchmarkTransient solves two types of five sources at 20 times and 20 levels.
func BenchmarkTransient(b *testing.B) {
	ask := Measure{Times: spaced(0.5), Tail: spaced(0.37)}
	b.Run("empty", func(b *testing.B) { benchmark(b, sizeTransient, twoTypes(unlimited, 0), ask) })
	b.Run("started", func(b *testing.B) { benchmark(b, sizeTransient, twoTypes(unlimited, 2), ask) })
	b.Run("finite", func(b *testing.B) { benchmark(b, sizeTransient, twoTypes(8, 2), ask) })
}
