package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/markov"
)

// The most levels into which quickLoss divides a buffer: while searching, and when correcting the search.
// Rounding to levels adds variance, so few levels overstate the loss of a large buffer.
const coarse, fine = 32, 256

// arrivals is D0, D1, ... of a process whose steps, and whose cells, may stand for many.
type arrivals []*mat.Dense

// quickLoss approximates the loss of a gated queue, at a cost that grows only with the
// logarithm of its capacity, since a search needs thousands of answers. It merges slots in
// pairs, and cells likewise, until the buffer has few levels, and solves that queue exactly.
// It adds its multiplications to work.
func (m *model) quickLoss(capacity, rate, levels int, work *float64) float64 {
	if m.typicalBatch() > float64(4*rate) { // the cost grows with the square of a batch's levels
		levels = min(levels, 2*coarse)
	}
	// A step is slots long, and serves one unit of slots·rate cells.
	slots := 1
	for (capacity-rate)/(slots*rate)+1 > levels {
		slots *= 2
	}
	height := max(float64(capacity-rate)/float64(slots*rate)+1, 1)
	// Large batches are counted in coarse units from the start. Each unit is grain·rate cells.
	grain := 1
	for grain < slots && m.typicalBatch() > float64(4*grain*rate) {
		grain *= 2
	}
	most := func() int { return (int(height) + 2) * slots / grain } // more units than these only overflow
	a := m.arrivals(float64(grain*rate), most())
	for merged := 1; merged < slots; merged *= 2 {
		if a = a.twice(most(), work); grain < 2*merged {
			a, grain = a.halved(), 2*grain
		}
	}
	idle := a.idle(int(height)+1, work)
	busy := m.load / float64(rate)
	lossAt := func(level int) float64 { return math.Log(max(1-(1-idle[level-1])/busy, 1e-12)) }
	above := height - math.Floor(height)
	return math.Exp((1-above)*lossAt(int(height)) + above*lossAt(int(height)+1))
}

// typicalBatch returns the mean size of the batch that a cell comes in.
func (m *model) typicalBatch() (size float64) {
	for s, law := range m.batches {
		size += m.stationary[s] * moment(law, 2) / m.load
	}
	return size
}

// arrivals counts a slot's cells in units, rounding at random so as to keep the mean.
func (m *model) arrivals(unit float64, most int) (a arrivals) {
	states := len(m.batches)
	for s, law := range m.batches {
		for size, p := range law {
			if p < tiny*tiny {
				continue
			}
			whole, part := math.Modf(min(float64(size)/unit, float64(most)))
			for len(a) < int(whole)+2 {
				a = append(a, mat.NewDense(states, states, nil))
			}
			floats.AddScaled(a[int(whole)].RawRowView(s), p*(1-part), m.transition.RawRowView(s))
			floats.AddScaled(a[int(whole)+1].RawRowView(s), p*part, m.transition.RawRowView(s))
		}
	}
	return a.cut(most)
}

// tiny is the chance below which a batch is counted with the next smaller one.
const tiny = 1e-10

func (a arrivals) cut(most int) arrivals {
	for n := len(a) - 1; n > 1 && (n > most || mat.Max(a[n]) < tiny); n-- {
		a[n-1].Add(a[n-1], a[n])
		a = a[:n]
	}
	return a
}

func (a arrivals) zeros(n int) arrivals {
	states, _ := a[0].Dims()
	b := make(arrivals, n)
	for k := range b {
		b[k] = mat.NewDense(states, states, nil)
	}
	return b
}

