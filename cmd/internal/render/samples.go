package render

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/cmd/internal/render/stored"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// sample is one value to plot, with all that could place it in a chart.
type sample struct {
	chart.Point
	*sim.Row
	point   int
	measure string // the paper's name for it
	role    chart.Role
	method  string
	exact   *sim.Row // the exact answer to the same question, if there is one
}

// samplesOf returns those of some rows of a point. Exact methods that agree count as one.
func (p *plotter) samplesOf(point int, rows []sim.Row) (samples []sample) {
	for _, group := range byMeasure(rows) {
		var exact *sim.Row
		if i := slices.IndexFunc(group, func(r sim.Row) bool { return r.Kind == sim.Exact }); i >= 0 {
			exact = &group[i]
		}
		for i := range group {
			r := &group[i]
			s := sample{Point: chart.Point{Y: r.Value, Bound: r.Kind == sim.Bound}, Row: r, point: point, exact: exact}
			switch {
			case r.Kind == sim.Printed:
				s.role, s.method = chart.Printed, strings.ReplaceAll(r.Method, "-", " ")
			case Simulated(r):
				s.role, s.method = chart.Simulated, p.simulation
			case r == exact, r.Kind == sim.Bound:
				s.role, s.method = chart.Exact, "exact"
			case r.Kind != sim.Exact:
				s.role, s.method = chart.Approximate, r.Method
			case math.Abs(r.Value-exact.Value) > 1e-3*math.Abs(exact.Value):
				s.role, s.method = chart.Approximate, r.Method+" (exact)"
			default:
				continue
			}
			if r.Low != nil && r.High != nil && (s.role == chart.Simulated || s.role == chart.Printed) {
				s.Point.Low, s.Point.High = *r.Low, *r.High
			}
			samples = append(samples, s)
		}
	}
	return samples
}

// dimension is one way in which samples differ.
type dimension struct {
	name  string // in a legend; empty if the values speak for themselves
	label string // on an axis
	value func(*sample) string
}

var (
	byClass   = dimension{value: func(s *sample) string { return s.Class }}
	byPlace   = dimension{value: func(s *sample) string { return placeName(s.Place) }}
	byEvent   = dimension{value: func(s *sample) string { return eventName(s.Row) }}
	byPaper   = dimension{value: func(s *sample) string { return s.measure }}
	byLevel   = dimension{name: "x", label: "x", value: func(s *sample) string { return withUnit(s.Row.X, s.XUnit) }}
	byInstant = dimension{name: "t", label: "time", value: func(s *sample) string { return withUnit(s.T, s.TUnit) }}
)

func among(d dimension, dims []dimension) bool {
	return slices.ContainsFunc(dims, func(other dimension) bool { return other.label == d.label })
}

// describe returns the values of a sample as a legend gives them.
func describe(s *sample, dims []dimension) string {
	var parts []string
	for _, d := range dims {
		switch v := d.value(s); {
		case v == "":
		case d.name == "":
			parts = append(parts, v)
		default:
			parts = append(parts, d.name+" = "+v)
		}
	}
	return strings.Join(parts, ", ")
}

// partition groups items by a key, in the order that the keys first appear.
func partition[T any](items []T, key func(*T) string) (groups [][]T) {
	index := map[string]int{}
	for i := range items {
		k := key(&items[i])
		if _, ok := index[k]; !ok {
			index[k], groups = len(groups), append(groups, nil)
		}
		groups[index[k]] = append(groups[index[k]], items[i])
	}
	return groups
}

// identity tells samples apart by some dimensions.
func identity(dims ...dimension) func(*sample) string {
	return func(s *sample) (key string) {
		for _, d := range dims {
			key += d.value(s) + "\x00"
		}
		return key
	}
}

// distinct counts the combinations of values that the samples take.
func distinct(samples []sample, dims ...dimension) int {
	seen, key := map[string]bool{}, identity(dims...)
	for i := range samples {
		seen[key(&samples[i])] = true
	}
	return len(seen)
}

func number(text string) (float64, bool) {
	q, ok := quantity(text)
	return q.Value, ok
}

