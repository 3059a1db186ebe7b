package render

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// descriptors lists the metrics of burstq describe, in the order of a table.
var descriptors = []metricWords{
	{name: "rate", title: "Mean rate", axis: "rate{rate}"},
	{name: "peak", title: "Peak rate", axis: "rate{rate}"},
	{name: "largest_batch", title: "Largest batch", axis: "cells in a slot"},
	{name: "scv", title: "Variability of {series}", axis: "squared coefficient of variation"},
	{name: "dispersion_limit", title: "Limit of the index of dispersion", axis: "variance / mean"},
	{name: "autocorrelation", title: "Autocorrelation of {series}", axis: "correlation", level: "lag{lag}"},
	{name: "dispersion", title: "Index of dispersion", axis: "variance / mean", level: "length of the window{time}"},
	{name: "effective_bandwidth", title: "Effective bandwidth", axis: "rate{rate}", level: "θ{per amount}"},
}

// descriptorPlots lists those that are plotted, the most telling first.
var descriptorPlots = []string{
	"autocorrelation", "dispersion", "effective_bandwidth", "dispersion_limit", "scv", "rate", "peak",
}

func descriptorWords(metric string) (metricWords, int) { return wordsAmong(descriptors, metric) }

// described returns a topic for each descriptor: a curve over its x, or else its value over the sweep or by place.
func (p *plotter) described(d *report.Document[sim.Row]) (topics []topic) {
	var samples []sample
	for i := range d.Points {
		for j := range d.Points[i].Results {
			samples = append(samples, descriptorSample(i, &d.Points[i].Results[j]))
		}
	}
	for _, subject := range partition(samples, func(s *sample) string { return s.Metric }) {
		rank := slices.Index(descriptorPlots, subject[0].Metric)
		if rank < 0 {
			continue
		}
		words, _ := descriptorWords(subject[0].Metric)
		a := arrangement{base: chart.Chart{Title: p.units.Replace(words.title)}}
		subject, places := alikeAsOne(subject)
		subject, a.base.Notes = worstPlaces(subject, chart.MostGroups)
		a.base.Y = chart.Axis{
			Label: p.units.Replace(words.axis), Log: words.name != "autocorrelation" && spansDecades(subject),
		}
		switch level := byLevel; {
		case distinct(subject, level) > 1:
			level.label, a.base.X.Log = p.units.Replace(words.level), true
			subject, a.apart = p.unsweptOnce(subject)
			a.along, a.apart = []dimension{level}, append(a.apart, places)
		case p.swept != nil:
			a.along, a.apart = p.swept, slices.Concat(p.rest, []dimension{places})
		default:
			a.along, a.dots = []dimension{places}, true
		}
		if distinct(subject, byLevel) == 1 && subject[0].Row.X != nil {
			a.base.Y.Label = Metric(subject[0].Row)
		}
		if distinct(subject, places) == 1 && !a.dots {
			a.base.Title += ": " + places.value(&subject[0])
		}
		topics = append(topics, topic{float64(rank), a.charts(subject)})
	}
	return topics
}

func descriptorSample(point int, r *sim.Row) sample {
	s := sample{Point: chart.Point{Y: r.Value}, Row: r, point: point, role: chart.Approximate, method: "approximation"}
	switch r.Kind {
	case sim.Exact:
		s.role, s.method = chart.Exact, "exact"
	case sim.Estimate:
		s.role, s.method = chart.Simulated, "from samples"
	}
	return s
}

// alikeAsOne keeps one of the places whose values are all the same, such as a lone source and its queue's
// input, since their curves would hide each other. It returns the dimension that names what is kept.
func alikeAsOne(samples []sample) (kept []sample, places dimension) {
	names := map[string]string{}
	values := func(place *[]sample) string { return fmt.Sprintln((*place)[0].point, valuesOf(place)) }
	for _, alike := range partition(partition(samples, func(s *sample) string { return s.Place }), values) {
		first := alike[0][0].Place
		names[first] = trafficName(first)
		if len(alike) == 2 {
			names[first] += " = " + trafficName(alike[1][0].Place)
		} else if len(alike) > 2 {
			names[first] += fmt.Sprintf(" and %d more", len(alike)-1)
		}
		kept = append(kept, alike[0]...)
	}
	return kept, dimension{value: func(s *sample) string { return names[s.Place] }}
}

// unsweptOnce keeps one curve of a place that the sweep does not change. It returns the swept
// keys, which are empty there.
func (p *plotter) unsweptOnce(samples []sample) (kept []sample, keys []dimension) {
	unswept := map[string]bool{}
	for _, place := range partition(samples, func(s *sample) string { return s.Place }) {
		points := partition(place, func(s *sample) string { return strconv.Itoa(s.point) })
		if len(points) == len(p.points) && len(partition(points, valuesOf)) == 1 {
			place, unswept[place[0].Place] = points[0], true
		}
		kept = append(kept, place...)
	}
	for _, key := range p.all {
		value := key.value
		key.value = func(s *sample) string {
			if unswept[s.Place] {
				return ""
			}
			return value(s)
		}
		keys = append(keys, key)
	}
	return kept, keys
}

// valuesOf returns a text that is the same for curves that would be drawn alike.
func valuesOf(curve *[]sample) string {
	var text strings.Builder
	for _, s := range *curve {
		fmt.Fprintln(&text, s.point-(*curve)[0].point, exactly(s.Row.X), s.Kind, Number(s.Y, 9))
	}
	return text.String()
}

// trafficName returns "port input" for queue.port.input.
func trafficName(place string) string { return strings.ReplaceAll(placeName(place), ".", " ") }
