package slotted

import (
	"context"
	"errors"
	"unsafe"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sim/internal/slotted/traffic"
)

// Run implements [engine.Engine].
func (s *simulator) Run(ctx context.Context, job engine.Job, emit func([]engine.Tally)) error {
	r := &run{simulator: s, progress: job.Progress, emit: emit}
	if s.plan.Transient() {
		for _, t := range s.plan.Measure.Times {
			r.times = append(r.times, int64(t))
		}
	} else {
		for part := range job.Parts + 1 {
			r.times = append(r.times, int64(job.Warmup)+int64(part)*int64(job.Length))
		}
		if r.drains = job.Until > 0; r.drains {
			r.times[job.Parts] = int64(job.Until)
		}
	}
	defer r.tell()
	const tallyMemory = 12 << 20
	lanes := min(s.best.lanes, max(tallyMemory/(tallyBytes(s.plan)*r.tallies()), 1))
	return r.inGroups(ctx, s.best, job.First, job.Count, lanes)
}

// inGroups simulates replications on a path, so many at a time.
func (r *run) inGroups(ctx context.Context, p *path, first, count, lanes int) error {
	for end := first + count; first < end; first += lanes {
		if err := r.simulate(ctx, p, first, min(lanes, end-first)); err != nil {
			return err
		}
	}
	return nil
}

// tallyBytes returns the rough size of one tally.
func tallyBytes(p *plan.Plan) int {
	const number, list = 8, 24
	m, slots := &p.Measure, len(p.ClassNames)+1
	station := int(unsafe.Sizeof(engine.Station{})) + number*(len(m.Tail)+len(m.Moment)+len(m.DelayTail)+len(m.Pmf))
	ends := slots*int(unsafe.Sizeof(engine.Traffic{})) + 2*list + number*len(m.Active)
	return len(p.Queues)*(slots*station+list) + (len(p.Sources)+len(p.Paths))*ends
}

// run is one call of Run.
type run struct {
	*simulator
	times    []int64 // of a transient, or the bounds of the stretches
	drains   bool
	emit     func([]engine.Tally)
	progress func(float64)
	untold   int64 // slots simulated since progress was last told; negative while a group is run again
}

// tallies returns the number of tallies of a replication.
func (r *run) tallies() int {
	if r.plan.Transient() {
		return len(r.times)
	}
	return len(r.times) - 1
}

func (r *run) tell() {
	if r.untold > 0 {
		r.progress(float64(r.untold))
		r.untold = 0
	}
}

// simulate runs a group on a path. If it proves too large, its replications start again.
func (r *run) simulate(ctx context.Context, p *path, first, count int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w := p.workers.Get().(*worker)
	err := w.simulate(ctx, r, first, count)
	if !errors.Is(err, traffic.ErrTooLarge) {
		p.workers.Put(w)
		return err
	}
	r.untold -= w.now * int64(count)
	if p.singly && count > 1 {
		return r.inGroups(ctx, p, first, count, 1)
	}
	next := p.next()
	return r.inGroups(ctx, next, first, count, next.lanes)
}

// worker is a group with its tallies.
type worker struct {
	group   group
	block   int
	tallies [][]engine.Tally // [stretch or time][lane]
	ofLane  []engine.Tally
	now     int64
	count   int
	control surprises
}

func (w *worker) simulate(ctx context.Context, r *run, first, count int) error {
	w.now, w.count = 0, count
	w.control.martingale = nil
	for i := range r.tallies() {
		if i == len(w.tallies) {
			w.tallies = append(w.tallies, nil)
		}
		for len(w.tallies[i]) < count {
			w.tallies[i] = append(w.tallies[i], engine.NewTally(r.plan))
		}
	}
	bounds, course := r.times, w.longRun
	if r.plan.Transient() {
		bounds, course = nil, w.transient
	}
	defer w.group.Close()
	if err := w.group.Start(first, count, bounds); err != nil {
		return err
	}
	measured, err := course(ctx, r)
	for lane := 0; lane < count && measured > 0; lane++ {
		w.ofLane = w.ofLane[:0]
		for _, tallies := range w.tallies[:measured] {
			w.ofLane = append(w.ofLane, tallies[lane])
		}
		r.emit(w.ofLane)
	}
	return err
}

// transient returns the number of tallies to emit.
func (w *worker) transient(ctx context.Context, r *run) (int, error) {
	for i, t := range r.times {
		if err := w.advance(ctx, r, t); err != nil {
			return 0, err
		}
		w.group.Snapshot(w.tallies[i][:w.count])
	}
	return len(r.times), nil
}

// longRun returns the number of tallies to emit.
func (w *worker) longRun(ctx context.Context, r *run) (int, error) {
	if err := w.advance(ctx, r, r.times[0]); err != nil {
		return 0, err
	}
	for part, end := range r.times[1:] {
		began := w.now
		w.group.Begin(w.tallies[part][:w.count])
		w.control.begin(r.martingale, w.group, w.now, w.count)
		err := w.advance(ctx, r, end)
		if g, isPlain := w.group.(*plain); isPlain && err == nil && r.drains && part == r.tallies()-1 {
			err = g.drain(ctx)
		}
		switch {
		case err == nil:
			w.finish(part, began)
			continue
		case !errors.Is(err, ctx.Err()):
			return 0, err
		case w.now == began:
			return part, err
		}
		if failed := w.advance(context.WithoutCancel(ctx), r, min(w.group.CutShort(), end)); failed != nil {
			return part, err
		}
		w.finish(part, began)
		return part + 1, err
	}
	return r.tallies(), nil
}

// finish ends a stretch at the present time.
func (w *worker) finish(part int, began int64) {
	w.group.Finish(w.now - began)
	w.control.finish(w.group, w.now, w.tallies[part][:w.count])
}

func (w *worker) advance(ctx context.Context, r *run, until int64) error {
	const blocksPerReport = 64
	for w.now < until {
		if err := ctx.Err(); err != nil {
			return err
		}
		slots := w.control.left(w.now, min(until-w.now, int64(w.block)))
		if err := w.group.Advance(int(slots)); err != nil {
			return err
		}
		w.now += slots
		if w.control.left(w.now, 1) == 0 {
			w.control.endPeriod(w.group, w.now, w.count)
		}
		r.untold += slots * int64(w.count)
		if r.untold >= int64(blocksPerReport*w.block*w.count) {
			r.tell()
		}
	}
	return nil
}
