package rare

import (
	"math"
	"slices"
)

// learner finds the weights of the regions, by rounds of the same splitting.
//
// A region's weight is its mass, the long-run share of steps spent there, over the share
// of particles that it should get. The mass is kept up to date as particles enter, so
// that a region which was thought rarer than it is stops splitting by itself (as in the
// flatPERM of Prellberg and Krawczyk, 2004). At first all regions get the same share,
// down to a floor on the mass that falls each round: nothing is assumed about the way
// to the target. Once the target is found, most particles go to the regions that its
// excursions cross, which are found by following the flows between regions backwards.
type learner struct {
	*splitting
	accounts   []account // by region
	importance []float64 // by region: the mean reward yet to come before home
	seen       []int     // the known regions, in order of discovery
	steps      float64   // of the main trajectory; it fades with the accounts
	floor      float64   // per step: a region of less mass is not worth its share
	even       float64   // the share of a region that nothing more is known of
	depth      float64   // of the final floor, as a fraction of scoring
	scoring    float64   // the weight of the steps that had a reward
}

// account holds sums of weights for one region.
type account struct {
	mass   float64 // of the particles that have been here
	stayed float64 // of those that were still here a step later
	reward float64
	out    []flow
	share  float64 // of all particles; 0 stands for the learner's even share
}

type flow struct {
	to     int
	weight float64
}

const (
	workPerTrajectory = 10  // steps of particles for each step of the main trajectory
	fading            = 0.6 // what is left of a round's sums after the next
)

// enter counts a particle in its region, and updates the weight there.
func (l *learner) enter(p particle) {
	if b := &l.regions[p.region]; !b.known {
		b.known, l.seen = true, append(l.seen, p.region)
	}
	l.accounts[p.region].mass += p.weight
	l.reweigh(p.region)
}

func (l *learner) reweigh(b int) {
	at := &l.accounts[b]
	l.regions[b].weight = max(at.mass/l.steps, l.floor) / (workPerTrajectory * max(at.share, l.even))
	l.regions[b].finest = l.regions[b].weight
}

// record counts a step of a particle.
func (l *learner) record(p particle, to int, reward float64) {
	from := &l.accounts[p.region]
	if reward > 0 {
		from.reward += reward
		l.scoring += p.weight
	}
	switch {
	case l.regions[to].home:
		return
	case to == p.region:
		from.stayed += p.weight
		return
	}
	for i := range from.out {
		if from.out[i].to == to {
			from.out[i].weight += p.weight
			return
		}
	}
	from.out = append(from.out, flow{to, p.weight})
}

func (s *splitting) newLearner() *learner {
	s.learner = &learner{
		splitting:  s,
		accounts:   make([]account, len(s.regions)),
		importance: make([]float64, len(s.regions)),
		floor:      1e-3,
		even:       1e-2,
	}
	return s.learner
}

// learn fixes the weights, and returns the last round.
func (s *splitting) learn(p *pilot) (round, error) {
	const settledHits, settledRounds, growth, mostWork = 30, 2, 1.5, 2e8
	l := s.newLearner()
	// The way into a surge has little mass beside the reward that it leads to.
	l.depth = 1e-3 / max(s.heaviestSurge()/10, 1)
	work, err := l.explore(p)
	if err != nil {
		return round{}, err
	}
	var last round
	for good, start := 0, p.work; !s.settled && float64(p.work-start)+work < mostWork && !p.stopped; {
		l.focus()
		r := l.round(p, max(work, p.stretch.leastRound()))
		if r.hits > 0 {
			last = r
		}
		good++
		if r.effective() < settledHits {
			good = 0
			work *= growth
		}
		s.settled = good >= settledRounds
	}
	if last.hits == 0 || last.sum < smallest*last.den {
		return last, unsupported("splitting reached it too seldom to estimate it")
	}
	l.freeze()
	return last, nil
}

// freeze fixes the weights. A mass that is far too low would now go uncorrected and breed
// a swarm, so no region may split much more finely than its importance calls for.
func (l *learner) freeze() {
	const mostBoost = 8
	l.focus()
	l.lightest = l.floor / workPerTrajectory
	use := 0.0
	for _, b := range l.seen {
		use += l.importance[b] * l.accounts[b].mass / l.steps
	}
	for b := range l.regions {
		l.reweigh(b)
		l.regions[b].finest = max(l.regions[b].weight, use/(workPerTrajectory*mostBoost*l.importance[b]))
	}
	l.learner = nil
}

