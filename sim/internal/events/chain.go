package events

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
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
	toggles    bool // with two states, a jump can only lead to the other and brings no cells
	// steady is, by state, the rate of one copy's steady arrivals, which the exits and jumps leave out. Nil if there are none.
	steady []float64
}

// NewProcess returns the tables of a source with matrices or a flow. It takes on periods to be exponential.
func NewProcess(s *plan.Source, seed uint64) *Process {
	d := s.D
	if s.Flow != nil {
		d = []*mat.Dense{s.Flow.Generator}
	}
	m := d.States()
	p := &Process{
		family: stream.Named(seed, s.Place()), count: s.Count, startOn: s.StartOn, stationary: NewChoice(s.Stationary),
		exits: make([]float64, m), jumps: make([]Choice, m), toggles: len(d) == 1, stateBits: uint(bits.Len(uint(m - 1))),
	}
	p.steady = steadyRates(d, s)
	rates := make([]float64, len(d)<<p.stateBits)
	for i := range m {
		for cells := range d {
			copy(rates[cells<<p.stateBits:], d[cells].RawRowView(i))
		}
		rates[i] = 0 // the diagonal of D0 is no jump
		if p.steady != nil {
			rates[1<<p.stateBits+i] -= p.steady[i]
		}
		for _, rate := range rates {
			p.exits[i] += rate
		}
		p.jumps[i] = NewChoice(rates)
	}
	if s.Flow != nil && s.Flow.BurstRate > 0 {
		p.meanBursts = s.Stationary[On] * float64(s.Count)
		p.exits[Off] = s.Flow.BurstRate
	}
	return p
}

// Stay is the time between two jumps of a source, and the jump that ends it.
type Stay struct {
	End      float64 // Never if no copy can jump
	On       int32   // copies on meanwhile, if the source has two states
	Cells    int32
	From, To int32 // the states of the copy that jumps
}

// NewStays returns room for the stays that one of so many sources draws ahead.
// Traffic does not depend on the queues, so it can be drawn in tight loops, which
// is much faster than between events. The size changes no result.
func NewStays(sources int) []Stay {
	const inCache = 4096
	return make([]Stay, 0, min(max(inCache/sources, 16), 128))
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
	single int // the state of all copies, if there is only one copy or one state; else -1
	ahead  steadyStay
}

// Init prepares c, which must not be moved afterwards.
func (c *Chain) Init(p *Process) {
	c.Process, c.Variates, c.Counts = p, c.Random.Variates(), make([]float64, len(p.exits))
}

// Start begins a replication, with the copies that the source asks for on, or else in their stationary law.
func (c *Chain) Start(replication int) {
	c.Random, c.single = c.family.Replication(replication), -1
	c.ahead.reset()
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
	} else if c.count == 1 || len(c.Counts) == 1 {
		c.single = slices.Index(c.Counts, float64(c.count))
	}
}

// Draw draws the stays from now on into the room of stays, up to the first that
// reaches limit. Times are in a unit of which perTime make one of the plan's.
// Counts holds the start only until the first call.
func (c *Chain) Draw(stays []Stay, now, limit, perTime float64) []Stay {
	stays = stays[:cap(stays)]
	if c.steady != nil {
		return c.drawSteady(stays, now, limit, perTime)
	}
	return c.drawJumps(stays, now, limit, perTime)
}

// drawJumps is Draw without the steady arrivals.
func (c *Chain) drawJumps(stays []Stay, now, limit, perTime float64) []Stay {
	switch {
	case c.single >= 0:
		return c.drawLone(stays, now, limit, perTime)
	case len(c.Counts) == 2:
		return c.drawPair(stays, now, limit, perTime)
	}
	return c.drawAny(stays, now, limit, perTime)
}

// drawAny works for any chain; the other two are its common cases.
func (c *Chain) drawAny(stays []Stay, now, limit, perTime float64) []Stay {
	for i := range stays {
		total := 0.0
		for state, n := range c.Counts {
			total += float64(n * c.exits[state]) // the conversion forbids fusing, so all processors round alike
		}
		if total == 0 {
			return append(stays[:i], Stay{End: Never})
		}
		now += float64(c.Variates.ExpFloat64() * (perTime / total))
		from, u := 0, c.Random.Float64()*total
		for upTo := float64(c.Counts[0] * c.exits[0]); u >= upTo; upTo += float64(c.Counts[from] * c.exits[from]) {
			from++
		}
		to, cells := c.split(c.jumps[from].Draw(&c.Random))
		c.Counts[from]--
		c.Counts[to]++
		stays[i].set(now, 0, cells, from, to)
		if now >= limit {
			return stays[:i+1]
		}
	}
	return stays
}

func (c *Chain) drawLone(stays []Stay, now, limit, perTime float64) []Stay {
	perTime /= float64(c.count)
	for i := 0; i < len(stays); {
		from := c.single
		if c.exits[from] == 0 {
			return append(stays[:i], Stay{End: Never, On: int32(from), From: int32(from), To: int32(from)})
		}
		mean, jumps := perTime/c.exits[from], c.jumps[from]
		to, cells := c.split(int(jumps[0].own))
		// While jumps keep the state, as those of batches do, this loop has little to look up.
		for stayed := true; stayed && i < len(stays); i++ {
			now += float64(c.Variates.ExpFloat64() * mean)
			if len(jumps) > 1 {
				to, cells = c.split(jumps.Pick(c.Random.Uint64()))
			}
			c.single, stayed = to, to == from
			stays[i].set(now, from, cells, from, to)
			if now >= limit {
				return stays[:i+1]
			}
		}
	}
	return stays
}

func (c *Chain) drawPair(stays []Stay, now, limit, perTime float64) []Stay {
	on := int(c.Counts[On])
	for i := range stays {
		rising, falling := c.Rising(on), float64(float64(on)*c.exits[On])
		total := rising + falling
		if total == 0 {
			stays = append(stays[:i], Stay{End: Never, On: int32(on)})
			break
		}
		now += float64(c.Variates.ExpFloat64() * (perTime / total))
		from := Off
		if u := c.Random.Float64(); u*falling >= (1-u)*rising {
			from = On
		}
		to, cells := On-from, 0
		if !c.toggles {
			to, cells = c.split(c.jumps[from].draw(&c.Random))
		}
		stays[i].set(now, on, cells, from, to)
		on += to - from
		if now >= limit {
			stays = stays[:i+1]
			break
		}
	}
	c.Counts[On] = float64(on)
	return stays
}

// Rising returns the rate of jumps from Off, in a source of two states with the given number on.
func (p *Process) Rising(on int) float64 {
	if p.meanBursts > 0 {
		on = 0
	}
	return float64(float64(p.count-on) * p.exits[Off])
}

func (p *Process) split(jump int) (to, cells int) {
	shift := p.stateBits & 63
	return jump & (1<<shift - 1), jump >> shift
}

// set writes field by field: copying a Stay just built would stall the processor.
func (s *Stay) set(end float64, on, cells, from, to int) {
	s.End = end
	s.On = int32(on)
	s.Cells = int32(cells)
	s.From = int32(from)
	s.To = int32(to)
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

// Add counts a time with a number of copies on, into a source's entry of Tally.Active.
func (a Activity) Add(times []float64, on int32, dt float64) {
	if int(on) < len(a) && a[on] >= 0 {
		times[a[on]] += dt
	}
}
