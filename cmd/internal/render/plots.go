package render

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
	"github.com/burstq/burstq/cmd/internal/render/stored"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// plotter chooses the charts of one scenario's results.
type plotter struct {
	sweep
	swept      []dimension // what runs along a chart of the sweep; nil for a single point
	rest       []dimension // the other keys
	all        []dimension // the keys, for a chart along something else
	oneQueue   bool
	units      *strings.Replacer
	simulation string // its name in a legend
}

func newPlotter(d *report.Document[sim.Row], points []report.Point[sim.Row]) *plotter {
	scenario := stored.Read(d.Scenario)
	p := &plotter{sweep: newSweep(points), units: unitWords(scenario.Get("time").Text()), simulation: "simulation"}
	p.swept, p.oneQueue = p.axis(), len(scenario.Get("queue").Names()) == 1
	p.rest, p.all = p.beyond(p.swept...), p.beyond()
	if len(d.Scenario) > 0 && !slices.Contains(d.Keys(), "run.confidence") {
		p.simulation += ", " + Number(100*scenario.Get("run", "confidence").Number(0.95), 9) + "% interval"
	}
	return p
}

// topic is the charts of one subject. A figure takes from those of the lowest ranks.
type topic struct {
	rank   float64
	charts []chart.Chart
}

// The ranks of topics, beside those of the metrics.
const (
	rankAnswers  = -1
	rankError    = 2.5 // after delay
	rankEndToEnd = 3.5 // added; twice over if there is one queue, whose rows say much the same
	rankMinor    = 7   // from here on, a topic only fills a figure that would have a single panel
	rankCheck    = 4.5 // after occupancy
	rankUnseen   = 4.2 // added, if there are only bounds
	mostTopics   = 24
)

// plots returns the charts of one scenario's results, by topic, the most telling first.
func plots(d *report.Document[sim.Row]) (topics []topic) {
	p := newPlotter(d, d.Points)
	switch {
	case len(d.Figures) > 0:
		topics = p.hinted(d)
	case len(d.Columns) > 0:
		topics = p.printed(d)
	case d.Described():
		topics = p.described(d)
	default:
		topics = append(p.chosen(d), answerTopic(d))
	}
	slices.SortStableFunc(topics, func(a, b topic) int { return cmp.Compare(a.rank, b.rank) })
	return slices.DeleteFunc(topics, func(t topic) bool { return len(t.charts) == 0 })
}

func endToEnd(s *sample) bool {
	words, _ := wordsFor(s.Metric)
	return !strings.HasPrefix(s.Place, sim.PlaceQueue) && !strings.HasPrefix(s.Place, sim.PlacePool) && !words.atEntry
}

// chosen returns a topic for each metric that can be plotted along something, and for each family of the others.
func (p *plotter) chosen(d *report.Document[sim.Row]) (topics []topic) {
	var samples, single []sample
	for i := range d.Points {
		samples = append(samples, p.samplesOf(i, withoutEcho(d.Points[i].Results))...)
	}
	subjects := partition(samples, func(s *sample) string {
		if s.Metric == "moment" {
			return Metric(s.Row)
		}
		return s.Metric + mark(endToEnd(s))
	})
	for _, subject := range subjects[:min(len(subjects), 2*mostTopics)] {
		switch a := p.arrangement(subject); {
		case a.along == nil:
			single = append(single, subject...)
		case subject[0].Metric != "load" && !allZero(subject):
			topics = append(topics, p.curves(a, subject)...)
		}
	}
	for _, family := range partition(single, func(s *sample) string { return familyOf(s) + mark(endToEnd(s)) }) {
		topics = append(topics, p.overview(family))
	}
	return append(topics, p.agreement(single))
}

func mark(b bool) string {
	if b {
		return "\x00"
	}
	return ""
}

func allZero(samples []sample) bool {
	return !slices.ContainsFunc(samples, func(s sample) bool { return s.Y != 0 })
}

