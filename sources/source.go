// Package sources describes arrival processes, one kind a file.
//
// A kind states its parameters and turns them into matrices. Solvers work on
// the matrices and simulators sample from them, so a kind of your own needs
// only to implement [Slotted], [Continuous] or [Fluid]. Traffic that is not
// Markovian implements [Replay], or [Generated] if it knows its own time scales.
package sources

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
)

// Source is a number of independent copies of a process, with their classes and their way in.
type Source struct {
	Name    string
	Process Process
	Count   int // 0 means 1
	// Class holds one entry for all states, or one per state of the process.
	// It is required if the model has classes.
	Class []Shares
	// FirstCell, if set, is the class of the first cell of each copy's batch.
	FirstCell string
	// To is the queue entered; empty means the model's first.
	To string
	// Route, if set, is a fixed list of queues, which overrides their Next.
	Route []string
	// StartOn is the number of copies (or bursts) that are on at time 0; nil
	// starts the source in its stationary law.
	StartOn *int

	Size    Size
	SizeLaw *Law     // if set, sizes have this distribution, and the one value of Size as their mean
	Police  *Policer // or nil

	Scatter Scatter
	// HotSpot is the share of a scattered source's packets or bursts that goes to the
	// first copy of the queue. The rest is spread evenly over the others; 0 spreads all evenly.
	HotSpot float64
	// FanIn makes each copy so many inputs that send in step to one queue, as in an incast; 0 means 1.
	FanIn int
}

// Shares is the probability of each class, by name, drawn independently for each cell.
type Shares map[string]float64

// Process is a kind of traffic. To be of use it also implements one or more of
// [Slotted], [Continuous], [Fluid], [Replay] and [Generated], or is a [Superposition].
type Process interface {
	// Kind names the process in scenarios and messages.
	Kind() string
}

// Slotted is a process that can be counted per slot.
type Slotted interface {
	Process
	// PerSlot returns a discrete batch Markovian arrival process: entry (i, j) of
	// matrix k is the probability that a slot begun in state i brings k cells and ends in state j.
	PerSlot() (Matrices, error)
}

// Continuous is a process of cells in continuous time.
type Continuous interface {
	Process
	// PerTime returns a batch Markovian arrival process: entry (i, j) of matrix k is the
	// rate of going from state i to j with k cells. The matrices sum to a generator.
	PerTime() (Matrices, error)
}

// Fluid is a process whose rate of flow is constant between its changes of state.
type Fluid interface {
	Process
	Flow() (Flow, error)
}

// Replay is a process given by its arrivals, recorded or generated, in slotted
// or continuous time. It can be simulated but not solved.
type Replay interface {
	Process
	// Extent returns the mean cells per unit time and the time that the arrivals
	// cover. A finite duration marks a recording: one sample, which is replayed
	// once. A generator returns math.Inf(1) and is replicated like any source.
	Extent() (load, duration float64, err error)
	// Open starts the arrivals at time 0. All their randomness must come from random.
	// It may be called concurrently.
	Open(random rand.Source) (Cursor, error)
}

// Cursor reads the arrivals of a [Replay] in order of time.
type Cursor interface {
	// Next returns the next batch, or io.EOF after the last. In slotted time a
	// batch at time t belongs to slot ⌊t⌋.
	Next() (t float64, cells int, err error)
	Close() error
}

// Matrices is D0, D1, ... of a batch Markovian arrival process, each m × m.
type Matrices []*mat.Dense

// States returns m.
func (d Matrices) States() int { return d[0].RawMatrix().Rows }

// Sum returns the transition matrix, or the generator, of the states.
func (d Matrices) Sum() *mat.Dense { return arrivals.Sum(d) }

// Rates returns the mean cells per unit time in each state.
func (d Matrices) Rates() []float64 { return arrivals.Rates(d) }

// Flow is a fluid process with m states.
type Flow struct {
	Generator *mat.Dense // m × m; the diagonal gives the mean stay in each state
	Rates     []float64  // flow in each state
	// OnLaw is the distribution of the stay in state 1 of a two-state flow. Its mean is the generator's.
	OnLaw Law
	// BurstRate, if above 0, makes the flow an infinite source of two states: bursts
	// begin in state 1 as a Poisson process of this rate, and end for good on leaving it.
	BurstRate float64
}
