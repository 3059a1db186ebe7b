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

// EndsBy reports whether a source is a recording that is over at a time.
func (s *Source) EndsBy(time float64) bool { return s.Duration <= time*(1+1e-12) }

// certainFeatures lists those that need not draw a random number.
var certainFeatures = Features{
	SlottedTime, ContinuousTime, LongRun, Transient, Network, SeveralClasses, CutThrough, ThroughFirst,
	Priority, DRR, WFQ, Preemption, FIFD, LIFD, RoomBySize, Overhead, RatePerPacket, SeveralServers, InfiniteServers,
	Shaping, Latency, QueueCopies, Pooled, ReservedRoom, PoolBySize, DynamicThreshold,
	Replay, Marks, FirstCell, FixedRoute, Sizes, RecordedSizes, RecordedClasses, Policing, FanIn,
}.With(PlainBuffer, ClassLimits)

// Certain reports whether the model replays recordings and leaves nothing to chance, so that all its replications are the same.
func (p *Plan) Certain() bool {
	branches := func(h Hop) bool { return len(h.Next) > 1 }
	if certainFeatures.Check(p) != nil || slices.ContainsFunc(p.Hops, branches) {
		return false
	}
	for i := range p.Sources {
		s := &p.Sources[i]
		marked := s.RecordedClasses == nil && slices.Max(s.Shares[0]) < 1
		if math.IsInf(s.Duration, 1) || marked || !s.RecordedSizes && s.Sizes().SCV() > 0 {
			return false
		}
	}
	return !slices.ContainsFunc(p.Queues, func(q Queue) bool { return p.shuffles(&q) })
}

// shuffles reports whether packets that differ can come to a queue, or to its pool, at once and in random order.
func (p *Plan) shuffles(q *Queue) bool {
	if p.Time != Slotted { // sources take their turns in the order of the file
		return len(q.Feeders) > 0 && (len(q.Feeders) > 1 || p.Queues[q.Feeders[0]].Servers > 1 || p.Stations() > len(p.Queues) ||
			q.Pool != "" || q.Servers > 1)
	}
	marksFirst := slices.ContainsFunc(q.Entering, func(s int) bool { return p.Sources[s].FirstCell >= 0 })
	return len(q.Feeders)+len(q.Entering) > 1 || q.Count > 1 || q.Pool != "" || marksFirst
}
