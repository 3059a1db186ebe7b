package cells

import (
	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// Emitter says what becomes of a source's packets before their first queue: their
// size, the verdict of the policer, and the station that they go to. Replications share it.
type Emitter struct {
	source *plan.Source
	entry  *plan.Queue
	size   *law.Law
	table  events.Choice // of the values of size, if it is a table
}

// NewEmitter returns the emitter of a source.
func NewEmitter(p *plan.Plan, source int) *Emitter {
	e := &Emitter{source: &p.Sources[source], entry: p.Entry(source), size: p.Sources[source].Sizes()}
	if e.size.Kind == law.Table {
		e.table = events.NewChoice(e.size.Weights)
	}
	return e
}

// Apart reports whether each copy of the source has a bucket or a port of its own, so that copies cannot be lumped.
func (e *Emitter) Apart() bool {
	return e.source.Police != nil || e.source.Scatter == sources.ScatterBursts
}

// Size draws the size of a packet. variates are those of random.
func (e *Emitter) Size(random *stream.Stream, variates law.Random) float64 {
	switch e.size.Kind {
	case law.Deterministic:
		return e.size.Mean
	case law.Table:
		return e.size.Values[e.table.Draw(random)]
	}
	return e.size.Draw(variates)
}

// Table returns the sizes and the choice among them that Size makes, or nil unless it has one to make.
func (e *Emitter) Table() ([]float64, events.Choice) {
	if len(e.table) < 2 {
		return nil, nil
	}
	return e.size.Values, e.table
}

// Police returns the class that a packet goes on in, or -1 if it is lost. It updates the state of its copy's bucket.
func (e *Emitter) Police(fullAt *float64, class int, size, now float64) int {
	policer := e.source.Police
	if policer.PerPacket {
		size = 1
	}
	if !policer.Covers(*fullAt, size, now) {
		return policer.Excess
	}
	*fullAt = policer.Take(*fullAt, size, now)
	return class
}

// Station returns the station that a set of the source enters. If the source scatters, it draws one.
func (e *Emitter) Station(set int, random *stream.Stream) int {
	switch {
	case e.source.Scatter == sources.Unscattered:
		return e.entry.First + set
	case e.source.HotSpot == 0:
		return e.entry.First + random.Below(e.entry.Count)
	case random.Happens(e.source.HotSpot):
		return e.entry.First
	}
	return e.entry.First + 1 + random.Below(e.entry.Count-1)
}

// DrawsAt reports whether the packet of some number in a batch draws a station of its own.
// The inputs of a fan-in go together.
func (e *Emitter) DrawsAt(packet int) bool {
	return e.source.Scatter == sources.ScatterPackets && packet%e.source.FanIn == 0
}

// Pauses returns, for a source that scatters its bursts, whether a copy draws a new station in each of its
// states: in the silent ones, or without any in all. A generator with periods draws after each empty batch instead.
func (e *Emitter) Pauses() []bool {
	pauses := make([]bool, len(e.source.Stationary))
	if e.source.Scatter != sources.ScatterBursts {
		return pauses
	}
	g := e.source.Generator()
	hasSilences := g != nil && g.Changes > 0
	if e.source.D != nil {
		for state, rate := range e.source.D.Rates() {
			pauses[state] = rate == 0
			hasSilences = hasSilences || rate == 0
		}
	}
	for state := 0; !hasSilences && state < len(pauses); state++ {
		pauses[state] = true
	}
	return pauses
}

// Lone returns one copy of a source by itself, which is on at the start or not if the source says how many are.
func Lone(s *plan.Source, on bool) *plan.Source {
	lone := *s
	lone.Count = 1
	lone.Peak /= float64(s.Count)
	lone.Load = make([]float64, len(s.Load))
	for class, load := range s.Load {
		lone.Load[class] = load / float64(s.Count)
	}
	if s.StartOn >= 0 && !on {
		lone.StartOn = 0
	} else if s.StartOn >= 0 {
		lone.StartOn = 1
	}
	return &lone
}
