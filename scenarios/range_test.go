package scenarios

import (
	"reflect"
	"slices"
	"testing"

	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

func TestEveryListOfNumbersUnderMeasureMayBeARange(t *testing.T) {
	read := func(text string) sim.Measure {
		root, err := tree.TOML("s", text)
		if err != nil {
			t.Fatal(err)
		}
		var found report
		model := (&decoder{report: &found}).model(root)
		if err := found.err(); err != nil {
			t.Errorf("%s: %v", text, err)
		}
		if err := compiled(t).node(root); err != nil {
			t.Errorf("%s: the schema: %v", text, err)
		}
		return model.Measure
	}
	lists := 0
	for _, k := range measureLayout.keys {
		if !isNumberList(k.field.Type) {
			continue
		}
		lists++
		ranged := read("measure." + k.name + " = { from = 1, to = 6, step = 2 }")
		if listed := read("measure." + k.name + " = [1, 3, 5]"); !reflect.DeepEqual(ranged, listed) {
			t.Errorf("%s: the range gives %+v", k.name, ranged)
		}
	}
	if lists < 6 {
		t.Errorf("only %d lists were tried", lists)
	}
}

func TestARangeOfMeasuresCountsInDecimalsAndCanBeMoved(t *testing.T) {
	s, err := Parse("s", []byte(clean+"[measure]\ntail = { from = 0.1, to = 9, step = 0.1 }"), "measure.tail.to=0.3")
	if err != nil {
		t.Fatal(err)
	}
	if got := s.Points[0].Model.Measure.Tail; !slices.Equal(got, []float64{0.1, 0.2, 0.3}) {
		t.Errorf("got %v", got)
	}
	again(t, s)
}

func TestABadRangeOfMeasuresGivesOneFault(t *testing.T) {
	for line, want := range map[string]string{
		"tail = { from = 0, to = 1e9, step = 1 }":   "s:14: measure.tail: …at most 1000",
		"tail = { from = 0, to = 5 }":               `s:14: measure.tail: …without "step"`,
		"tail = { from = 0, to = 5, setp = 1 }":     `s:14: measure.tail.setp: …did you mean "step"?`,
		"tail = { from = 5, to = 0, step = 1 }":     "s:14: measure.tail: …never reaches",
		"tail = { from = -1, to = 1, step = 1 }":    "s:14: measure.tail: is -1",
		"moment = { from = 1, to = 2, step = 0.5 }": "s:14: measure.moment: is 1.5; give a whole number",
		"paths = { from = 1, to = 2, step = 1 }":    "s:14: measure.paths: …where a list belongs",
	} {
		refused(t, clean+"[measure]\n"+line, nil, want)
	}
}
