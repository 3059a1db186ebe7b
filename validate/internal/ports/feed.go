package ports

import (
	"context"
	"reflect"
	"slices"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/internal/plan"
	"gonum.org/v1/gonum/mat"
)

// The limits of a [factored] chain.
const (
	mostStations = 8
	mostPhases   = 1024 // of all stations together
	mostBatch    = 255
)

// feed is all the sources of one copy of a queue, lumped into one process.
type feed struct {
	moves   *mat.Dense  // between its phases
	batches [][]float64 // by phase, the probability of each number of cells
	like    entry       // a state of a source whose cells are like all the others
	cut     bool        // batches were left out for being too rare
}

// feeds returns the feed of each queue, or nil if the chain cannot be factored.
func (m *model) feeds() (feeds []feed) {
	if m.Time != plan.Slotted || m.Stations() > mostStations {
		return nil
	}
	phases := 1
	for q := range m.Queues {
		f, ok := m.feedOf(q)
		if !ok {
			return nil
		}
		for range m.Queues[q].Count {
			phases *= len(f.batches)
			if phases > mostPhases {
				return nil
			}
		}
		feeds = append(feeds, f)
	}
	return feeds
}

// feedOf reports false unless a queue's cells are all drawn alike, from sources that move independently of their
// batches and can reach any state in one slot.
func (m *model) feedOf(q int) (f feed, ok bool) {
	const quick = 0.01 // seconds
	var mix arrivals.Mix
	for _, s := range m.Queues[q].Entering {
		source := &m.Sources[s]
		mix.Groups = append(mix.Groups, arrivals.Group{D: source.D, Count: source.Count})
		f.cut = f.cut || slices.ContainsFunc(slices.Concat(arrivals.BatchLaws(source.D)...), isRare)
	}
	mix = mix.Merged()
	entries, size := m.entriesOf(q), mix.Size()
	if len(entries) == 0 || size.Phases > mostPhases || size.Batch > mostBatch || size.Seconds > quick {
		return f, false
	}
	f.like = entries[0]
	for _, e := range entries {
		sameClasses := slices.Equal(m.Sources[e.source].Shares[e.state], m.Sources[f.like.source].Shares[f.like.state])
		if !sameClasses || !reflect.DeepEqual(m.sends[e.source], m.sends[f.like.source]) {
			return f, false
		}
	}
	d, err := mix.Build(context.Background())
	if err != nil || len(d) > mostBatch+1 || !arrivals.Modulated(d) {
		return f, false
	}
	f.moves = arrivals.Sum(d)
	f.batches = arrivals.BatchLaws(d)
	for _, pmf := range f.batches {
		for batch, probability := range pmf {
			if f.cut && isRare(probability) {
				pmf[batch] = 0
			}
		}
	}
	return f, mat.Min(f.moves) > 0
}

func isRare(probability float64) bool { return probability > 0 && probability < rareBatch }

// perStation holds a small number for each station.
type perStation [mostStations]uint8

// draw is one way in which all the stations get their batches in a slot.
type draw struct {
	cells       perStation
	probability float64
}

// joint is the feeds of all stations together. In the number of a phase, the last station's runs fastest.
type joint struct {
	moves  linalg.Block
	sizes  []int    // by station: its phases
	digits [][]int  // by phase: that of each station
	draws  [][]draw // by phase
}

func newJoint(feeds []feed, queueOf []int) *joint {
	j := &joint{digits: [][]int{nil}, draws: [][]draw{{{probability: 1}}}}
	moves := mat.NewDense(1, 1, []float64{1})
	for station, q := range queueOf {
		var wider mat.Dense
		wider.Kronecker(moves, feeds[q].moves)
		moves = &wider
		j.add(station, feeds[q].batches)
	}
	j.moves = linalg.BlockOf(moves)
	return j
}

// add splits each phase by that of one more station, and each draw by that station's batch.
func (j *joint) add(station int, batches [][]float64) {
	var digits [][]int
	var draws [][]draw
	for phase := range j.digits {
		for own, pmf := range batches {
			var ways []draw
			for _, d := range j.draws[phase] {
				for batch, probability := range pmf {
					d.cells[station] = uint8(batch)
					if probability > 0 {
						ways = append(ways, draw{d.cells, d.probability * probability})
					}
				}
			}
			digits = append(digits, append(slices.Clone(j.digits[phase]), own))
			draws = append(draws, ways)
		}
	}
	j.sizes = append(j.sizes, len(batches))
	j.digits = digits
	j.draws = draws
}

// reordered returns a phase after each station has taken the place of the one that origin names.
func (j *joint) reordered(phase int, origin perStation) (next int) {
	for station, size := range j.sizes {
		next = next*size + j.digits[phase][origin[station]]
	}
	return next
}
