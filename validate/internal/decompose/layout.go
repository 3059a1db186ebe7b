package decompose

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// The budgets of phases. A queue costs the cube of its phases, so these decide the
// time, and the accuracy wherever they force a reduction.
const (
	mostPhases  = 150 // of a queue of 100 places; a larger one gets fewer
	leastPhases = 32
	widePhases  = 48 // of a queue whose rate is 2; a faster one gets fewer
	partPhases  = 18 // of each of several links, or kinds of source, that are joined
	heldPhases  = 40 // of a join that has more parts to take
	fewPhases   = 12 // of a link in a network of more than manyQueues
	manyQueues  = 50
	// exactSeconds is what a queue fed only by sources may take to stay exact.
	exactSeconds = 5
)

// layout is how one queue will be solved. It is chosen from the sizes alone.
type layout struct {
	Treatment
	mix     arrivals.Mix // the entering sources that have traffic, with equal ones merged
	mixSize arrivals.Size
	members [][]int // the sources in each group of mix
	// exact says that the queue is fed the true processes.
	exact bool
	// The most phases of all sources together, of one link, and of all links together.
	sourcePhases, linkPhases, linksPhases int
	shape                                 traffic.Shape
	carried, excess                       float64 // guesses of the throughput, and of the long-run variance beyond the load
}

// Plan sizes the work on a slotted network in the long run, or says why it cannot be done.
func Plan(p *plan.Plan, options Options) (*Job, error) {
	j := &Job{plan: p, options: options, layouts: make([]layout, len(p.Queues))}
	if options.Model == Exact {
		if err := j.checkTandem(); err != nil {
			return nil, err
		}
	}
	sends := make([]int, len(p.Queues))
	for q := range p.Queues {
		for _, f := range p.Queues[q].Feeders {
			sends[f]++
		}
	}
	var largest traffic.Shape
	for q := range p.Queues {
		if err := j.layOut(q, sends[q]); err != nil {
			return nil, fmt.Errorf("at %s, %w", p.Queues[q].Place(), err)
		}
		if s := j.layouts[q].shape; s.Phases()*s.Room > largest.Phases()*largest.Room {
			largest = s
		}
	}
	j.Size = fmt.Sprintf("%.7g phases × %.0f levels", largest.Phases(), largest.Room+1)
	if options.Model != Exact {
		j.Size = fmt.Sprintf("%d queues of up to %s", len(p.Queues), j.Size)
	}
	return j, nil
}

// checkTandem says why the output of the first of two queues, thinned at random, is not the input of the second.
func (j *Job) checkTandem() error {
	p := j.plan
	for q := range p.Queues {
		if j.options.Treat(&p.Queues[q]).Thresholds {
			return errors.New("it treats all cells alike, and the limits of " + p.Queues[q].Place() + " do not")
		}
	}
	probability := -1.0
	for _, i := range p.Queues[0].Entering {
		if s := &p.Sources[i]; floats.Sum(s.Load) > 0 {
			own := probabilityTo(p, s.Hop, 1)
			if probability >= 0 && own != probability {
				return errors.New(
					"the sources of " + p.Queues[0].Place() + " do not all go on with the same probability, so it would have to follow the order of their cells",
				)
			}
			probability = own
		}
	}
	var all arrivals.Mix
	for q := range p.Queues {
		mix, _ := entering(p, q)
		all.Groups = append(all.Groups, mix.Groups...)
	}
	return all.Check()
}

// probabilityTo returns the probability that a cell served at a hop goes to queue q next.
func probabilityTo(p *plan.Plan, hop, q int) float64 {
	probability := 0.0
	for _, branch := range p.Hops[hop].Next {
		if branch.Hop >= 0 && p.Hops[branch.Hop].Queue == q {
			probability += branch.Probability
		}
	}
	return probability
}

// entering returns the sources that bring traffic to queue q, and the members of each group.
func entering(p *plan.Plan, q int) (arrivals.Mix, [][]int) {
	var mix arrivals.Mix
	var active []int
	for _, i := range p.Queues[q].Entering {
		if s := &p.Sources[i]; floats.Sum(s.Load) > 0 {
			mix.Groups = append(mix.Groups, arrivals.Group{D: s.D, Count: s.Count})
			active = append(active, i)
		}
	}
	merged := mix.Merged()
	members := make([][]int, len(merged.Groups))
	for at, kind := range mix.Kinds() {
		members[kind] = append(members[kind], active[at])
	}
	return merged, members
}

// layOut chooses the layout of queue q, which feeds sends others, and adds its cost.
func (j *Job) layOut(q, sends int) error {
	queue, l := &j.plan.Queues[q], &j.layouts[q]
	l.Treatment = j.options.Treat(queue)
	l.mix, l.members = entering(j.plan, q)
	l.mixSize = l.mix.Size()
	if err := l.mix.Check(); err != nil {
		return err
	}
	if j.options.Model == MMBP && sends > 0 && queue.Rate > 1 {
		return errors.New("the rate is above 1, and an MMBP sends at most one cell a slot")
	}
	l.exact = j.options.Model == Exact || len(queue.Feeders) == 0
	j.size(q)
	if l.exact && j.options.Model != Exact && l.shape.SourcePhases > leastPhases {
		solving, _ := l.shape.Solving()
		if describing, _ := l.shape.Describing(true); l.mixSize.Seconds+solving+describing > exactSeconds {
			l.exact = false
			j.size(q)
		}
	}
	return j.addCost(q, sends)
}

// size sets the budgets and the shape of queue q.
func (j *Job) size(q int) {
	queue, l := &j.plan.Queues[q], &j.layouts[q]
	s := traffic.Shape{LinkPhases: 1, Rate: queue.Rate, Room: float64(queue.Rule.Room)}
	if levels := j.guessLevels(q); queue.Unlimited() {
		s.Room = levels
	}
	budget := max(mostPhases*min(math.Cbrt(100/s.Room), 1), leastPhases)
	if queue.Rate > 1 {
		budget = max(min(budget, widePhases)*math.Cbrt(2/queue.Rate), 8)
	}
	size := l.mixSize
	s.SourcePhases, s.SourceBatch = size.Phases, size.Batch
	if !l.exact {
		s.SourcePhases, s.SourceBatch = min(size.Phases, budget, heldPhases), usualBatch(l.mix.Groups...)
	}
	if len(queue.Feeders) > 0 && !l.exact {
		s.SourcePhases = min(s.SourcePhases, math.Floor(max(budget/fewPhases, 2)))
	}
	l.sourcePhases = int(min(s.SourcePhases, math.MaxInt32))
	l.linksPhases = int(budget / s.SourcePhases)
	l.linkPhases = min(l.linksPhases, traffic.MostStates)
	if len(queue.Feeders) > 1 {
		l.linkPhases = min(l.linkPhases, partPhases)
	}
	if len(j.plan.Queues) > manyQueues {
		l.linkPhases = min(l.linkPhases, fewPhases)
	}
	silent := 1.0
	for _, f := range queue.Feeders {
		phases, quiet := j.linkSize(f, q)
		s.LinkPhases *= phases
		silent *= quiet
		s.LinkBatch += j.plan.Queues[f].Rate
		if !l.exact && s.LinkPhases > float64(l.linksPhases) {
			s.LinkPhases, silent = float64(l.linksPhases), float64(l.linksPhases)
		}
	}
	s.Silent = silent * s.SourcePhases
	s.Common = min(largestBatch(l.mix, traffic.Tolerance(!l.exact)), s.SourceBatch) + s.LinkBatch
	l.shape = s
}
