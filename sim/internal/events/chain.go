package events

import (
	"math/bits"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sources"
)

// The states of a source that switches.
const (
	Off = 0
	On  = 1
)

// Process holds the tables from which a source's copies are sampled. All
// replications read the same one.
type Process struct {
	family     stream.Family
	count      int
	startOn    int
	stationary Choice
	meanBursts float64   // of an infinite source; else 0
	exits      []float64 // by state: the rate at which one copy jumps
	jumps      []Choice  // by state: of cells<<stateBits + the next state
	stateBits  uint
}

// NewProcess returns the tables of a source with matrices or a flow. A copy
// whose on periods are not exponential never leaves On by itself: see [Chain.Move].
func NewProcess(s *plan.Source, seed uint64) *Process {
	d := s.D
	if s.Flow != nil {
		d = []*mat.Dense{s.Flow.Generator}
	}
	m := d.States()
	p := &Process{
		family: stream.Named(seed, s.Place()), count: s.Count, startOn: s.StartOn, stationary: NewChoice(s.Stationary),
		exits: make([]float64, m), jumps: make([]Choice, m), stateBits: uint(bits.Len(uint(m - 1))),
	}
	rates := make([]float64, len(d)<<p.stateBits)
	for i := range m {
		for cells := range d {
			copy(rates[cells<<p.stateBits:], d[cells].RawRowView(i))
		}
		rates[i] = 0 // the diagonal of D0 is no jump
		for _, rate := range rates {
			p.exits[i] += rate
		}
		p.jumps[i] = NewChoice(rates)
	}
	if s.Flow != nil && s.Flow.BurstRate > 0 {
		p.meanBursts = s.Stationary[On] * float64(s.Count)
		p.exits[Off], p.jumps[Off] = s.Flow.BurstRate, NewChoice([]float64{On: 1})
	}
	if s.Flow != nil && s.Flow.OnLaw.Kind != sources.Exponential {
		p.exits[On] = 0
	}
	return p
}

// Chain is the state of a source's copies. They are lumped: only the number in
// each state is kept, so a jump costs the same however many there are.
type Chain struct {
	*Process
	Random   stream.Stream
	Variates *stream.Variates // of Random
	// Counts are the copies in each state. For an infinite source, Off holds its
	// Poisson processes, which are never used up, and On its bursts.
	Counts []float64
	lone   int       // the state of the copy, if there is only one; else -1
	upTo   []float64 // by state: the rate of jumps from it and the states before it
}

// Init prepares c, which must not be moved afterwards.
func (c *Chain) Init(p *Process) {
	c.Process, c.Variates = p, c.Random.Variates()
	c.Counts, c.upTo = make([]float64, len(p.exits)), make([]float64, len(p.exits))
}

// Start begins a replication, with the copies that the source asks for on, or else in their stationary law.
func (c *Chain) Start(replication int) {
	c.Random, c.lone = c.family.Replication(replication), -1
	clear(c.Counts)
	switch {
	case c.startOn >= 0:
		c.Counts[Off], c.Counts[On] = float64(c.count-c.startOn), float64(c.startOn)
	case c.meanBursts > 0: // a Poisson number
		for t := c.Variates.ExpFloat64(); t < c.meanBursts; t += c.Variates.ExpFloat64() {
			c.Counts[On]++
		}
	case len(c.Counts) == 1:
		c.Counts[0] = float64(c.count)
	default:
		for range c.count {
			c.Counts[c.stationary.Draw(&c.Random)]++
		}
	}
	if c.meanBursts > 0 {
		c.Counts[Off] = float64(c.count)
	} else if c.count == 1 {
		for c.lone = 0; c.Counts[c.lone] == 0; {
			c.lone++
		}
	}
}

// Gap draws the time to the next jump, which is Never if no copy can jump.
func (c *Chain) Gap() float64 {
	total := 0.0
	if c.lone >= 0 {
		total = c.exits[c.lone]
	} else {
		for i, n := range c.Counts {
			total += float64(n * c.exits[i]) // the conversion forbids fusing, so all processors round alike
			c.upTo[i] = total
		}
	}
	if total == 0 {
		return Never
	}
	return c.Variates.ExpFloat64() / total
}

// Jump makes the jump that ends the last Gap. It returns the state that the copy left, and the cells that it sent.
func (c *Chain) Jump() (from, cells int) {
	from = max(c.lone, 0)
	if last := len(c.upTo) - 1; c.lone < 0 && last > 0 {
		u := c.Random.Float64() * c.upTo[last]
		for _, rate := range c.upTo[:last] {
			passed := 0
			if u >= rate {
				passed = 1
			}
			from += passed
		}
	}
	jump, shift := c.jumps[from].Draw(&c.Random), c.stateBits&63
	c.Move(from, jump&(1<<shift-1))
	return from, jump >> shift
}

// Move moves one copy. The last Gap no longer holds.
func (c *Chain) Move(from, to int) {
	c.Counts[from]--
	c.Counts[to]++
	if c.lone >= 0 {
		c.lone = to
	} else if c.meanBursts > 0 {
		c.Counts[Off] = float64(c.count)
	}
}

// Sum returns the sum, over the copies, of a value that depends on the state.
func (c *Chain) Sum(values []float64) float64 {
	if c.lone >= 0 {
		return values[c.lone]
	}
	sum := 0.0
	for i, n := range c.Counts {
		sum += float64(n * values[i])
	}
	return sum
}

// Activity gives the place in a plan's Measure.Active of each number of copies on, or -1.
type Activity []int16

// NewActivity returns the places of a plan's Measure.Active.
func NewActivity(p *plan.Plan) Activity {
	var a Activity
	for place, on := range p.Measure.Active {
		for len(a) < on {
			a = append(a, -1)
		}
		a = append(a, int16(place))
	}
	return a
}

// Add counts a time in the present state of a source that switches, into its entry of Tally.Active.
func (a Activity) Add(times []float64, c *Chain, dt float64) {
	if on := int(c.Counts[On]); on < len(a) && a[on] >= 0 {
		times[a[on]] += dt
	}
}
