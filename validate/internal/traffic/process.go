// Package traffic holds the algebra of slotted traffic in a network: processes are
// joined, split and reduced, queues are solved, and their outputs are described
// exactly or by small fitted processes.
package traffic

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/dist"
	"github.com/burstq/burstq/internal/linalg"
)

// Process is a discrete batch Markovian arrival process without transient phases,
// whose cells belong to streams. Its parts are shared, and never changed.
type Process struct {
	D   []*mat.Dense
	Law []float64 // stationary
	// Streams holds a phases × len(D) block for each stream. Entry (i, k) is
	// E[the stream's cells in the batch; the batch has k cells | phase i].
	Streams []linalg.Block
}

// New returns d as a process of one stream.
func New(d []*mat.Dense) (*Process, error) {
	pmf, err := linalg.Stationary(arrivals.Sum(d))
	if err != nil {
		return nil, err
	}
	return withStationary(d, pmf, 0), nil
}

// withStationary returns the process of one stream on the phases whose probability is above floor.
// A move to a phase that is left out goes to the likeliest one instead, so that rows still sum to 1.
func withStationary(d []*mat.Dense, pmf []float64, floor float64) *Process {
	p := &Process{D: d, Law: pmf}
	if kept := above(pmf, floor); len(kept) < len(pmf) {
		p.D, p.Law = arrivals.Zeros(len(d), len(kept)), pick(pmf, kept)
		likeliest := floats.MaxIdx(p.Law)
		for k, dk := range d {
			for i, from := range kept {
				row := p.D[k].RawRowView(i)
				copy(row, pick(dk.RawRowView(from), kept))
				for to, probability := range dk.RawRowView(from) {
					if pmf[to] <= floor {
						row[likeliest] += probability
					}
				}
			}
		}
	}
	return p.Whole()
}

// above returns the places of the entries above floor.
func above(v []float64, floor float64) []int {
	var places []int
	for i, x := range v {
		if x > floor {
			places = append(places, i)
		}
	}
	return places
}

func pick(v []float64, places []int) []float64 {
	picked := make([]float64, len(places))
	for i, place := range places {
		picked[i] = v[place]
	}
	return picked
}

// Silence returns the process without cells or streams, which joining leaves no trace of.
func Silence() *Process {
	return &Process{D: []*mat.Dense{mat.NewDense(1, 1, []float64{1})}, Law: []float64{1}}
}

// bernoulli returns the process of one cell a slot with the given probability.
func bernoulli(probability float64) *Process {
	probability = min(probability, 1)
	return withStationary(
		[]*mat.Dense{mat.NewDense(1, 1, []float64{1 - probability}), mat.NewDense(1, 1, []float64{probability})},
		[]float64{1}, 0,
	)
}

// Phases returns the number of phases.
func (p *Process) Phases() int { return len(p.Law) }

// Load returns the mean cells a slot.
func (p *Process) Load() float64 { return floats.Dot(p.Law, p.rates()) }

// batches returns the probability of each size of batch (column) in each phase (row).
func (p *Process) batches() linalg.Block {
	return linalg.BlockOver(slices.Concat(arrivals.BatchLaws(p.D)...), p.Phases(), len(p.D))
}

// Whole returns p with all its cells in one stream.
func (p *Process) Whole() *Process {
	cells := p.batches()
	for i := range cells.Data {
		cells.Data[i] *= float64(i % cells.Cols)
	}
	return &Process{D: p.D, Law: p.Law, Streams: []linalg.Block{cells}}
}

// rates is [arrivals.Rates] by whole rows, which the benchmark of busy-period needs.
func (p *Process) rates() []float64 { return p.Whole().Streams[0].RowSums() }

// Join superposes independent processes. The phase of b runs fastest, and its streams come last.
func Join(a, b *Process) *Process {
	d := arrivals.Join(a.D, b.D)
	return &Process{D: d, Law: dist.Joint(a.Law, b.Law), Streams: joinStreams(a, b, len(d))}
}

