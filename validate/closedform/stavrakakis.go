package closedform

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/sources"

	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/internal/cost"
)

// Line is a number of independent copies of an input line. As in section II of the paper, its state
// must move independently of its batch, and it must have just one state in which a slot can be empty.
type Line struct {
	D     sources.Matrices
	Count int // 0 means 1
}

// Stavrakakis solves the unlimited gated queue that serves one cell a slot, by
// equations (1)-(3) of "A Fair Statistical Multiplexer for an Integrated Services
// Packet Network". Identical copies of a line are lumped.
func Stavrakakis(ctx context.Context, lines []Line) (Means, error) {
	var mix arrivals.Mix
	for i, line := range lines {
		copies, err := check.Copies(line.Count)
		if err != nil {
			return Means{}, fmt.Errorf("line %d: %w", i+1, err)
		}
		if err := check.Line(line.D); err != nil {
			return Means{}, fmt.Errorf("line %d %w", i+1, err)
		}
		mix.Groups = append(mix.Groups, arrivals.Group{D: line.D, Count: copies})
	}
	mix = mix.Merged()
	if _, err := cost.Stavrakakis(mix); err != nil {
		return Means{}, err
	}
	d, err := mix.Build(ctx)
	if err != nil {
		return Means{}, err
	}
	pi, load, err := arrivals.Load(d)
	if err != nil {
		return Means{}, err
	}
	if err := check.Stable(load, 1); err != nil {
		return Means{}, err
	}
	occupancy, err := solveLines(arrivals.Sum(d), pi, arrivals.BatchLaws(d), load)
	return Means{Load: load, Throughput: load, Occupancy: occupancy}, err
}

// solveLines finds W(x) = E[content; state x]. Equation (2a) is W = W·P + b, which
// fixes W up to a multiple of π, and (2b) fixes the multiple.
func solveLines(p *mat.Dense, pi []float64, pmfs [][]float64, load float64) (float64, error) {
	m := len(pi)
	silent := slices.IndexFunc(pmfs, func(pmf []float64) bool { return pmf[0] > 0 })
	drift := make([]float64, m) // μ − 1
	b, constant := make([]float64, m), 0.0
	for x, pmf := range pmfs {
		pairs := 0.0 // σ − μ
		for k, probability := range pmf {
			drift[x] += probability * float64(k-1)
			pairs += probability * float64(k*(k-1))
		}
		// (2b) is Σ 2(μ − 1)(W + q₀ − π) + (σ − μ)π = 0.
		left := (1-load)*p.At(silent, x) - pi[x]
		constant += 2*drift[x]*left + pairs*pi[x]
		floats.AddScaled(b, drift[x]*pi[x]+(1-load)*p.At(silent, x), p.RawRowView(x))
	}
	w, err := linalg.SolvePoisson(b, p, silent)
	if err != nil {
		return 0, err
	}
	multiple := (2*floats.Dot(drift, w) + constant) / (2 * (1 - load))
	return floats.Sum(w) + multiple, nil
}
