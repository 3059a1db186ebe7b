package sim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/queues"
)

// Units says what the numbers of a model stand for. With a Time, the sizes of packets are bytes, and both the
// rows and the times and levels of the Measure are in seconds and bytes. The zero value leaves all numbers bare.
type Units struct {
	Time float64 // seconds in a slot, or in one unit of time
	// Content is the bytes in a unit of fluid, or in a cell of slotted time if the Measure's levels are to be bytes.
	// In continuous time it is 0, and each queue's BySize says that.
	Content float64
}

// InUnits returns rows that are in the model's own slots and cells in seconds and bytes, with their units named.
// The rows of [Simulate] and of package validate have been through it.
func (m *Model) InUnits(rows []Row) []Row {
	if m.Units.Time == 0 {
		return rows
	}
	u := plan.Units(m.Units)
	instants := asked(m.Measure.Times, func(t float64) float64 { return u.OfInstant(t, plan.Time(m.Time)) })
	levels := map[string]map[float64][]float64{
		plan.Tail: asked(m.Measure.Tail, u.OfContent), plan.Pmf: asked(m.Measure.Pmf, u.OfContent),
		plan.DelayTail: asked(m.Measure.DelayTail, u.OfTime),
		plan.BusyTail:  asked(m.Measure.BusyTail, u.OfTime), plan.IdleTail: asked(m.Measure.IdleTail, u.OfTime),
	}
	var converted []Row
	for _, row := range rows {
		value, x := m.scales(&row)
		row = m.WithUnitNames(row)
		row.Value *= value.Value
		row.StdError *= value.Value
		row.Low, row.High = scaled(row.Low, value.Value), scaled(row.High, value.Value)
		row.PeakAt = scaled(row.PeakAt, u.Time)
		if row.X != nil && x.Value != 1 {
			given := levels[row.Metric][*row.X]
			if row.X = new(units.Tidy(*row.X * x.Value)); len(given) > 0 {
				row.X = &given[0]
			}
		}
		if row.T == nil {
			converted = append(converted, row)
			continue
		}
		for _, t := range instants[*row.T] { // several may fall in one slot
			row.T = &t
			converted = append(converted, row)
		}
	}
	return converted
}

// WithUnitNames returns a row with the units that its place and metric have in this model. It changes no number.
func (m *Model) WithUnitNames(row Row) Row {
	if m.Units.Time == 0 {
		return row
	}
	value, x := m.scales(&row)
	row.Unit, row.XUnit = string(value.Unit), string(x.Unit)
	if row.T != nil || row.PeakAt != nil {
		row.TUnit = string(units.Seconds)
	}
	return row
}

// asked returns the values of a list by what they come to in the model's own units.
func asked(list []float64, convert func(float64) float64) map[float64][]float64 {
	given := map[float64][]float64{}
	for _, v := range slices.Compact(slices.Sorted(slices.Values(list))) {
		given[convert(v)] = append(given[convert(v)], v)
	}
	return given
}

func scaled(v *float64, factor float64) *float64 {
	if v == nil {
		return nil
	}
	return new(*v * factor)
}

// scales returns what 1 stands for as the value of a row, and as its x.
func (m *Model) scales(row *Row) (value, x units.Quantity) {
	bare := units.Quantity{Value: 1}
	time := units.Quantity{Value: m.Units.Time, Unit: units.Seconds}
	amount, rate := bare, units.Quantity{Value: 1 / m.Units.Time, Unit: units.PerSecond}
	if m.Time == Fluid && m.Units.Content > 0 {
		amount = units.Quantity{Value: m.Units.Content, Unit: units.Bytes}
		rate = units.Quantity{Value: m.Units.Content / m.Units.Time, Unit: units.BytesPerSecond}
	}
	switch row.Metric {
	case plan.Load, plan.Throughput, "rate", "peak":
		return rate, bare
	case "effective_bandwidth":
		return rate, power(amount, -1)
	case "dispersion":
		return amount, time
	case "autocorrelation":
		if m.Time == Fluid {
			return bare, time
		}
	case plan.Occupancy, plan.PeakOccupancy, "dispersion_limit":
		return amount, bare
	case plan.Delay, plan.Wait, plan.DelayQuantile, plan.BusyPeriod, plan.IdlePeriod, plan.LongestDelay:
		return time, bare
	case plan.DelayTail, plan.BusyTail, plan.IdleTail:
		return bare, time
	case plan.Backlog, plan.PeakBacklog:
		return units.Quantity{Value: 1, Unit: units.Bytes}, bare
	case plan.Tail, plan.Pmf:
		return bare, m.level(row.Place)
	case plan.ArrivalOccupancy, plan.ArrivalSlotOccupancy:
		return m.level(row.Place), bare
	case plan.DecayRate:
		return power(m.level(row.Place), -1), bare
	case plan.CrossMoment:
		return power(m.level(row.Place), 2), bare
	case plan.Moment:
		return power(m.level(row.Place), *cmp.Or(row.X, new(1.0))), bare
	}
	return bare, bare
}

// level returns what 1 stands for as a content of a queue, of a pool, or of the queue that a source enters.
func (m *Model) level(place string) units.Quantity {
	kind, name, _ := strings.Cut(place, ".")
	for i := 0; kind == "source" && i < len(m.Sources); i++ {
		if s := &m.Sources[i]; s.Name == name {
			kind, name = "queue", cmp.Or(slices.Concat(s.Route, []string{s.To})[0], m.Queues[0].Name)
		}
	}
	switch {
	case m.Units.Content > 0:
		return units.Quantity{Value: m.Units.Content, Unit: units.Bytes}
	case kind == "queue" && slices.ContainsFunc(m.Queues, func(q queues.Queue) bool { return q.BySize && q.Name == name }),
		kind == "pool" && slices.ContainsFunc(m.Pools, func(p queues.Pool) bool { return p.BySize && p.Name == name }):
		return units.Quantity{Value: 1, Unit: units.Bytes}
	}
	return units.Quantity{Value: 1}
}

func power(q units.Quantity, n float64) units.Quantity {
	if q.Unit == units.None || n == 1 {
		return q
	}
	return units.Quantity{Value: math.Pow(q.Value, n), Unit: units.Unit(fmt.Sprintf("%s^%g", q.Unit, n))}
}
