package continuous

import "github.com/burstq/burstq/sim/internal/engine"

// observe counts the content of q up to the present. It comes before every change in it.
func (n *network) observe(q int) {
	if s := &n.servers[q]; n.tally != nil || n.periods {
		dt := (n.now - s.last) * n.tick
		n.stations.Observe(q, dt)
		s.last = n.now
		if n.joint && n.tally != nil {
			n.countAbove(n.tally, q, dt)
		}
	}
}

// countAbove counts for a time the copies that are on, of the sources that enter q, if its content is above the level.
func (n *network) countAbove(t *engine.Tally, q int, dt float64) {
	for i := range n.sources {
		if s := &n.sources[i]; s.queue == q && s.active && n.stations.AboveLevel(s.number) {
			n.activity.Add(t.ActiveAbove[s.number], s.stays[s.at].On, dt)
		}
	}
}

// countActive counts the copies of s that are on, up to the present.
func (n *network) countActive(s *source) {
	if n.tally != nil {
		n.activity.Add(n.tally.Active[s.number], s.stays[s.at].On, float64((n.now-s.last)*n.tick))
		s.last = n.now
	}
}

// Begin implements [events.Replication].
func (n *network) Begin(t *engine.Tally) {
	for q := 0; n.tally == nil && q < len(n.servers); q++ {
		n.observe(q) // the periods under way keep the last of the warm-up
	}
	n.stations.Begin(t)
	n.measureInto(t)
	for q := range n.servers {
		n.servers[q].last = n.now
	}
}

func (n *network) measureInto(t *engine.Tally) {
	n.tally = t
	for i := range n.sources {
		n.sources[i].last = n.now
	}
}

// Finish implements [events.Replication].
func (n *network) Finish(length float64) {
	for q := range n.servers {
		n.observe(q)
	}
	n.finishActive()
	n.stations.Finish(length)
}

func (n *network) finishActive() {
	for i := range n.sources {
		if s := &n.sources[i]; s.active {
			n.countActive(s)
		}
	}
}

// Snapshot implements [events.Replication].
func (n *network) Snapshot(t *engine.Tally) {
	n.stations.Snapshot(t)
	for q := 0; n.joint && q < len(n.servers); q++ {
		n.countAbove(t, q, 1)
	}
	for i := range n.sources {
		if s := &n.sources[i]; s.active {
			n.activity.Add(t.Active[s.number], s.stays[s.at].On, 1)
		}
	}
}