// joinStreams returns the streams of Join(a, b), for batches of fewer than sizes cells.
func joinStreams(a, b *Process, sizes int) []linalg.Block {
	var streams []linalg.Block
	inA, inB := a.batches(), b.batches()
	for _, s := range a.Streams {
		streams = append(streams, convolve(s, inB, sizes))
	}
	for _, s := range b.Streams {
		streams = append(streams, convolve(inA, s, sizes))
	}
	return streams
}

// convolve returns the first terms of the convolution of each row of a with each row of b.
func convolve(a, b linalg.Block, terms int) linalg.Block {
	c := linalg.NewBlock(a.Rows*b.Rows, terms)
	for i := range c.Rows {
		dist.AddConvolution(c.Row(i), a.Row(i/b.Rows), b.Row(i%b.Rows))
	}
	return c
}

// Split returns the one stream of the cells that are kept, each with the given probability.
func (p *Process) Split(probability float64) *Process {
	if probability >= 1 {
		return p.Whole()
	}
	return withStationary(Thin(p.D, probability), p.Law, 0)
}

// Thin returns the matrices of the cells that are kept, each with the given probability.
func Thin(d []*mat.Dense, probability float64) []*mat.Dense {
	keep := slices.Repeat([]float64{probability}, arrivals.Phases(d))
	return arrivals.Thin(d, keep, keep)
}

// clip returns d with the batches above most cells counted as most.
func clip(d []*mat.Dense, most int) []*mat.Dense {
	if len(d) <= most+1 {
		return d
	}
	return append(slices.Clone(d[:most]), arrivals.Sum(d[most:]))
}

// RareBatch is the probability, relative to that of any batch, of those that an approximation cuts short.
const RareBatch = 1e-24

// Shortened returns p with the batches cut short that are too rare to matter to an approximation.
func (p *Process) Shortened() *Process {
	pmf := linalg.Times(p.Law, p.batches().Mat())
	most := max(dist.Exceeded(pmf, RareBatch*dist.Above(pmf, 0)), min(len(p.D)-1, 1))
	short := &Process{D: clip(p.D, most), Law: p.Law}
	for _, s := range p.Streams {
		cut := linalg.NewBlock(s.Rows, most+1)
		cut.Copy(s)
		for i := range s.Rows {
			for k := most + 1; k < s.Cols; k++ {
				cut.Row(i)[most] += s.Row(i)[k] * float64(most) / float64(k)
			}
		}
		short.Streams = append(short.Streams, cut)
	}
	return short
}

// Regroup returns p with new streams: each cell of stream s joins stream c with probability shares[s][c].
func (p *Process) Regroup(shares [][]float64) *Process {
	regrouped := &Process{D: p.D, Law: p.Law}
	for c := range shares[0] {
		sum := linalg.NewBlock(p.Phases(), len(p.D))
		for s, stream := range p.Streams {
			for i := range stream.Rows {
				floats.AddScaled(sum.Row(i), shares[s][c], stream.Row(i))
			}
		}
		regrouped.Streams = append(regrouped.Streams, sum)
	}
	return regrouped
}

// Shares returns each stream's share of the cells of each phase, as [phase][stream].
// A silent phase gets the shares of the whole load, and a silent process equal ones.
func (p *Process) Shares() [][]float64 {
	rates := linalg.NewBlock(p.Phases(), len(p.Streams))
	loads := make([]float64, len(p.Streams))
	for s, stream := range p.Streams {
		for i, rate := range stream.RowSums() {
			rates.Row(i)[s] = rate
			loads[s] += p.Law[i] * rate
		}
	}
	if floats.Sum(loads) == 0 {
		floats.AddConst(1, loads)
	}
	shares := make([][]float64, p.Phases())
	for i := range shares {
		shares[i] = rates.Row(i)
		if floats.Sum(shares[i]) == 0 {
			copy(shares[i], loads)
		}
		floats.Scale(1/floats.Sum(shares[i]), shares[i])
	}
	return shares
}
