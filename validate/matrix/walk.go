package matrix

import (
	"context"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/band"
)

// series holds m × m matrices A0, A1, ... side by side, as one m × nm matrix, so
// that a phase's chances of all counts of cells are one long row.
type series struct{ *mat.Dense }

func newSeries(terms, m int) series { return series{mat.NewDense(m, terms*m, nil)} }

func seriesOf(d []*mat.Dense) series {
	s := newSeries(len(d), arrivals.Phases(d))
	for k, dk := range d {
		s.term(k).Copy(dk)
	}
	return s
}

// unitSeries returns the series of no cells and no move.
func unitSeries(m int) series {
	s := newSeries(1, m)
	for i := range m {
		s.Set(i, i, 1)
	}
	return s
}

func (s series) phases() int { return s.RawMatrix().Rows }
func (s series) terms() int  { return s.RawMatrix().Cols / s.phases() }

// span returns a view of the terms from k up to, but without, end.
func (s series) span(k, end int) series {
	m := s.phases()
	return series{s.Slice(0, m, k*m, end*m).(*mat.Dense)}
}

func (s series) term(k int) *mat.Dense { return s.span(k, k+1).Dense }

// addClamped adds scale·src to dst, shifted up by shift levels of m entries.
// Levels that fall outside dst are added to its nearer end.
func addClamped(dst, src []float64, m, shift int, scale float64) {
	for ; shift < 0 && len(src) > 0; shift, src = shift+1, src[m:] {
		floats.AddScaled(dst[:m], scale, src[:m])
	}
	if inside := min(len(dst)-shift*m, len(src)); inside > 0 {
		floats.AddScaled(dst[shift*m:][:inside], scale, src[:inside])
		src = src[inside:]
	}
	for ; len(src) > 0; src = src[m:] {
		floats.AddScaled(dst[len(dst)-m:], scale, src[:m])
	}
}

// kernel gives the cells that are added to a content: by empty if it is 0, else by busy.
type kernel struct{ empty, busy series }

func (k kernel) at(level int) series {
	if level == 0 {
		return k.empty
	}
	return k.busy
}

// apply adds the cells to a joint law of content and phase, m entries a level,
// and returns the law with the content cut at top.
func (k kernel) apply(ctx context.Context, law []float64, top int) ([]float64, error) {
	m := k.busy.phases()
	out := make([]float64, (top+1)*m)
	for state, p := range law {
		if state%1024 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if p > 0 {
			row := k.at(state / m).RawRowView(state % m)
			for len(row) > m && row[len(row)-m] < band.Floor/p && floats.Max(row[len(row)-m:]) < band.Floor/p {
				row = row[:len(row)-m] // spares the slow arithmetic of denormal numbers
			}
			addClamped(out, row, m, state/m, p)
		}
	}
	return out, nil
}

// walk is the content just after service, Y′ = max(Y + cells − rate, 0), with its phase.
type walk struct {
	kernel
	rate int
}

// solveUpTo returns the long-run law of the walk when it is cut at top.
func (w walk) solveUpTo(ctx context.Context, top int) (band.Law, error) {
	m := w.busy.phases()
	up := max(w.empty.terms()-1-w.rate, w.busy.terms()-1-w.rate, 0)
	return band.Chain{
		Levels: top + 1, Phases: m, Down: w.rate, Up: up,
		Fill: func(level, phase int, row band.Row) {
			lowest := max(level-w.rate, 0)
			addClamped(row.From(lowest), w.at(level).RawRowView(phase), m, level-w.rate-lowest, 1)
		},
	}.Solve(ctx)
}
