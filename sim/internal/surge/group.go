package surge

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/sources"
)

// group is all the copies of the sources that are alike and enter at one place.
type group struct {
	plan    *plan.Plan
	source  *plan.Source // the first
	members []int
	copies  int
	chain   plan.Chain
	batch   [][]float64 // pmf by phase; nil for fluid
}

func groupSources(p *plan.Plan) (groups []*group) {
	// Sources that agree in all of these have the same matrices, or as good as.
	type likeness struct {
		hop, phases         int
		load, first, leaves float64
		on                  sources.LawKind
	}
	known := map[likeness]*group{}
	for i := range p.Sources {
		s := &p.Sources[i]
		if s.Replay != nil || floats.Sum(s.Load) == 0 {
			continue
		}
		chain, _ := s.Chain()
		key := likeness{
			hop:    s.Hop,
			phases: len(chain.Rates),
			first:  chain.Stationary[0],
			leaves: floats.Sum(chain.Moves.RawRowView(0)[1:]),
		}
		for class, load := range s.Load {
			key.load += float64(class+1) * load / float64(s.Count)
		}
		if s.Flow != nil {
			key.on = s.Flow.OnLaw.Kind
		}
		g := known[key]
		if g == nil {
			g = &group{plan: p, source: s, chain: chain}
			if s.D != nil {
				g.batch = arrivals.BatchLaws(s.D)
			}
			known[key], groups = g, append(groups, g)
		}
		g.members = append(g.members, i)
		g.copies += s.Count
	}
	return groups
}

// entering returns the rate at which one copy enters a set of phases, which is also that at which it leaves.
func (g *group) entering(set []int) (rate float64) {
	inside := make([]bool, len(g.chain.Rates))
	for _, i := range set {
		inside[i] = true
	}
	for _, i := range set {
		for j, move := range g.chain.Moves.RawRowView(i) {
			if !inside[j] {
				rate += g.chain.Stationary[i] * move
			}
		}
	}
	return rate
}

// stayIn returns the stay of any one copy in a set of phases.
func (g *group) stayIn(set []int) Surge {
	c, copies := &g.chain, float64(g.copies)
	s := Surge{Sources: g.members, Name: g.name(set), Extra: make([]float64, g.plan.Classes())}
	mass := 0.0
	for _, i := range set {
		mass += c.Stationary[i]
	}
	for _, i := range set {
		share := c.Stationary[i] / mass
		floats.AddScaled(s.Extra, share*c.Rates[i], g.source.Shares[c.State[i]])
		s.variance += share * g.scatter(i)
	}
	if !c.Open { // the copy is in the set in place of elsewhere
		floats.AddScaled(s.Extra, -1/float64(g.source.Count), g.source.Load)
		floats.Scale(1/(1-mass), s.Extra)
	}
	for i, p := range c.Stationary {
		s.variance += (copies - 1) * p * g.scatter(i)
	}
	s.Stay = mass / g.entering(set)
	s.Rate = copies * mass / s.Stay
	s.Episodes = s.Rate
	return s
}

// scatter returns the variance per unit time of the cells of one copy that stays in a phase.
func (g *group) scatter(phase int) float64 {
	if g.batch == nil {
		return 0
	}
	variance := dist.Moment(g.batch[phase], 0, 2)
	if g.plan.Time == plan.Slotted {
		variance -= g.chain.Rates[phase] * g.chain.Rates[phase]
	}
	return max(variance, 0)
}

func (g *group) name(set []int) string {
	var states []int
	for _, i := range set {
		states = append(states, g.chain.State[i])
	}
	slices.Sort(states)
	states = slices.Compact(states)
	switch {
	case len(g.chain.State) > len(g.source.Stationary) && len(set) < len(g.chain.State)-1:
		return "a phase of the on_law of " + g.source.Place()
	case len(states) == 1:
		return fmt.Sprintf("state %d of %s", states[0], g.source.Place())
	case len(states) > 4:
		return fmt.Sprintf("state %d and %d more of %s", states[0], len(states)-1, g.source.Place())
	}
	return "states " + strings.ReplaceAll(strings.Trim(fmt.Sprint(states), "[]"), " ", ", ") + " of " + g.source.Place()
}

// busyPhases returns the phases that send more than the mean, or nil if there are none.
func (g *group) busyPhases() (set []int) {
	c := &g.chain
	mean := floats.Dot(c.Stationary, c.Rates)
	for i, rate := range c.Rates {
		if c.Stationary[i] > 0 && (rate > mean*(1+1e-9) || c.Open) {
			set = append(set, i)
		}
	}
	return set
}

