package continuous

import (
	"math"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/events"
)

// packet is one in a lean port. Its key holds, from the low bits up, its account (its class and then its source) and its hop.
type packet struct {
	arrived, born, size float64
	key                 uint64
	rank                int // under byArrival, its number among those that have joined
}

const (
	accountBits = 18
	accountMask = 1<<accountBits - 1
	_           = uint(accountMask - limits.Sources*limits.Classes) // all accounts fit
)

// order is how a port finds its next packet.
type order uint8

const (
	oneLine   order = iota // all classes wait together
	byArrival              // each has its line, and the ranks tell which came first
	byPriority
	byRound
)

// port is a station with one server.
type port struct {
	end, work float64 // of the present service, in ticks; the end is Never without one
	total     int
	size      float64 // of all that it holds
	worked    float64 // a size that work is the service of, if that is not random
	places    int     // within these and the room, every packet gets in
	room      float64
	inPool    float64
	pool      *leanPool // or nil
	service   *cells.Service
	bySize    bool
	order     order
	begun     bool // the first class of the round has gained its quantum
	serving   packet
	lines     []line
	classes   []portClass
	round     []int // under byRound, the classes that wait, in the order of their turns

	joined int
	last   float64 // the time up to which its levels are counted

	queue                *plan.Queue
	index, number, timer int // of its queue, of its copy, and among the ports
	families             [3]stream.Family
	streams              [3]stream.Stream
	variates             *stream.Variates
	counts               []int     // room for the classes' held
	sizes                []float64 // and for their size
	levels               []cells.Levels
}

// The streams of a port.
const (
	ofService = iota
	ofVictims
	ofRouting
)

type portClass struct {
	held int
	size float64
	sums
}

func (k *lean) initPort(q, number int) {
	p, queue := k.plan, &k.plan.Queues[q]
	at := k.portAt(queue.First + number)
	*at = port{
		queue: queue, index: q, number: number, timer: len(k.ports) - 1 - queue.First - number,
		service: k.services[q], worked: math.NaN(), bySize: queue.BySize,
		lines: make([]line, p.Classes()), classes: make([]portClass, p.Classes()),
		counts: make([]int, p.Classes()), sizes: make([]float64, p.Classes()),
		families: [...]stream.Family{
			stream.Named(k.seed, queue.Place()+"/service"), cells.VictimStreams(k.seed, queue), cells.RoutingStreams(k.seed, queue),
		},
	}
	at.variates = at.streams[ofService].Variates()
	switch {
	case p.Classes() == 1:
	case queue.Service == policies.Priority:
		at.order = byPriority
	case queue.Service == policies.DRR:
		at.order = byRound
	case queue.PushOut != nil:
		at.order = byArrival
	}
	for c := range at.lines {
		at.lines[c].quantum = 1
	}
	for c, quantum := range queue.Rules(p.ClassNames).Shares {
		at.lines[c].quantum = quantum
	}
	switch {
	case queue.Sharing != policies.Complete:
	case queue.BySize:
		at.places, at.room = math.MaxInt, float64(queue.Rule.Room)
	default:
		at.places, at.room = queue.Rule.Room, math.Inf(1)
	}
	if queue.Pool != "" {
		at.pool = &k.pools[queue.InPool]
	}
	if cells.NeedsLevels(&p.Measure) && !queue.BySize {
		at.levels = make([]cells.Levels, len(p.ClassNames)+1)
	}
}

func (at *port) start(replication int) {
	for c := range at.lines {
		at.lines[c].tail, at.lines[c].deficit = at.lines[c].head, 0
		at.classes[c] = portClass{}
	}
	for i, family := range at.families {
		at.streams[i] = family.Replication(stream.OfCopy(replication, at.number))
	}
	at.end, at.total, at.size, at.inPool = events.Never, 0, 0, 0
	at.round, at.begun = at.round[:0], false
}

func (at *port) eachHeld(visit func(*packet)) {
	if at.total > 0 {
		visit(&at.serving)
	}
	for c := range at.lines {
		for rank := range at.lines[c].len() {
			visit(at.lines[c].at(rank))
		}
	}
}

func (k *lean) classOf(key uint64) int { return int(key) & (1<<(k.classBits&63) - 1) }

// content returns what a port holds, by size or by number.
func (at *port) content(bySize bool) float64 {
	if bySize {
		return at.size
	}
	return float64(at.total)
}

// begin starts the service of a packet of some size.
func (at *port) begin(size, now float64) {
	if size != at.worked {
		at.work = at.service.Draw(size, at.variates)
		if at.queue.Law == nil {
			at.worked = size
		}
	}
	at.end = now + at.work
}
