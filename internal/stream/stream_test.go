package stream

import (
	"math"
	"testing"
)

// The first outputs of xoshiro256++ from the state 1, 2, 3, 4, as its authors' program gives them.
func TestGeneratorIsXoshiro(t *testing.T) {
	s := Stream{State: [4]uint64{1, 2, 3, 4}}
	for _, want := range []uint64{41943041, 58720359, 3588806011781223, 3591011842654386} {
		if got := s.Uint64(); got != want {
			t.Fatalf("got %d, want %d", got, want)
		}
	}
}

// Stored shards are merged with later ones, so the streams must never change.
func TestStreamsAreFrozen(t *testing.T) {
	s := Named(1, "source.a").Replication(7)
	if got, want := s.Uint64(), uint64(4393238035494585484); got != want {
		t.Errorf("got %d, want %d", got, want)
	}
}

func TestFirstDrawsAreUncorrelated(t *testing.T) {
	const n = 100_000
	a, b, other := Named(1, "a"), Named(1, "b"), Named(2, "a")
	first := func(f Family, r int) float64 { s := f.Replication(r); return s.Float64() - 0.5 }
	var next, name, seed float64
	for r := range n {
		u := first(a, r)
		next, name, seed = next+u*first(a, r+1), name+u*first(b, r), seed+u*first(other, r)
	}
	for what, sum := range map[string]float64{"replications": next, "names": name, "seeds": seed} {
		if z := 12 * sum / math.Sqrt(n); math.Abs(z) > 4 {
			t.Errorf("streams of different %s correlate at %.1f standard errors", what, z)
		}
	}
}
