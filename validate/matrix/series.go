package matrix

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/band"
	"github.com/burstq/burstq/validate/internal/dense"
	"github.com/burstq/burstq/validate/internal/tally"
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

// addAbove is addClamped without the end of src whose products would underflow,
// since arithmetic on denormal numbers is slow.
func addAbove(dst, src []float64, m, shift int, scale float64) {
	if scale == 0 {
		return
	}
	end, least := len(src), band.Floor/scale
	for end > 0 && src[end-1] < least {
		end--
	}
	addClamped(dst, src[:(end+m-1)/m*m], m, shift, scale)
}

// padded returns the series with at least the given number of terms.
func (s series) padded(terms int) series {
	if s.terms() >= terms {
		return s
	}
	longer := newSeries(terms, s.phases())
	longer.Copy(s.Dense)
	return longer
}

// convolve returns the cells of s followed by those of next, without what is
// negligible. Counts above most are taken as most.
func (s series) convolve(next series, most int) series {
	m := s.phases()
	out := newSeries(min(s.terms()+next.terms()-1, most+1), m)
	arrivals.Each(s.Dense, func(i, at int, v float64) {
		addClamped(out.RawRowView(i), next.RawRowView(at%m), m, at/m, v)
	})
	arrivals.Flush(out.Dense)
	terms := out.terms()
	for terms > 1 && mat.Max(out.term(terms-1)) == 0 {
		terms--
	}
	return out.span(0, terms)
}

// renormalise makes each row sum to 1, since squaring doubles rounding errors.
func (s series) renormalise() { dense.Of(s.Dense).Normalise() }

// weighted returns Σ (first + k)ⁿ·Ak.
func (s series) weighted(n, first int) *mat.Dense {
	m := s.phases()
	sum := mat.NewDense(m, m, nil)
	for i := range m {
		for k := range s.terms() {
			floats.AddScaled(sum.RawRowView(i), tally.Power(first+k, n), s.RawRowView(i)[k*m:][:m])
		}
	}
	return sum
}

// counts returns the row sums of each term, as [phase][k].
func (s series) counts() [][]float64 {
	m := s.phases()
	laws := make([][]float64, m)
	for i := range laws {
		laws[i] = make([]float64, s.terms())
		for k := range laws[i] {
			laws[i][k] = floats.Sum(s.RawRowView(i)[k*m:][:m])
		}
	}
	return laws
}

// times returns the row vector x·a.
func times(x []float64, a *mat.Dense) []float64 {
	y := make([]float64, a.RawMatrix().Cols)
	for i, v := range x {
		floats.AddScaled(y, v, a.RawRowView(i))
	}
	return y
}
