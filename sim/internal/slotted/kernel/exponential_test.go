package kernel

import (
	"math"
	"testing"

	"github.com/burstq/burstq/internal/stream"
)

func TestLogarithm(t *testing.T) {
	for word := 0.0; word < 1<<32; word = math.Floor(word*1.0001) + 1 {
		for _, w := range []uint32{uint32(word), math.MaxUint32 - uint32(word)} {
			want := -math.Log(float64(w>>1|1) / (1 << 31))
			if got := float64(logarithm(w)) / ExponentialMean; got < 0 || math.Abs(got-want) > 2e-7*(1+want) {
				t.Fatalf("word %d gives %.9g, want %.9g", w, got, want)
			}
		}
	}
}

func TestExponentialsAreTheSameAtEveryLevel(t *testing.T) {
	var start Generators
	for lane := range Lanes {
		start.Set(lane, stream.Named(1, "test").Replication(lane))
	}
	for level := range Best() + 1 {
		g, portable := start, start
		var got, want Variates
		for range 200 {
			NewSet(level, Lanes).Exponentials(&g, &got)
			if NewSet(Portable, Lanes).Exponentials(&portable, &want); got != want {
				t.Fatalf("%v differs from the portable code", level)
			}
		}
	}
}

func BenchmarkExponentials(b *testing.B) {
	var g Generators
	for lane := range Lanes {
		g.Set(lane, stream.Named(1, "test").Replication(lane))
	}
	for level := range Best() + 1 {
		b.Run(level.String(), func(b *testing.B) {
			var block Variates
			for b.Loop() {
				NewSet(level, Lanes).Exponentials(&g, &block)
			}
		})
	}
}
