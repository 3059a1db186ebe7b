package continuous

import (
	"math"

	"github.com/burstq/burstq/sim/internal/events"
)

// StopSources implements [events.Drainer].
func (n *network) StopSources(end float64) {
	for at := range n.servers {
		n.observe(at)
	}
	n.finishActive()
	n.stations.StopClock()
	n.tally = nil
	n.stopTimers(end)
}

// stopTimers stops those of the sources. A recording that ends here goes on, since its last packet may lie on its very end.
func (n *network) stopTimers(end float64) {
	for i := range n.sources {
		n.calendar.Set(n.sources[i].timer, events.Never)
	}
	for i := range n.players {
		if p := &n.players[i]; !p.given.EndsBy(end) {
			n.calendar.Set(p.timer, events.Never)
		}
	}
}

// Drain implements [events.Drainer].
func (n *network) Drain(budget *int) (err error) {
	for ; *budget > 0 && err == nil; *budget-- {
		timer, t := n.calendar.First()
		if t == events.Never {
			return nil
		}
		if t >= 2*epoch {
			t = n.setBack(t)
		}
		n.setTime(math.Floor(t))
		if i := timer - n.firstSource(); i < 0 {
			err = n.depart(timer)
		} else {
			err = n.play(&n.players[i-len(n.sources)])
		}
	}
	return err
}
