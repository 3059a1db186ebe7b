package fluid

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/trial"
)

// These tests code each of Liu and Gong's misprinted formulas both ways.

// corrects checks that the solver agrees with a corrected formula, and that the printed one is off by over 1%.
func corrects(t *testing.T, solver, corrected, printed, tolerance float64) {
	t.Helper()
	trial.Near(t, "the corrected formula", corrected, solver, tolerance)
	if math.Abs(printed-solver) < 0.01*math.Abs(solver) {
		t.Errorf("the printed formula gives %v too", printed)
	}
}

// lowMean is (25) for a server of rate 1, given the transform of the high buffer's busy period.
func lowMean(starts, steady float64, busy func(theta float64) float64) float64 {
	const h = 1e-4
	first, second := (busy(-h)-busy(h))/(2*h), (busy(h)-2+busy(-h))/(h*h)
	rho := starts * first / ((1 - steady) * (1 + starts*first))
	return second * steady * rho / (2 * first * (1 + starts*first) * (1 - rho))
}

func TestLemma2ScalesThePeriodNotTheTransform(t *testing.T) {
	const peak, up, down, steady = 1.5, 0.5, 2.0, 0.4
	mean := func(stretch float64) float64 {
		return lowMean(up, steady, func(theta float64) float64 {
			b := 1.0
			for range 200 {
				b = down / (down + stretch*(theta+up*(1-1/peak)*(1-b)))
			}
			return b
		})
	}
	p := priority(t, Measure{}, steady, []float64{1}, onOff(1, peak, up, down))
	corrects(t, moment(t, p, low, 1), mean(peak), mean(1/peak), 1e-6)
}

// The printed condition, ρ < 1, would leave P(B < ∞) = π(0+) below 1 at ρ = 1.
func TestLemma2BusyPeriodsEndAtLoadOne(t *testing.T) {
	endless := func(up float64) float64 {
		all, err := newFlows([]Source{onOff(1, 2, up, 1)})
		if err != nil {
			t.Fatal(err)
		}
		b := all.busyPeriod(1)
		b.y[0] = 1
		y, ok := b.at(1e-10)
		if !ok {
			t.Fatal("no convergence")
		}
		return real(y) / up
	}
	if at, above := endless(1), endless(2); at > 1e-4 || math.Abs(above-0.5) > 1e-6 {
		t.Errorf("P(B = ∞) is %v at load 1 and %v at load 4/3, want 0 and 1/2", at, above)
	}
}

func TestLemma3CrossTerm(t *testing.T) {
	peak, up, down := [2]float64{1.25, 4}, [2]float64{0.5, 0.2}, [2]float64{2, 3}
	mean := func(crossPeak func(i, j int) float64) float64 {
		return lowMean(0.7, 0.25, func(theta float64) float64 {
			pi := [2]float64{1, 1}
			for step := range 400 {
				i, j := step%2, 1-step%2
				pi[i] = down[i] / (down[i] + peak[i]*theta + up[i]*(peak[i]-1)*(1-pi[i]) + crossPeak(i, j)*up[j]*(1-pi[j]))
			}
			return (up[0]*pi[0] + up[1]*pi[1]) / 0.7
		})
	}
	p := priority(t, Measure{}, 0.25, []float64{1}, onOff(1, peak[0], up[0], down[0]), onOff(1, peak[1], up[1], down[1]))
	corrects(t, moment(t, p, low, 1), mean(func(i, _ int) float64 { return peak[i] }), mean(func(_, j int) float64 { return peak[j] }), 1e-5)
}

// figure3 solves (30), (31) and (34) to (36) at θ = 0.4, with the sign of the last term of (31) and the
// factor in the sum of (36).
func figure3(t *testing.T, sign, factor float64) (mean, square float64) {
	const peak, up = 1.5, 0.5
	down := [2]float64{3, 2.5}
	on := [2]float64{up / (up + down[0]), up / (up + down[1])}
	equations := mat.NewDense(3, 3, []float64{peak, peak, -1, up + down[0], 0, -up, 0, up + down[1], -up})
	solve := func(term func(i int) float64) []float64 {
		var x mat.VecDense
		if err := x.SolveVec(equations, mat.NewVecDense(3, []float64{0, term(0), term(1)})); err != nil {
			t.Fatal(err)
		}
		return x.RawVector().Data
	}
	first := solve(func(i int) float64 { return -sign * (peak - 1 + peak*on[1-i]) * on[i] })
	bothOn := ((2*peak-1)*on[0]*on[1] + up*(first[0]+first[1])) / (2*up + down[0] + down[1])
	return first[2], solve(func(i int) float64 { return 2*(peak-1)*first[i] + 2*factor*bothOn })[2]
}

