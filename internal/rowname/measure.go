package rowname

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/plan"
)

// metrics lists all that a row can report.
var metrics = []string{
	plan.Load, plan.Throughput, plan.Loss, plan.Delay, plan.Occupancy, plan.Full, plan.CrossMoment, plan.LossBurst,
	plan.Tail, plan.Moment, plan.DelayTail, plan.DelayQuantile, plan.Active,
	plan.Pmf, plan.BusyPeriod, plan.IdlePeriod, plan.BusyTail, plan.IdleTail, plan.DecayRate, plan.LossBurstTail,
	plan.ArrivalOccupancy, plan.ArrivalFull, plan.ArrivalSlotOccupancy, plan.ArrivalSlotFull, plan.ActiveAbove,
	plan.Wait, plan.Utilization, plan.ByteLoss, plan.Backlog,
	plan.PeakOccupancy, plan.PeakBacklog, plan.LongestDelay,
}

// askedBy holds the keys of [measure] for the metrics that do not have the name of theirs.
var askedBy = map[string]string{
	plan.IdlePeriod:           plan.BusyPeriod,
	plan.ActiveAbove:          plan.Active, // which lists its x; only the scenario can give its level
	plan.ArrivalOccupancy:     "on_arrival",
	plan.ArrivalFull:          "on_arrival",
	plan.ArrivalSlotOccupancy: "on_arrival",
	plan.ArrivalSlotFull:      "on_arrival",
}

// Key returns the key of [measure] that asks for the metric, unless it is always reported.
func (n *Name) Key() string { return cmp.Or(askedBy[n.Metric], n.Metric) }

// field returns the switch or the list of m that asks for the metric. It is not valid if none does.
func (n *Name) field(m *plan.Measure) reflect.Value {
	key := strings.ReplaceAll(n.Key(), "_", "")
	return reflect.ValueOf(m).Elem().FieldByNameFunc(func(name string) bool { return strings.EqualFold(name, key) })
}

// TakesX reports whether the rows of the metric have an x.
func (n *Name) TakesX() bool { return n.field(&plan.Measure{}).Kind() == reflect.Slice }

func (n *Name) takesWholeX() bool {
	return n.field(&plan.Measure{}).Type().Elem().Kind() == reflect.Int
}

// Ask makes m report the row. It shares no changed list with the m that was.
func (n *Name) Ask(m *plan.Measure) {
	switch field := n.field(m); {
	case field.Kind() == reflect.Bool:
		field.SetBool(true)
	case field.Kind() == reflect.Slice && n.X != nil && !slices.Contains(numbers(field), *n.X):
		x := *n.X
		if n.takesWholeX() {
			x = min(x, math.MaxInt32)
		}
		clipped := field.Slice3(0, field.Len(), field.Len())
		field.Set(reflect.Append(clipped, reflect.ValueOf(x).Convert(field.Type().Elem())))
	}
	if n.T != nil && !slices.Contains(m.Times, *n.T) {
		m.Times = append(slices.Clip(m.Times), *n.T)
	}
	if path, ok := strings.CutPrefix(n.Place, "path."); ok {
		m.Paths = append(slices.Clip(m.Paths), strings.Split(path, "."))
	}
}

// Among returns the rows of this name that m asks for, each with the x and the t that it has there.
func (n *Name) Among(m *plan.Measure) (rows []Name) {
	levels, times := []*float64{nil}, []*float64{nil}
	switch field := n.field(m); {
	case field.Kind() == reflect.Bool && !field.Bool(), n.Metric == plan.ActiveAbove && m.ActiveAbove == nil:
		return nil
	case field.Kind() == reflect.Slice:
		levels = matching(numbers(field), n.X)
	}
	if len(m.Times) > 0 || n.T != nil {
		times = matching(m.Times, n.T)
	}
	for _, t := range times {
		for _, x := range levels {
			row := *n
			row.X, row.T = x, t
			rows = append(rows, row)
		}
	}
	return rows
}

// matching returns the distinct values of a list in rising order: all of them, or the one that is wanted.
// That one may differ by rounding, since other programs count 0.1, 0.2, 0.30000000000000004.
func matching(list []float64, wanted *float64) (found []*float64) {
	const rounding = 1e-12
	if wanted == nil {
		for _, v := range slices.Compact(slices.Sorted(slices.Values(list))) {
			found = append(found, &v)
		}
		return found
	}
	if slices.Contains(list, *wanted) {
		return []*float64{wanted}
	}
	if i := slices.IndexFunc(list, func(v float64) bool { return math.Abs(v-*wanted) <= rounding*v }); i >= 0 {
		return []*float64{new(list[i])}
	}
	return nil
}

func numbers(list reflect.Value) []float64 {
	if floats, ok := reflect.TypeAssert[[]float64](list); ok {
		return floats
	}
	floats := make([]float64, list.Len())
	for i := range floats {
		floats[i] = float64(list.Index(i).Int())
	}
	return floats
}