// explore lowers the floor until it lies well below the target, and returns the work of its last round.
func (l *learner) explore(p *pilot) (work float64, err error) {
	const deeper, entriesEach, leastWork, patience, mostWork = 1e-2, 60, 1e4, 2e6, 2e8
	start, stretched := p.work, 1.0
	for lastNews := start; !p.stopped; l.floor = max(l.floor*deeper, smallest) {
		live, stay := l.census()
		l.even = 1 / max(live, 30)
		work = stretched * max(leastWork, entriesEach*live*stay*float64(p.stepCost), p.stretch.leastRound())
		known := len(l.seen)
		l.round(p, work)
		if l.scoring*l.depth > l.floor*l.steps {
			return work, nil
		}
		if len(l.seen) > known {
			lastNews = p.work
		} else {
			stretched *= 1.3
		}
		stalled := p.work-lastNews > patience+(lastNews-start)/2
		if stalled && (l.scoring == 0 || l.floor == smallest) || p.work-start > mostWork {
			return 0, unsupported("splitting found no way to it, so it may be impossible, or too small to reach")
		}
	}
	return work, nil
}

// census returns the number of regions above the floor, and the mean steps that a particle stays in one.
func (l *learner) census() (live, stay float64) {
	for _, b := range l.seen {
		if at := &l.accounts[b]; at.mass >= l.floor*l.steps {
			live++
			stay += at.mass / max(at.mass-at.stayed, 1e-4*at.mass)
		}
	}
	return live, stay / max(live, 1)
}

// round lets the earlier rounds fade, and runs for so much work.
func (l *learner) round(p *pilot, work float64) (r round) {
	l.lightest = l.floor / workPerTrajectory
	l.steps *= fading
	l.scoring *= fading
	for _, b := range l.seen {
		at := &l.accounts[b]
		at.mass *= fading
		at.stayed *= fading
		at.reward *= fading
		for i := range at.out {
			at.out[i].weight *= fading
		}
	}
	p.run(l.splitting, &r, func() bool { return r.work >= work })
	return r
}

// focus shares out the particles: in proportion to how much the excursions with a reward
// use each region, which is best if the regions tell all; by the root of that, and evenly, in case they do not.
func (l *learner) focus() {
	const byUse, byRoot, evenly = 0.55, 0.35, 0.1
	l.floor = max(l.depth*l.scoring/l.steps, smallest)
	use := l.use()
	var sum, roots float64
	for _, b := range l.seen {
		sum += use[b]
		roots += math.Sqrt(use[b])
	}
	live, _ := l.census()
	l.even = evenly / max(live, 1)
	for _, b := range l.seen {
		l.accounts[b].share = l.even + byUse*use[b]/sum + byRoot*math.Sqrt(use[b])/roots
	}
}

// use returns the steps that excursions spend in each region, weighted by the reward yet
// to come: the mass times the importance. Taking the regions as a Markov chain,
//
//	mass(b) × importance(b) = reward(b) + Σ flow(b → c) × importance(c),
//
// which Gauss-Seidel sweeps solve, to and fro, from the answer of the round before.
func (l *learner) use() []float64 {
	const steady, leastSweeps, mostWork = 2e-3, 10, 1e7
	use, order := make([]float64, len(l.regions)), slices.Clone(l.seen)
	for sweep, work, total, before := 0, 0, 0.0, 0.0; sweep < leastSweeps || math.Abs(total-before) > steady*total && work < mostWork; sweep++ {
		slices.Reverse(order)
		total, before = 0, total
		for _, b := range order {
			at := &l.accounts[b]
			sum := at.reward
			for _, f := range at.out {
				sum += f.weight * l.importance[f.to]
			}
			if at.mass > 0 {
				l.importance[b] = sum / max(at.mass-at.stayed, rounding*at.mass)
			}
			use[b] = l.importance[b] * at.mass
			total += use[b]
			work = work + 1 + len(at.out)
		}
	}
	return use
}
