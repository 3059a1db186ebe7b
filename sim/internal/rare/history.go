package rare

import (
	"math"
	"slices"

	distribution "github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/plan"
)

// packet is an arrival at a port, with all that is random about it.
type packet struct {
	time, size, work float64
	class, source    int32
}

// history is the traffic of one port, drawn backward from time 0.
type history struct {
	packets []packet // the latest first, until they are put in order
	present []int    // the copies in each phase at time 0
	copies  []int    // the same, at the time that it has got back to
	age     float64  // how far back that is

	backlog  float64 // the room that an unlimited FIFO queue holds at time 0, as far as the packets show
	passed   int     // the levels that this is above
	logRatio float64 // of its likelihood as it was drawn to the natural one
}

// slack is the fraction of a service time within which rounding may part two equal times.
const slack = 1e-6

// logWaiting and logServed return the logarithm of the likelihood ratio of a packet's marks under each tilt.
func (t *tracer) logWaiting(c *packet) float64 {
	return t.thetaRoom*t.room(c) - t.marks[c.source].waiting.logMean
}

func (t *tracer) logServed(c *packet) float64 {
	return t.thetaWork*c.work - t.marks[c.source].served.logMean
}

// begin empties a history, draws its phases at time 0, and returns the logarithm of their ratio under the twist.
func (t *tracer) begin(h *history, weights []float64) float64 {
	h.packets = h.packets[:0]
	h.copies = slices.Grow(h.copies[:0], len(t.phases))[:len(t.phases)]
	start := state{copies: h.copies}
	t.w.spread(&start, weights)
	h.present = append(h.present[:0], h.copies...)
	t.law = nil
	h.age, h.backlog, h.passed = 0, 0, 0
	if t.time == plan.Slotted {
		h.age = -1 // the first step back is slot 0 itself
	}
	return start.score(t.twisted.logH) - t.logStartMean
}

// climb draws a history that aims at a level, or at none if that is -1, and leaves its ratios in t.logRatios.
//
// A packet is still there at time 0 if, from some earlier arrival up to its own, more work came than
// the time since then could serve (Loynes, 1962). So each step back may show more of the latest packets to
// be there. The sources are twisted until those pass the level. The packets that make up the level
// are drawn as waiting, and the older ones as served.
//
// The history ends once the ratio for the next level has fallen by exp(-depth), and with it the probability of
// getting there. That rule is the same for every aim, so one history has a ratio for each.
func (t *tracer) climb(h *history, aim int, depth float64) {
	levels, weights := len(t.logTail), t.stationaryStart
	if aim >= 0 {
		weights = t.tiltedStart
	}
	logRatio := t.begin(h, weights) // with the packets that are known to be there as waiting, and the rest as served
	highest := 0.0                  // that ratio, when the latest of them was found
	there := 0                      // their number
	var room, work float64          // of all the packets, and of the rest
	early := slack / t.queues[0].rate
	t.logRatios = t.logRatios[:0]
	for len(t.logRatios) < levels && logRatio > highest-depth {
		twists, l := aim >= len(t.logRatios), t.backward
		if twists {
			l = t.twisted
		}
		arrivals := t.stepBack(h, l)
		logRatio += t.logStep
		for i := range arrivals {
			c := &arrivals[i]
			m := &t.marks[c.source]
			d := &m.natural
			if twists && room < float64(aim)*t.spacing {
				d = &m.waiting
			} else if twists {
				d = &m.served
			}
			t.mark(c, d)
			room += t.room(c)
			work += c.work
			logRatio += t.logServed(c)
		}
		for there < len(h.packets) && work > h.age+early {
			c := &h.packets[there]
			t.noteLevels(h.backlog, logRatio)
			h.backlog += t.room(c)
			work -= c.work
			logRatio += t.logWaiting(c) - t.logServed(c)
			highest = logRatio
			there++
		}
	}
	h.passed = len(t.logRatios)
	// An aim at any higher level would have kept up the twist to the end, with more of the packets as waiting.
	room = h.backlog
	for ; there < len(h.packets); there++ {
		c := &h.packets[there]
		t.noteLevels(room, logRatio)
		room += t.room(c)
		logRatio += t.logWaiting(c) - t.logServed(c)
	}
	t.noteLevels(math.Inf(1), logRatio)
}

// noteLevels gives a ratio to the levels up to some room that have none yet.
func (t *tracer) noteLevels(room, logRatio float64) {
	for len(t.logRatios) < len(t.logTail) && float64(len(t.logRatios))*t.spacing <= room {
		t.logRatios = append(t.logRatios, logRatio)
	}
}

// draw draws a history with a random aim. Its likelihood is the mean over all the aims that
// it might have had, which is the balance heuristic of Veach and Guibas (1995).
func (t *tracer) draw(h *history, a *aims, depth float64) {
	t.climb(h, distribution.Pick(t.w.variates, a.probabilities, 1)-1, depth)
	top := a.logs[0]
	for k, logRatio := range t.logRatios {
		top = max(top, a.logs[k+1]+logRatio)
	}
	const negligible = -40 // beside 1, it is lost in rounding
	sum := math.Exp(a.logs[0] - top)
	for k, logRatio := range t.logRatios {
		if term := a.logs[k+1] + logRatio - top; term > negligible {
			sum += math.Exp(term)
		}
	}
	h.logRatio = top + math.Log(sum)
}

// recede takes a history one natural step further back, and returns the work that came in it.
func (t *tracer) recede(h *history) (work float64) {
	return t.markNaturally(t.stepBack(h, t.backward))
}

// deepen takes a history back until what came before would change the queue from some age on only with a probability
// below about exp(-depth). It returns the age at which the busy period at that age began.
//
// That busy period began where the work since then, less the time, is greatest. By Lundberg's
// inequality this excess rises again by x with a probability below exp(-θx) × h of the phases.
func (t *tracer) deepen(h *history, from, depth float64) (began float64) {
	t.law = nil
	for h.age < from {
		t.recede(h)
	}
	work, greatest := 0.0, -from
	began = from
	note := func(age float64) {
		if work-age > greatest {
			greatest, began = work-age, age
		}
	}
	for i := range h.packets {
		if c := &h.packets[i]; -c.time >= from {
			work += c.work
			note(-c.time)
		}
	}
	at := state{copies: h.copies}
	for t.thetaWork*(greatest-work+h.age) < depth+at.score(t.twisted.logH)-t.meanScore {
		work += t.recede(h)
		note(h.age)
	}
	return began
}

// complete takes a history back to an age, puts it in order of time, and carries it on naturally past an end.
func (t *tracer) complete(h *history, age, end float64) {
	t.law = nil
	for h.age < age {
		t.recede(h)
	}
	slices.Reverse(h.packets)
	for now := 0.0; now <= end; {
		arrivals := t.step(h, h.present, t.natural)
		now += t.elapsed
		for i := range arrivals {
			arrivals[i].time = now
		}
		t.markNaturally(arrivals)
	}
}
