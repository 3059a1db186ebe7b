package stats

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestMergedMomentsMatchTwoPassStatistics(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const n = 1000
	var total, piece Ratio
	nums, dens, residuals := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		dens[i] = 1e9 + random.NormFloat64()
		nums[i] = 3*dens[i] + random.ExpFloat64()
		if piece.Add(nums[i], dens[i]); random.IntN(30) == 0 || i == n-1 {
			total.Merge(&piece)
			piece = Ratio{}
		}
	}
	value := stat.Mean(nums, nil) / stat.Mean(dens, nil)
	for i := range residuals {
		residuals[i] = nums[i] - value*dens[i]
	}
	for name, pair := range map[string][2]float64{
		"value":          {total.Value(), value},
		"standard error": {total.StdError(n), stat.StdErr(stat.StdDev(residuals, nil), n) / stat.Mean(dens, nil)},
		"third moment":   {total.Cubes / n, stat.Moment(3, nums, nil)},
		"correlation":    {total.Correlation(), stat.Correlation(nums, dens, nil)},
	} {
		if math.Abs(pair[0]/pair[1]-1) > 1e-4 { // the samples themselves hold only seven digits of their spread
			t.Errorf("%s: got %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestLopsided(t *testing.T) {
	var even, sparse, dominated Ratio
	for i := range 100 {
		even.Add(float64(i+1), 1)
		sparse.Add(float64(i/90), 1)
		dominated.Add(float64(1+1000*(i/99)), 1)
	}
	if even.Lopsided() || !sparse.Lopsided() || !dominated.Lopsided() {
		t.Errorf("got %v, %v, %v; want false, true, true", even.Lopsided(), sparse.Lopsided(), dominated.Lopsided())
	}
}

func TestASampleCutShortIsNoOutlierButASurgeIs(t *testing.T) {
	var r Ratio
	for i := range 200 {
		r.Add(800+float64(i%7), 1000)
	}
	if r.Add(8, 10); r.Lopsided() {
		t.Error("a short sample made it lopsided")
	}
	if r.Add(2000, 1000); !r.Lopsided() {
		t.Error("a surge did not")
	}
}
