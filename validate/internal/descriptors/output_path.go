package descriptors

import (
	"context"
	"math"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sources"
)

// sampledOutput describes the departures of a queue whose whole input is one sample path.
func (w *walk) sampledOutput(ctx context.Context, q *plan.Queue, in *stream) (*stream, error) {
	out, err := w.sample(ctx, in.path.through(q, w.plan.Time))
	if err == nil && w.plan.Time == plan.Continuous {
		out.peak.Value = min(out.peak.Value, q.Rate) // a window may hold a part of a service more
	}
	return out, err
}

// through returns the departures of a queue that starts empty and is fed the path.
func (p *path) through(q *plan.Queue, time plan.Time) *path {
	out := &path{load: min(p.load, q.Rate), duration: p.duration, queues: p.queues + 1}
	out.open = func() (sources.Cursor, error) {
		arrivals, err := p.open()
		room := float64(q.Rule.Room)
		return &departures{Cursor: arrivals, rate: q.Rate, room: room, slotted: time == plan.Slotted}, err
	}
	return out
}

// departures is Lindley's recursion. Only the number of cells matters to it, since all are served alike.
// A slotted departure is put in the slot of the arrivals that it directly follows, which shifts a gated queue's by one.
type departures struct {
	sources.Cursor
	rate, room float64
	slotted    bool

	begun    float64 // the time at which the latest busy period began
	admitted float64 // its cells so far
	sent     float64 // those of them that Next has returned
}

// Next implements sources.Cursor.
func (d *departures) Next() (float64, int, error) {
	for d.sent == d.admitted {
		t, cells, err := d.Cursor.Next()
		if err != nil {
			return 0, 0, err
		}
		if d.slotted {
			t = math.Floor(t)
		}
		const rounding = 1e-9 // a departure comes before an arrival at the same time
		held := d.admitted - math.Floor((t-d.begun)*d.rate+rounding)
		if held <= 0 {
			d.begun = t
			d.admitted, d.sent, held = 0, 0, 0
		}
		d.admitted += min(float64(cells), d.room-held)
	}
	if !d.slotted {
		d.sent++
		return d.begun + d.sent/d.rate, 1, nil
	}
	slot := math.Floor(d.sent / d.rate)
	cells := min(d.admitted, (slot+1)*d.rate) - d.sent
	d.sent += cells
	return d.begun + slot, int(cells), nil
}
