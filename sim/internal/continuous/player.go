package continuous

import (
	"errors"
	"fmt"
	"io"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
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

func (n *network) openPlayers(replication int) error {
	for i := range n.players {
		if err := n.open(&n.players[i], replication); err != nil {
			return err
		}
	}
	return nil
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

// read takes the next batch of p in hand, and sets its timer.
func (n *network) read(p *player) error {
	err := n.takeNext(p)
	n.calendar.Set(p.timer, n.ticks(p.time))
	return err
}

func (n *network) takeNext(p *player) error {
	t, batch, err := p.cursor.Next()
	switch {
	case err != nil && errors.Is(err, io.EOF):
		t, batch = events.Never, 0
	case err != nil:
		return n.blame(p, err)
	case !(t >= p.time) || batch < 0:
		return bad.Key(p.given.Place(), fmt.Sprintf(
			"brings %d cells at time %s, after time %s; give batches of at least 0 cells, in order of time from 0 on",
			batch, bad.Number(t), bad.Number(p.time)))
	}
	if p.recorded != nil && batch > 0 {
		if p.ownSize, p.ownClass = p.recorded.Packet(); !p.validPacket() {
			return bad.Key(p.given.Place(), "has a packet at time "+bad.Number(t)+
				" whose size or class is outside those that it summed up; if its file is changing, copy it first")
		}
	}
	if p.pauses[0] || batch == 0 && p.given.Scatter == sources.ScatterBursts {
		p.station = p.Station(p.set.number, &p.packets)
	}
	p.time, p.left = t, batch
	return nil
}

// validPacket reports whether the packets in hand are among those that the plan was checked for.
func (p *player) validPacket() bool {
	if p.given.RecordedSizes && !(p.ownSize > 0 && p.ownSize <= p.largest) {
		return false
	}
	return p.given.RecordedClasses == nil || uint(p.ownClass) < uint(len(p.given.RecordedClasses))
}

// blame names the source in an error of its replay, and keeps the error's kind.
func (n *network) blame(p *player, err error) error {
	return fmt.Errorf("%s: %w", p.given.Place(), err)
}

// play offers the batch in hand, or a piece of a very large one.
func (n *network) play(p *player) error {
	if end := n.calendar.Time(p.station); n.coincide(n.now, end, p.tables, n.servers[p.station].Service) {
		n.calendar.Set(p.timer, end)
		return nil
	}
	batch := p.piece()
	if err := n.send(&p.sender, 0, batch); err != nil {
		return err
	}
	return n.played(p, batch)
}

// coincide reports whether a recorded time and the end of a service after it differ by rounding alone. The
// packet then waits for that end: 0.3 may lie just before the end of a service of 0.1 that began at 0.2.
func (n *network) coincide(recorded, end float64, source *tables, service *cells.Service) bool {
	return end <= recorded+n.rounding(recorded) && end <= recorded+1e-3*service.Mean(source.meanSize)
}

// rounding returns the ticks by which a recorded time may be off.
func (n *network) rounding(recorded float64) float64 { return 2 + float64(1e-12*(n.origin+recorded)) }

// piece returns the cells in hand that are offered together.
func (p *player) piece() int {
	const most = 1 << 14
	if p.left <= most/2 {
		return p.left
	}
	return min(p.left, max(most/p.given.FanIn, 1)*p.given.FanIn)
}

// played takes some cells off those in hand, and the next batch if none is left.
func (n *network) played(p *player, batch int) error {
	if p.left -= batch; p.left > 0 {
		return nil
	}
	n.events++
	return n.read(p)
}
