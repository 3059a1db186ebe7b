package timeline

import (
	"cmp"
	"maps"
	"slices"

	"github.com/burstq/burstq/sim"
)

// drawing is the second pass: it fills the series, and finds who made each episode.
type drawing struct {
	*network
	*Timeline
	places  []*drawn
	senders []map[string]float64 // by episode: what each has sent
}

// drawn is a place with its present content.
type drawn struct {
	Place
	station station
	pool    string
	// was and is hold the content of each series at the time last, and after the events since.
	was, is []float64
	last    float64
	at      int // the first stretch that does not end before last
}

func newDrawing(n *network, t *Timeline, places []*drawn) *drawing {
	classes := []string{sim.AllClasses}
	if len(n.classes) > 1 {
		classes = append(classes, n.classes...)
	}
	list := func() []float64 { return make([]float64, len(t.Edges)-1) }
	for _, p := range places {
		for _, class := range classes {
			p.Classes = append(p.Classes, &Series{class, list(), list(), list()})
		}
		p.was, p.is = make([]float64, len(classes)), make([]float64, len(classes))
		t.Places = append(t.Places, &p.Place)
	}
	d := &drawing{network: n, Timeline: t, places: places}
	for range t.Episodes {
		d.senders = append(d.senders, map[string]float64{})
	}
	return d
}

func (d *drawing) see(s *state, class int, e *sim.Event) {
	for _, p := range d.places {
		if p.station != s.station && (p.pool == "" || p.pool != d.queues[s.queue].Pool) {
			continue
		}
		content := e.Occupancy
		if p.bySize {
			content = e.Backlog
		}
		for i := 0; i < len(p.is) && i <= class+1; i += class + 1 { // all classes, and then its own
			p.is[i] += content - s.content(class, p.bySize)
			if d.isArrival(e) {
				d.spread(p, p.Classes[i].Arrived, e)
			} else if isLoss(e) {
				d.spread(p, p.Classes[i].Lost, e)
			}
		}
	}
	if d.isArrival(e) {
		d.blame(s, e)
	}
}

// spread adds the amount of an event to the stretch of its time, or for fluid to all that it covers.
// A stretch holds its start, but in slotted time, where events lie at the ends of slots, its end.
func (d *drawing) spread(p *drawn, sums []float64, e *sim.Event) {
	time := e.Time - d.slot/2
	if time < d.Edges[0] {
		return
	}
	for i := p.at; i < len(sums) && d.Edges[i] <= time; i++ {
		switch from, to := d.Edges[i], d.Edges[i+1]; {
		case d.fluid && e.Time > e.Since:
			sums[i] += e.Size * max(min(to, e.Time)-max(from, e.Since), 0) / (e.Time - e.Since)
		case !d.fluid && (time < to || i == len(sums)-1):
			sums[i] += amount(e, p.bySize)
		}
	}
}

// blame counts an arrival towards its sender, if it helps to make a listed episode.
func (d *drawing) blame(s *state, e *sim.Event) {
	const mostSenders = 1 << 16
	for i := range d.Episodes {
		episode := &d.Episodes[i]
		before := e.Time < episode.Start || d.fluid && e.Time == episode.Start
		if before || e.Time > max(episode.PeakAt, episode.lastLoss) || episode.station != s.station {
			continue
		}
		sender := cmp.Or(e.Flow, sim.PlaceSource+e.Source)
		if _, known := d.senders[i][sender]; !known && len(d.senders[i]) >= mostSenders {
			sender = "other flows"
		} else if e.Source == "" {
			sender = "other queues"
		}
		d.senders[i][sender] += amount(e, s.bySize)
	}
}

func (d *drawing) settle(_ []*state, time float64) {
	for _, p := range d.places {
		d.advance(p, time)
	}
}

// advance raises the stretches from the last time to this one to the content in them. Fluid goes along
// a straight line, whose greatest value lies at an end. Packets stay as they were until the very end.
func (d *drawing) advance(p *drawn, time float64) {
	time -= d.slot / 2
	for last := len(d.Edges) - 2; p.at <= last && d.Edges[p.at] <= time; p.at++ {
		from, to := max(d.Edges[p.at], p.last), d.Edges[p.at+1]
		ends := time < to || p.at == last
		for i, series := range p.Classes {
			top := &series.Content[p.at]
			if d.fluid && time > p.last {
				slope := (p.is[i] - p.was[i]) / (time - p.last)
				*top = max(*top, p.was[i]+slope*(from-p.last), p.was[i]+slope*(min(to, time)-p.last))
			} else if from+d.slot/2*(1+1e-6) < time {
				*top = max(*top, p.was[i])
			}
			if ends {
				*top = max(*top, p.is[i])
			}
		}
		if ends {
			break
		}
	}
	for i := range p.is {
		if p.is[i] < 1e-9*p.was[i] { // so that rounding does not pile up
			p.is[i] = 0
		}
	}
	copy(p.was, p.is)
	p.last = time - d.slot/2
}

func (d *drawing) finish() {
	const listed = 3
	d.settle(nil, d.Edges[len(d.Edges)-1]+d.slot)
	for i, senders := range d.senders {
		names, total := slices.Sorted(maps.Keys(senders)), 0.0
		for _, name := range names {
			total += senders[name]
		}
		slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(senders[b], senders[a]) })
		for _, name := range names[:min(len(names), listed)] {
			d.Episodes[i].MadeBy = append(d.Episodes[i].MadeBy, Share{name, senders[name] / total})
		}
	}
}
