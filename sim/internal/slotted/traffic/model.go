package traffic

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
)

// Model is a source made ready for drawing. It is safe for concurrent use.
type Model struct {
	Feeds []Feed

	given     *plan.Source
	active    []int // numbers of copies on whose time is measured
	family    stream.Family
	feedOf    []int // by state
	firstFeed int   // of the first cells of batches, or -1
	stateBits int
	cost      float64 // of a slot, in steps of one walk in vector code

	// Unless the source is a replay, its copies walk one by one, walk together as a census, or form a lump.
	census     bool
	walks      []walk
	stationary law
	lump       []exceptions // by state
	start      exceptions
}

func newModels(p *plan.Plan, seed uint64) []*Model {
	models := make([]*Model, len(p.Sources))
	for i := range models {
		given := &p.Sources[i]
		m := &Model{given: given, family: stream.Named(seed, given.Place()), stateBits: stateBitsOf(len(given.Stationary))}
		if given.Switches {
			m.active = p.Measure.Active
		}
		m.setFeeds(seed)
		if given.Replay == nil {
			m.setCopies(seed)
		}
		models[i] = m
	}
	return models
}

func (m *Model) setFeeds(seed uint64) {
	var known [][]float64
	feed := func(shares []float64) int {
		at := slices.IndexFunc(known, func(k []float64) bool { return slices.Equal(k, shares) })
		if at < 0 {
			at, known = len(known), append(known, shares)
			m.Feeds = append(m.Feeds, newFeed(shares, seed, fmt.Sprintf("%s/class.%d", m.given.Place(), at)))
		}
		return at
	}
	for _, shares := range m.given.Shares {
		m.feedOf = append(m.feedOf, feed(shares))
	}
	m.firstFeed = -1
	if m.given.FirstCell >= 0 {
		shares := make([]float64, len(m.given.Load))
		shares[m.given.FirstCell] = 1
		m.firstFeed = feed(shares)
	}
}

func (m *Model) setCopies(seed uint64) {
	start := Rounded(m.given.Stationary)
	probabilities, copies := outcomeProbabilities(m.given.D), m.given.Count
	if len(probabilities) == 1 && len(m.Feeds) == 1 {
		if sum := sumOfCopies(probabilities[0], copies); sum != nil {
			probabilities[0], copies = sum, 1
		}
	}
	if copies > 1 {
		const mostWalks = 256
		laws := lumpLaws(probabilities)
		m.cost = lumpCost(laws, start, copies)
		if len(m.Feeds) == 1 && m.setCensus(seed, min(m.cost, float64(copies))) {
			return
		}
		if m.cost < float64(copies) || copies > mostWalks {
			m.lump, m.start = laws, newExceptions(start, floats.MaxIdx(start))
			return
		}
	}
	m.stationary, m.cost = newLaw(start), float64(copies)
	c := newChain(probabilities)
	for i := range copies {
		m.walks = append(m.walks, newWalk(c, seed, fmt.Sprintf("%s/copy.%d", m.given.Place(), i)))
	}
}

// setCensus lets the copies walk as their census, if they have one whose steps cost less than some other way's.
func (m *Model) setCensus(seed uint64, otherCost float64) bool {
	const perEscape = 200
	if otherCost <= censusCost {
		return false
	}
	c, stationary := newCensus(m.given)
	if c == nil {
		return false
	}
	cost := censusCost + float64(perEscape*c.escapes(stationary))
	if cost >= otherCost {
		return false
	}
	m.census = true
	m.cost = cost
	m.stationary = newLaw(Rounded(stationary))
	m.walks = []walk{newWalk(c, seed, m.given.Place()+"/census")}
	return true
}

// startState returns the state of a walk at time 0.
func (m *Model) startState(i int, random *stream.Stream) int {
	switch {
	case m.given.StartOn < 0:
		return m.stationary.draw(random)
	case m.census:
		return m.given.StartOn
	case i < m.given.StartOn:
		return 1
	}
	return 0
}

// sumOfCopies returns the pmf of the sum of independent batches, or nil if it is too long to be worth it.
func sumOfCopies(batch []float64, copies int) []float64 {
	const longest = 2048
	if copies == 1 {
		return batch
	}
	if float64(copies)*dist.Moment(batch, 0, 1) > longest {
		return nil
	}
	if sum := dist.SumOf(copies, batch); len(sum) < longest {
		return sum
	}
	return nil
}
