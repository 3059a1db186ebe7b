package slotted

import (
	"context"
	"slices"
)

// empty reports whether no cell is in a buffer or on a wire.
func (p *plain) empty() bool {
	return p.network.Held() == 0 && !slices.ContainsFunc(p.queues, func(q plainQueue) bool { return q.wire.Len() > 0 })
}

// skip passes over up to most slots in which the network is empty and no replay brings a cell, and returns their number.
func (p *plain) skip(most int) int {
	for i := range p.senders {
		most = p.senders[i].Silent(most)
	}
	if most == 0 || !p.empty() {
		return 0
	}
	for i := range p.senders {
		p.senders[i].Skip(most)
	}
	p.now += float64(most)
	p.observe(float64(most))
	return most
}

// drain stops the sources, and goes on until the network is empty. A recording that ends here
// has one more slot, since its last cells may lie on its very end.
func (p *plain) drain(ctx context.Context) error {
	const slotsPerLook = 1 << 10
	p.end = p.now
	p.network.StopClock()
	for slots := 1; slots == 1 || !p.empty(); slots++ {
		if err := p.slot(); err != nil {
			return err
		}
		if slots%slotsPerLook == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return nil
}