// addProduct adds x·y to sum, and its cost to work.
func addProduct(sum, x, y *mat.Dense, work *float64) {
	s, l, r := sum.RawMatrix(), x.RawMatrix(), y.RawMatrix()
	*work += float64(l.Rows * r.Rows * (r.Cols + 8))
	for i := range l.Rows {
		out := s.Data[i*s.Stride:][:r.Cols]
		for k := 0; k < r.Rows; k += 2 { // the states come in pairs
			u, v := l.Data[i*l.Stride+k], l.Data[i*l.Stride+k+1]
			first, second := r.Data[k*r.Stride:][:len(out)], r.Data[(k+1)*r.Stride:][:len(out)]
			for j := range out {
				out[j] += u*first[j] + v*second[j]
			}
		}
	}
}

// twice merges two steps into one.
func (a arrivals) twice(most int, work *float64) arrivals {
	b := a.zeros(2*len(a) - 1)
	for i := range a {
		for j := range a {
			addProduct(b[i+j], a[i], a[j], work)
		}
	}
	return b.cut(most)
}

// halved doubles the unit; an odd one over is rounded up or down with equal chance.
func (a arrivals) halved() arrivals {
	b := a.zeros(len(a)/2 + 1)
	for k := range a {
		floats.AddScaled(b[k/2].RawMatrix().Data, 0.5, a[k].RawMatrix().Data)
		floats.AddScaled(b[(k+1)/2].RawMatrix().Data, 0.5, a[k].RawMatrix().Data)
	}
	return b
}

// idle returns the share of idle steps for capacities 1 to top, from the first
// passages down one level: at d levels below the full buffer they are
//
//	[G(d) | t(d)] = (I − U)⁻¹·[D0 | 1 + time spent above],  U = Σ Dk·G(d−k+1)···G(d−1) over k ≥ 1,
//
// with G the change of state and t the time taken. From the empty buffer such a
// passage is a cycle with one idle step. Only the last two shares are worked out.
func (a arrivals) idle(top int, work *float64) []float64 {
	m, _ := a[0].Dims()
	var passages []*mat.Dense // m × (m+1)
	shares := make([]float64, top)
	for d := range top {
		u := mat.NewDense(m, m+1, nil)
		for k := len(a) - 1; k >= 1; k-- {
			if k <= d && k < len(a)-1 {
				next := mat.NewDense(m, m+1, nil)
				for i := range m {
					next.Set(i, m, u.At(i, m))
				}
				addProduct(next, u, passages[d-k], work)
				u = next
			}
			for i := range m {
				floats.Add(u.RawRowView(i)[:m], a[k].RawRowView(i))
			}
		}
		passages = append(passages, passage(u, a[0], work))
		if d < top-2 {
			continue
		}
		// A queue that never idles in some states may not visit all; a failure leaves the share 0.
		if start, err := markov.Stationary(mat.DenseCopyOf(passages[d].Slice(0, m, 0, m))); err == nil {
			shares[d] = 1 / mat.Dot(mat.NewVecDense(m, start), passages[d].ColView(m))
		}
	}
	return shares
}

// passage solves for [G | t] by Gauss-Jordan elimination. Each pivot is the sum of the other
// entries in its row, as in Grassmann, Taksar and Heyman's method, so nothing is subtracted.
func passage(u, d0 *mat.Dense, work *float64) *mat.Dense {
	m, _ := d0.Dims()
	*work += float64(m * m * (2*m + 8))
	rows := mat.NewDense(m, 2*m+1, nil) // [U | D0 | time]
	for i := range m {
		row := rows.RawRowView(i)
		copy(row, u.RawRowView(i)[:m])
		copy(row[m:], d0.RawRowView(i))
		row[2*m] = 1 + u.At(i, m)
	}
	for i := range m {
		pivot := rows.RawRowView(i)
		pivot[i] = 0
		floats.Scale(1/max(floats.Sum(pivot[:2*m]), 1e-100), pivot)
		for k := range m {
			if row := rows.RawRowView(k); k != i {
				floats.AddScaled(row[i+1:], row[i], pivot[i+1:])
				row[i] = 0
			}
		}
	}
	return mat.DenseCopyOf(rows.Slice(0, m, m, 2*m+1))
}
