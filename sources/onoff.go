package sources

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// Spacing is the way in which an [OnOff] source places its cells while on.
type Spacing int

// The ways of spacing cells.
const (
	Random Spacing = iota // a cell with probability Peak in each slot, or Poisson cells at rate Peak
	Even                  // a cell after each 1/Peak of time spent on; a silence stops that clock
)

// String returns the name used in scenarios.
func (s Spacing) String() string {
	names := [...]string{"random", "even"}
	if s < 0 || int(s) >= len(names) {
		return "unknown"
	}
	return names[s]
}

// OnOff alternates between silence and bursts. While on, it sends cells or fluid at the rate Peak.
// With the default laws and spacing, silence is state 0 and a burst state 1.
//
// Its cells have matrices if both periods are made of phases, and the spacing is
// random or, in slotted time, a fraction with a small denominator.
type OnOff struct {
	MeanOn, MeanOff float64 // above 0; at least 1 in slotted time
	Peak            float64 // 0 means 1; at most 1 in slotted time
	OnLaw           Law
	OffLaw          Law     // for fluid, any but the exponential needs both periods to be made of phases
	Spacing         Spacing // means nothing to fluid
}

// Kind implements [Process].
func (OnOff) Kind() string { return "on-off" }

// cycle is a checked OnOff in one kind of time.
type cycle struct {
	on, off       period
	peak          float64
	even, slotted bool
}

func (s OnOff) cycle(slotted bool) (*cycle, error) {
	var faults bad.List
	c := &cycle{peak: s.Peak, even: s.Spacing == Even, slotted: slotted}
	if c.peak == 0 {
		c.peak = 1
	}
	c.on = newPeriod(&faults, "on", s.OnLaw, s.MeanOn, slotted)
	c.off = newPeriod(&faults, "off", s.OffLaw, s.MeanOff, slotted)
	if slotted {
		faults.Range("peak", c.peak, 0, 1)
	} else {
		faults.Positive("peak", c.peak)
	}
	if s.Spacing != Random && s.Spacing != Even {
		faults.Add("spacing", "is not a known spacing; use one of the Spacing constants")
	}
	return c, faults.Err()
}

// markovCycle is cycle for those who need matrices.
func (s OnOff) markovCycle(slotted bool) (*cycle, error) {
	c, err := s.cycle(slotted)
	if err == nil && !c.markov() {
		return nil, bad.Key("", "has no matrices with these periods and this spacing; use its Generator")
	}
	return c, err
}

// PerSlot implements [Slotted]. With even spacing, state i·q + k is phase i with k q-ths of a cell earned.
func (s OnOff) PerSlot() (Matrices, error) {
	c, err := s.markovCycle(true)
	if err != nil {
		return nil, err
	}
	moves, rates := c.chain()
	earned, q := c.fraction()
	n := len(rates) * q
	transition, batches := mat.NewDense(n, n, nil), make([][]float64, n)
	for state := range n {
		phase, credit := state/q, state%q
		switch {
		case rates[phase] == 0:
			batches[state] = []float64{1}
		case c.even:
			credit += earned
			sent := float64(credit / q)
			batches[state] = []float64{1 - sent, sent}
		default:
			batches[state] = []float64{1 - c.peak, c.peak}
		}
		for next, probability := range moves.RawRowView(phase) {
			if next == phase {
				probability++
			}
			transition.Set(state, next*q+credit%q, probability)
		}
	}
	return modulated(transition, batches)
}

// PerTime implements [Continuous].
func (s OnOff) PerTime() (Matrices, error) {
	c, err := s.markovCycle(false)
	if err != nil {
		return nil, err
	}
	return poissonArrivals(c.chain()), nil
}

// Flow implements [Fluid].
func (s OnOff) Flow() (Flow, error) {
	c, err := s.cycle(false)
	switch {
	case err != nil:
		return Flow{}, err
	case s.OffLaw.Kind == Exponential:
		generator := twoStateGenerator(1/s.MeanOff, 1/s.MeanOn)
		return Flow{Generator: generator, Rates: []float64{0, c.peak}, OnLaw: c.on.Law}, nil
	case c.on.phases()+c.off.phases() > limits.SourceStates:
		return Flow{}, bad.Key("off_law", fmt.Sprintf(
			"for fluid needs both periods to be exponential, erlang or hyperexponential, with at most %d phases in all; "+
				`remove it, or set time = "continuous" and spacing = "even"`, limits.SourceStates,
		))
	}
	generator, rates := c.chain()
	return Flow{Generator: generator, Rates: rates}, nil
}

