package validate

import (
	"context"
	"errors"
	"fmt"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/validate/closedform"
	"github.com/burstq/burstq/validate/internal/arrivals"
	"github.com/burstq/burstq/validate/internal/check"
	"github.com/burstq/burstq/validate/internal/cost"
)

func fitClosedForm(p *plan.Plan) (job, error) {
	if err := pooledLongRun(p); err != nil {
		return job{}, err
	}
	q := &p.Queues[0]
	mix, ok := mixOf(p).Memoryless()
	switch {
	case !ok:
		return job{}, errors.New("it needs arrivals without memory, such as bernoulli or poisson")
	case q.Unlimited() && (mix.Continuous || q.Rate == 1):
		return job{size: "a formula", run: func(_ context.Context, out *sheet) error {
			load, pairs := mix.Pairs()
			means, err := closedform.GeoD1(load, pairs)
			if mix.Continuous {
				means, err = closedform.MD1(load, pairs, q.Rate)
			} else if q.Timing == queues.CutThrough {
				means.Occupancy = pairs / (2 * (1 - load)) // less the load, but without a subtraction
			}
			totalRows(out).means(means)
			return err
		}}, nil
	case mix.Continuous && q.Capacity == 1 || !mix.Continuous && float64(q.Rule.Room) <= q.Rate:
		return fitBufferless(q, mix), nil
	}
	return job{}, errors.New("it needs an unlimited buffer that serves one cell at a time, or a queue in which no cell waits")
}

func fitBufferless(q *plan.Queue, mix arrivals.Mix) job {
	size := mix.Size()
	return job{seconds: size.Seconds, bytes: size.Bytes, size: fmt.Sprintf("batches of %.4g", size.Batch), run: func(ctx context.Context, out *sheet) error {
		d, err := mix.Build(ctx)
		if err != nil {
			return err
		}
		rows, batches := totalRows(out), arrivals.BatchLaws(d)[0]
		if mix.Continuous {
			means, err := closedform.Erlang(batches, q.Rate)
			rows.means(means)
			return err
		}
		means, err := closedform.Bufferless(batches, q.Rule.Room)
		if q.Timing == queues.CutThrough {
			means.Occupancy = 0
		}
		rows.floor = mix.Floor(d)
		rows.means(means)
		return err
	}}
}

func fitStavrakakis(p *plan.Plan) (job, error) {
	if p.Time != plan.Slotted || !p.Queues[0].Unlimited() {
		return job{}, errElsewhere
	}
	if err := pooledLongRun(p); err != nil {
		return job{}, err
	}
	if q := &p.Queues[0]; q.Rate != 1 || q.Timing != queues.Gated {
		return job{}, errors.New("it needs a gated queue that serves one cell a slot")
	}
	var lines []closedform.Line
	for i := range p.Sources {
		s := &p.Sources[i]
		lines = append(lines, closedform.Line{D: s.D, Count: s.Count})
		if err := check.Line(s.D); err != nil {
			return job{}, fmt.Errorf("%s %w", s.Place(), err)
		}
	}
	work, err := cost.Of(func(ctx context.Context) error {
		_, err := closedform.Stavrakakis(ctx, lines)
		return err
	})
	return job{seconds: work.Seconds, bytes: work.Bytes, size: work.Size, run: func(ctx context.Context, out *sheet) error {
		means, err := closedform.Stavrakakis(ctx, lines)
		totalRows(out).means(means)
		return err
	}}, err
}
