package perclass

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/marked"
)

// The solver falls back on the conservation law, so the recursion is held to that distribution here, by itself.
func TestHighLossWithoutSubtractionKeepsTheConservationLaw(t *testing.T) {
	slotted, _ := sources.SwitchedPoisson{Load: 1.7, C: 0.9, Alpha: 0.9}.PerSlot()
	continuous, _ := sources.BMAP{D: [][][]float64{{{-1.1, 0.1}, {0.2, -2}}, {{0.6, 0}, {0.2, 0.6}}, {{0, 0.2}, {0, 0.8}}, {{0.2, 0}, {0, 0.2}}}}.PerTime()
	shares := [][]float64{{0.7, 0.3}, {0.4, 0.6}}
	for _, in := range []marked.Input{
		single(slotted, shares),
		{Streams: []marked.Stream{{D: slotted, Shares: shares, Count: 2, FirstCell: low}}, Classes: 2},
		{Streams: []marked.Stream{{D: continuous, Shares: shares, Count: 1, FirstCell: -1}}, Classes: 2, Continuous: true},
		{Streams: []marked.Stream{{D: continuous, Shares: shares, Count: 2, FirstCell: low}}, Classes: 2, Continuous: true},
	} {
		traffic, err := in.Build(t.Context(), marked.FirstCut)
		if err != nil {
			t.Fatal(err)
		}
		for _, below := range [][]int{{1, 1}, {2, 2}, {3, 0}, {7, 7}, {7, 4}, {15, 15}} {
			for _, rate := range []float64{1, 2, 3} {
				s := newStage(traffic, rate, in.Continuous)
				run, err := solveChain(t.Context(), s, below, 0)
				if err != nil {
					t.Fatal(err)
				}
				f, a := newFollower(s, below, false), admissions{s, below, false, make([]marked.Flow, 2)}
				run.observe(t.Context(), s, below, false, func(o offer) { a.count(o); f.enter(o) })
				f.follow(t.Context())
				got, err := f.highLoss(t.Context())
				if want := a.flows[high].Lost - f.flow.Lost; err != nil || math.Abs(got-want) > 1e-12*a.flows[high].Lost {
					t.Errorf("continuous %v, thresholds %v, rate %g: got %.14g, %v; want %.14g", in.Continuous, below, rate, got, err, want)
				}
				if in := a.flows[low].Served; math.Abs(f.flow.Lost+f.flow.Served-in) > 1e-12*in {
					t.Errorf("thresholds %v, rate %g: %g low cells got in, and %+v came of them", below, rate, in, f.flow)
				}
			}
		}
	}
}

// The high class alone overloads the queue, so its busy periods are longer than a float can hold.
func TestContinuousOverloadOfTheHighClass(t *testing.T) {
	d, _ := sources.Poisson{Load: 10}.PerTime()
	in := single(d, [][]float64{{0.5, 0.5}})
	in.Continuous = true
	q := marked.Queue{Rule: policies.Admission{Room: 200, Limits: []int{-1, -1}, PushOut: policies.LIFD{}}, Rate: 1}
	job, err := Tagged{Queue: q, Input: in}.Fit()
	if err != nil {
		t.Fatal(err)
	}
	r, err := job.Run(t.Context())
	if err != nil || math.Abs(r.Classes[high].Loss()-0.8) > 1e-12 || r.Classes[low].Served > 1e-30 {
		t.Errorf("got %+v, %v; want the high class to take all the service", r, err)
	}
}

// single returns the slotted input of one D-BMAP, with the shares of the classes in each phase.
func single(d []*mat.Dense, shares [][]float64) marked.Input {
	return marked.Input{Streams: []marked.Stream{{D: d, Shares: shares, Count: 1, FirstCell: -1}}, Classes: len(shares[0])}
}