func (p *plotter) rankOf(samples []sample) float64 {
	rank := math.Inf(1)
	for i := range samples {
		_, r := wordsFor(samples[i].Metric)
		rank = min(rank, float64(r))
	}
	if endToEnd(&samples[0]) {
		rank += rankEndToEnd
		if p.oneQueue {
			rank += rankEndToEnd
		}
	}
	if !slices.ContainsFunc(samples, func(s sample) bool { return !s.Bound && s.Y != 0 }) {
		rank += rankUnseen
	}
	return rank
}

// arrangement chooses what the samples of one metric run along: time, their own x, or the sweep. It may find nothing.
func (p *plotter) arrangement(samples []sample) arrangement {
	words, _ := wordsFor(samples[0].Metric)
	a := arrangement{
		base: chart.Chart{
			Title: words.title,
			Y:     chart.Axis{Label: p.units.Replace(words.axis), Log: words.probability || spansDecades(samples)},
		},
	}
	level, instant := byLevel, byInstant
	level.label, instant.label = p.units.Replace(words.level), p.units.Replace("time{time}")
	levels, times := distinct(samples, level), distinct(samples, instant)
	alongLevel := (levels >= 3 || levels == 2 && p.swept == nil && words.name == "pmf") && words.level != "" && level.numeric(samples)
	switch {
	case alongLevel && levels > chart.MostGroups && levels > times:
		a.along, a.apart = []dimension{level}, slices.Concat(p.all, []dimension{instant})
	case times > 1:
		a.along, a.apart = []dimension{instant}, slices.Concat(p.all, []dimension{byEvent})
	case alongLevel && (p.swept == nil || levels >= distinct(p.points, p.swept...)):
		a.along, a.apart = []dimension{level}, p.all
	default:
		a.along, a.apart = p.swept, slices.Concat(p.rest, []dimension{byEvent})
	}
	if levels == 1 && samples[0].Row.X != nil {
		a.base.Y.Label = eventName(samples[0].Row)
	}
	if times == 1 && samples[0].T != nil {
		a.base.Title += " at t = " + withUnit(samples[0].T, samples[0].TUnit)
	}
	return a
}

// spansDecades reports whether a linear axis would flatten the smaller of some values.
func spansDecades(samples []sample) bool {
	least, most := math.Inf(1), 0.0
	for i := range samples {
		least, most = min(least, samples[i].Y), max(most, samples[i].Y)
	}
	return least > 0 && most > 200*least && samples[0].T == nil
}

// curves returns the topic of one metric, and that of the error of its approximations.
func (p *plotter) curves(a arrangement, samples []sample) []topic {
	samples, a.base.Notes = worstPlaces(withoutTotals(samples), mostCurves)
	a.base.Notes = append(a.base.Notes, p.companions(slices.Concat(a.along, a.apart))...)
	if distinct(samples, byPlace) > distinct(samples, byClass) {
		a.apart = slices.Concat(a.apart, []dimension{byPlace, byClass})
	} else {
		a.apart = slices.Concat(a.apart, []dimension{byClass, byPlace})
	}
	a.base.Title += where(samples)
	topics := []topic{{p.rankOf(samples), a.charts(samples)}}
	if samples[0].Metric != "throughput" {
		a.base.Title += ", approximation error"
		topics = append(topics, topic{p.rankOf(samples) + rankError, errorCharts(a, samples, chart.Approximate)})
	}
	return topics
}

// where returns what a title should add about the place and class that some samples share.
func where(samples []sample) string {
	if class := samples[0].Class; class != "all" && distinct(samples, byClass) == 1 {
		return atPlace(samples) + ", " + class
	}
	return atPlace(samples)
}

func atPlace(samples []sample) string {
	one := distinct(samples, byPlace) == 1
	switch s := &samples[0]; {
	case endToEnd(s) && one:
		return " end to end, " + placeName(s.Place)
	case endToEnd(s):
		return " end to end"
	case one && strings.HasPrefix(s.Place, "source."):
		return " of " + placeName(s.Place)
	case one:
		return " at " + placeName(s.Place)
	}
	return ""
}

