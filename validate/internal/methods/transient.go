package methods

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sim"

	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/wording"
	"github.com/burstq/burstq/validate/matrix"
)

var transient = Method{
	Name:   "transient",
	About:  "the content of one slotted queue at given times",
	When:   "All classes together, if no limit binds",
	Kind:   sim.Exact,
	Single: true,
	Features: plan.Features{plan.SlottedTime, plan.Transient, plan.SeveralClasses, plan.CutThrough, plan.Priority}.With(
		plan.PlainBuffer, plan.PushOuts, plan.ClassLimits, plan.MarkovCells),
	applies: transientJob,
}

func transientJob(p *plan.Plan) (Job, error) {
	q := &p.Queues[0]
	if err := pooled(q); err != nil {
		return Job{}, err
	}
	start := newSlottedStart(p)
	// The smallest probabilities take most of the time, so they are given up if that is long.
	const patience = 1 // second
	floor := arrivals.CutFloor
	j := slottedTransientCost(p, start.mix, floor)
	for _, coarser := range []float64{1e-40, 1e-15} {
		if quicker := slottedTransientCost(p, start.mix, coarser); j.Seconds > patience && quicker.Seconds < j.Seconds/1.5 {
			j, floor = quicker, coarser
		}
	}
	j.Run = func(ctx context.Context, out *Sheet) error {
		d, err := start.mix.Build(ctx)
		if err != nil {
			return err
		}
		var slots []int
		for _, t := range p.Measure.Times {
			slots = append(slots, int(t))
		}
		rows := totalRows(out)
		if q.StartContent > 0 {
			rows.classes = rows.classes[:1] // the start content may be of another class
		}
		return pooledSlotted(
			q, d,
		).Transient(ctx, int(q.StartContent), start.phases(), slots, floor, func(t int, c *matrix.Content) error {
			before := len(out.Rows)
			if t > 0 {
				rows.floor = max(c.Floor, start.mix.Floor(d))
			}
			rows.put(q.Place(), plan.Occupancy, c.Mean())
			err := rows.content(ctx, c)
			rows.active(t)
			for i := before; i < len(out.Rows); i++ {
				out.Rows[i].T = new(float64(t))
			}
			return err
		})
	}
	return j, nil
}

// slottedStart is the sources at time 0. Copies are lumped if they also start alike.
type slottedStart struct {
	mix arrivals.Mix
	// By group: the copies that are on, or -1 if each starts in its stationary law.
	on         []int
	stationary [][]float64
}

func newSlottedStart(p *plan.Plan) slottedStart {
	type key struct {
		kind int
		set  bool
	}
	var start slottedStart
	groups := map[key]int{}
	for i, kind := range allCells(p).Kinds() {
		s := &p.Sources[i]
		at, seen := groups[key{kind, s.StartOn >= 0}]
		if !seen {
			groups[key{kind, s.StartOn >= 0}] = len(start.on)
			start.mix.Groups = append(start.mix.Groups, arrivals.Group{D: s.D, Count: s.Count})
			start.on = append(start.on, s.StartOn)
			start.stationary = append(start.stationary, s.Stationary)
			continue
		}
		start.mix.Groups[at].Count += s.Count
		start.on[at] += max(s.StartOn, 0)
	}
	return start
}

// phases returns the distribution of the mix's phase.
func (s slottedStart) phases() []float64 {
	joint := []float64{1}
	for i, g := range s.mix.Groups {
		law := g.Law(s.stationary[i])
		if s.on[i] >= 0 {
			clear(law)
			law[s.on[i]] = 1
		}
		joint = dist.Joint(joint, law)
	}
	return joint
}

// slottedTransientCost counts the levels whose probabilities are not negligible beside
// floor, as if the content were a Brownian motion.
func slottedTransientCost(p *plan.Plan, mix arrivals.Mix, floor float64) Job {
	q := &p.Queues[0]
	size := mix.Size()
	last := slices.Max(p.Measure.Times)
	negligible := floor * (dist.Negligible / arrivals.CutFloor)
	size.Batch = mix.LargestBatch(negligible)
	width, stops := (size.Batch+1)*size.Phases, float64(len(p.Measure.Times))
	variance, spare := mix.Variance(last), q.Rate-floats.Sum(q.Load)
	levels := math.Sqrt(-4 * math.Log(negligible) * variance * last)
	if spare > 0 {
		levels = min(levels, -math.Log(negligible)*variance/(2*spare)+q.StartContent)
	}
	levels = min(min(levels, last*size.Batch)+size.Batch, q.Capacity) + 1
	seconds := linalg.StepSeconds(levels*size.Phases, width) * last
	bytes := 8 * 4 * levels * size.Phases
	if states := (q.Capacity + 1) * size.Phases; !q.Unlimited() {
		if squaring, squares := linalg.PowerCost(states, width, last, stops); squares {
			seconds, bytes = squaring, 8*states*(3*states+stops)
		}
	}
	if len(p.Measure.Active) > 0 {
		for i := range p.Sources {
			seconds += stops * float64(p.Sources[i].Count) * (3e-7 + float64(len(p.Measure.Active))*linalg.AddSeconds)
		}
	}
	return Job{
		Estimate: cost.Estimate{
			Seconds: size.Seconds + seconds,
			Bytes:   size.Bytes + bytes,
			Size:    fmt.Sprintf("%s × %.7g slots", wording.Chain(size.Phases, levels), last),
		},
	}
}
