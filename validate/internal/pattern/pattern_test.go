package pattern

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sources"
	"github.com/burstq/burstq/validate/internal/marked"
)

func switched(t *testing.T, load, alpha float64) marked.Input {
	t.Helper()
	d, err := sources.SwitchedPoisson{Load: load, C: 0.9, Alpha: alpha}.PerSlot()
	if err != nil {
		t.Fatal(err)
	}
	return single(d, [][]float64{{0.6, 0.4}, {0.2, 0.8}})
}

// direct forms the chain's whole matrix and solves it by elimination.
func direct(t *testing.T, q marked.Queue, in marked.Input) *marked.Result {
	t.Helper()
	s, err := explore(t.Context(), q, in.Present())
	if err != nil {
		t.Fatal(err)
	}
	traffic, err := in.Build(t.Context(), 1e-60)
	if err != nil {
		t.Fatal(err)
	}
	c, n := newChain(s, traffic, int(q.Rate)), len(s.patterns)
	it := iteration{chain: c, x: c.newMeasure(), next: c.newMeasure(), rare: c.newMeasure(), cheap: c.slots}
	p := mat.NewDense(n*len(it.x), n*len(it.x), nil)
	for state := range n * len(it.x) {
		it.x.clear()
		it.x[state/n][state%n] = 1
		it.fullStep(t.Context())
		for j, row := range it.next {
			copy(p.RawRowView(state)[j*n:], row)
		}
	}
	law, err := linalg.Stationary(p)
	if err != nil {
		t.Fatal(err)
	}
	for i := range it.x {
		copy(it.x[i], law[i*n:])
	}
	return c.result(it.x, it.fullStep(t.Context()), q.CutThrough)
}

// These rules have no other exact solver, and their groups are no Markov chain.
func TestIterationAgreesWithElimination(t *testing.T) {
	for _, rule := range []policies.Admission{
		{Room: 6, Sharing: policies.Partitioned, Limits: []int{3, 3}},
		{Room: 6, Sharing: policies.MaxLength, Limits: []int{5, 4}, PushOut: policies.RAND{}},
		{Room: 6, Sharing: policies.MinAllocation, Limits: []int{1, 2}, PushOut: policies.FIFD{}},
	} {
		for _, traffic := range [][2]float64{{0.8, 0.9}, {1e-4, 0.9}, {1, 1 - 1e-12}, {15, 0.999}, {1, 0}} {
			q, in := marked.Queue{Rule: rule, Rate: 1}, switched(t, traffic[0], traffic[1])
			r, err := Solve(t.Context(), q, in, Options{})
			if err != nil {
				t.Fatalf("%v, %v: %v", rule, traffic, err)
			}
			want := direct(t, q, in).Figures(in.Present(), nil)
			for n, got := range r.Figures(in.Present(), nil) {
				if math.Abs(got-want[n]) > 2e-10*want[n] {
					t.Errorf("%v, %v: figure %d is %.12g, want %.12g", rule, traffic, n, got, want[n])
				}
			}
		}
	}
}

// Little's law holds for a class that is never pushed out, so following the ages must give it too.
func TestAgesOfTheTopClassAreLittles(t *testing.T) {
	for service, line := range map[policies.Service]int{policies.FIFO: wholeBuffer, policies.Priority: 0} {
		q := marked.Queue{Rule: policies.Admission{Room: 7, Limits: []int{-1, -1}, PushOut: policies.RAND{}}, Rate: 2, Service: service}
		in := switched(t, 1.8, 0.9)
		s, _ := explore(t.Context(), q, in.Present())
		traffic, _ := in.Build(t.Context(), marked.FirstCut)
		c := newChain(s, traffic, 2)
		x, _ := c.begin(t.Context(), traffic)
		watch := func(x measure, t tally) []float64 { return c.result(x, t, false).Figures(in.Present(), nil) }
		x, tally, err := c.stationary(t.Context(), x, s.groupings(in.Present(), 2, q), false, watch)
		if err != nil {
			t.Fatal(err)
		}
		got, want := c.waited(t.Context(), x, line, delayWork)[0], c.result(x, tally, false).Classes[0].Occupancy
		if math.Abs(got/want-1) > 1e-9 {
			t.Errorf("%v: the ages sum to %.12g a slot, and the occupancy is %.12g", service, got, want)
		}
	}
}

func TestEstimateBoundsThePatterns(t *testing.T) {
	in := switched(t, 0.8, 0.9)
	for _, rule := range []policies.Admission{
		{Room: 8, Limits: []int{-1, -1}},
		{Room: 8, Sharing: policies.Partial, Limits: []int{-1, 3}, PushOut: policies.LIFD{}},
		{Room: 8, Sharing: policies.Partial, Limits: []int{4, -1}},
		{Room: 8, Sharing: policies.Partial, Limits: []int{4, 6}},
		{Room: math.MaxInt, Sharing: policies.Partitioned, Limits: []int{6, 2}},
		{Room: 8, Sharing: policies.MinAllocation, Limits: []int{1, 2}},
	} {
		for _, service := range []policies.Service{policies.FIFO, policies.Priority} {
			q := marked.Queue{Rule: rule, Rate: 1, Service: service}
			s, _ := explore(t.Context(), q, in.Present())
			if got, bound := float64(len(s.patterns)), Estimate(q, in).Patterns; got > bound || bound > 4*got {
				t.Errorf("%v, %v: %g patterns, estimated as %g", rule, service, got, bound)
			}
		}
	}
}

func TestAnIterationThatCreepsIsNotSettled(t *testing.T) {
	var p linalg.Progress
	for cycle := range 50 {
		if p.Settled([]float64{1 + 1e-6*math.Pow(1-1e-5, float64(cycle))}) {
			t.Fatalf("settled at cycle %d with an error of 1e-6", cycle)
		}
	}
}

// single returns the slotted input of one D-BMAP, with the shares of the classes in each phase.
func single(d []*mat.Dense, shares [][]float64) marked.Input {
	return marked.Input{Streams: []marked.Stream{{D: d, Shares: shares, Count: 1, FirstCell: -1}}, Classes: len(shares[0])}
}
