package fluid

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/phasetype"
	"github.com/burstq/burstq/validate/internal/check"
)

// chain is the Markov chain of all sources together. It counts the copies in each phase, and does not tell them apart.
type chain struct {
	moves  [][]move
	law    []float64   // stationary
	start  []float64   // at time 0
	inflow [][]float64 // [state][class]
	drift  []float64
	weight []float64 // of each state in the measures of the content; 1 unless a source is counted
}

type move struct {
	to   int
	rate float64
}

// direction is the way that time runs in a chain.
type direction bool

const (
	forward  direction = false
	backward direction = true // in the long run only
)

// mostEntries bounds the states of a chain times the phases of its sources, so that sizing a solution is always quick.
const mostEntries = 2e6

// anyCount, as the count of [newChain], confines nothing.
const anyCount = -1

// newChain builds the chain of m. room returns the most bursts of a source that may be on at once.
// The measures of the content are confined to the times when count copies of the last source are on.
func newChain(m Multiplexer, time direction, room func(Source) int, count int) (*chain, error) {
	logStates := 0.0
	allPhases := 0
	copies := make([]int, len(m.Sources))
	for i, s := range m.Sources {
		phases := len(s.Flow.Rates)
		if phases == 2 {
			phases = 1 + s.on().phases()
			if phases == 1 {
				return nil, fmt.Errorf(
					"a %s on period is not made of exponential phases; an erlang or hyperexponential one is",
					s.Flow.OnLaw.Kind,
				)
			}
		}
		copies[i] = s.Count
		if s.isBursts() {
			copies[i] = room(s)
		}
		logStates += dist.LogChoose(float64(copies[i]+phases-1), float64(phases-1))
		allPhases += phases - 1
	}
	if math.Exp(logStates)*float64(max(allPhases, 10)) > mostEntries {
		return nil, fmt.Errorf(
			"the sources have about 10^%.1f states together, which is too many; use fewer sources or phases, or simulate",
			logStates/math.Ln10,
		)
	}
	c := &chain{
		moves:  make([][]move, 1),
		law:    []float64{1},
		start:  []float64{1},
		weight: []float64{1},
		inflow: [][]float64{make([]float64, m.classes())},
	}
	for i, s := range m.Sources {
		u, err := newUnit(s)
		if err != nil {
			return nil, err
		}
		if time == backward {
			u = u.reversed()
		}
		counted := anyCount
		if i == len(m.Sources)-1 {
			counted = count
		}
		c = c.with(u.lump(copies[i], m.classes(), counted))
	}
	for _, inflow := range c.inflow {
		c.drift = append(c.drift, drift(floats.Sum(inflow), m.Rate))
	}
	return c, nil
}

// with returns the chain of c and an independent one: their Kronecker sum, Kobayashi and Ren (78).
// It is kept as lists of moves, since 40,000 states would not fit the matrices of package arrivals.
func (c *chain) with(other *chain) *chain {
	both, n := &chain{}, len(other.law)
	for i := range c.law {
		for j := range other.law {
			var moves []move
			for _, m := range c.moves[i] {
				moves = append(moves, move{m.to*n + j, m.rate})
			}
			for _, m := range other.moves[j] {
				moves = append(moves, move{i*n + m.to, m.rate})
			}
			both.moves = append(both.moves, moves)
			both.law = append(both.law, c.law[i]*other.law[j])
			both.start = append(both.start, c.start[i]*other.start[j])
			both.weight = append(both.weight, c.weight[i]*other.weight[j])
			both.inflow = append(both.inflow, floats.AddTo(make([]float64, len(c.inflow[i])), c.inflow[i], other.inflow[j]))
		}
	}
	return both
}

// leaving returns the rate at which state i is left.
func (c *chain) leaving(i int) (rate float64) {
	for _, m := range c.moves[i] {
		rate += m.rate
	}
	return rate
}

// fastest returns the highest rate at which a state is left.
func (c *chain) fastest() (rate float64) {
	for i := range c.moves {
		rate = max(rate, c.leaving(i))
	}
	return rate
}

// steepest returns about the norm of D⁻¹(generator − s), for |s| = frequency.
func (c *chain) steepest(frequency float64) (norm float64) {
	for i, d := range c.drift {
		if d != 0 {
			norm = max(norm, (2*c.leaving(i)+frequency)/math.Abs(d))
		}
	}
	return norm
}

