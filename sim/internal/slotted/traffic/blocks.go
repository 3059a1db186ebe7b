package traffic

import "github.com/burstq/burstq/sim/internal/slotted/kernel"

// Blocks is all the traffic of a network for a group of replications, one in
// each lane. It is not safe for concurrent use.
type Blocks struct {
	Sources []*Block
	Routes  []*RouteBlock // by queue; nil where there is no choice
	Kernels kernel.Set
	Count   int // lanes in use

	level        kernel.Level
	first        int // the replication of lane 0
	outcomes, on []kernel.Row
	ignored      kernel.Totals
}

// NewBlocks returns blocks of up to so many slots. The network must fit them.
func (n *Network) NewBlocks(level kernel.Level, slots int) *Blocks {
	b := &Blocks{
		level: level, Routes: make([]*RouteBlock, len(n.Routes)),
		outcomes: make([]kernel.Row, slots+2*kernel.DrawsPerWord), on: make([]kernel.Row, slots),
	}
	for _, m := range n.Sources {
		b.Sources = append(b.Sources, m.newBlock(b))
	}
	for q, r := range n.Routes {
		if r != nil {
			b.Routes[q] = &RouteBlock{b, newWalkers(r.walks)}
		}
	}
	return b
}

// Start begins count replications at time 0. It must be followed by Close.
func (b *Blocks) Start(first, count int) error {
	b.Kernels = kernel.NewSet(b.level, count)
	b.first = first
	b.Count = count
	for _, r := range b.Routes {
		if r != nil {
			r.start()
		}
	}
	for _, s := range b.Sources {
		if err := s.start(); err != nil {
			return err
		}
	}
	return nil
}

// Close ends the replications.
func (b *Blocks) Close() {
	for _, s := range b.Sources {
		for _, single := range s.singles {
			single.Close()
		}
	}
}

// ClearCounts clears each source's Offered, and the times that AddActive reports.
func (b *Blocks) ClearCounts() {
	for _, s := range b.Sources {
		s.Offered = kernel.Totals{}
		clear(s.atLeast)
		clear(s.moreThan)
	}
}

// AddActive adds, by source, the slots that a lane has spent with each number of Measure.Active on.
func (b *Blocks) AddActive(lane int, times [][]float64) {
	for source, s := range b.Sources {
		for i := range s.atLeast {
			times[source][i] += float64(s.atLeast[i].Lane(lane) - s.moreThan[i].Lane(lane))
		}
	}
}

// AddActiveNow is AddActive for the present moment alone.
func (b *Blocks) AddActiveNow(lane int, times [][]float64) {
	for source, s := range b.Sources {
		if i, ok := s.active(lane); ok {
			times[source][i]++
		}
	}
}
