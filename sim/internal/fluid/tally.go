package fluid

import "github.com/burstq/burstq/sim/internal/engine"

// account integrates the flows of source i up to the present.
func (n *network) account(i int) {
	s := &n.sources[i]
	passed, last := s.stays[s.counted:s.at], s.last
	if n.tally != nil {
		for i := range s.outlets {
			o := &s.outlets[i]
			sum := 0.0
			from := last
			rates := o.ahead[s.counted:]
			for k := range passed {
				sum += float64(rates[k] * (passed[k].End - from))
				from = passed[k].End
			}
			o.offered += sum + float64(rates[len(passed)]*(n.now-from))
		}
	}
	if n.tally != nil && s.active {
		for _, stay := range passed {
			n.activity.Add(n.tally.Active[i], stay.On, stay.End-last)
			last = stay.End
		}
		n.activity.Add(n.tally.Active[i], s.stays[s.at].On, n.now-last)
	}
	s.counted, s.last = s.at, n.now
}

// Begin implements [events.Replication].
func (n *network) Begin(t *engine.Tally) {
	t.Clear()
	n.tally = t
	for i := range n.sources {
		s := &n.sources[i]
		s.counted, s.last = s.at, n.now
		for o := range s.outlets {
			s.outlets[o].offered = 0
		}
	}
	for i := range n.queues {
		q, stations := &n.queues[i], t.Queues[i]
		q.advance(n.now)
		q.detailed, q.cross = n.measures.detailed, 0
		q.watch.into(t, i)
		q.all.reset(q.measures, q.total)
		stations[len(stations)-1].Start = q.total
		for c := range q.lanes {
			l := &q.lanes[c]
			l.offered = 0
			l.served = 0
			l.spilled = 0
			l.doubledArea = 0
			l.gauge.reset(q.measures, l.content)
			stations[l.class].Start = l.content
		}
	}
}

// Finish implements [events.Replication].
func (n *network) Finish(length float64) {
	t := n.tally
	t.Time = length
	for i := range n.sources {
		n.account(i)
		byClass := t.Sources[i]
		total := 0.0
		for _, o := range n.sources[i].outlets {
			byClass[o.class].Offered = o.offered
			total += o.offered
		}
		byClass[len(byClass)-1].Offered = total
	}
	for i := range n.queues {
		q := &n.queues[i]
		q.advance(n.now)
		q.report(t.Queues[i])
		if n.measures.CrossMoment {
			t.Cross[i] = q.cross / 6
		}
	}
}

// report writes what q has measured to its stations.
func (q *queue) report(stations []engine.Station) {
	var sum engine.Traffic
	area := 0.0
	for c := range q.lanes {
		l := &q.lanes[c]
		s := &stations[l.class]
		s.Offered = l.offered
		s.Served = l.served
		s.Lost = l.spilled
		s.Area = l.doubledArea / 2
		s.End = l.content
		l.gauge.report(q.measures, s)
		sum.Offered += s.Offered
		sum.Served += s.Served
		sum.Lost += s.Lost
		area += s.Area
	}
	all, g := &stations[len(stations)-1], &q.all
	if len(q.lanes) == 1 {
		g = &q.lanes[0].gauge
	}
	all.Traffic = sum
	all.Area = area
	all.End = q.total
	g.report(q.measures, all)
}

// Snapshot implements [events.Replication].
func (n *network) Snapshot(t *engine.Tally) {
	t.Clear()
	t.Time = 1
	for i := range n.sources {
		if s := &n.sources[i]; s.active {
			n.activity.Add(t.Active[i], s.stays[s.at].On, 1)
		}
	}
	for i := range n.queues {
		q, stations := &n.queues[i], t.Queues[i]
		q.advance(n.now)
		n.measures.snapshot(&stations[len(stations)-1], q.total, q.capacity)
		if n.measures.ActiveAbove != nil {
			q.countAbove(t, q.total, q.total, 1)
		}
		if len(stations) == 1 {
			continue
		}
		for c := range q.lanes {
			l := &q.lanes[c]
			n.measures.snapshot(&stations[l.class], l.content, q.capacity)
		}
		if n.measures.CrossMoment {
			t.Cross[i] = stations[0].Area * stations[1].Area
		}
	}
}
