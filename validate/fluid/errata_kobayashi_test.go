package fluid

import (
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/trial"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/slab"
)

// These tests code each of Kobayashi and Ren's misprinted formulas both ways, mostly for two copies of a
// flow of peak 1.

const alpha, beta = 0.5, 1.25

func pair(on int) Source { return startedOn(onOff(2, 1, alpha, beta), on) }

// shifted returns M − sI, with M the solver's chain in the paper's form, whose columns sum to 0.
func shifted(t *testing.T, source Source, s float64) *mat.Dense {
	m := mat.DenseCopyOf(newTransient(t, Multiplexer{Sources: []Source{source}, Rate: 1}, Measure{}).generator().T())
	for i := range m.RawMatrix().Rows {
		m.Set(i, i, m.At(i, i)-s)
	}
	return m
}

func TestEquation44TakesTheLeftEigenvector(t *testing.T) {
	const time = 0.6
	right := mat.NewDense(3, 3, []float64{beta * beta, beta, 1, 2 * alpha * beta, alpha - beta, -2, alpha * alpha, -alpha, 1})
	var left mat.Dense
	if err := left.Inverse(right); err != nil {
		t.Fatal(err)
	}
	bothOn := func(vectors mat.Matrix) (sum float64) { // (43), from both off
		for j := range 3 {
			sum += vectors.At(j, 0) * math.Exp(-float64(j)*(alpha+beta)*time) * right.At(2, j)
		}
		return sum
	}
	corrects(t, active(t, pair(0), time, 2)[0].Value, bothOn(&left), bothOn(right.T()), 1e-12)
}

func TestEquation49Sign(t *testing.T) {
	const s = 0.3
	product := s * (alpha + beta + s) * (2*(alpha+beta) + s)
	corrects(t, mat.Det(shifted(t, pair(0), s)), math.Pow(-1, 2+1)*product, product, 1e-12)
}

func TestEquation55FourthColumn(t *testing.T) {
	const lambda = 0.7
	m := shifted(t, copies(1, sources.Bursts{BurstRate: lambda, MeanOn: 1 / beta}), 0)
	corrects(t, m.At(2, 3), 3*beta, 0, 1e-14)
	corrects(t, m.At(3, 3), -(lambda + 3*beta), 0, 1e-14)
}

func TestEquation66NeedsCofactors(t *testing.T) {
	const s = 2
	transform := quad.Fixed(func(time float64) float64 {
		return math.Exp(-s*time) * active(t, pair(0), time, 1)[0].Value
	}, 0, 20, 100, nil, 0)
	var a mat.Dense
	a.Scale(-1, shifted(t, pair(0), s))
	minor := a.At(1, 0)*a.At(2, 2) - a.At(1, 2)*a.At(2, 0) // without row 0 and column 1
	corrects(t, transform, -minor/mat.Det(&a), minor/mat.Det(&a), 1e-10)
}

// With all sources on for long, the content rises at their rate less the capacity, taken once and not for each type.
func TestEquation77TakesTheCapacityOnce(t *testing.T) {
	m := Multiplexer{Sources: []Source{startedOn(onOff(2, 1, 1, 1e-9), 2), startedOn(onOff(1, 3, 1, 1e-9), 1)}, Rate: 1.5, Capacity: unlimited}
	corrects(t, solve(t, sizeTransient, m, Measure{Times: []float64{1}})[0].Moment[0].Value, 2+3-1.5, (2-1.5)+(3-1.5), 1e-8)
}

// While the buffer cannot have emptied, (106) has no boundary term.
func TestEquation106SumsOverAllEigenvalues(t *testing.T) {
	const u, rate, start = 0.2, 0.6, 1
	m := Multiplexer{Sources: []Source{startedOn(onOff(1, 1, alpha, beta), 0)}, Rate: rate, Capacity: unlimited, StartContent: start}
	got, factor := 1.0, 1.0 // E[exp(−uQ(1))], from the moments
	for n, v := range solve(t, sizeTransient, m, Measure{Times: []float64{1}, Moments: 8})[0].Moment {
		factor *= -u / float64(n+1)
		got += factor * v.Value
	}
	middle, half := u*(rate-0.5)-(alpha+beta)/2, math.Hypot(u+beta-alpha, 2*math.Sqrt(alpha*beta))/2 // (96)
	term := func(s, other float64) float64 { return math.Exp(s-u*start) * (u*rate - other) / (s - other) }
	growing, fading := term(middle+half, middle-half), term(middle-half, middle+half)
	corrects(t, got, growing+fading, fading, 1e-9)
}

