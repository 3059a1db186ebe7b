package plan

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

type model struct {
	time    Time
	classes []string
	sources []sources.Source
	queues  []queues.Queue
	measure Measure
}

func (m model) build() (*Plan, error) {
	return Build(m.time, m.classes, m.sources, m.queues, m.measure)
}

// diamond lists its queues against the flow: A splits to B and C, which lead to D.
func diamond() model {
	return model{
		sources: []sources.Source{
			{Name: "a", Process: sources.Poisson{Load: 0.5}, To: "A"},
			{Name: "r", Process: sources.Poisson{Load: 0.1}, Route: []string{"A", "B", "D"}},
		},
		queues: []queues.Queue{
			{Name: "D", Capacity: 10},
			{Name: "B", Capacity: 10, Next: map[string]float64{"D": 0.5}},
			{Name: "C", Capacity: 10, Next: map[string]float64{"D": 1}},
			{Name: "A", Capacity: 10, Next: map[string]float64{"B": 0.6, "C": 0.4}},
		},
	}
}

func TestLoadsFollowRoutesAndProbabilities(t *testing.T) {
	p, err := diamond().build()
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]float64{
		"queue.A": 0.6, "queue.B": 0.4, "queue.C": 0.2, "queue.D": 0.45, "path.A.B.D": 0.25, "path.A.B": 0.15, "path.A.C.D": 0.2,
	}
	got := map[string]float64{}
	for i := range p.Queues {
		got[p.Queues[i].Place()] = p.Queues[i].Load[0]
		if feeders := p.Queues[i].Feeders; len(feeders) > 0 && slices.Max(feeders) >= i {
			t.Errorf("%s comes before one of its feeders", p.Queues[i].Name)
		}
	}
	for _, path := range p.Paths {
		got[path.Place] = path.Load[0]
	}
	for place, load := range got {
		if len(got) != len(want) || math.Abs(load-want[place]) > 1e-12 {
			t.Errorf("%s has load %v, want %v", place, load, want[place])
		}
	}
	for _, s := range p.Sources {
		sum := 0.0
		for _, share := range p.Hops[s.Hop].Ahead {
			sum += share.Probability
		}
		if math.Abs(sum-1) > 1e-12 {
			t.Errorf("the paths of source %s have probabilities that sum to %v", s.Name, sum)
		}
	}
}

func TestVeryManyPathsAreReportedOnlyIfListed(t *testing.T) {
	m := model{sources: []sources.Source{{Name: "a", Process: sources.Poisson{Load: 0.5}}}}
	for i := range 200 {
		m.queues = append(m.queues, queues.Queue{Name: fmt.Sprint(i), Capacity: 5})
		if i < 198 {
			m.queues[i].Next = map[string]float64{fmt.Sprint(i + 1): 0.4, fmt.Sprint(i + 2): 0.4}
		}
	}
	if p, err := m.build(); err != nil || len(p.Paths) != 0 || len(p.Notes) != 1 {
		t.Fatalf("got %v", err)
	}
	m.measure.Paths = [][]string{{"0", "2", "3"}}
	if p, err := m.build(); err != nil || len(p.Paths) != 1 || math.Abs(p.Paths[0].Load[0]-0.5*0.4*0.4*0.2) > 1e-12 {
		t.Fatalf("got %v, %v", p.Paths, err)
	}
}

func TestFirstCellTakesItsShareOfTheLoad(t *testing.T) {
	p, err := model{
		classes: []string{"high", "low"},
		sources: []sources.Source{{
			Name: "a", Count: 2, Class: []sources.Shares{{"low": 1}}, FirstCell: "high",
			Process: sources.Clustered{Load: 0.3, Gamma: 0.5, Batch: map[int]float64{1: 0.5, 5: 0.5}},
		}},
		queues: []queues.Queue{{Name: "port", Capacity: 5}},
	}.build()
	if err != nil || !floats.EqualApprox(p.Sources[0].Load, []float64{0.2, 0.4}, 1e-14) {
		t.Errorf("got %v, %v", p, err)
	}
}