// Generator implements [Generated].
func (s OnOff) Generator(slotted bool) (*Generator, error) {
	c, err := s.cycle(slotted)
	if err != nil {
		return nil, err
	}
	var faults bad.List
	if !c.markov() { // slotted matrices take any mean, but the scales of a generator would overflow
		faults.Positive("mean_on", s.MeanOn)
		faults.Positive("mean_off", s.MeanOff)
	}
	if faults != nil {
		return nil, faults.Err()
	}
	length := c.on.mean + c.off.mean
	g := &Generator{
		Process: s, Start: c.start, Load: c.peak * c.on.mean / length, Peak: c.peak,
		Markov: c.markov(), Periodic: c.periodic(), OnLaw: c.on.Law, OffLaw: c.off.Law, Changes: 2 / length,
	}
	g.Memory, g.Variance = c.scales()
	if !c.even {
		scatter := 1.0 // of Poisson cells
		if slotted {
			scatter -= c.peak
		} else {
			g.Peak = infinity
		}
		g.Variance += g.Load * scatter
	}
	return g, nil
}

// chain returns the generator of the phases, and the rate in each.
func (c *cycle) chain() (moves *mat.Dense, rates []float64) {
	rates = append(make([]float64, int(c.off.phases())), slices.Repeat([]float64{c.peak}, int(c.on.phases()))...)
	return alternating(&c.off, &c.on), rates
}

// fraction returns an even source's peak as p/q in lowest terms, with a q above the
// limit of states if there is no smaller one. Random spacing keeps no credit, and has a q of 1.
func (c *cycle) fraction() (p, q int) {
	const rounding = 1e-12
	for q = 1; c.even && q <= limits.SourceStates; q++ {
		scaled := c.peak * float64(q)
		if math.Abs(scaled-math.Round(scaled)) <= rounding*scaled {
			return int(math.Round(scaled)), q
		}
	}
	return 0, q
}

// periodic reports whether the cycle, or the credit with which a burst begins, comes round without chance.
func (c *cycle) periodic() bool {
	_, q := c.fraction()
	return c.on.fixed() && (c.off.fixed() || c.slotted && q > 1)
}

// markov reports whether matrices of a size that is allowed describe the cells.
func (c *cycle) markov() bool {
	if !c.even && c.on.Kind == Exponential && c.off.Kind == Exponential {
		return true
	}
	_, q := c.fraction()
	states := (c.on.phases() + c.off.phases()) * float64(q)
	return states <= limits.SourceStates && !c.periodic() && (c.slotted || !c.even)
}

// scales returns the memory of the source, and the variance per unit time that its periods give its cells.
func (c *cycle) scales() (memory, variance float64) {
	on, off := c.on.mean, c.off.mean
	length, spread := on+off, c.on.variance()+c.off.variance()
	// The variance of the time spent on, per unit time, by the central limit theorem of renewal rewards.
	wander := (off*off*c.on.variance() + on*on*c.off.variance()) / (length * length * length)
	if spread == 0 {
		return length, 0
	}
	// A phase that diffuses with variance v on a circle of length T is forgotten in a time of T²/2π²v.
	const circle = 2 * math.Pi * math.Pi
	memory = max(
		wander*length*length/(2*on*off), // the integral of the autocorrelation
		on*off/length,
		length*length*length/(circle*spread),
	)
	for _, p := range []*period{&c.on, &c.off} {
		if p.Kind == Hyperexponential {
			memory = max(memory, slices.Max(p.stays))
		}
	}
	if c.even { // copies keep their offsets until a silence shifts them
		memory = max(memory, on, 1/c.peak, 1/(circle*c.peak*c.peak*wander))
	}
	return memory, c.peak * c.peak * wander
}

// start returns the cells of a copy that is met at a random time.
func (c *cycle) start(random *rand.Rand) Cursor {
	earning := 1.0 // random cells are priced in time
	if c.even {
		earning = c.peak
	}
	isOn := random.Float64()*(c.on.mean+c.off.mean) < c.on.mean
	draw := (*period).residual
	stretch := func() (length, rate float64) {
		if isOn {
			length, rate = draw(&c.on, random), earning
		} else {
			length = draw(&c.off, random)
		}
		isOn, draw = !isOn, (*period).draw
		return length, rate
	}
	if c.even {
		return evenly(random, stretch)
	}
	gap := func() float64 { return drawPhases(random, 1, 1/c.peak, c.slotted) }
	first := gap()
	if c.slotted {
		first-- // the first slot begins at time 0
	}
	return &paced{stretch: stretch, price: gap, due: first}
}
