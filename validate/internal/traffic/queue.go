package traffic

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"

	"github.com/burstq/burstq/validate/matrix"
)

// Queue is a gated queue with two independent inputs. A cut-through queue is a gated
// one with Rate more places, seen before its service: it holds Rate cells less (or
// none), and every cell leaves a slot sooner.
type Queue struct {
	// Sources may have large batches, and Links many phases. Their streams are numbered in that order.
	Sources, Links *Process
	Rate, Room     int
	// Rough says that the inputs are approximations, so that four digits will do.
	Rough bool
}

// Solution is the long run of a [Queue].
type Solution struct {
	Queue
	// Joint is the probability of each content (row) and phase (column) at the end of a slot.
	Joint linalg.Block
	// FromEmpty says that the queue never forgets its first content, which was taken to be 0.
	FromEmpty bool

	factored *factored // nil if the rate is above 1, or the queue may never empty
	last     []float64 // see factored.stationary
}

// Solve returns the long run.
func (q Queue) Solve(ctx context.Context) (*Solution, error) {
	s := &Solution{Queue: q}
	if q.Rate == 1 {
		l, err := newFactored(ctx, q.Sources, q.Links, q.Room, Tolerance(q.Rough))
		if err == nil {
			s.last, s.Joint, err = l.stationary(ctx)
		}
		if !errors.Is(err, linalg.ErrTrapped) && !errors.Is(err, errRange) {
			s.factored = l
			return s, err
		}
	}
	solved, err := matrix.Slotted{D: arrivals.Join(q.Sources.D, q.Links.D), Rate: q.Rate, Capacity: float64(q.Room)}.Solve(ctx)
	if bad.Is(err) { // each input has one long run, but their join has several
		return nil, arrivals.ErrPeriodic
	} else if err != nil {
		return nil, err
	}
	s.Joint, s.FromEmpty = linalg.BlockOf(solved.Joint), solved.FromEmpty
	return s, nil
}

// Content returns the probability of each content.
func (s *Solution) Content() []float64 { return s.Joint.RowSums() }

// Throughput returns the mean cells served in a slot.
func (s *Solution) Throughput() float64 {
	sum := 0.0
	for level, probability := range s.Content() {
		sum += probability * float64(min(level, s.Rate))
	}
	return sum
}

// Fate tells what becomes of some cells, in cells a slot.
type Fate struct {
	Lost   float64
	Delays []float64 // Delays[d] stay for d slots, if service is in order of arrival
}

// Loss returns lost / offered, or 0 without cells.
func (f Fate) Loss() float64 {
	if f.Lost == 0 {
		return 0
	}
	return f.Lost / (f.Lost + floats.Sum(f.Delays))
}

// Delay returns the mean stay of the cells that are served, or 0 without any.
func (f Fate) Delay() float64 {
	sum := dist.Moment(f.Delays, 0, 1)
	if sum == 0 {
		return 0
	}
	return sum / floats.Sum(f.Delays)
}

// Fates returns the fate of each stream, and the fate that it would have if its
// arrivals told nothing about the content that they meet.
func (s *Solution) Fates() (actual, blind []Fate) {
	left := s.afterService()
	unrelated := linalg.BlockOver(dist.Joint(left.RowSums(), dist.Joint(s.Sources.Law, s.Links.Law)), left.Rows, left.Cols)
	for _, stream := range joinStreams(s.Sources, s.Links, len(s.Sources.D)+len(s.Links.D)-1) {
		actual, blind = append(actual, s.fate(left, stream)), append(blind, s.fate(unrelated, stream))
	}
	return actual, blind
}

// Total returns the fate of all cells.
func (s *Solution) Total() Fate {
	streams := joinStreams(s.Sources.Whole(), s.Links.Whole(), len(s.Sources.D)+len(s.Links.D)-1)
	streams[0].Add(streams[1])
	return s.fate(s.afterService(), streams[0])
}

// afterService returns the joint distribution of the content that a slot's arrivals meet.
func (s *Solution) afterService() linalg.Block {
	left := linalg.NewBlock(max(s.Room-s.Rate, 0)+1, s.Joint.Cols)
	for level := range s.Joint.Rows {
		floats.Add(left.Row(max(level-s.Rate, 0)), s.Joint.Row(level))
	}
	return left
}

// fate follows a stream's cells to their places. The order within a batch is random,
// so each of its k places holds 1/k of the stream's cells in it.
func (s *Solution) fate(left, stream linalg.Block) Fate {
	f := Fate{Delays: make([]float64, (s.Room+s.Rate-1)/s.Rate+1)}
	const chunk = 64
	for first := 0; first < left.Rows; first += chunk {
		cells := linalg.Product(left.Part(first, 0, min(chunk, left.Rows-first), left.Cols), stream)
		for i := range cells.Rows {
			taken := 0.0 // by the stream, of the place k behind the content
			for k := cells.Cols - 1; k >= 1; k-- {
				taken += cells.Row(i)[k] / float64(k)
				if place := first + i + k; place > s.Room {
					f.Lost += taken
				} else {
					f.Delays[(place+s.Rate-1)/s.Rate] += taken
				}
			}
		}
	}
	return f
}

// Departures returns the exact output of a gated queue with arrivals d (Fonseca,
// section 4.3.1). Its phase is content·m + the phase of d.
func Departures(d []*mat.Dense, rate, room int) []*mat.Dense {
	m := arrivals.Phases(d)
	out := arrivals.Zeros(min(rate, room)+1, (room+1)*m)
	for level := range room + 1 {
		served := min(level, rate)
		for k, dk := range d {
			linalg.BlockOf(out[served]).Part(level*m, min(level-served+k, room)*m, m, m).Add(linalg.BlockOf(dk))
		}
	}
	return out
}

// Top returns the highest content that is reached with more than the given probability.
func (s *Solution) Top(probability float64) int {
	return max(dist.Exceeded(s.Content(), probability), 1)
}

// Output returns the exact output process, without the states whose probability is at most floor.
func (s *Solution) Output(floor float64) *Process {
	top := s.Top(floor)
	d := Departures(arrivals.Join(s.Sources.D, s.Links.D), s.Rate, top)
	pmf := linalg.NewBlock(top+1, s.Joint.Cols)
	pmf.Copy(s.Joint)
	return withStationary(d, pmf.Data, floor)
}
