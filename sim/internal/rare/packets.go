package rare

import (
	"cmp"
	"math"
	"slices"

	distribution "github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim/internal/events"
	"gonum.org/v1/gonum/floats"
)

// dispatch begins the services of packets that can begin, and notes when the line is next due.
func (w *walker) dispatch(s *state, l *line) {
	l.left = l.servers.Dispatch(s.now, s.now, w.variates) - s.now
}

// finishPackets ends the services at queue i that are due, and passes on their packets.
func (w *walker) finishPackets(s *state, i int) {
	q, l := &w.queues[i], &s.lines[i]
	due := s.now + max(sameInstant/q.rate, 1e-14*s.now)
	for c := l.servers.Finish(due, s.now); c != nil; c = l.servers.Finish(due, s.now) {
		if q.aimed && w.metric == plan.DelayTail && !w.knowsWork() {
			w.scoreServed(c, s.now)
		}
		if a, onward := w.route(s, i, c); onward {
			w.passed = append(w.passed, a)
		}
	}
	w.dispatch(s, l)
}

// redraw parts the random services of a clone from those of its original.
func (w *walker) redraw(s *state) {
	for i := 0; w.packets && i < len(s.lines); i++ {
		if l := &s.lines[i]; l.count > 0 && w.queues[i].given.Law != nil {
			l.servers.Redraw(s.now, w.variates)
			w.dispatch(s, l)
		}
	}
}

// knowsWork reports whether the target is a delay that the work in the line foretells.
func (w *walker) knowsWork() bool { return w.foretold && (w.last().given.Law == nil || w.tilt != nil) }

// scoreWork scores a packet that has joined a line whose work is known.
func (w *walker) scoreWork(s *state, l *line, c *queues.Cell) {
	l.clears = max(l.clears, s.now) + cmp.Or(c.Work, w.last().service.Mean(c.Size))
	late := l.clears-s.now > w.x+lateness/w.last().rate
	if w.spilled = w.spilled || late; !w.counts(int(c.Class)) {
		return
	}
	if w.counted++; late {
		w.reward++
	}
}

// sizeRule says which sizes a step draws from a size_law. An outsize packet is a rare step by itself, which
// splitting alone would never see. So particles draw only the usual sizes, and twins draw the rest.
type sizeRule int

const (
	anySize sizeRule = iota
	usualSize
	outsize
)

const (
	outsizeShare = 3e-3 // of all packets
	outsizeDepth = 35   // twins spread evenly over so much of the logarithm of the probability
)

// hasOutsizes reports whether the move that was drawn brings one packet, whose size has no bound.
func (w *walker) hasOutsizes() bool {
	if !w.packets || w.watch != nil || len(w.taken) == 0 || w.taken[0].cells != 1 {
		return false
	}
	_, largest := w.phases[w.taken[0].from].source.size.Range()
	return math.IsInf(largest, 1)
}

// drawPacket draws the size of a new packet and, if a twist needs that, its service time.
func (w *walker) drawPacket(src *source, a *arrival) {
	switch {
	case w.tilt != nil && w.tilt.late:
		a.size = src.size.Mean
	case w.tilt != nil:
		a.size, a.work = w.drawDemand(src.number)
	case w.sizes == outsize:
		a.size = src.size.Exceeded(w.outsizeTail)
	default:
		a.size = src.emitter.Size(&w.random, w.variates)
		for w.sizes == usualSize && a.size > src.usual {
			a.size = src.emitter.Size(&w.random, w.variates)
		}
	}
}

// begins gives the time of a service that begins, or 0 to have it drawn as usual.
func (w *walker) begins(c *queues.Cell) float64 {
	if w.tilt == nil || !w.tilt.late {
		return c.Work
	}
	_, work := w.drawDemand(int(c.Source))
	return work
}

// packetTilt is the twist of the service times at one queue: each is favoured by exp(θ × itself).
type packetTilt struct {
	theta float64
	// late says that the level counts packets. The sizes of those that wait then play no part in reaching it,
	// so each is drawn only when its service begins.
	late            bool
	natural, tilted []demand // by the plan's source
}

// demand is the distribution of the size and the service time of a source's packets.
type demand struct {
	sizes *distribution.Law
	table events.Choice // of the sizes, if they are a table
	// factors holds the service_law of each size in a table, or of the one size; nil if there is none.
	factors []*distribution.Law
	logMean float64 // of exp(θ × the service time)
}

// demandOf returns that of some sizes at a queue, under a tilt. Its logMean is not finite if there is no such tilt.
func demandOf(q *plan.Queue, sizes *distribution.Law, theta float64) demand {
	fixed, perSize := q.ServiceTime(0), q.ServiceTime(1)-q.ServiceTime(0)
	if q.Law == nil {
		tilted, logMean := sizes.Tilted(theta * perSize)
		d := demand{sizes: tilted, logMean: logMean + theta*fixed}
		if sizes.Kind == distribution.Table {
			d.table = events.NewChoice(tilted.Weights)
		}
		return d
	}
	d, values, weights := demand{}, sizes.Values, slices.Clone(sizes.Weights)
	if sizes.Kind == distribution.Deterministic {
		values, weights = []float64{sizes.Mean}, []float64{1}
	} else if sizes.Kind != distribution.Table {
		return demand{logMean: math.NaN()}
	}
	for i, size := range values {
		factor, logMean := q.Law.Tilted(theta * q.ServiceTime(size))
		d.factors, weights[i] = append(d.factors, factor), weights[i]*math.Exp(logMean)
	}
	d.logMean = math.Log(floats.Sum(weights))
	floats.Scale(1/floats.Sum(weights), weights)
	d.sizes = &distribution.Law{Kind: distribution.Table, Values: values, Weights: weights}
	d.table = events.NewChoice(weights)
	return d
}

// draw returns a size, and the factor of its mean service time.
func (d *demand) draw(w *walker) (size, factor float64) {
	if d.table == nil {
		return d.sizes.Draw(w.variates), 1
	}
	i := d.table.Draw(&w.random)
	if d.factors == nil {
		return d.sizes.Values[i], 1
	}
	return d.sizes.Values[i], d.factors[i].Draw(w.variates)
}

// drawDemand draws the size and the service time of a packet of a source, under the tilt if that is in force.
func (w *walker) drawDemand(source int) (size, work float64) {
	d := &w.tilt.natural[source]
	if w.twisted {
		d = &w.tilt.tilted[source]
	}
	size, factor := d.draw(w)
	work = max(factor*w.last().service.Mean(size), math.SmallestNonzeroFloat64)
	if w.twisted {
		w.logTilt += w.tilt.theta*work - d.logMean
	}
	return size, work
}

// newPacketTilt returns the tilt at a θ per unit of work.
func (n *network) newPacketTilt(theta float64) *packetTilt {
	q := n.last().given
	t := &packetTilt{theta: theta, late: !q.BySize && n.metric != plan.DelayTail}
	for i := range n.plan.Sources {
		sizes := n.plan.Sources[i].Sizes()
		t.natural, t.tilted = append(t.natural, demandOf(q, sizes, 0)), append(t.tilted, demandOf(q, sizes, theta))
	}
	return t
}
