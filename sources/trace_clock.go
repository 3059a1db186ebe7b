package sources

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/trace"
)

// alignment is what a [Trace] takes from the other sources of its model.
type alignment struct {
	delay, period float64 // its beginning on its clock, and the time that the clock's traces cover; in the trace's unit
	until         float64 // the end of the longest recording, in the model's unit
	fault         error
}

// clocked is a trace that could be read, with its place among the sources.
type clocked struct {
	Trace
	name    string
	at      int
	summary *trace.Summary
}

// AlignTraces returns the sources of a model with the Clock and Repeat of each [Trace] worked out, and warnings about
// their clocks. Simulation does this itself. A fault is left for the Extent of the trace that has it.
func AlignTraces(given []Source) (aligned []Source, warnings []string) {
	var traces []*clocked
	for i := range given {
		if t, ok := given[i].Process.(Trace); ok {
			t.among = alignment{}
			if summary, err := t.scan(); err == nil {
				traces = append(traces, &clocked{t, "source." + given[i].Name, i, summary})
			}
		}
	}
	if traces == nil {
		return given, nil
	}
	for _, t := range traces {
		group := slices.DeleteFunc(slices.Clone(traces), func(u *clocked) bool { return u.Clock != t.Clock })
		if t.Clock != "" && len(group) > 1 && group[0] == t {
			warnings = append(warnings, shareClock(group)...)
		}
	}
	aligned = slices.Clone(given)
	for _, t := range traces {
		aligned[t.at].Process = t.Trace
	}
	for _, t := range traces {
		if math.IsInf(t.Repeat, 1) {
			t.among.until = longest(aligned)
		}
	}
	for _, t := range traces {
		aligned[t.at].Process = t.Trace
	}
	return aligned, append(warnings, doubtOrigins(traces)...)
}

// longest returns the time that the longest recording covers, or 0.
func longest(list []Source) (most float64) {
	for i := range list {
		process := list[i].Process
		if t, ok := process.(Trace); ok {
			t.whole = true // how sizes are taken does not matter here
			process = t
		}
		if replay, ok := process.(Replay); ok {
			if _, duration, err := replay.Extent(); err == nil && !math.IsInf(duration, 1) {
				most = max(most, duration)
			}
		}
	}
	return most
}

// shareClock makes traces begin with the earliest of them, and end with the latest.
func shareClock(group []*clocked) (warnings []string) {
	first := group[0]
	earliest := first
	for _, t := range group {
		since, alike := t.summary.Since(earliest.summary)
		switch {
		case !t.summary.Timed():
			t.among.fault = bad.Key("clock", "needs timestamps, and gaps and counts have none; remove it")
		case t.Load != 0:
			t.among.fault = bad.Key("load", "would scale this trace apart from the others on its clock; give them all one slot")
		case cmp.Or(t.Slot, 1) != cmp.Or(first.Slot, 1) && first.Load == 0:
			t.among.fault = bad.Key("slot", "differs from that of "+first.name+
				", which has the same clock; give both one slot, and a time_unit if their units differ")
		case !alike && earliest.summary.Timed():
			t.among.fault = bad.Key("clock", "is that of "+earliest.name+
				", whose times cannot be compared with these; give both full dates with offsets, or both numbers")
		case since < 0:
			earliest = t
		}
	}
	period := 0.0
	for _, t := range group {
		t.among.delay, _ = t.summary.Since(earliest.summary)
		period = max(period, t.among.delay+t.summary.Duration)
	}
	slices.SortStableFunc(group, func(a, b *clocked) int { return cmp.Compare(a.among.delay, b.among.delay) })
	covered := earliest.summary.Duration
	for _, t := range group {
		if t.among.period = period; t.among.delay > 2*covered {
			warnings = append(warnings, fmt.Sprintf(
				"%s begins %.6g after %s, long after the traces before it have ended; check that they have one clock, unit and zone",
				t.name, t.among.delay, earliest.name))
		}
		covered = max(covered, t.among.delay+t.summary.Duration)
	}
	return warnings
}

// doubtOrigins warns if a trace with no clock has been moved against another.
func doubtOrigins(traces []*clocked) []string {
	for i, t := range traces {
		for _, u := range traces[:i] {
			since, alike := t.summary.Since(u.summary)
			if t.summary.Timed() && u.summary.Timed() && (t.Clock == "" || u.Clock == "") && (since != 0 || !alike) {
				return []string{fmt.Sprintf("%s and %s begin at different times, and each was moved to time 0; "+
					`give both clock = "NAME" if they were recorded together, or two different names if not`, u.name, t.name)}
			}
		}
	}
	return nil
}
