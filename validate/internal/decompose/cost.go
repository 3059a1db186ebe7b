package decompose

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/traffic"
)

// addCost adds the cost of queue q, which feeds sends others.
func (j *Job) addCost(q, sends int) error {
	queue, l := &j.plan.Queues[q], &j.layouts[q]
	solves := 1.0
	switch {
	case l.Thresholds:
		solves = math.Log2(l.shape.Room) + 3
	case queue.Unlimited():
		solves = 3
	}
	seconds, bytes := l.shape.Solving()
	j.Add(solves*seconds, bytes)
	j.addGathering(q)
	if sends > 0 && j.options.Model != Exact {
		seconds, more := j.reached(q).Describing(j.options.Model == BusyPeriod)
		j.Add(min(float64(sends), 2)*seconds, bytes+more)
	}
	if !l.alike() && j.options.Model != Exact {
		seconds, err := j.classCost(q)
		j.Add(seconds, 0)
		return err
	}
	return nil
}

// usualBatch bounds the batches that are left of some groups in an approximation,
// which cuts them by their probability over all phases.
func usualBatch(groups ...arrivals.Group) float64 {
	var averaged arrivals.Mix
	for _, g := range groups {
		pmf, _, err := arrivals.Load(g.D)
		if err != nil {
			return arrivals.Mix{Groups: groups}.Size().Batch
		}
		averaged.Groups = append(averaged.Groups, g.Averaged(pmf))
	}
	return largestBatch(averaged, traffic.RareBatch)
}

// largestBatch is [arrivals.Mix.LargestBatch], read off at once for a single copy, where the
// bound's slack would overstate the cost of keeping a queue exact.
func largestBatch(mix arrivals.Mix, probability float64) float64 {
	if len(mix.Groups) != 1 || mix.Groups[0].Count > 1 {
		return mix.LargestBatch(probability)
	}
	d := mix.Groups[0].D
	for len(d) > 2 && mat.Max(d[len(d)-1]) < probability {
		d = d[:len(d)-1]
	}
	return float64(len(d) - 1)
}

// linkSize returns the phases of the link from queue f to queue q, and how many can be silent.
func (j *Job) linkSize(f, q int) (phases, silent float64) {
	from := j.layouts[f].shape
	switch j.options.Model {
	case MMBP:
		return 2, 2
	case BusyPeriod:
		phases, silent = float64(j.layouts[q].linkPhases), min(from.Silent, 4)
	case Exact:
		phases, silent = from.Phases()*(from.Room+1), from.Phases()
	}
	// Only a link that takes all of an output is never silent while its queue is busy.
	share := 0.0
	for _, i := range j.plan.Queues[f].Entering {
		share += floats.Sum(j.plan.Sources[i].Load) * (1 - probabilityTo(j.plan, j.plan.Sources[i].Hop, q))
	}
	if share > 0 || len(j.plan.Queues[f].Feeders) > 0 && probabilityTo(j.plan, f, q) < 1 ||
		from.Rate > 1 && j.options.Model != Exact {
		silent = phases
	}
	return phases, silent
}

// guessLevels returns the content that queue q would hardly pass without a capacity,
// from the tail (load/rate)^(2·x/dispersion), which is right in heavy traffic.
func (j *Job) guessLevels(q int) float64 {
	queue, l := &j.plan.Queues[q], &j.layouts[q]
	load := 0.0
	for _, i := range queue.Entering {
		load += floats.Sum(j.plan.Sources[i].Load)
	}
	l.excess = max(l.mix.Variance(math.Inf(1))-load, 0)
	offered := floats.Sum(queue.Load)
	for _, f := range queue.Feeders {
		share := probabilityTo(j.plan, f, q)
		if share == 0 {
			share = min(offered/max(j.layouts[f].carried, offered, linalg.Underflow), 1)
		}
		load += share * j.layouts[f].carried
		l.excess += share * share * j.layouts[f].excess
	}
	if queue.Unthinned || load > offered {
		load = offered
	}
	l.carried = min(load, queue.Rate)
	if j.plan.PeakInto(queue) <= queue.Rate {
		return 2 * queue.Rate
	}
	slack := queue.Rate - load
	if !queue.Unthinned || l.Thresholds {
		slack = max(slack, 0.02*queue.Rate) // what is lost first is not known yet
	}
	cut, _ := truncation(l.exact)
	load = max(load, linalg.Underflow)
	decay := 2 * math.Log1p(max(slack, 1e-13)/load) * load / (load + l.excess)
	levels := math.Ceil(firstRoom*queue.Rate - math.Log(cut)/decay)
	if capacity := queue.Capacity; capacity < levels {
		l.excess = min(l.excess, capacity) // losses take the long bursts out
	}
	return levels
}

// reached returns the shape of queue q without the levels that it will hardly reach.
func (j *Job) reached(q int) traffic.Shape {
	s := j.layouts[q].shape
	if s.Rate > 1 {
		s.Room = min(s.Room, j.guessLevels(q))
	}
	return s
}

// addGathering adds the cost of building the inputs of queue q, and of following its streams.
func (j *Job) addGathering(q int) {
	l, feeders := &j.layouts[q], float64(len(j.plan.Queues[q].Feeders))
	s := l.shape
	reduce := func(times, phases, sizes float64) {
		seconds, bytes := traffic.Reducing(phases, sizes)
		j.Add(times*seconds, bytes)
	}
	if size := l.mixSize; size.Phases <= s.SourcePhases {
		j.Add(size.Seconds, size.Bytes)
	} else {
		for _, g := range l.mix.Groups {
			// A join of two processes with large batches costs the product of their sizes.
			phases := min(size.Phases, heldPhases*partPhases)
			own := usualBatch(g)
			reduce(1+math.Log2(float64(g.Count)), phases, (s.SourceBatch+1)*(1+own/8))
		}
	}
	if !l.exact && math.Pow(float64(l.linkPhases), feeders) > s.LinkPhases && j.options.Model == BusyPeriod || feeders > 7 {
		reduce(feeders-1, heldPhases*min(float64(l.linkPhases), partPhases), s.LinkBatch+1)
	}
	streams, sizes := float64(len(l.members))+feeders, s.SourceBatch+s.LinkBatch+1
	const perEntry = 1e-9
	j.Add(streams*s.Phases()*sizes*(s.Room+streams*s.LinkBatch+streams)*perEntry, 8*streams*(s.Phases()*sizes+2*s.Room))
}