// states returns the stays in each improbable phase and in each cluster of them, and the counts of copies there.
//
// Clusters grow by single linkage: the phases are taken from the least probable up, and
// each joins those before it that it has moves with. A phase has no more independent
// episodes than the cluster around it that is least often entered.
func (g *group) states() (surges []Surge) {
	const improbable = 0.1
	c := &g.chain
	var order []int
	for i, p := range c.Stationary {
		if p > 0 && p < improbable {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(c.Stationary[a], c.Stationary[b]) })
	var sets, clusters [][]int
	for _, i := range order {
		joined := []int{i}
		clusters = slices.DeleteFunc(clusters, func(cluster []int) bool {
			linked := slices.ContainsFunc(cluster, func(j int) bool { return c.Moves.At(i, j) > 0 || c.Moves.At(j, i) > 0 })
			if linked {
				joined = append(joined, cluster...)
			}
			return linked
		})
		clusters, sets = append(clusters, joined), append(sets, []int{i})
		if len(joined) > 1 && g.entering(joined) > 0 {
			sets = append(sets, joined)
		}
	}
	for at, set := range sets {
		s := g.stayIn(set)
		for before := range at {
			if slices.Contains(set, sets[before][0]) {
				surges[before].Episodes = min(surges[before].Episodes, s.Rate)
			}
		}
		surges = append(surges, s)
	}
	busy := g.busyPhases()
	if busy != nil {
		surges = append(surges, g.counts(g.stayIn(busy))...)
	}
	for at, set := range sets {
		if len(set) == 1 && !slices.Equal(set, busy) {
			surges = append(surges, g.counts(surges[at])...)
		}
	}
	return surges
}

// counts returns the surges in which k copies or more are in the set of a stay, for a ladder of k.
func (g *group) counts(one Surge) (surges []Surge) {
	mean := one.Probability()
	p := mean / float64(g.copies)
	step := max(int(math.Sqrt(mean*max(1-p, 0.1))/2), 1)
	for k := max(int(mean)+step, 2); k <= g.copies || g.chain.Open; k += step {
		// The count is a birth-death chain. From k it goes up with odds of rising, and so on,
		// which gives the time at k or more, and the entries that come in one episode.
		exactly, rising := dist.PoissonAt(k, mean), mean/float64(k+1)
		if !g.chain.Open {
			exactly = dist.BinomialAt(k, g.copies, p)
			rising = float64(g.copies-k) * p / ((1 - p) * float64(k+1))
		}
		s := one
		s.Name = fmt.Sprintf("%d copies at once in %s", k, one.Name)
		s.Rate = exactly * float64(k) / one.Stay * (1 - rising)
		s.Episodes, s.Stay, s.fading = s.Rate, exactly/(1-rising)/s.Rate, one.Stay
		s.Extra = floats.ScaleTo(make([]float64, len(one.Extra)), float64(k)-mean, one.Extra)
		s.variance += (float64(k) - 1) * one.variance / float64(g.copies)
		if !(s.Rate > leastRate) {
			break
		}
		surges = append(surges, s)
	}
	return surges
}

// batches returns the outlying batches. Those that come with the entry into a less probable phase belong to its stay.
func (g *group) batches() (surges []Surge) {
	perStep := float64(g.copies)
	if g.plan.Time == plan.Continuous {
		perStep /= g.plan.Queues[g.plan.Hops[g.source.Hop].Queue].ServiceRate
	}
	for phase := range g.batch {
		pmf := make([]float64, len(g.source.D))
		for k, dk := range g.source.D {
			for to, p := range dk.RawRowView(phase) {
				if g.chain.Stationary[to] >= g.chain.Stationary[phase] {
					pmf[k] += p
				}
			}
		}
		for _, sizes := range Outliers(floats.ScaleTo(make([]float64, len(pmf)), perStep, pmf)) {
			rate, cells := 0.0, 0.0
			for _, k := range sizes {
				rate += pmf[k]
				cells += pmf[k] * float64(k)
			}
			s := Surge{
				Sources: g.members, Name: fmt.Sprintf("a batch of %.0f from %s", cells/rate, g.source.Place()),
				Rate:  float64(g.copies) * g.chain.Stationary[phase] * rate,
				Extra: floats.ScaleTo(make([]float64, g.plan.Classes()), cells/rate, g.source.Shares[phase]),
			}
			s.Episodes = s.Rate
			surges = append(surges, s)
		}
	}
	return surges
}
