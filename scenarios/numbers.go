package scenarios

import (
	"math"
	"slices"
	"strconv"

	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

// defaults holds the numbers that keys stand for when they are left out, in whichever table has the key.
var defaults = map[string]float64{
	"count": 1, "peak": 1, "capacity": math.Inf(1), "rate": 1, "start_content": 0, "stitching": 0.5,
	"servers": 1, "overhead": 0, "latency": 0, "reserved": 0, "size": 1,
}

// numbersOf returns the numbers of a point's model by their dotted keys, defaults included.
// An entry of a list goes by its place, counted from 0.
func numbersOf(root *tree.Node, model *sim.Model) map[string]float64 {
	numbers := map[string]float64{}
	fill := func(table string, l layout) {
		for key, v := range defaults {
			if (key == "rate" || key == "peak") && model.Units.Time > 0 {
				v /= model.Units.Time
			}
			if l.has(key) {
				numbers[table+"."+key] = v
			}
		}
	}
	for i := range model.Queues {
		q := &model.Queues[i]
		table := sim.PlaceQueue + q.Name
		fill(table, queueLayout)
		for next, probability := range q.Next { // it may be written as a bare name
			numbers[table+".next."+next] = probability
		}
	}
	for i := range model.Sources {
		s := &model.Sources[i]
		table := sim.PlaceSource + s.Name
		fill(table, sourceLayout)
		if k := slices.Index(namesOf(kinds), s.Process.Kind()); k >= 0 {
			fill(table, kinds[k])
		}
		if len(s.Class) == 1 {
			for _, class := range model.Classes {
				numbers[table+".class."+class] = s.Class[0][class]
			}
		}
	}
	addNumbers(numbers, "", inSI(nil, root.With("approximation", nil)))
	return numbers
}

func addNumbers(numbers map[string]float64, key string, n *tree.Node) {
	if n.Kind == tree.Number {
		numbers[key] = n.Number
	}
	for i, item := range n.Items {
		part := strconv.Itoa(i)
		if n.Kind == tree.Table {
			part = n.Keys[i]
		}
		addNumbers(numbers, dotted(key, part), item)
	}
}
