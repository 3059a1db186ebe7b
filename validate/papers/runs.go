package papers

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// runsInTime simulates the runs of losses of the lowest class, counted in the order that the losses happen:
// a loss continues a run only if the cell arrived next, in its class, after the one that was lost last.
// Under push-out that is not the loss_burst of the simulator, which sorts the losses by arrival first.
// It takes one queue in continuous time, fed by mmpp sources of one class each.
func runsInTime(ctx context.Context, model sim.Model, options sim.Options) (sim.Result, error) {
	p, err := plan.Build(plan.Time(model.Time), model.Classes, model.Sources, model.Queues, plan.Measure(model.Measure))
	if err != nil {
		return sim.Result{}, err
	}
	unfit := func(s plan.Source) bool {
		_, modulated := s.Process.(sources.MMPP)
		return !modulated || s.Count != 1 || slices.Max(s.Load) != floats.Sum(s.Load)
	}
	if p.Time != plan.Continuous || len(p.Queues) != 1 || slices.ContainsFunc(p.Sources, unfit) {
		return sim.Result{}, errors.New("runs in time need one continuous queue, and mmpp sources of one class each")
	}
	levels := model.Measure.LossBurstTail
	var runs, lost []float64
	longer := make([][]float64, len(levels))
	streams := stream.Named(seedOf(&model.Run), "runs-in-time")
	for r := range model.Run.Replications {
		if err := ctx.Err(); err != nil {
			return sim.Result{}, err
		}
		random := streams.Replication(r)
		lengths := countRuns(p, model.Run.Length, &random)
		cells := 0.0
		for length, n := range lengths {
			cells += float64(length) * n
		}
		runs = append(runs, floats.Sum(lengths))
		lost = append(lost, cells)
		for k, level := range levels {
			longer[k] = append(longer[k], floats.Sum(lengths[min(level+1, len(lengths)):]))
		}
		if options.Progress != nil {
			options.Progress(float64(r+1) / float64(model.Run.Replications))
		}
	}
	var result sim.Result
	perRun := func(metric string, x *float64, counts []float64) {
		if row, ok := ratioOfMeans(runs, counts); ok && row.Value > 0 {
			row.Place = p.Queues[0].Place()
			row.Class = p.ClassName(len(p.Queues[0].Load) - 1)
			row.Metric = metric
			row.X = x
			row.Low = new(max(*row.Low, 0))
			result.Rows = append(result.Rows, row)
		}
	}
	perRun(plan.LossBurst, nil, lost)
	for k, level := range levels {
		perRun(plan.LossBurstTail, new(float64(level)), longer[k])
	}
	return result, nil
}

// countRuns simulates one replication from an empty queue, and returns how many runs had each length.
func countRuns(p *plan.Plan, length float64, random *stream.Stream) (lengths []float64) {
	q := &p.Queues[0]
	station := queues.NewStation(q.Rules(p.ClassNames), random)
	lowest := int32(len(q.Load) - 1)
	feeds := make([]feed, len(p.Sources))
	for i := range feeds {
		feeds[i] = newFeed(&p.Sources[i], random)
	}
	var runs runCounter
	offered := make([]int32, len(q.Load)) // numbers the cells of each class; wrapping round does no harm
	departure := math.Inf(1)
	serve := func(now float64) {
		if _, began := station.Begin(now); began {
			departure = now + 1/q.Rate
		}
	}
	for {
		f := &feeds[0]
		for i := range feeds {
			if feeds[i].arrival < f.arrival {
				f = &feeds[i]
			}
		}
		if f.arrival > length {
			runs.end()
			return runs.lengths
		}
		for departure <= f.arrival {
			now := departure
			departure = math.Inf(1)
			station.Finish(0, now)
			serve(now)
		}
		offered[f.class]++
		cell := queues.Cell{Arrived: f.arrival, Size: 1, Class: f.class, Tag: offered[f.class]}
		victims, joined := station.Offer(&cell)
		if !joined {
			victims = append(victims, cell)
		}
		for i := range victims {
			if victims[i].Class == lowest {
				runs.lose(victims[i].Tag)
			}
		}
		serve(f.arrival)
		f.advance(random)
	}
}

// runCounter gathers the runs of the losses that it is told of.
type runCounter struct {
	lengths []float64 // the number of finished runs of each length
	open    int       // the length of the run so far
	last    int32     // the number of the cell that was lost last
}

func (c *runCounter) lose(number int32) {
	if number != c.last+1 {
		c.end()
	}
	c.open++
	c.last = number
}

func (c *runCounter) end() {
	if c.open == 0 {
		return
	}
	for len(c.lengths) <= c.open {
		c.lengths = append(c.lengths, 0)
	}
	c.lengths[c.open]++
	c.open = 0
}

// feed draws the arrivals of one mmpp source.
type feed struct {
	sources.MMPP
	class   int32
	state   int
	arrival float64 // the time of its next cell
}

func newFeed(s *plan.Source, random *stream.Stream) feed {
	f := feed{class: int32(slices.Index(s.Load, slices.Max(s.Load)))}
	f.MMPP, _ = s.Process.(sources.MMPP) // runsInTime has checked it
	f.state = pick(s.Stationary, random.Float64())
	f.advance(random)
	return f
}

// advance moves on to the next cell, through any changes of state that come first.
func (f *feed) advance(random *stream.Stream) {
	for {
		moves, sending := f.Generator[f.state], f.Rates[f.state]
		total := sending - moves[f.state]
		f.arrival -= math.Log(1-random.Float64()) / total
		draw := random.Float64() * total
		if draw < sending {
			return
		}
		f.state = pick(moves, draw-sending)
	}
}

// pick returns the index at which the positive weights first add up to more than draw, or the last such weight's.
func pick(weights []float64, draw float64) (index int) {
	for i, weight := range weights {
		if weight <= 0 {
			continue
		}
		index = i
		draw -= weight
		if draw < 0 {
			break
		}
	}
	return index
}