func TestEquations31And36(t *testing.T) {
	p := priority(t, Measure{Moments: 2}, 0.25, []float64{1}, onOff(1, 1.5, 0.5, 3), onOff(1, 1.5, 0.5, 2.5))
	mean, square := figure3(t, -1, 1.5)
	printedMean, _ := figure3(t, 1, 1.5)
	_, printedSquare := figure3(t, -1, 1)
	corrects(t, moment(t, p, high, 1), mean, printedMean, 1e-12)
	corrects(t, moment(t, p, high, 2), square, printedSquare, 1e-12)
}

func TestEquations39And40NeedTheFirstRate(t *testing.T) {
	const peak, up, down, steady = 3, 0.5, 4, 0.2
	content := func(rate float64) float64 { // (13)
		return (peak - rate) * peak * up / (rate*(up+down) - peak*up) / (up + down)
	}
	p := priority(t, Measure{}, steady, []float64{2, 1.5}, onOff(1, peak, up, down))
	corrects(t, moment(t, p, high, 1), content(2), content(1), 1e-12)
	corrects(t, moment(t, p, low, 1), content(2-steady)-content(2), content(1-steady)-content(1), 1e-12)
}

// Equation (32) gives 0.018 for peaks below the rate, and (37) still holds.
func TestEquation32NeedsHighPeaks(t *testing.T) {
	flows := onOff(2, 0.9, 0.5, 2)
	content := func(rate float64) float64 {
		return solve(t, sizeStationary, Multiplexer{Sources: []Source{flows}, Rate: rate, Capacity: unlimited}, Measure{})[0].Moment[0].Value
	}
	corrects(t, content(1), 0.0324, 2*0.18*0.4*(0.9-1+0.18)/(1-0.36), 1e-12)
	p := priority(t, Measure{}, 0.25, []float64{1}, flows)
	if _, err := p.Moment(t.Context(), high, 1); !errors.Is(err, ErrUncovered) {
		t.Errorf("got %v, want a refusal", err)
	}
	trial.Near(t, "total", moment(t, p, both, 1), content(0.75), 1e-12)
}

func TestFiguresHoldUnstablePoints(t *testing.T) {
	figure6 := func(down float64) Tandem {
		flows := []Source{onOff(1, 1.2, 2, down), onOff(1, 1.2, 2.4, 20), onOff(1, 1.2, 3, 30)}
		return Tandem{Flows: flows, Steady: []float64{0, 0.2}, Rates: []float64{1, 0.8, 0.7}}
	}
	figure2 := Tandem{Flows: []Source{onOff(1, 1.5, 1, 1.5)}, Steady: []float64{0, 0.4}, Rates: []float64{1}}
	for i, tandem := range []Tandem{figure6(7.15), figure6(7.148), figure6(5), figure2} {
		if _, err := LiuGong(t.Context(), tandem, Measure{}); (err == nil) != (i == 0) {
			t.Errorf("point %d: got %v", i, err)
		}
	}
}

// The paper leaves out the second moments of a tandem. These are for Figure 6 at μ₁ = 10, from an independent solution.
func TestTandemSecondMoments(t *testing.T) {
	p := priority(t, Measure{Moments: 2}, 0.2, []float64{1, 0.8, 0.7}, onOff(1, 1.2, 2, 10), onOff(1, 1.2, 2.4, 20), onOff(1, 1.2, 3, 30))
	trial.Near(t, "E[L₂²]", moment(t, p, Buffer{1, 1}, 2), 0.020571509617, 1e-10)
	trial.Near(t, "E[L₃²]", moment(t, p, Buffer{2, 1}, 2), 0.18885410114, 1e-10)
	cross, err := p.CrossMoment(t.Context(), Buffer{2, 0}, Buffer{2, 1})
	if err != nil {
		t.Fatal(err)
	}
	trial.Near(t, "E[H₃L₃]", cross.Value, 0.0071565205429, 1e-10)
}
