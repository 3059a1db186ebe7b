package arrivals

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/trial"
)

func independentBatches(pmf []float64) []*mat.Dense {
	d := Zeros(len(pmf), 1)
	for k, p := range pmf {
		d[k].Set(0, 0, p)
	}
	return d
}

func TestBandwidthOfClosedForms(t *testing.T) {
	const up, down, peak = 0.5, 2.0, 3.0
	generator := mat.NewDense(2, 2, []float64{-up, up, down, -down})
	onOff := func(tilt float64) float64 { // the larger root of the characteristic polynomial
		b := tilt - up - down
		return (b + math.Sqrt(b*b+4*up*tilt)) / 2
	}
	mmpp := []*mat.Dense{
		mat.NewDense(2, 2, []float64{-up, up, down, -down - peak}), mat.NewDense(2, 2, []float64{0, 0, 0, peak}),
	}
	periodic := Zeros(2, 3) // a cell in every third slot
	periodic[0].Set(0, 1, 1)
	periodic[0].Set(1, 2, 1)
	periodic[1].Set(2, 0, 1)
	for _, theta := range []float64{1e-4, 0.1, 1, 3} {
		fluid := trial.Must(FluidBandwidth(generator, []float64{0, peak}, theta))
		trial.Near(t, "fluid", fluid, onOff(theta*peak)/theta, 1e-10)
		cells := trial.Must(Mix{Groups: []Group{{mmpp, 7}}, Continuous: true}.EffectiveBandwidth(theta))
		trial.Near(t, "MMPP", cells, 7*onOff(math.Expm1(theta)*peak)/theta, 1e-10)
		poisson := trial.Must(EffectiveBandwidth(independentBatches(dist.Poisson(0.8)), false, theta))
		trial.Near(t, "Poisson", poisson, 0.8*math.Expm1(theta)/theta, 1e-12)
		trial.Near(t, "periodic", trial.Must(EffectiveBandwidth(periodic, false, theta)), 1.0/3, 1e-10)
	}
	coin := trial.Must(EffectiveBandwidth(independentBatches([]float64{0.5, 0.5}), false, 2000))
	trial.Near(t, "a theta whose exponential overflows", coin, 1-math.Ln2/2000, 1e-12)
	if _, err := EffectiveBandwidth(independentBatches(dist.Poisson(1000)), false, 1); !errors.Is(err, ErrTilt) {
		t.Errorf("a tilt beyond the end of the batches gave %v", err)
	}
}

func TestBandwidthAgreesWithAnEigensolver(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		d, theta := trial.Slotted(random, 1+random.IntN(6), 1+random.IntN(3)), 0.05+random.Float64()
		tilted := Zeros(len(d), Phases(d))
		for k := range d {
			tilted[k].Scale(math.Exp(theta*float64(k)), d[k])
		}
		var eigen mat.Eigen
		eigen.Factorize(Sum(tilted), mat.EigenNone)
		largest := 0.0
		for _, v := range eigen.Values(nil) {
			largest = max(largest, real(v))
		}
		trial.Near(t, "bandwidth", trial.Must(EffectiveBandwidth(d, false, theta)), math.Log(largest)/theta, 1e-10)
	}
}