// unit is one copy of a source, with its on period spread over phases. For bursts,
// phase 0 is the room for more of them, and leaving it is the start of one, whatever room is left.
type unit struct {
	Source
	generator *mat.Dense
	state     []int     // of the flow, by phase
	law       []float64 // stationary
	fresh     []float64 // the phase in which an on period begins
}

func newUnit(s Source) (u unit, err error) {
	u = unit{Source: s, generator: s.Flow.Generator}
	if len(s.Flow.Rates) == 2 {
		u.spreadOn()
	} else {
		for i := range s.Flow.Rates {
			u.state = append(u.state, i)
		}
	}
	u.law, err = linalg.Stationary(u.generator)
	return u, err
}

func (u *unit) spreadOn() {
	starts := u.startRate()
	if u.isBursts() {
		starts *= float64(u.Count)
	}
	u.generator, u.fresh = phasetype.OnOff(starts, u.on().branches())
	u.state = slices.Repeat([]int{1}, len(u.fresh))
	u.state[0] = 0
}

// reversed returns the unit with time running backward, without the phases that do not recur.
func (u unit) reversed() unit {
	back := unit{Source: u.Source}
	back.StartOn = nil
	var kept []int
	for i, p := range u.law {
		if p > 0 {
			kept = append(kept, i)
			back.state = append(back.state, u.state[i])
			back.law = append(back.law, p)
		}
	}
	back.generator = mat.NewDense(len(kept), len(kept), nil)
	back.generator.Apply(func(i, j int, _ float64) float64 {
		return u.generator.At(kept[j], kept[i]) * back.law[j] / back.law[i]
	}, back.generator)
	return back
}

// lump returns the chain of a number of copies.
func (u unit) lump(copies, classes, counted int) *chain {
	census := arrivals.NewCensus(len(u.law), copies)
	c := &chain{}
	for phase, counts := range census.Counts {
		var moves []move
		inflow := make([]float64, classes)
		for from, n := range counts {
			if n == 0 {
				continue
			}
			u.addInflow(inflow, from, n)
			if from == 0 && u.isBursts() {
				n = 1
			}
			for to, rate := range u.generator.RawRowView(from) {
				if to != from && rate > 0 {
					moves = append(moves, move{census.Moved(phase, from, to), float64(n) * rate})
				}
			}
		}
		c.moves, c.inflow = append(c.moves, moves), append(c.inflow, inflow)
		c.weight = append(c.weight, u.weigh(counts, counted))
		c.law, c.start = append(c.law, u.logLaw(counts)), append(c.start, u.logStart(counts))
	}
	fromLogs(c.law)
	fromLogs(c.start)
	return c
}

// weigh returns the weight of the state with the given copies in each phase.
func (u unit) weigh(counts []int, counted int) float64 {
	on := 0
	for phase, n := range counts {
		if u.state[phase] == 1 {
			on += n
		}
	}
	if counted != anyCount && counted != on {
		return 0
	}
	return 1
}

func (u unit) addInflow(inflow []float64, phase, copies int) {
	shares := []float64{1}
	if u.Shares != nil {
		shares = u.Shares[u.state[phase]]
	}
	floats.AddScaled(inflow[:len(shares)], float64(copies)*u.Flow.Rates[u.state[phase]], shares)
}

// logLaw returns the logarithm of the stationary probability of counts, but for a constant.
// Copies are multinomial, and bursts are Poisson in each phase.
func (u unit) logLaw(counts []int) float64 {
	if u.isBursts() {
		return arrivals.LogWeight(counts[1:], u.law[1:]) + float64(counts[0])*math.Log(u.law[0])
	}
	return arrivals.LogWeight(counts, u.law)
}

// logStart is logLaw for time 0.
func (u unit) logStart(counts []int) float64 {
	if u.StartOn == nil {
		return u.logLaw(counts)
	}
	on := 0
	for _, n := range counts[1:] {
		on += n
	}
	if on != *u.StartOn {
		return math.Inf(-1)
	}
	return arrivals.LogWeight(counts[1:], u.fresh[1:])
}

// fromLogs turns logarithms of weights into probabilities.
func fromLogs(logs []float64) {
	most := floats.Max(logs)
	for i, l := range logs {
		logs[i] = math.Exp(l - most)
	}
	floats.Scale(1/floats.Sum(logs), logs)
}

// poissonReach returns the least count above the mean whose Poisson probability is below rare.
func poissonReach(mean, rare float64) int {
	if !(mean < check.MostCells) { // far more than any solution can hold
		return check.MostCells
	}
	n := math.Floor(mean) + 1
	for mean > 0 && dist.PoissonAt(int(n), mean) > rare {
		n++
	}
	return int(n)
}
