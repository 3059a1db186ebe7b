// Package trial makes random arrival processes and compares numbers, for the tests of the solvers.
package trial

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Slotted returns an irreducible slotted process with batches up to batch, with
// many zeros. Each phase can stay as it is and send nothing.
func Slotted(random *rand.Rand, phases, batch int) []*mat.Dense {
	d := make([]*mat.Dense, batch+1)
	for k := range d {
		d[k] = mat.NewDense(phases, phases, nil)
	}
	for i := range phases {
		row := make([]float64, (batch+1)*phases)
		for at := range row {
			if at == i || at == batch*phases+(i+1)%phases || random.IntN(2) == 0 {
				row[at] = (0.05 + random.Float64()) / float64(1+at/phases)
			}
		}
		floats.Scale(1/floats.Sum(row), row)
		for k := range d {
			d[k].SetRow(i, row[k*phases:][:phases])
		}
	}
	return d
}

// Continuous is [Slotted] with the slots at the times of a Poisson process of rate 1.
func Continuous(random *rand.Rand, phases, batch int) []*mat.Dense {
	d := Slotted(random, phases, batch)
	for i := range phases {
		d[0].Set(i, i, d[0].At(i, i)-1)
	}
	return d
}

// Near fails the test unless got is within a relative tolerance of want.
func Near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s = %.15g, want %.15g within %g", what, got, want, tolerance)
	}
}

// AllNear is [Near] for two lists.
func AllNear(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s has %d entries, want %d", what, len(got), len(want))
	}
	for i := 0; i < len(got) && !t.Failed(); i++ {
		Near(t, what, got[i], want[i], tolerance)
	}
}

// Must returns value, and panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
