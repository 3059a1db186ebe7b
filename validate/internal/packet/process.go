// Package packet solves one queue in continuous time whose service times are random, or that has several servers.
//
// Sources are Markovian and may send batches. A packet is known by its stream and its class, which together
// are called its part. Rates are per unit time, and all distributions come from sums of terms above 0.
package packet

import (
	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/marked"
	"gonum.org/v1/gonum/mat"
)

// Stream is some copies of a source, with the service time of their packets.
type Stream struct {
	marked.Stream
	Service Service
}

// Move is one thing that can happen in a phase: a batch, which may be empty, and the phase after it.
type Move struct {
	To            int
	Rate          float64
	Batch, Stream int
	Shares        []float64 // of the classes
	First         int       // the class of the first packet, or -1
}

// share returns the probability that the packet at some place of the batch has a class.
func (mv *Move) share(place, class int) float64 {
	switch {
	case place > 0 || mv.First < 0:
		return mv.Shares[class]
	case class == mv.First:
		return 1
	}
	return 0
}

// Process is the superposition of streams. Its phase says how many copies of each are in each state.
type Process struct {
	Streams []Stream
	Classes int
	Moves   [][]Move // by phase
	Batch   int      // the largest
	Fastest float64  // the highest rate of all the moves of a phase
}

// NewProcess lumps and joins some streams.
func NewProcess(streams []Stream, classes int) *Process {
	p := &Process{Streams: streams, Classes: classes, Moves: [][]Move{nil}}
	for n := range streams {
		own := movesOf(&streams[n].Stream, n)
		joined := make([][]Move, 0, len(p.Moves)*len(own))
		for i, earlier := range p.Moves {
			for j := range own {
				var moves []Move
				for _, mv := range earlier {
					mv.To = mv.To*len(own) + j
					moves = append(moves, mv)
				}
				for _, mv := range own[j] {
					mv.To += i * len(own)
					moves = append(moves, mv)
				}
				joined = append(joined, moves)
			}
		}
		p.Moves = joined
	}
	for _, moves := range p.Moves {
		rate := 0.0
		for _, mv := range moves {
			rate += mv.Rate
			p.Batch = max(p.Batch, mv.Batch)
		}
		p.Fastest = max(p.Fastest, rate)
	}
	return p
}

// movesOf lists the moves of the lumped copies of one stream.
func movesOf(s *marked.Stream, stream int) [][]Move {
	census := arrivals.Group{D: s.D, Count: s.Count}.Census()
	moves := make([][]Move, len(census.Counts))
	for phase, counts := range census.Counts {
		for i, copies := range counts {
			for batch := 0; copies > 0 && batch < len(s.D); batch++ {
				for j, rate := range s.D[batch].RawRowView(i) {
					if rate > 0 && (batch > 0 || j != i) {
						moves[phase] = append(moves[phase], Move{
							census.Moved(phase, i, j), float64(copies) * rate, batch, stream, s.Shares[i], s.FirstCell,
						})
					}
				}
			}
		}
	}
	return moves
}

// Parts returns the number of parts.
func (p *Process) Parts() int { return len(p.Streams) * p.Classes }

// Part returns the number of a part.
func (p *Process) Part(stream, class int) int { return stream*p.Classes + class }

// rates returns the matrix of the moves, each with a weight.
func (p *Process) rates(weight func(mv *Move) float64) *mat.Dense {
	d := mat.NewDense(len(p.Moves), len(p.Moves), nil)
	for i, moves := range p.Moves {
		for k := range moves {
			d.RawRowView(i)[moves[k].To] += moves[k].Rate * weight(&moves[k])
		}
	}
	return d
}

// generator returns that of the phases.
func (p *Process) generator() *mat.Dense {
	return linalg.Generator(p.rates(func(*Move) float64 { return 1 }))
}

// eachPacket visits every packet of every move, with its place in the batch and its rate in the move's phase.
func (p *Process) eachPacket(visit func(phase int, mv *Move, place, class int, rate float64)) {
	for phase, moves := range p.Moves {
		for k := range moves {
			mv := &moves[k]
			for place := range mv.Batch {
				for class := range p.Classes {
					if share := mv.share(place, class); share > 0 {
						visit(phase, mv, place, class, mv.Rate*share)
					}
				}
			}
		}
	}
}
