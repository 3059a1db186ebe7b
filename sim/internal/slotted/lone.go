package slotted

import (
	"cmp"
	"context"
	"errors"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// loneFeatures lists what lone supports.
var loneFeatures = plan.Features{
	plan.SlottedTime, plan.LongRun, plan.Finite, plan.Unlimited, plan.AnyRate, plan.Gated, plan.FIFO, plan.Complete,
	plan.Replay, plan.ContentMeasures, plan.PointMasses, plan.ServerTimes, plan.EndToEnd,
}

// lone is the fast form of one whole replay at one queue. Its cells are alike, so it counts them; and since
// it drains, their delays sum to the area under the content. It leaves all other jobs to the general engine.
type lone struct {
	engine.Engine
	network *traffic.Network
}

func fitsLone(p *plan.Plan) bool {
	return loneFeatures.CheckMeasured(p) == nil && len(p.Sources) == 1 && len(p.ClassNames) == 0
}

// Run implements [engine.Engine].
func (l lone) Run(ctx context.Context, job engine.Job, emit func([]engine.Tally)) error {
	const stepsPerLook = 1 << 16
	if job.Until == 0 || job.Warmup > 0 || job.Parts > 1 || job.Count > 1 {
		return l.Engine.Run(ctx, job, emit)
	}
	p, source := l.network.Plan, l.network.Sources[0].NewSource()
	defer source.Close()
	err := source.Start(job.First)
	q := loneQueue{rate: int(p.Queues[0].Rate), room: p.Queues[0].Rule.Room, leveled: cells.NeedsLevels(&p.Measure)}
	for steps, told := 1, 0; q.now < int(job.Until) && err == nil; steps++ {
		var slots int
		if slots, err = source.Advance(int(job.Until) - q.now); source.Cells[0] == 0 {
			q.rest(slots)
		} else if q.offer(source.Cells[0]); q.content > cells.MaxHeld {
			return cells.Overflow(&p.Queues[0])
		}
		if steps%stepsPerLook == 0 {
			job.Progress(float64(q.now - told))
			told, err = q.now, cmp.Or(err, ctx.Err())
		}
	}
	if err == nil || errors.Is(err, ctx.Err()) {
		emit([]engine.Tally{q.drained(p)})
	}
	return err
}

type loneQueue struct {
	rate, room          int
	now, content        int
	offered, lost, area float64
	peaks               engine.Peaks
	leveled             bool
	levels              cells.Levels
}

// rest passes slots without arrivals.
func (q *loneQueue) rest(slots int) {
	for q.now += slots; slots > 0 && q.content > 0; slots-- {
		q.content = max(q.content-q.rate, 0)
		q.observe(1)
	}
	q.observe(float64(slots))
}

// offer passes a slot with some.
func (q *loneQueue) offer(arrivals int) {
	q.now++
	left := max(q.content-q.rate, 0)
	q.content = left + min(arrivals, q.room-left)
	q.offered += float64(arrivals)
	q.lost += float64(left + arrivals - q.content)
	q.observe(1)
	if content := float64(q.content); content > q.peaks.Occupancy.Value {
		delay := (q.content + q.rate - 1) / q.rate // of its last cell
		q.peaks.Occupancy = engine.Peak{Value: content, At: float64(q.now)}
		q.peaks.Delay.Raise(engine.Peak{Value: float64(delay), At: float64(q.now + delay)})
	}
}

func (q *loneQueue) observe(slots float64) {
	q.area += slots * float64(q.content)
	if q.leveled {
		q.levels.Add(q.content, slots)
	}
}

// drained empties the queue, and returns its tally.
func (q *loneQueue) drained(p *plan.Plan) engine.Tally {
	t := engine.NewTally(p)
	s := &t.Queues[0][0]
	t.Time, s.Area = float64(q.now), q.area
	q.levels.Report(p, 0, s)
	q.rest(q.content)
	s.Traffic = engine.Traffic{Offered: q.offered, Served: q.offered - q.lost, Lost: q.lost, Delay: q.area}
	t.Sources[0][0].Offered = q.offered
	if p.EndToEnd() {
		t.Sources[0][0] = s.Traffic
	}
	q.peaks.Backlog = q.peaks.Occupancy
	t.Peaks = [][]engine.Peaks{{q.peaks}}
	return t
}
