package continuous

import (
	"math"
	"slices"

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

// line is a ring of waiting packets, from head up to tail. Its size is a power of two.
type line struct {
	ring       []packet
	head, tail int
	quantum    float64
	deficit    float64
}

func (l *line) len() int            { return l.tail - l.head }
func (l *line) at(rank int) *packet { return &l.ring[(l.head+rank)&(len(l.ring)-1)] }

func (l *line) grow() {
	ring := make([]packet, max(2*len(l.ring), 8))
	for i := range l.len() {
		ring[i] = *l.at(i)
	}
	l.ring, l.head, l.tail = ring, 0, l.len()
}

// remove closes the gap of a rank from the nearer end.
func (l *line) remove(rank int) {
	if rank < l.len()/2 {
		for ; rank > 0; rank-- {
			*l.at(rank) = *l.at(rank - 1)
		}
		l.head++
		return
	}
	for l.tail--; rank < l.len(); rank++ {
		*l.at(rank) = *l.at(rank + 1)
	}
}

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

// offer offers a packet at the present time. fresh says that it comes from its source.
func (k *lean) offer(at *port, key uint64, size, born float64, fresh bool) {
	class := k.classOf(key)
	own := &at.classes[class]
	own.offered++
	own.offeredSize += size
	if fresh {
		ends := &k.bySource[key&accountMask]
		ends.offered++
		ends.offeredSize += size
	}
	if k.leveled {
		k.observe(at)
	}
	if at.total >= at.places || at.size+size > at.room || at.pool != nil {
		if !k.admits(at, class, size) {
			k.lose(at, key, size)
			return
		}
	}
	own.held++
	own.size += size
	at.total++
	at.size += size
	k.held++
	c := &at.serving
	if l := &at.lines[0]; at.total == 1 {
		at.begin(size, k.now)
		if len(k.ports) > 1 {
			k.departures.Set(at.timer, at.end)
		}
	} else if at.order == oneLine && l.len() < len(l.ring) {
		c = &l.ring[l.tail&(len(l.ring)-1)]
		l.tail++
	} else {
		c = at.join(class)
	}
	c.arrived = k.now
	c.born = born
	c.size = size
	c.key = key
	if at.pool != nil {
		at.pool.update(at, k.now)
	}
	if k.peaks != nil {
		k.notePeaks(at, class)
	}
}

// admits applies the rules of a port and of its pool.
func (k *lean) admits(at *port, class int, size float64) bool {
	fits := at.total < at.places && at.size+size <= at.room
	return (fits || k.makeRoom(at, class, size)) && (at.pool == nil || at.pool.admits(at, class, size))
}

// join returns a new place at the end of the line of a class.
func (at *port) join(class int) *packet {
	if at.order == oneLine {
		class = 0
	}
	l := &at.lines[class]
	if at.order == byRound && l.len() == 0 {
		at.round = append(at.round, class)
	}
	if l.len() == len(l.ring) {
		l.grow()
	}
	c := l.at(l.len())
	l.tail++
	at.joined++
	c.rank = at.joined
	return c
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

// release takes a packet off what a port holds. Unless sizes are whole and there is no pool, settle must follow.
func (k *lean) release(at *port, own *portClass, size float64) {
	own.held--
	own.size -= size
	at.total--
	at.size -= size
	k.held--
}

// settle keeps rounding from piling up in the sums of sizes, and tells the pool.
func (k *lean) settle(at *port, own *portClass) {
	if !k.wholeSizes {
		if own.held == 0 {
			own.size = 0
		}
		if at.total == 0 {
			at.size = 0
		}
	}
	if at.pool != nil {
		at.pool.update(at, k.now)
	}
}

// finish ends the service at a port, begins the next, and sends the packet on its way.
func (k *lean) finish(at *port) {
	now := at.end
	k.now = now
	k.events++
	key, size, born := at.serving.key, at.serving.size, at.serving.born
	class, delay := k.classOf(key), now-at.serving.arrived
	if k.detailed {
		k.noteDeparture(at, class, delay)
	}
	own := &at.classes[class]
	own.served++
	own.delay += delay
	own.sizeTime += float64(size * delay)
	own.work += at.work
	k.release(at, own, size)
	if !k.wholeSizes || at.pool != nil {
		k.settle(at, own)
	}
	at.end = events.Never
	if at.total > 0 {
		l := &at.lines[0]
		if at.order != oneLine {
			l = at.nextLine()
		}
		next := l.at(0)
		l.head++
		at.serving.arrived = next.arrived // field by field, as they were written
		at.serving.born = next.born
		at.serving.size = next.size
		at.serving.key = next.key
		at.begin(next.size, now)
	}
	if len(k.ports) > 1 {
		k.departures.Set(at.timer, at.end)
	}
	if k.routed && k.passOn(at, key, size, born) {
		return
	}
	ends := &k.bySource[key&accountMask]
	ends.served++
	ends.delay += now - born
	if k.delays {
		k.noteJourney(at, key, now-born)
	}
}

// passOn offers a packet to its next queue, and reports whether it has one.
func (k *lean) passOn(at *port, key uint64, size, born float64) bool {
	from := int(key >> accountBits)
	next := k.plan.Hops[from].Next
	hop := next[cells.DrawBranch(next, &at.streams[ofRouting])].Hop
	if hop >= 0 {
		k.offer(k.portAt(k.plan.Queues[k.plan.Hops[hop].Queue].First), key&accountMask|uint64(hop)<<accountBits, size, born, false)
		return true
	}
	ended := k.byHop.At(from, k.classOf(key))
	ended.Served++
	ended.Delay += float64((k.now-born)*k.tick) + at.queue.Latency
	return false
}

// nextLine returns the line whose first packet is to be served.
func (at *port) nextLine() *line {
	class := 0
	switch at.order {
	case oneLine:
	case byArrival:
		first := math.MaxInt // its rank, and in the low bits its class, which needs no branch
		for c := range at.lines {
			if l := &at.lines[c]; l.len() > 0 {
				first = min(first, l.at(0).rank*limits.Classes+c)
			}
		}
		class = first % limits.Classes
	case byPriority:
		for at.lines[class].len() == 0 {
			class++
		}
	case byRound:
		class = at.nextInRound()
	}
	return &at.lines[class]
}

// nextInRound passes the turn on until a class's deficit covers its first packet, and charges it for that.
func (at *port) nextInRound() int {
	for {
		class := at.round[0]
		l := &at.lines[class]
		if !at.begun {
			l.deficit += l.quantum
			at.begun = true
		}
		if size := l.at(0).size; size <= l.deficit {
			if l.deficit -= size; l.len() == 1 {
				at.leaveRound(0)
			}
			return class
		}
		for i := 1; i < len(at.round); i++ {
			at.round[i-1] = at.round[i]
		}
		at.round[len(at.round)-1], at.begun = class, false
	}
}

func (at *port) leaveRound(place int) {
	at.lines[at.round[place]].deficit = 0
	at.begun = at.begun && place > 0
	for ; place+1 < len(at.round); place++ {
		at.round[place] = at.round[place+1]
	}
	at.round = at.round[:place]
}

// makeRoom applies the queue's rules to a newcomer, and reports whether it gets in.
func (k *lean) makeRoom(at *port, class int, size float64) bool {
	for c := range at.classes {
		at.counts[c], at.sizes[c] = at.classes[c].held, at.classes[c].size
	}
	if at.bySize {
		lack, allowed := at.queue.Rule.Shortfall(class, size, at.sizes, at.size)
		return allowed && lack <= 0
	}
	inService := -1
	if at.total > 0 {
		inService = k.classOf(at.serving.key)
	}
	victim, ok := at.queue.Rule.Offer(class, at.counts, at.total, inService)
	if victim >= 0 {
		k.pushOut(at, victim)
	}
	return ok
}

func (k *lean) pushOut(at *port, class int) {
	l, own := &at.lines[class], &at.classes[class]
	rank, count := at.queue.PushOut.Victims(l.len())
	if count > 1 {
		rank += at.streams[ofVictims].Below(count)
	}
	c := l.at(rank)
	k.lose(at, c.key, c.size)
	own.stay(c, k.now)
	k.release(at, own, c.size)
	k.settle(at, own)
	l.remove(rank)
	if at.order == byRound && l.len() == 0 {
		at.leaveRound(slices.Index(at.round, class))
	}
}

func (k *lean) lose(at *port, key uint64, size float64) {
	class := k.classOf(key)
	for _, counts := range [...]*sums{&at.classes[class].sums, &k.bySource[key&accountMask]} {
		counts.lost++
		counts.lostSize += size
	}
	k.byHop.At(int(key>>accountBits), class).Lost++
}
