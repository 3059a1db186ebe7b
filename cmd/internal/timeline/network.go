package timeline

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
)

// station is one copy of a queue.
type station struct {
	queue  string
	number int
}

// network follows the contents of a model's stations along its path.
type network struct {
	path     *sim.SamplePath
	fluid    bool
	slot     float64 // its length, in slotted time
	classes  []string
	queues   map[string]*queues.Queue
	measures map[string]Measure // by place
}

// state is what a station holds, by class.
type state struct {
	station
	bySize           bool
	packets, backlog []float64
	changed          bool
}

// content returns that of a class, or for -1 of all.
func (s *state) content(class int, bySize bool) float64 {
	list := s.packets
	if bySize {
		list = s.backlog
	}
	if class >= 0 {
		return list[class]
	}
	return floats.Sum(list)
}

// pass is one way to look at a path. The events of one instant come first. Then each station
// that they have changed settles, since what it held between two of them was held for no time.
type pass interface {
	see(s *state, class int, e *sim.Event)
	settle(changed []*state, time float64)
}

func newNetwork(model *sim.Model, path *sim.SamplePath) *network {
	n := &network{
		path: path, fluid: model.Time == sim.Fluid, classes: model.Classes,
		queues: map[string]*queues.Queue{}, measures: map[string]Measure{},
	}
	if model.Time == sim.Slotted {
		n.slot = cmp.Or(model.Units.Time, 1)
	}
	for _, pool := range model.Pools {
		n.measures[sim.PlacePool+pool.Name] = n.measure(model, pool.Capacity, pool.BySize)
	}
	for i := range model.Queues {
		q := &model.Queues[i]
		bySize := q.BySize
		if math.IsInf(q.Capacity, 1) {
			bySize = path.Sized && (q.Pool == "" || n.measures[sim.PlacePool+q.Pool].bySize)
		}
		n.queues[q.Name], n.measures[sim.PlaceQueue+q.Name] = q, n.measure(model, q.Capacity, bySize)
	}
	return n
}

// measure returns that of a place with a capacity in the model's own unit.
func (n *network) measure(model *sim.Model, capacity float64, bySize bool) Measure {
	m := Measure{Noun: "packets", bySize: bySize || n.fluid || model.Units.Content > 0}
	switch {
	case model.Units.Content > 0 || bySize && model.Units.Time > 0:
		m.Noun, m.Unit = "size", units.Bytes
	case n.fluid:
		m.Noun = "fluid"
	case bySize:
		m.Noun = "size"
	case n.slot > 0:
		m.Noun = "cells"
	}
	if !math.IsInf(capacity, 1) {
		m.Capacity = capacity * cmp.Or(model.Units.Content, 1)
	}
	return m
}

func (n *network) checkPlace(place string) error {
	if _, known := n.measures[place]; known || place == "" {
		return nil
	}
	known := slices.Sorted(maps.Keys(n.measures))
	return bad.Key("--place", fmt.Sprintf("%q is no queue or pool; %s", place, bad.Suggest(place, known)))
}

// name returns that of a station as a place.
func (n *network) name(s station) string {
	if n.queues[s.queue].Count > 1 {
		return fmt.Sprintf("%s%s[%d]", sim.PlaceQueue, s.queue, s.number+1)
	}
	return sim.PlaceQueue + s.queue
}

// follow takes a pass along the path. Only a recording is followed through its drain.
func (n *network) follow(ctx context.Context, p pass) error {
	states := map[station]*state{}
	var changed []*state
	var s *state
	now := 0.0
	settle := func() {
		p.settle(changed, now)
		for _, each := range changed {
			each.changed = false
		}
		changed = changed[:0]
	}
	err := n.path.Follow(ctx, func(e *sim.Event) error {
		if e.Fate == sim.Policed || e.Time > n.path.End*(1+1e-12) && !n.path.Recorded {
			return nil
		}
		if e.Time != now {
			settle()
			now = e.Time
		}
		if at := (station{e.Queue, e.Copy}); s == nil || s.station != at {
			if s = states[at]; s == nil {
				s = n.newState(at)
				states[at] = s
			}
		}
		class := max(slices.Index(n.classes, e.Class), 0)
		p.see(s, class, e)
		s.packets[class], s.backlog[class] = e.Occupancy, e.Backlog
		if !s.changed {
			s.changed, changed = true, append(changed, s)
		}
		return nil
	})
	settle()
	return err
}

func (n *network) newState(at station) *state {
	classes := max(len(n.classes), 1)
	return &state{
		station: at, bySize: n.measures[sim.PlaceQueue+at.queue].bySize,
		packets: make([]float64, classes), backlog: make([]float64, classes),
	}
}

// amount returns what an event counts for.
func amount(e *sim.Event, bySize bool) float64 {
	if bySize {
		return e.Size
	}
	return 1
}

func isLoss(e *sim.Event) bool { return e.Fate == sim.Refused || e.Fate == sim.PushedOut }

// isArrival reports whether an event brings traffic, as a start content does not.
func (n *network) isArrival(e *sim.Event) bool {
	return e.Fate == sim.Arrived && (n.fluid || e.Source != "" || e.Time > 0)
}
