package continuous

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// player is one copy of a replayed source.
type player struct {
	sender
	family stream.Family
	random stream.Stream
	cursor sources.Cursor
	time   float64 // of the batch at hand, in the plan's unit
	left   int     // its cells not yet offered
}

func (n *network) open(p *player, replication int) error {
	p.reset(replication)
	p.random, p.time = p.family.Replication(replication), 0
	cursor, err := p.given.Replay.Open(&p.random)
	if err != nil {
		return n.blame(p, err)
	}
	p.cursor = cursor
	if p.given.RecordedSizes || p.given.RecordedClasses != nil {
		var ok bool
		if p.recorded, ok = cursor.(sources.PacketCursor); !ok {
			return bad.Key(p.given.Place(), "has recorded sizes or classes, so its cursor must be a sources.PacketCursor")
		}
	}
	return n.read(p)
}

// read takes the next batch of p in hand.
func (n *network) read(p *player) error {
	t, batch, err := p.cursor.Next()
	switch {
	case errors.Is(err, io.EOF):
		t, batch = events.Never, 0
	case err != nil:
		return n.blame(p, err)
	case !(t >= p.time) || batch < 0:
		return bad.Key(p.given.Place(), fmt.Sprintf(
			"brings %d cells at time %s, after time %s; give batches of at least 0 cells, in order of time from 0 on",
			batch, bad.Number(t), bad.Number(p.time)))
	}
	if p.recorded != nil && batch > 0 && !p.validPacket() {
		return bad.Key(p.given.Place(), "has a packet at time "+bad.Number(t)+
			" whose size or class is outside those that it summed up; if its file is changing, copy it first")
	}
	if p.pauses[0] || batch == 0 && p.given.Scatter == sources.ScatterBursts {
		p.station = p.Station(p.set.number, &p.packets)
	}
	p.time, p.left = t, batch
	n.calendar.Set(p.timer, n.ticks(t))
	return nil
}

// validPacket reports whether the packets in hand are among those that the plan was checked for.
func (p *player) validPacket() bool {
	size, class := p.recorded.Packet()
	if p.given.RecordedSizes {
		if _, largest := p.given.Size.Range(); !(size > 0 && size <= largest) {
			return false
		}
	}
	return p.given.RecordedClasses == nil || uint(class) < uint(len(p.given.RecordedClasses))
}

// blame names the source in an error of its replay, and keeps the error's kind.
func (n *network) blame(p *player, err error) error {
	return fmt.Errorf("%s: %w", p.given.Place(), err)
}

// play offers the batch in hand, or a piece of a very large one.
func (n *network) play(p *player) error {
	const piece = 1 << 14
	// Recorded times are rounded: 0.3 may lie just before the end of a service
	// of 0.1 that began at 0.2. Such an arrival waits for the departure.
	blur := math.Min(2+1e-12*(n.origin+n.now), 1e-3*n.servers[p.station].Service.Mean(p.meanSize))
	if end := n.calendar.Time(p.station); end <= n.now+blur {
		n.calendar.Set(p.timer, end)
		return nil
	}
	batch := min(p.left, piece/p.given.FanIn*p.given.FanIn)
	if err := n.send(&p.sender, 0, batch); err != nil {
		return err
	}
	p.left -= batch
	if p.left > 0 {
		return nil
	}
	n.events++
	return n.read(p)
}
