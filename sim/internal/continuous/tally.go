package continuous

import "github.com/burstq/burstq/sim/internal/engine"

// observe counts the content of a station, and of its pool, up to the present. It comes before every change in it.
func (n *network) observe(at int) {
	if n.tally == nil && !n.periods {
		return
	}
	s := &n.servers[at]
	dt := (n.now - s.last) * n.tick
	n.stations.Observe(at, dt)
	s.last = n.now
	if s.pool >= 0 {
		n.stations.ObservePool(s.pool, (n.now-n.poolLast[s.pool])*n.tick)
		n.poolLast[s.pool] = n.now
	}
	if n.joint && n.tally != nil {
		n.countAbove(n.tally, at, dt)
	}
}

// countAbove counts for a time the copies that are on, of the sets that enter a station, if its content is above the level.
func (n *network) countAbove(t *engine.Tally, at int, dt float64) {
	for _, s := range n.servers[at].watchers {
		if n.stations.AboveLevel(at) {
			n.activity.Add(t.ActiveAbove[s.source], s.on, dt)
		}
	}
}

// countActive counts the copies of a set that are on, up to the present.
func (n *network) countActive(s *set) {
	if n.tally != nil {
		n.activity.Add(n.tally.Active[s.source], s.on, float64((n.now-s.last)*n.tick))
		s.last = n.now
	}
}

// Begin implements [events.Replication].
func (n *network) Begin(t *engine.Tally) {
	for at := 0; n.tally == nil && at < len(n.servers); at++ {
		n.observe(at) // the periods under way keep the last of the warm-up
	}
	n.stations.Begin(t)
	n.measureInto(t)
	for at := range n.servers {
		n.servers[at].last = n.now
	}
	for pool := range n.poolLast {
		n.poolLast[pool] = n.now
	}
}

func (n *network) measureInto(t *engine.Tally) {
	n.tally = t
	for i := range n.sets {
		n.sets[i].last = n.now
	}
}

// Finish implements [events.Replication].
func (n *network) Finish(length float64) {
	for at := range n.servers {
		n.observe(at)
	}
	n.finishActive()
	n.stations.Finish(length)
}

func (n *network) finishActive() {
	for i := range n.sets {
		if s := &n.sets[i]; s.active {
			n.countActive(s)
		}
	}
}

// Snapshot implements [events.Replication].
func (n *network) Snapshot(t *engine.Tally) {
	n.stations.Snapshot(t)
	for at := 0; n.joint && at < len(n.servers); at++ {
		n.countAbove(t, at, 1)
	}
	for i := range n.sets {
		if s := &n.sets[i]; s.active {
			n.activity.Add(t.Active[s.source], s.on, 1)
		}
	}
}
