package markov

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/dist"
)

// Negligible is the chance at which an endless law of batches is cut. It is far
// below any loss of interest, because the least losses come from the largest
// batches, and yet a product of two such chances is still a normal number.
const Negligible = 1e-150

// Poisson returns the chances of 0, 1, 2, ... events, for as long as they are not negligible.
func Poisson(mean float64) []float64 {
	if mean == 0 {
		return []float64{1}
	}
	var law []float64
	for k := 0.0; ; k++ {
		p := dist.PoissonAt(int(k), mean)
		if p < Negligible {
			if k > mean {
				break
			}
			p = 0
		}
		law = append(law, p)
	}
	floats.Scale(1/floats.Sum(law), law)
	return law
}

// Counts returns A0, A1, ... for a batch Markovian arrival process d: entry
// (i, j) of Ak is the chance of k cells within time t and state j at its end,
// from state i. It uniformizes a short step and doubles it, so that it adds only
// nonnegative terms and its cost does not grow with the stiffness of d.
func Counts(d []*mat.Dense, t float64) ([]*mat.Dense, error) {
	m, _ := d[0].Dims()
	fastest := 1 / t
	for i := range m {
		fastest = max(fastest, -d[0].At(i, i))
	}
	const longestStep = 16 // mean jumps in the step that is uniformized
	doublings := max(0, int(math.Ceil(math.Log2(fastest*t/longestStep))))
	jump := make([]*mat.Dense, len(d))
	for k, dk := range d {
		jump[k] = mat.NewDense(m, m, nil)
		jump[k].Scale(1/fastest, dk)
	}
	for i := range m {
		jump[0].Set(i, i, (fastest+d[0].At(i, i))/fastest)
	}
	// Horner's rule on Σ P(n jumps)·jumpⁿ.
	budget := workBudget
	weights := Poisson(math.Ldexp(fastest*t, -doublings))
	a := []*mat.Dense{mat.NewDense(m, m, nil)}
	var err error
	for n := len(weights) - 1; n >= 0; n-- {
		if a, err = convolve(a, jump, &budget); err != nil {
			return nil, err
		}
		for i := range m {
			a[0].Set(i, i, a[0].At(i, i)+weights[n])
		}
	}
	for range doublings {
		if a, err = convolve(a, a, &budget); err != nil {
			return nil, err
		}
		renormalise(a)
	}
	return a, nil
}

// workBudget is the multiplications, a second or two's worth, that Counts may spend.
const workBudget = 3e9

// convolve multiplies two polynomials of m × m matrices and drops the negligible end.
func convolve(a, b []*mat.Dense, budget *float64) ([]*mat.Dense, error) {
	m, _ := a[0].Dims()
	if *budget -= float64(len(a)) * float64(len(b)) * float64(m*m*(m+8)); *budget < 0 {
		return nil, bad.Key("", "is too large to count over a slot or a service time; use fewer states or smaller batches")
	}
	size := m * m
	data := make([]float64, (len(a)+len(b)-1)*size)
	for k, ak := range a {
		for l, bl := range b {
			for i := range m {
				out := data[(k+l)*size+i*m:][:m]
				for h, v := range ak.RawRowView(i) {
					if v >= Negligible*1e-3 {
						floats.AddScaled(out, v, bl.RawRowView(h))
					}
				}
			}
		}
	}
	n := len(data) / size
	for n > 1 && floats.Max(data[(n-1)*size:n*size]) < Negligible {
		n--
	}
	if err := Fits(m, n); err != nil {
		return nil, err
	}
	product := make([]*mat.Dense, n)
	for k := range product {
		product[k] = mat.NewDense(m, m, data[k*size:(k+1)*size])
	}
	return product, nil
}

// renormalise makes each row sum to 1 over all the matrices, since doubling doubles rounding errors too.
func renormalise(a []*mat.Dense) {
	m, _ := a[0].Dims()
	for i := range m {
		sum := 0.0
		for _, ak := range a {
			sum += floats.Sum(ak.RawRowView(i))
		}
		for _, ak := range a {
			floats.Scale(1/sum, ak.RawRowView(i))
		}
	}
}
