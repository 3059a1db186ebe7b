package continuous

import "github.com/burstq/burstq/sim/internal/engine"

// observe counts the content of q up to the present. It comes before every change in it.
func (n *network) observe(q int) {
	if s := &n.servers[q]; n.tally != nil {
		n.stations.Observe(q, (n.now-s.last)*n.tick)
		s.last = n.now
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
	for i := range n.sources {
		if s := &n.sources[i]; s.active {
			n.activity.Add(t.Active[s.number], s.stays[s.at].On, 1)
		}
	}
}