// spectral is the transformed tail by (112) and (116), for two copies and a rate of 1, so that state 1 has zero drift.
type spectral struct {
	s         complex128
	start, x  float64
	on        int
	conjugate bool // in the products of (109)
	restore   bool // the start's mass in the state of zero drift
}

// roots returns the u with det(uD + sI − M) = 0: one fewer than the states, and the first with Re u > 0.
func (e spectral) roots() [2]complex128 {
	off, on, middle := e.s+2*alpha, e.s+2*beta, e.s+alpha+beta
	b := off - on
	root := cmplx.Sqrt(b*b + 4*(off*on-2*alpha*beta*(off+on)/middle))
	return [2]complex128{(b + root) / 2, (b - root) / 2}
}

func (e spectral) tail() complex128 {
	law := [3]complex128{beta * beta, 2 * alpha * beta, alpha * alpha}
	var below, empty complex128 // P*(s, x) over all states, and P*(s, 0) in state 0
	for k, u := range e.roots() {
		right := [3]complex128{beta / (e.s + 2*alpha - u), 1, alpha / (e.s + 2*beta + u)}
		var left [3]complex128
		for j := range left {
			if left[j] = right[j] / law[j]; e.conjugate {
				left[j] = cmplx.Conj(left[j])
			}
		}
		if k == 0 {
			empty = left[e.on] * cmplx.Exp(-u*complex(e.start, 0)) / u / left[0]
		}
		weight := -left[0]*empty*cmplx.Exp(u*complex(e.x, 0)) - left[e.on]*(1-cmplx.Exp(u*complex(e.x-e.start, 0)))/u
		below += (right[0] + right[1] + right[2]) * weight / (left[2]*right[2] - left[0]*right[0])
	}
	if e.restore && e.on == 1 {
		below += 1 / (e.s + alpha + beta)
	}
	return 1/e.s - below
}

func (e spectral) solver(t *testing.T) complex128 {
	p := newTransient(t, Multiplexer{Sources: []Source{pair(e.on)}, Rate: 1, Capacity: unlimited, StartContent: e.start}, Measure{Tail: []float64{e.x}})
	outputs, err := p.transform(t.Context(), slab.Transforms.Solver(), e.s, 100)
	if err != nil {
		t.Fatal(err)
	}
	return outputs[0]
}

func TestEquations103And109DoNotConjugate(t *testing.T) {
	corrected := spectral{s: 0.5 + 1i, start: 0.4, x: 1, on: 2}
	printed := corrected
	printed.conjugate = true
	corrects(t, real(corrected.solver(t)), real(corrected.tail()), real(printed.tail()), 1e-11)
}

func TestEquation112KeepsMassOfZeroDrift(t *testing.T) {
	printed := spectral{s: 0.5 + 1i, start: 0.4, x: 1, on: 1}
	corrected := printed
	corrected.restore = true
	corrects(t, real(corrected.solver(t)), real(corrected.tail()), real(printed.tail()), 1e-11)
}

// The paper has one root u for each k. Here both roots, which together give the solver's tail, belong to k = 0.
func TestEquation96GivesTwoRootsOrNone(t *testing.T) {
	e := spectral{s: 0.8, start: 0.4, x: 1}
	trial.Near(t, "tail", real(e.tail()), real(e.solver(t)), 1e-11)
	for _, u := range e.roots() {
		const k = 0
		trial.Near(t, "s", -(alpha+beta)-math.Sqrt(math.Pow(real(u)+beta-alpha, 2)+4*alpha*beta)*(k-1), 0.8, 1e-13)
	}
}
