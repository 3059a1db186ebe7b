package plan

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/sources"
)

// TraceWarnings returns the doubts about how the files of the sources were read.
func (p *Plan) TraceWarnings() (warnings []string) {
	for i := range p.Sources {
		if t, ok := p.Sources[i].Process.(sources.Trace); ok {
			for _, text := range t.Warnings() {
				warnings = append(warnings, p.Sources[i].Place()+": "+text)
			}
		}
	}
	return warnings
}

// doubtTraces adds what a reader of the results should know about the recordings.
func (b *builder) doubtTraces() {
	b.Warnings = append(b.Warnings, b.TraceWarnings()...)
	end := b.Recorded()
	if math.IsInf(end, 1) {
		return
	}
	shortest := &b.Sources[slices.IndexFunc(b.Sources, func(s Source) bool { return s.Duration == end })]
	for i := range b.Sources {
		s := &b.Sources[i]
		if t, ok := s.Process.(sources.Trace); ok && t.Repeat > 1 {
			b.Notes = append(b.Notes, s.Place()+" repeats, so the intervals understate how much its traffic varies")
			if math.IsInf(t.Repeat, 1) {
				continue
			}
		}
		if left := s.Duration - end; !math.IsInf(left, 1) && left*floats.Sum(s.Load) >= 1 && !b.Transient() {
			b.Warnings = append(b.Warnings, fmt.Sprintf(
				"the run ends with %s at time %s, which leaves out the last %.3g%% of %s; "+
					"give the shorter trace repeat = inf, or both one clock",
				shortest.Place(), b.Span(end, 6), 100*left/s.Duration, s.Place(),
			))
		}
	}
}