// withoutTotals drops the class "all" of a place, unless a method gives nothing else.
func withoutTotals(samples []sample) []sample {
	classes, needed := map[[2]string]bool{}, map[string]bool{}
	for i := range samples {
		if s := &samples[i]; s.Class != "all" {
			classes[[2]string{s.Place, s.method}] = true
		}
	}
	for i := range samples {
		if s := &samples[i]; !classes[[2]string{s.Place, s.method}] {
			needed[s.Place] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(samples), func(s sample) bool { return s.Class == "all" && !needed[s.Place] })
}

// worstPlaces keeps at most so many places, those with the highest values, and returns a note if it dropped any.
func worstPlaces(samples []sample, most int) (kept []sample, notes []string) {
	places := partition(samples, func(s *sample) string { return s.Place })
	if len(places) <= most {
		return samples, nil
	}
	peak := map[string]float64{}
	for i := range samples {
		if s := &samples[i]; !s.Bound {
			peak[s.Place] = max(peak[s.Place], s.Y)
		}
	}
	slices.SortStableFunc(places, func(a, b []sample) int { return cmp.Compare(peak[b[0].Place], peak[a[0].Place]) })
	return slices.Concat(
			places[:most]...), []string{
			fmt.Sprintf("The %d highest of %d places are shown.", most, len(places)),
		}
}

func familyOf(s *sample) string {
	words, _ := wordsFor(s.Metric)
	return cmp.Or(words.family, words.title)
}

// overview returns a dot plot of related measures of a single point.
func (p *plotter) overview(samples []sample) topic {
	samples = slices.Concat(slices.DeleteFunc(partition(samples, identity(byEvent)), allZero)...)
	if len(samples) == 0 {
		return topic{}
	}
	a := p.arrangement(samples[:1])
	if distinct(samples, byEvent) > 1 {
		a.base.Title = familyOf(&samples[0])
		if axis, ok := familyAxes[a.base.Title]; ok {
			a.base.Y.Label = p.units.Replace(axis)
		} else {
			words, _ := wordsFor(samples[0].Metric)
			a.base.Y.Label = p.units.Replace(words.axis)
		}
	}
	samples = a.listing(samples)
	a.base.Y.Log = a.base.Y.Log || spansDecades(samples)
	a.base.Title += where(samples)
	return topic{p.rankOf(samples), a.charts(samples)}
}

// listing makes the arrangement a dot plot with a row for each measure, and returns the samples that it has room for.
func (a *arrangement) listing(samples []sample) []sample {
	const rows = 16
	samples, a.base.Notes = worstPlaces(samples, max(2, rows/distinct(samples, byEvent, byClass)))
	a.along, a.apart, a.dots = nil, nil, true
	for _, d := range []dimension{byPlace, byEvent, byClass} {
		if distinct(samples, d) > 1 {
			a.along = append(a.along, d)
		}
	}
	if a.along == nil {
		a.along = []dimension{byPlace}
	}
	return slices.Concat(partition(samples, identity(byPlace))...)
}

// answerTopic plots the sizes that a search found over its sweep.
func answerTopic(d *report.Document[sim.Row]) topic {
	var points []report.Point[sim.Row]
	var samples []sample
	for i, answer := range d.Answers {
		points = append(points, report.Point[sim.Row]{Set: answer.Set, Label: answer.Label})
		if answer.Value != nil {
			samples = append(
				samples, sample{Point: chart.Point{Y: *answer.Value}, Row: &sim.Row{Unit: answer.Unit}, point: i, role: chart.Joined},
			)
		}
	}
	p := newPlotter(d, points)
	if p.swept == nil || samples == nil {
		return topic{}
	}
	base := chart.Chart{
		Title: "What meets the targets",
		Y:     chart.Axis{Label: keyLabel(d.Answers[0].Key), Log: spansDecades(samples)},
	}
	if unmet := len(points) - len(samples); unmet > 0 {
		base.Notes = []string{fmt.Sprintf("No value meets the targets at %d of %d points.", unmet, len(points))}
	}
	return topic{rankAnswers, arrangement{base: base, along: p.swept, apart: p.rest}.charts(samples)}
}
