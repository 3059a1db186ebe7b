package arrivals

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// Series holds m × m matrices A0, A1, ... side by side, as one m × nm matrix, so
// that a phase's probabilities of all counts of cells are one long row.
type Series struct{ *mat.Dense }

// NewSeries returns a series of zeros.
func NewSeries(terms, m int) Series { return Series{Dense: mat.NewDense(m, terms*m, nil)} }

// SeriesOf returns a copy of D0, D1, ... as a series.
func SeriesOf(d []*mat.Dense) Series {
	s := NewSeries(len(d), Phases(d))
	for k, dk := range d {
		s.Term(k).Copy(dk)
	}
	return s
}

// UnitSeries returns the series of no cells and no move.
func UnitSeries(m int) Series {
	s := NewSeries(1, m)
	for i := range m {
		s.Set(i, i, 1)
	}
	return s
}

// Phases returns m.
func (s Series) Phases() int { return s.RawMatrix().Rows }

// Terms returns the number of matrices.
func (s Series) Terms() int { return s.RawMatrix().Cols / s.Phases() }

// Span returns a view of the terms from k up to, but without, end.
func (s Series) Span(k, end int) Series {
	m := s.Phases()
	return Series{Dense: s.Slice(0, m, k*m, end*m).(*mat.Dense)}
}

// Term returns a view of Ak.
func (s Series) Term(k int) *mat.Dense { return s.Span(k, k+1).Dense }

// AddClamped adds scale·src to dst, shifted up by shift levels of m entries.
// Levels that fall outside dst are added to its nearer end.
func AddClamped(dst, src []float64, m, shift int, scale float64) {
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

// AddAbove is AddClamped without the end of src whose products would underflow,
// since arithmetic on subnormal numbers is slow.
func AddAbove(dst, src []float64, m, shift int, scale float64) {
	if scale == 0 {
		return
	}
	end, least := len(src), linalg.Underflow/scale
	for end > 0 && src[end-1] < least {
		end--
	}
	AddClamped(dst, src[:(end+m-1)/m*m], m, shift, scale)
}

// Padded returns the series with at least the given number of terms.
func (s Series) Padded(terms int) Series {
	if s.Terms() >= terms {
		return s
	}
	longer := NewSeries(terms, s.Phases())
	longer.Copy(s.Dense)
	return longer
}

// Convolve returns the cells of s followed by those of next, without what is
// negligible. Counts above most are taken as most.
func (s Series) Convolve(next Series, most int) Series {
	m := s.Phases()
	out := NewSeries(min(s.Terms()+next.Terms()-1, most+1), m)
	linalg.Each(s.Dense, func(i, at int, v float64) {
		AddClamped(out.RawRowView(i), next.RawRowView(at%m), m, at/m, v)
	})
	linalg.Flush(out.Dense)
	terms := out.Terms()
	for terms > 1 && mat.Max(out.Term(terms-1)) == 0 {
		terms--
	}
	return out.Span(0, terms)
}

// Renormalise makes each row sum to 1, since squaring doubles rounding errors.
func (s Series) Renormalise() { linalg.BlockOf(s.Dense).Normalise() }

// Weighted returns Σ (first + k)ⁿ·Ak.
func (s Series) Weighted(n, first int) *mat.Dense {
	m := s.Phases()
	sum := mat.NewDense(m, m, nil)
	for i := range m {
		for k := range s.Terms() {
			floats.AddScaled(sum.RawRowView(i), dist.Power(first+k, n), s.RawRowView(i)[k*m:][:m])
		}
	}
	return sum
}

// Batches returns the row sums of each term, as [phase][k].
func (s Series) Batches() [][]float64 {
	m := s.Phases()
	pmfs := make([][]float64, m)
	for i := range pmfs {
		pmfs[i] = make([]float64, s.Terms())
		for k := range pmfs[i] {
			pmfs[i][k] = floats.Sum(s.RawRowView(i)[k*m:][:m])
		}
	}
	return pmfs
}
