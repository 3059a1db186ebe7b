package continuous

import (
	"strconv"

	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// tables is what all replications share of one source.
type tables struct {
	*cells.Emitter
	given             *plan.Source
	meanSize, largest float64
	// process is that of all its copies, or if they are apart of one that starts off or in any
	// state; startsOn is then that of one which starts on. Both are nil for a replay.
	process, startsOn *events.Process
	classes           []events.Choice // by state
	pauses            []bool          // by state
	// Classes, sizes and stations have streams of their own, so that they do not change when cells come.
	classFamily, packetFamily stream.Family
}

func newTables(p *plan.Plan, source int, seed uint64) tables {
	s := &p.Sources[source]
	t := tables{
		Emitter: cells.NewEmitter(p, source), given: s, meanSize: s.Sizes().Mean,
		classFamily: stream.Named(seed, s.Place()+".class"), packetFamily: stream.Named(seed, s.Place()+".packet"),
	}
	_, t.largest = s.Sizes().Range()
	t.pauses = t.Pauses()
	switch {
	case s.Replay != nil:
	case t.Apart():
		t.process = events.NewProcess(cells.Lone(s, false), seed)
		t.startsOn = events.NewProcess(cells.Lone(s, true), seed)
	case lumpsSets(p, &t, source):
		all := *s
		all.Count *= p.Sets(source)
		t.process = events.NewProcess(&all, seed)
	default:
		t.process = events.NewProcess(s, seed)
	}
	for _, shares := range s.Shares {
		t.classes = append(t.classes, events.NewChoice(shares))
	}
	return t
}

// set is the copies of a source that belong to one copy of its queue, or all if it scatters.
type set struct {
	source, number int
	station        int     // whose content is measured with it
	active         bool    // its numbers of copies on are measured
	on             int32   // that number
	last           float64 // the time up to which they are counted
}

// sender turns batches into cells.
type sender struct {
	*tables
	set       *set
	timer     int
	streams   int // the number under which it draws from the streams of its source
	firstCell int
	marks     stream.Stream

	packets    stream.Stream
	variates   *stream.Variates     // of packets
	recorded   sources.PacketCursor // nil unless that gives the sizes or classes
	ownSize    float64              // what it says of the packets in hand
	ownClass   int
	station    int // that its cells now go to
	bucketFull float64
}

// source is the copies of a set with matrices, or one of them if they are apart, or with a roster those of all sets.
type source struct {
	sender
	stays  []events.Stay // drawn ahead
	at     int           // the present one
	chain  events.Chain
	roster *roster // or nil
}

// addSources adds the sets with their senders, and then the calendar.
func (n *network) addSources() {
	for i := range n.plan.Sources {
		for number := range n.plan.Sets(i) {
			active := n.plan.Sources[i].Switches && len(n.activity) > 0
			n.sets = append(n.sets, set{source: i, number: number, station: n.plan.Entry(i).First + number, active: active})
		}
	}
	for i := range n.sets {
		n.addSenders(i)
	}
	for i := range n.sources {
		s := &n.sources[i]
		process := s.process
		if s.Apart() && s.streams%s.given.Count < s.given.StartOn {
			process = s.startsOn
		}
		s.chain.Init(process)
		s.stays = events.NewStays(len(n.sources))
		s.timer, s.variates = n.firstSource()+i, s.packets.Variates()
	}
	for i := range n.players {
		p := &n.players[i]
		p.timer, p.variates = n.firstSource()+len(n.sources)+i, p.packets.Variates()
	}
	n.calendar = events.NewCalendar(n.firstSource() + len(n.sources) + len(n.players))
}

func (n *network) addSenders(index int) {
	of := &n.sets[index]
	t := &n.tables[of.source]
	s := sender{tables: t, set: of, streams: of.number, firstCell: t.given.FirstCell}
	if of.active && n.joint {
		n.servers[of.station].watchers = append(n.servers[of.station].watchers, of)
	}
	if lumpsSets(n.plan, t, of.source) {
		if of.number == 0 {
			n.sources = append(n.sources, source{sender: s, roster: &roster{
				sets: n.sets[index:][:n.plan.Sets(of.source)], members: make([][]int32, len(t.given.Stationary)),
				family: stream.Named(n.seed, t.given.Place()+".copy"),
			}})
		}
		return
	}
	if t.given.Replay == nil && !t.Apart() {
		n.sources = append(n.sources, source{sender: s})
		return
	}
	for c := range t.given.Count {
		s.streams = of.number*t.given.Count + c
		if t.given.Replay == nil {
			n.sources = append(n.sources, source{sender: s})
			continue
		}
		name := t.given.Place()
		if s.streams > 0 {
			name += "." + strconv.Itoa(s.streams)
		}
		n.players = append(n.players, player{sender: s, family: stream.Named(n.seed, name)})
	}
}

// reset begins a replication.
func (s *sender) reset(replication int) {
	own := stream.OfCopy(replication, s.streams)
	s.marks, s.packets = s.classFamily.Replication(own), s.packetFamily.Replication(own)
	s.station = s.Station(s.set.number, &s.packets)
	s.bucketFull = 0
}

// start begins a replication and returns the time of the first jump.
func (s *source) start(replication int, perTime float64) float64 {
	s.reset(replication)
	s.chain.Start(stream.OfCopy(replication, s.streams))
	if s.roster != nil {
		s.roster.start(replication, s.given.Count, s.chain.Counts)
	}
	s.stays, s.at = s.chain.Draw(s.stays, 0, 0, perTime), 0
	if s.roster == nil {
		s.set.on += s.stays[0].On
	}
	return s.stays[0].End
}

// step makes the jump of s that is due at t, which unlike the clock is not rounded to a tick.
// It returns the state before the jump, and the cells that it brings.
func (n *network) step(s *source, t float64) (state, batch int) {
	n.events++
	ended := &s.stays[s.at]
	state, batch = int(ended.From), int(ended.Cells)
	on := ended.On
	s.at++
	if s.at == len(s.stays) {
		// No stay is drawn beyond the next setting back of the clock, so none needs to follow it.
		s.stays, s.at = s.chain.Draw(s.stays, t, min(n.stop, 2*epoch), n.perTime), 0
	}
	if s.set.active {
		n.countActive(s.set)
		s.set.on += s.stays[s.at].On - on
	}
	n.calendar.Set(s.timer, s.stays[s.at].End)
	return state, batch
}

// jump is step, with the offers that follow.
func (n *network) jump(s *source, t float64) error {
	s.choose(&s.stays[s.at])
	if n.joint {
		n.observe(s.set.station)
	}
	state, batch := n.step(s, t)
	s.leave(state)
	return n.send(&s.sender, state, batch)
}

// leave draws a new station, if the state that a jump leaves lies between two bursts.
func (s *sender) leave(state int) {
	if s.pauses[state] {
		s.station = s.Station(s.set.number, &s.packets)
	}
}

// placeOfFirst draws where in a batch the cell of the first_cell class is offered, or returns -1.
// The other cells are alike, so this puts the whole batch in random order.
func (s *sender) placeOfFirst(batch int) int {
	if s.firstCell < 0 || batch == 0 {
		return -1
	}
	return s.marks.Below(batch)
}

// send offers a batch that was drawn in the given state.
func (n *network) send(s *sender, state, batch int) error {
	n.work += max(batch, 1)
	first := s.placeOfFirst(batch)
	for k := range batch {
		class, size := s.draw(state, k, k == first)
		passed := class
		if s.given.Police != nil {
			passed = s.Police(&s.bucketFull, class, size, n.stamp)
		}
		c := &n.newcomer
		if passed < 0 {
			n.stations.Emit(c, s.set.source, class, size, n.stamp)
			n.stations.Drop(s.station, c)
			continue
		}
		n.stations.Emit(c, s.set.source, passed, size, n.stamp)
		if err := n.offer(s.station, c); err != nil {
			return err
		}
	}
	return nil
}

// draw draws the packet of some number in a batch, and its station if it has one of its own.
func (s *sender) draw(state, number int, isFirstCell bool) (class int, size float64) {
	class, size = s.firstCell, s.Size(&s.packets, s.variates)
	if !isFirstCell {
		class = s.classes[state].Draw(&s.marks)
	}
	if s.recorded != nil {
		class, size = s.asRecorded(class, size)
	}
	if s.DrawsAt(number) {
		s.station = s.Station(s.set.number, &s.packets)
	}
	return class, size
}

// asRecorded puts what the recording says of a packet in place of what was drawn.
func (s *sender) asRecorded(class int, size float64) (int, float64) {
	if s.given.RecordedSizes {
		size = s.ownSize
	}
	if s.given.RecordedClasses != nil {
		class = s.given.RecordedClasses[s.ownClass]
	}
	return class, size
}
