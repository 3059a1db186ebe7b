package render

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/render/chart"
)

// agreement returns how far the approximations of a single point are off or, if there are none, how far the
// simulation is.
func (p *plotter) agreement(samples []sample) topic {
	samples = slices.DeleteFunc(
		slices.Clone(samples), func(s sample) bool { return familyOf(&s) == "Traffic" || endToEnd(&s) },
	)
	for _, t := range []struct {
		rank  float64
		title string
		role  chart.Role
	}{{rankError, "Approximation error", chart.Approximate}, {rankCheck, "Simulation against exact values", chart.Simulated}} {
		if compared := slices.DeleteFunc(
			slices.Clone(samples), func(s sample) bool { return s.role != t.role || s.against() == "" },
		); len(
			compared,
		) > 0 {
			a := arrangement{base: chart.Chart{Title: t.title}}
			compared = a.listing(compared)
			a.base.Title += where(compared)
			return topic{t.rank, errorCharts(a, compared, t.role)}
		}
	}
	return topic{}
}

// against names what a sample can be compared with, or returns "".
func (s *sample) against() string {
	switch {
	case s.Bound:
		return ""
	case s.Error != nil && s.role == chart.Printed:
		return "ours"
	case s.exact != nil && s.exact.Value != 0 && s.role != chart.Printed:
		return "exact"
	case s.Error != nil && s.role == chart.Approximate:
		return "simulation"
	}
	return ""
}

// errorCharts plots the samples of one role relative to their yardsticks: in percent or, if some are far
// off, as ratios on a log axis.
func errorCharts(a arrangement, samples []sample, role chart.Role) []chart.Chart {
	var ratios []sample
	var yardsticks []string
	for _, s := range samples {
		against := s.against()
		if s.role != role || against == "" {
			continue
		}
		if against == "exact" {
			s.Point = chart.Point{
				Y:    s.Y / s.exact.Value,
				Low:  s.Point.Low / s.exact.Value,
				High: s.Point.High / s.exact.Value,
			}
		} else {
			s.Point = chart.Point{Y: 1 + *s.Error}
		}
		s.Row = new(*s.Row)
		s.Unit = ""
		ratios = append(ratios, s)
		if !slices.Contains(yardsticks, against) {
			yardsticks = append(yardsticks, against)
		}
	}
	a.base.Notes = slices.Concat(a.base.Notes, worstError(a, ratios))
	against := strings.Join(yardsticks, " or ")
	a.base.Y, a.base.Reference = chart.Axis{Label: "ratio to " + against, Log: true}, new(1.0)
	far := slices.ContainsFunc(ratios, func(s sample) bool { return max(s.Y, s.Point.High) > 4 })
	if !far || slices.ContainsFunc(ratios, func(s sample) bool { return s.Y < 0 }) { // a formula may go below 0
		a.base.Y = chart.Axis{Label: "difference from " + against + " (%)"}
		a.base.Reference = new(0.0)
		for i := range ratios {
			r := &ratios[i].Point
			r.Y = 100 * (r.Y - 1)
			r.Low = 100 * (r.Low - 1)
			r.High = 100 * (r.High - 1)
		}
	}
	return a.charts(ratios)
}

// worstError returns a note that names the approximation's sample whose ratio to its yardstick is furthest from 1.
func worstError(a arrangement, ratios []sample) []string {
	if len(ratios) < 2 || ratios[0].role != chart.Approximate {
		return nil
	}
	worst := slices.MaxFunc(ratios, func(a, b sample) int { return cmp.Compare(math.Abs(a.Y-1), math.Abs(b.Y-1)) })
	constant := func(d dimension) bool { return distinct(ratios, d) == 1 }
	telling := slices.DeleteFunc(slices.Concat(a.along, a.apart), constant)
	note := "Worst: " + worst.method + ", " + Percent(worst.Y-1)
	if at := describe(&worst, telling); at != "" {
		note += " at " + at
	}
	return []string{note + "."}
}
