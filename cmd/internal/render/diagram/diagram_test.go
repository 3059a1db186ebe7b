package diagram

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

func of(scenario string, points ...report.Point[sim.Row]) Diagram {
	return Of(&report.Document[sim.Row]{Scenario: []byte(scenario), Points: points})
}

// words returns what the boxes say, and then the arrows.
func words(d Diagram) (all []string) {
	for _, b := range d.Boxes {
		all = append(all, strings.ReplaceAll(b.Hint, "\n", "; "))
	}
	for _, l := range d.Labels {
		all = append(all, l.Text)
	}
	return all
}

func TestBoxesAndArrows(t *testing.T) {
	d := of(`{"source": {"s": {"kind": "trace", "file": "gone.csv"}, "r": {"kind": "on-off", "count": 3, "route": ["b", "c"]}},
		"queue": {"a": {"capacity": 5, "push_out": "lifd", "next": {"b": 0.7, "nowhere": 0.1}}, "b": {"capacity": "inf"}, "c": {}}}`)
	want := []string{"a; capacity 5; push_out lifd", "b; unlimited", "c; unlimited", "s; trace; file gone.csv", "r; 3 × on-off", "r", "r", "0.7", "0.3"}
	if got := words(d); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	// s to a; r to b, c and out; a to b and out; b out.
	if len(d.Arrows) != 7 || !(d.Boxes[3].X < d.Boxes[0].X && d.Boxes[0].X < d.Boxes[1].X && d.Boxes[1].X < d.Boxes[2].X) {
		t.Errorf("%d arrows between %+v", len(d.Arrows), d.Boxes)
	}
}

func TestSweptKeysShowTheirValues(t *testing.T) {
	var points []report.Point[sim.Row]
	for _, capacity := range []string{"20", "5", "10"} {
		points = append(points, report.Point[sim.Row]{Set: report.Set{{Key: "queue.a.capacity", Value: []byte(capacity)}}})
	}
	points[1].Set = append(points[1].Set, report.Set{{Key: "queue.a.push_out", Value: []byte(`"rand"`)}}...)
	if got, want := words(of(`{"queue": {"a": {"push_out": "lifd"}}}`, points...))[0], "a; capacity 5 to 20; push_out rand / lifd"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// scenarioOf returns so many queues, each fed by a source of its own and leading to some others.
func scenarioOf(queues int, next func(i int) []int) string {
	var sources, all []string
	for i := range queues {
		var probabilities []string
		for _, to := range next(i) {
			probabilities = append(probabilities, fmt.Sprintf(`"q%d": 0.25`, to))
		}
		sources = append(sources, fmt.Sprintf(`"s%d": {"kind": "poisson", "to": "q%[1]d"}`, i))
		all = append(all, fmt.Sprintf(`"q%d": {"capacity": %d, "next": {%s}}`, i, 10+i%3, strings.Join(probabilities, ",")))
	}
	return `{"source": {` + strings.Join(sources, ",") + `}, "queue": {` + strings.Join(all, ",") + `}}`
}

func TestALongLineIsSummedUp(t *testing.T) {
	got := words(of(scenarioOf(1000, func(i int) []int { return []int{i + 1} })))
	if want := "997 queues; q2 … q998; capacity 10 to 12"; !slices.Contains(got, want) {
		t.Errorf("%q is not among %q", want, got)
	}
}

func TestAnyNetworkFitsAndNoBoxesOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for round := range 60 {
		queues := []int{1, 2, 5, 12, 40, 1000}[round%6]
		d := of(scenarioOf(queues, func(i int) (next []int) {
			for range random.IntN(4) {
				if round < 12 {
					i = -1 // so that there are loops
				}
				next = append(next, i+1+random.IntN(queues-i))
			}
			return next
		}))
		if d.Width > 3000 || d.Height > 3000 || len(d.Boxes) < 2 {
			t.Errorf("round %d: %d boxes in %g × %g", round, len(d.Boxes), d.Width, d.Height)
		}
		for i, a := range d.Boxes {
			overlaps := func(b Box) bool {
				return a.X < b.X+b.Width && b.X < a.X+a.Width && a.Y < b.Y+b.Height && b.Y < a.Y+a.Height
			}
			if slices.ContainsFunc(d.Boxes[:i], overlaps) || a.X < 0 || a.Y < 0 || a.X+a.Width > d.Width || a.Y+a.Height > d.Height {
				t.Fatalf("round %d: %+v overlaps another box or the edge", round, a)
			}
		}
	}
}
