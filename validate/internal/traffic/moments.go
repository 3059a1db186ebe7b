package traffic

import (
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
)

// Moments returns the statistics of p.
func (p *Process) Moments() (arrivals.Moments, error) {
	return arrivals.MomentsOf(p.D, p.Law, false, 0)
}

// future returns, for each phase, the cells that are yet to come beyond the mean,
// Σ (1 − forget)ᵗ·(E[cells in slot t | phase] − load).
func (p *Process) future(forget float64) ([]float64, error) {
	moves := arrivals.Sum(p.D)
	moves.Scale(1-forget, moves)
	outlook, err := arrivals.OutlookOf(moves, p.Law, p.rates(), forget)
	return outlook.Excess, err
}

// times returns a·v.
func times(a mat.Matrix, v []float64) []float64 {
	var product mat.VecDense
	product.MulVec(a, mat.NewVecDense(len(v), v))
	return product.RawVector().Data
}

// outlook returns the futures by which phases are told apart: the whole, the next
// thirty slots or so, and the next three.
func (p *Process) outlook() ([][]float64, error) {
	var futures [][]float64
	for _, forget := range []float64{0, 1.0 / 30, 1.0 / 3} {
		future, err := p.future(forget)
		if err != nil {
			return nil, err
		}
		futures = append(futures, future)
	}
	return futures, nil
}
