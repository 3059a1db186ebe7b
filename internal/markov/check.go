// Package markov holds the mathematics of small Markov chains that sources,
// simulators and solvers share: checks, stationary distributions and counting processes.
package markov

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/linalg"
)

// Slack is how far probabilities may sum from 1 and still be renormalised. It admits
// numbers rounded to five or six digits, and no forgotten entry.
const Slack = 1e-4

// Distribution checks a list of probabilities and returns it renormalised.
func Distribution(p []float64) ([]float64, error) { return distribution(p, Slack) }

// rowSlack returns how far a row of a matrix may miss its sum, given the size of that row.
// Papers print matrices to a few decimals, so each entry may be off by half a unit of the last.
func rowSlack(row []float64, size float64) float64 {
	const fewestDecimals, mostSlack = 3, 0.01
	decimals, entries := 0, 0.0
	for _, v := range row {
		if v != 0 {
			_, fraction, _ := strings.Cut(strconv.FormatFloat(v, 'f', -1, 64), ".")
			decimals = max(decimals, len(fraction))
			entries++
		}
	}
	if decimals < fewestDecimals {
		return Slack * size
	}
	return max(Slack*size, min(entries*math.Pow10(-decimals)/2, mostSlack*size))
}

// Imbalance returns the most by which a row of the sum of some matrices misses its total,
// which is 1 or 0, if that is more than Slack admits. Otherwise it returns 0.
func Imbalance(total float64, d ...[][]float64) (worst float64) {
	for i := range d[0] {
		sum := 0.0
		for _, dk := range d {
			sum += floats.Sum(dk[i])
		}
		if gap := math.Abs(sum - total); gap > Slack*max(total, -d[0][i][i]) {
			worst = max(worst, gap)
		}
	}
	return worst
}

func distribution(p []float64, slack float64) ([]float64, error) {
	for _, v := range p {
		if !(v >= 0 && v <= 1+Slack) {
			return nil, bad.Key("", "holds "+bad.Number(v)+"; give probabilities from 0 to 1")
		}
	}
	sum := floats.Sum(p)
	if math.Abs(sum-1) > slack {
		return nil, bad.Key("", "sums to "+bad.Number(sum)+"; make the probabilities sum to 1")
	}
	scaled := make([]float64, len(p))
	for i, v := range p {
		scaled[i] = v / sum
	}
	return scaled, nil
}

// Square copies rows into a square matrix.
func Square(rows [][]float64) (*mat.Dense, error) {
	if len(rows) == 0 {
		return nil, bad.Key("", "is empty; give a square matrix as a list of rows")
	}
	if err := arrivals.Fits(len(rows), 1); err != nil {
		return nil, err
	}
	m := mat.NewDense(len(rows), len(rows), nil)
	for i, row := range rows {
		if len(row) != len(rows) {
			return nil, bad.Key(
				"",
				fmt.Sprintf("row %d has %d entries; give %d, so that the matrix is square", i+1, len(row), len(rows)),
			)
		}
		m.SetRow(i, row)
	}
	return m, nil
}

// Transition checks a transition matrix and returns it renormalised.
func Transition(rows [][]float64) (*mat.Dense, error) { return single(rows, Stochastic) }

// Generator checks a generator and returns it with rows that sum to 0.
func Generator(rows [][]float64) (*mat.Dense, error) { return single(rows, Conservative) }

func single(rows [][]float64, check func([]*mat.Dense) ([]*mat.Dense, error)) (*mat.Dense, error) {
	m, err := Square(rows)
	if err != nil {
		return nil, err
	}
	d, err := check([]*mat.Dense{m})
	if err != nil {
		return nil, err
	}
	return d[0], nil
}

// Stochastic checks that matrices sum to a transition matrix with a single long
// run, and returns them renormalised.
func Stochastic(d []*mat.Dense) ([]*mat.Dense, error) {
	return checkRows(d, func(row []float64, _ int) ([]float64, error) {
		if math.Abs(floats.Sum(row)-1) <= Slack { // rowSlack is no less, and is slow on the tiny numbers of a long tail
			return distribution(row, Slack)
		}
		return distribution(row, rowSlack(row, 1))
	})
}

// Conservative checks that matrices sum to a generator with a single long run,
// and returns them with the diagonal of the first set to balance each row.
func Conservative(d []*mat.Dense) ([]*mat.Dense, error) {
	return checkRows(d, func(row []float64, i int) ([]float64, error) {
		given, slack := row[i], rowSlack(row, math.Abs(row[i]))
		row[i] = 0
		for _, v := range row {
			if !(v >= 0 && v <= 1e30) {
				return nil, bad.Key("", "holds "+bad.Number(v)+"; give finite rates of at least 0 off the diagonal")
			}
		}
		out := floats.Sum(row)
		if !(math.Abs(given+out) <= max(slack, Slack*out)) {
			return nil, bad.Key(
				"", "sums to "+bad.Number(given+out)+"; make it sum to 0, with "+bad.Number(-out)+" on the diagonal",
			)
		}
		row[i] = -out
		return row, nil
	})
}

// checkRows passes row i of all the matrices, end to end, through mend.
func checkRows(d []*mat.Dense, mend func(row []float64, i int) ([]float64, error)) ([]*mat.Dense, error) {
	if len(d) == 0 || d[0] == nil || d[0].IsEmpty() {
		return nil, bad.Key("", "has no matrices; give at least D0")
	}
	m, _ := d[0].Dims()
	if err := arrivals.Fits(m, len(d)); err != nil {
		return nil, err
	}
	out := make([]*mat.Dense, len(d))
	for k, dk := range d {
		if dk == nil || dk.RawMatrix().Rows != m || dk.RawMatrix().Cols != m {
			return nil, bad.Key("", fmt.Sprintf("D%d is not %d × %d; give square matrices of one size", k, m, m))
		}
		out[k] = mat.NewDense(m, m, nil)
	}
	var faults bad.List
	sum := mat.NewDense(m, m, nil)
	for i := range m {
		var row []float64
		for _, dk := range d {
			row = append(row, dk.RawRowView(i)...)
		}
		row, err := mend(row, i)
		if err != nil {
			faults.Add("", fmt.Sprintf("row %d %v", i+1, err))
			continue
		}
		for k := range out {
			out[k].SetRow(i, row[k*m:(k+1)*m])
			floats.Add(sum.RawRowView(i), row[k*m:(k+1)*m])
		}
	}
	if faults != nil {
		return nil, faults.Err()
	}
	if _, err := linalg.ClosedSet(sum); err != nil {
		return nil, err
	}
	return out, nil
}
