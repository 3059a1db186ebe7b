// Package slotted simulates models in slotted time.
package slotted

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/engine"
	"github.com/burstq/burstq/sources"
)

type plain struct {
	p    *plan.Plan
	seed uint64
	cdfs [][][]float64 // [source][state][batch × states + next]
}

// New returns the simulator of a plan under a seed.
func New(p *plan.Plan, seed uint64) (engine.Engine, error) {
	e := &plain{p: p, seed: seed, cdfs: make([][][]float64, len(p.Sources))}
	for i := range p.Sources {
		for state := range p.Sources[i].Stationary {
			var law []float64
			for _, d := range p.Sources[i].D {
				law = append(law, d.RawRowView(state)...)
			}
			e.cdfs[i] = append(e.cdfs[i], law)
		}
	}
	return e, nil
}

func (e *plain) Lanes() int { return 1 }

func draw(law []float64, r *stream.Stream) int {
	u, last := r.Float64(), 0
	for i, p := range law {
		if u -= p; u < 0 {
			return i
		} else if p > 0 {
			last = i
		}
	}
	return last
}

type source struct {
	family stream.Family
	random stream.Stream
	states []int
	cursor sources.Cursor
	at     float64
	batch  int
}

type run struct {
	*plain
	net     *cells.Network
	sources []source
	orders  []stream.Family
	order   []stream.Stream
	inbox   [][]queues.Cell
	now     float64
}

func (r *run) close() {
	for i := range r.sources {
		if s := &r.sources[i]; s.cursor != nil {
			s.cursor.Close()
			s.cursor = nil
		}
	}
}

func (r *run) reset(rep int, scratch *engine.Tally) (err error) {
	r.close()
	r.now = 0
	for q := range r.order {
		r.order[q] = r.orders[q].Replication(rep)
	}
	for i := range r.sources {
		s, given := &r.sources[i], &r.p.Sources[i]
		s.random, s.at, s.batch = s.family.Replication(rep), -1, 0
		for c := range s.states {
			if s.states[c] = 0; given.StartOn < 0 {
				s.states[c] = draw(given.Stationary, &s.random)
			} else if c < given.StartOn {
				s.states[c] = 1
			}
		}
		if given.Replay != nil {
			if s.cursor, err = given.Replay.Open(&s.random); err != nil {
				return err
			}
		}
	}
	return r.net.Reset(rep, scratch)
}

func (r *run) emit(i, state, batch int) {
	given := &r.p.Sources[i]
	for k := range batch {
		class := given.FirstCell
		if k > 0 || class < 0 {
			class = draw(given.Shares[state], &r.sources[i].random)
		}
		c := r.net.Emit(i, class, r.now)
		r.inbox[r.net.QueueOf(c)] = append(r.inbox[r.net.QueueOf(c)], c)
	}
}

func (r *run) serve(q int) {
	b := r.net.Buffer(q)
	for range min(b.Len(), int(r.p.Queues[q].Rate)) {
		if c, on := r.net.Depart(b.Begin(), r.now); on {
			r.inbox[r.net.QueueOf(c)] = append(r.inbox[r.net.QueueOf(c)], c)
		}
	}
}

func (r *run) slot() (err error) {
	r.now++
	for i := range r.sources {
		s, m := &r.sources[i], len(r.cdfs[i])
		for s.cursor != nil && s.at < r.now {
			r.emit(i, 0, s.batch)
			if s.at, s.batch, err = s.cursor.Next(); errors.Is(err, io.EOF) {
				s.at = math.Inf(1)
			} else if err != nil {
				return err
			}
		}
		for c, state := range s.states {
			if s.cursor == nil {
				o := draw(r.cdfs[i][state], &s.random)
				r.emit(i, state, o/m)
				s.states[c] = o % m
			}
		}
	}
	for q := range r.inbox {
		gated := r.p.Queues[q].Timing == queues.Gated
		if gated {
			r.serve(q)
		}
		in := r.inbox[q]
		for k := len(in) - 1; k >= 0; k-- {
			j := r.order[q].Below(k + 1)
			if err := r.net.Offer(in[j], r.now); err != nil {
				return err
			}
			in[j] = in[k]
		}
		r.inbox[q] = in[:0]
		if !gated {
			r.serve(q)
		}
		r.net.Observe(q, 1)
	}
	return nil
}

func (r *run) active(t *engine.Tally) {
	for i := range r.sources {
		if len(r.p.Measure.Active) > 0 && r.p.Sources[i].Switches {
			on := 0
			for _, s := range r.sources[i].states {
				on += s
			}
			if k, ok := slices.BinarySearch(r.p.Measure.Active, on); ok {
				t.Active[i][k]++
			}
		}
	}
}

func (r *run) advance(ctx context.Context, job engine.Job, slots float64, t *engine.Tally) (done float64, err error) {
	for done < slots && err == nil {
		n := min(slots-done, float64(1+16384/len(r.inbox)))
		for range int(n) {
			if err := r.slot(); err != nil {
				return 0, err
			}
			r.active(t)
		}
		done += n
		job.Progress(n)
		err = ctx.Err()
	}
	return done, err
}

func (e *plain) Run(ctx context.Context, job engine.Job, emit func([]engine.Tally)) error {
	p := e.p
	r := &run{plain: e, net: cells.New(p, e.seed), order: make([]stream.Stream, len(p.Queues)), inbox: make([][]queues.Cell, len(p.Queues))}
	defer r.close()
	for i := range p.Sources {
		r.sources = append(r.sources, source{family: stream.Named(e.seed, p.Sources[i].Place()), states: make([]int, p.Sources[i].Count)})
	}
	for q := range p.Queues {
		r.orders = append(r.orders, stream.Named(e.seed, p.Queues[q].Place()+"/order"))
	}
	scratch, tallies := engine.NewTally(p), make([]engine.Tally, job.Parts)
	if p.Transient() {
		tallies = make([]engine.Tally, len(p.Measure.Times))
	}
	for i := range tallies {
		tallies[i] = engine.NewTally(p)
	}
	for rep := job.First; rep < job.First+job.Count; rep++ {
		if err := r.reset(rep, &scratch); err != nil {
			return err
		}
		if !p.Transient() {
			if _, err := r.advance(ctx, job, job.Warmup, &scratch); err != nil {
				return err
			}
		}
		for i := range tallies {
			if p.Transient() {
				if _, err := r.advance(ctx, job, p.Measure.Times[i]-r.now, &scratch); err != nil {
					return err
				}
				r.net.Snapshot(&tallies[i])
				r.active(&tallies[i])
				continue
			}
			r.net.Begin(&tallies[i])
			done, err := r.advance(ctx, job, job.Length, &tallies[i])
			r.net.Finish(done)
			if err != nil {
				if done > 0 {
					emit(tallies[:i+1])
				}
				return err
			}
		}
		emit(tallies)
	}
	return nil
}