func (d dimension) numeric(samples []sample) bool {
	return !slices.ContainsFunc(samples, func(s sample) bool { _, ok := number(d.value(&s)); return !ok })
}

// sweep is the keys in which the points of a document differ.
type sweep struct {
	keys   []string
	values []map[string]string // of each point, by key
	points []sample            // one for each point, to ask dimensions about
}

// mostKeys bounds the swept keys that plots and tables tell apart.
const mostKeys = 32

func newSweep(points []report.Point[sim.Row]) sweep {
	var sw sweep
	for i := range points {
		values := map[string]string{}
		for _, s := range slices.Concat(points[i].Set, points[i].Label) {
			values[s.Key] = stored.Read(s.Value).Text()
		}
		for _, s := range points[i].Shown() {
			if len(sw.keys) < mostKeys && !slices.Contains(sw.keys, s.Key) {
				sw.keys = append(sw.keys, s.Key)
			}
		}
		sw.values, sw.points = append(sw.values, values), append(sw.points, sample{point: i})
	}
	return sw
}

// shortKey returns as much of the end of a key as tells it from the others.
func (sw *sweep) shortKey(key string) string {
	parts := strings.Split(key, ".")
	for from := min(2, len(parts)-1); from > 0; from-- {
		end := strings.Join(parts[from:], ".")
		if !slices.ContainsFunc(sw.keys, func(k string) bool { return k != key && strings.HasSuffix("."+k, "."+end) }) {
			return end
		}
	}
	return key
}

func (sw *sweep) dimension(key string) dimension {
	d := dimension{
		name:  sw.shortKey(key),
		label: keyLabel(key),
		value: func(s *sample) string { return sw.values[s.point][key] },
	}
	isWord := func(v string) bool {
		return !strings.ContainsAny(v, "0123456789") && !slices.Contains([]string{"true", "false", "inf", "none"}, v)
	}
	if !slices.ContainsFunc(sw.points, func(s sample) bool { return !isWord(d.value(&s)) }) {
		d.name = ""
	}
	return d
}

// beyond returns the keys that tell one curve along an axis from another. It passes over
// a key that says nothing new, and one that changes at every step along the axis.
func (sw *sweep) beyond(axis ...dimension) (rest []dimension) {
	count := func(dims ...[]dimension) int { return distinct(sw.points, slices.Concat(dims...)...) }
	for _, key := range sw.keys {
		d := []dimension{sw.dimension(key)}
		if among(d[0], axis) {
			continue
		}
		curves := count(rest, d)
		if curves > count(rest) && (curves != count(rest, axis) || curves != count(rest, axis, d)) {
			rest = append(rest, d...)
		}
	}
	return rest
}

// companions returns a note that names the keys which change along a chart, though neither its axis nor its
// legend says so.
func (sw *sweep) companions(shown []dimension) []string {
	var names []string
	for _, key := range sw.keys {
		d := sw.dimension(key)
		if distinct(sw.points, d) > 1 && !among(d, shown) {
			names = append(names, sw.shortKey(key))
		}
	}
	if names == nil {
		return nil
	}
	return []string{"Also changing: " + strings.Join(names, ", ") + "."}
}

// axis chooses what runs along a chart: the key with the most values, a numeric one before
// any other. If the other keys would then leave most points alone, each point is a category.
func (sw *sweep) axis() []dimension {
	var varying []dimension
	for _, key := range sw.keys {
		if d := sw.dimension(key); distinct(sw.points, d) > 1 {
			varying = append(varying, d)
		}
	}
	merit := func(d dimension) int {
		if d.numeric(sw.points) {
			return len(sw.points) + distinct(sw.points, d)
		}
		return distinct(sw.points, d)
	}
	ranked := slices.Clone(varying)
	slices.SortStableFunc(ranked, func(a, b dimension) int { return cmp.Compare(merit(b), merit(a)) })
	for _, d := range ranked {
		if 2*distinct(sw.points, sw.beyond(d)...) <= len(sw.points) {
			return []dimension{d}
		}
	}
	return varying
}
