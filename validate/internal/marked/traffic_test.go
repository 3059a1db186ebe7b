package marked

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/sources"
)

func stream(t *testing.T, process sources.Slotted, count, first int, shares ...[]float64) Stream {
	t.Helper()
	d, err := process.PerSlot()
	if err != nil {
		t.Fatal(err)
	}
	return Stream{D: d, Shares: shares, Count: count, FirstCell: first}
}

// orders returns the probability of each sequence of classes in a step from phase 0.
func orders(t *Traffic) map[string]float64 {
	nodes, all := t.Graphs[0], map[string]float64{}
	at := []map[string]float64{{"": 1}}
	for n, node := range nodes {
		if n > 0 {
			at = append(at, map[string]float64{})
		}
		for _, link := range node.Links {
			for order, p := range at[link.From] {
				at[n][order+"hl"[link.Class:][:1]] += p * link.Weight
			}
		}
		for _, end := range node.Ends {
			for order, p := range at[n] {
				all[order] += p * end.Probability
			}
		}
	}
	return all
}

func TestCellsOfASlotComeInRandomOrder(t *testing.T) {
	pair := sources.MMGBP{Transition: [][]float64{{1}}, Batches: []map[int]float64{{2: 1}}}
	in := Input{Classes: 2, Streams: []Stream{
		stream(t, pair, 1, 0, []float64{0, 1}), // one high cell and one low
		stream(t, sources.Bernoulli{Load: 0.3}, 1, -1, []float64{0, 1}),
	}}
	traffic, err := in.Build(t.Context(), FirstCut)
	if err != nil {
		t.Fatal(err)
	}
	got, want := orders(traffic), map[string]float64{"hl": 0.35, "lh": 0.35, "hll": 0.1, "lhl": 0.1, "llh": 0.1}
	for order, p := range want {
		if math.Abs(got[order]-p) > 1e-15 || len(got) != len(want) || traffic.Cut.Any {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}

func TestLumpedCopiesKeepTheirLoads(t *testing.T) {
	in := Input{Classes: 2, Streams: []Stream{
		stream(t, sources.OnOff{MeanOn: 2, MeanOff: 6, Peak: 0.5}, 4, -1, []float64{1, 0}, []float64{0.2, 0.8}),
		stream(t, sources.SwitchedPoisson{Load: 0.3, C: 0.5, Alpha: 0.7}, 2, -1, []float64{1, 0}, []float64{1, 0}),
	}}
	traffic, err := in.Build(t.Context(), FirstCut)
	if err != nil {
		t.Fatal(err)
	}
	law, _ := linalg.Stationary(traffic.Transition())
	loads, size := make([]float64, 2), in.Size(FirstCut)
	for i, nodes := range traffic.Graphs {
		for _, node := range nodes {
			for _, link := range node.Links {
				loads[link.Class] += law[i] * node.Reach * link.Weight
			}
		}
		if float64(len(nodes)) > size.Nodes {
			t.Errorf("phase %d has %d nodes, estimated as at most %g", i, len(nodes), size.Nodes)
		}
	}
	if want := []float64{0.7, 0.4}; !floats.EqualApprox(loads, want, 1e-13) || traffic.Phases() != 15 || size.Phases != 15 {
		t.Errorf("got loads %v in %d phases, want %v in 15", loads, traffic.Phases(), want)
	}
}

func TestPoissonBatchesOfTwoClassesNeedNoCountsByClass(t *testing.T) {
	in := Input{Classes: 2, Streams: []Stream{
		stream(t, sources.Poisson{Load: 0.6}, 1, -1, []float64{1, 0}),
		stream(t, sources.Poisson{Load: 0.1}, 2, -1, []float64{0, 1}),
	}}
	traffic, err := in.Build(t.Context(), 1e-9)
	if err != nil {
		t.Fatal(err)
	}
	want := math.Exp(-0.8) * 0.6 * 0.2 / 2
	if got := orders(traffic)["lh"]; len(traffic.Graphs[0]) != traffic.Depth+1 || math.Abs(got-want) > 1e-15 {
		t.Errorf("%d nodes for %d cells; low then high has probability %g, want %g", len(traffic.Graphs[0]), traffic.Depth, got, want)
	}
}
