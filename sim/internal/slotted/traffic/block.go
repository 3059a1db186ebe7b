package traffic

import (
	"slices"

	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// Block is the traffic of a model in a replication in each lane.
type Block struct {
	// Offered counts the cells of a source that has one feed.
	Offered kernel.Totals

	model   *Model
	space   *Blocks
	walkers []walkers
	singles []*Source // by lane, for a lump or a replay, which skip ahead at their own pace
	// The slots with at least, and with more than, each number of Measure.Active on.
	atLeast, moreThan []kernel.Totals
}

func (m *Model) newBlock(space *Blocks) *Block {
	return &Block{
		model: m, space: space, walkers: newWalkers(m.walks),
		atLeast: make([]kernel.Totals, len(m.active)), moreThan: make([]kernel.Totals, len(m.active)),
	}
}

func (b *Block) start() error {
	m, first := b.model, b.space.first
	if len(b.walkers) > 0 {
		for lane := range b.space.Kernels.Width() {
			random := m.family.Replication(first + lane)
			for i := range b.walkers {
				b.walkers[i].start(lane, first+lane, m.startState(i, &random))
			}
		}
		return nil
	}
	for lane := range b.space.Count {
		if lane == len(b.singles) {
			b.singles = append(b.singles, m.NewSource())
		}
		if err := b.singles[lane].Start(first + lane); err != nil {
			return err
		}
	}
	return nil
}

// active is Source.Active for one lane.
func (b *Block) active(lane int) (index int, ok bool) {
	if len(b.walkers) == 0 {
		return b.singles[lane].Active()
	}
	on := 0
	for i := range b.walkers {
		on += int(b.walkers[i].last[lane] & b.walkers[i].table.StateField().Mask)
	}
	return slices.BinarySearch(b.model.active, on)
}

// Draw adds the cells of the next slots to a block of rows for each feed, or with
// replace puts them there. It fails with ErrTooLarge if a count reaches kernel.Limit.
func (b *Block) Draw(feeds [][]kernel.Row, replace bool) error {
	if replace && (len(feeds) > 1 || len(b.walkers) == 0) {
		for _, rows := range feeds {
			clear(rows)
		}
	}
	if len(b.walkers) == 0 {
		return b.drawSingles(feeds)
	}
	kernels, on := b.space.Kernels, b.space.on[:len(feeds[0])]
	for i := range b.walkers {
		w := &b.walkers[i]
		outcomes, err := w.steps(b.space, len(on))
		if err != nil {
			return err
		}
		var bound uint16
		if len(feeds) == 1 {
			bound = kernels.Add(feeds[0], outcomes[1:], w.table.ValueField(), replace && i == 0, &b.Offered)
		} else {
			bound = b.divide(feeds, outcomes)
		}
		if bound >= kernel.Limit {
			return ErrTooLarge
		}
		if len(b.atLeast) > 0 {
			kernels.Add(on, outcomes[1:], w.table.StateField(), i == 0, &b.space.ignored)
		}
	}
	b.countActive(on)
	return nil
}

// divide is Source.send for rows of outcomes. It returns the OR of the sums.
func (b *Block) divide(feeds [][]kernel.Row, outcomes []kernel.Row) (bound uint16) {
	m := b.model
	shift, states := m.stateBits&15, uint16(1)<<m.stateBits-1
	for t := range feeds[0] {
		before := &outcomes[t]
		for lane, outcome := range outcomes[t+1][:b.space.Count] {
			batch := outcome >> shift
			if m.firstFeed >= 0 {
				first, sum := min(batch, 1), &feeds[m.firstFeed][t][lane]
				batch, *sum = batch-first, *sum+first
				bound |= *sum
			}
			sum := &feeds[m.feedOf[before[lane]&states]][t][lane]
			*sum += batch
			bound |= *sum
		}
	}
	return bound
}

func (b *Block) countActive(on []kernel.Row) {
	for i, copies := range b.model.active {
		if copies > min(b.model.given.Count, kernel.Limit-1) {
			break
		}
		b.space.Kernels.Above(on, uint16(copies), &b.moreThan[i])
		if copies > 0 {
			b.space.Kernels.Above(on, uint16(copies-1), &b.atLeast[i])
			continue
		}
		for lane := range kernel.Lanes {
			b.atLeast[i].Add(lane, int64(len(on)))
		}
	}
}

func (b *Block) drawSingles(feeds [][]kernel.Row) error {
	for lane, s := range b.singles[:b.space.Count] {
		for t, n := 0, len(feeds[0]); t < n; {
			slots, err := s.Advance(n - t)
			if err != nil {
				return err
			}
			for feed, batch := range s.Cells {
				if batch == 0 {
					continue
				}
				if batch >= kernel.Limit || addToLane(feeds[feed][t:t+slots], lane, uint16(batch)) >= kernel.Limit {
					return ErrTooLarge
				}
				b.Offered.Add(lane, int64(batch*slots))
			}
			if i, ok := s.Active(); ok {
				b.atLeast[i].Add(lane, int64(slots))
			}
			t += slots
		}
	}
	return nil
}

func addToLane(rows []kernel.Row, lane int, n uint16) (bound uint16) {
	lane &= kernel.Lanes - 1
	for t := range rows {
		sum := rows[t][lane] + n
		rows[t][lane] = sum
		bound |= sum
	}
	return bound
}