type outOfRange struct{}

func (outOfRange) Victims(n int) (first, count int) { return n, 1 }

func TestFaultsNameTheirKey(t *testing.T) {
	twoClasses := func(m *model) {
		m.classes = []string{"high", "low"}
		m.sources[0].Class, m.sources[1].Class = []sources.Shares{{"high": 1}}, []sources.Shares{{"low": 1}}
	}
	for _, c := range []struct {
		change    func(*model)
		key, text string
	}{
		{func(m *model) { m.queues[0].Next = map[string]float64{"D": 1} }, "queue.D.next", "no way out, through D"},
		{func(m *model) { m.queues[0].Next, m.queues[0].Timing = map[string]float64{"D": 0.1}, queues.CutThrough }, "queue.D.next", "D → D"},
		{func(m *model) { m.queues[0].Next, m.queues[0].Capacity = map[string]float64{"D": 0.1}, -1 }, "queue.D.capacity", "whole"},
		{func(m *model) { m.sources[0].To = "AA" }, "source.a.to", `did you mean "A"`},
		{func(m *model) { m.queues[3].Capacity, m.sources[0].Count = math.Inf(1), 2 }, "queue.A.capacity", "load of 1.1"},
		{func(m *model) { m.queues[3].Capacity = 0 }, "queue.A.capacity", "from 1"},
		{func(m *model) { m.queues[3].Rate = 1.5 }, "queue.A.rate", "whole number"},
		{func(m *model) { m.queues[3].Next["B"] = 0.7 }, "queue.A.next", "sums to 1.1"},
		{func(m *model) { m.queues[3].PushOut = outOfRange{} }, "queue.A.push_out", "within ranks"},
		{func(m *model) { m.queues[3].StartContent = 11 }, "queue.A.start_content", "to 10"},
		{func(m *model) { m.sources[0].Process = sources.Bursts{} }, "source.a.kind", `time = "fluid"`},
		{func(m *model) { m.sources[0].StartOn = new(1) }, "source.a.start_on", "off state"},
		{func(m *model) { m.sources[0].Count = 1 << 30 }, "source.a.count", "whole number"},
		{func(m *model) { m.sources[0].Name = "a.b" }, "source.a.b", "dot"},
		{func(m *model) { m.measure.Paths = [][]string{{"A", "D"}} }, "measure.paths", "[A, D]"},
		{func(m *model) { m.measure.Times, m.measure.LossBurst = []float64{1}, true }, "measure.loss_burst", "transient"},
		{func(m *model) { m.measure.DelayQuantile = []float64{99} }, "measure.delay_quantile", "0.99"},
		{func(m *model) { twoClasses(m); m.sources[0].Class = nil }, "source.a.class", "missing"},
		{func(m *model) { twoClasses(m); m.sources[0].FirstCell = "hihg" }, "source.a.first_cell", `"high"`},
		{func(m *model) {
			twoClasses(m)
			m.queues[3].Sharing, m.queues[3].Limits = policies.Partitioned, map[string]int{"high": 6, "low": 6}
		}, "queue.A.limits", "max-length"},
	} {
		m := diamond()
		c.change(&m)
		_, err := m.build()
		if faults := bad.All(err); len(faults) != 1 || faults[0].Key != c.key || !strings.Contains(faults[0].Text, c.text) {
			t.Errorf("got %v; want one fault of %s with %q", err, c.key, c.text)
		}
	}
}

func TestLossUpstreamMayKeepAnUnlimitedQueueStable(t *testing.T) {
	m := diamond()
	m.sources[0].Count, m.queues[0].Capacity = 10, math.Inf(1)
	if p, err := m.build(); err != nil || len(p.Warnings) != 1 {
		t.Errorf("got %v; want a warning and no refusal", err)
	}
}
