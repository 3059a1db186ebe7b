package continuous

import (
	"math"
	"math/bits"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sim/internal/events"
	"github.com/burstq/burstq/sources"
)

// packet is one in a lean network. It has four fields, which the compiler keeps in registers.
type packet struct {
	time, born float64 // in ticks: when it comes to its present queue, and to its first
	size       float64 // NaN for no packet: one that a policer lost, or a mark of how far a feed has come
	// key holds, from the low bits up, its account (its class and then its source) and its hop. Above those
	// is its station until it joins a line, and then the low bits of its number among those that have joined.
	key uint64
}

const (
	accountBits = 18
	hopBits     = 20
	topShift    = accountBits + hopBits
	accountMask = 1<<accountBits - 1
	belowTop    = 1<<topShift - 1
	_           = uint(accountMask - limits.Sources*limits.Classes) // all accounts fit
)

func hopOf(key uint64) int { return int(key & belowTop >> accountBits) }

func (k *lean) classOf(key uint64) int { return int(key) & (1<<(k.classBits&63) - 1) }

func (k *lean) sourceOf(key uint64) int { return int(key&accountMask) >> (k.classBits & 63) }

// keyOf returns that of a sender's next packet, but for its class.
func (k *lean) keyOf(s *sender) uint64 {
	return uint64(s.set.source<<(k.classBits&63)) | uint64(s.given.Hop)<<accountBits | uint64(s.station)<<topShift
}

// feed gives packets in the order of time, a block at a time: those of a source, of a player, or of
// two other feeds. So all traffic comes through a tree of merges, in which the left wins a tie.
type feed struct {
	ready       []packet // not yet taken
	room        []packet
	dry         bool // it has no more before the limit
	left, right *feed
	source      *source
	player      *player
	length      int // of a player's blocks, unless a batch is longer
}

// longestBlock bounds the packets that a merge gives at once.
const longestBlock = 256

func (k *lean) newFeeds() *feed {
	var leaves []*feed
	for i := range k.sources {
		leaves = append(leaves, &feed{source: &k.sources[i], room: make([]packet, cap(k.sources[i].stays))})
	}
	for i := range k.players {
		length := cap(events.NewStays(len(k.players)))
		leaves = append(leaves, &feed{player: &k.players[i], room: make([]packet, length), length: length})
	}
	return mergeOf(leaves)
}

func mergeOf(feeds []*feed) *feed {
	if len(feeds) == 1 {
		return feeds[0]
	}
	left, right := mergeOf(feeds[:len(feeds)/2]), mergeOf(feeds[len(feeds)/2:])
	return &feed{left: left, right: right, room: make([]packet, min(len(left.room)+len(right.room), longestBlock))}
}

// clear empties a feed, for a new limit or a new replication.
func (f *feed) clear() {
	f.ready, f.dry = nil, false
	if f.left != nil {
		f.left.clear()
		f.right.clear()
	}
}

// nextBlock takes the next packets before a limit, or none if there are no more.
func (k *lean) nextBlock(limit float64) ([]packet, error) {
	err := k.fill(k.traffic, limit)
	block := k.traffic.ready
	k.traffic.ready = nil
	return block, err
}

// fill gives a feed packets, unless it still has some or is dry.
func (k *lean) fill(f *feed, limit float64) (err error) {
	switch {
	case len(f.ready) > 0 || f.dry:
		return nil
	case f.source != nil:
		k.drawBlock(f, limit)
	case f.player != nil:
		err = k.playBlock(f, limit)
	default:
		if err = k.fill(f.left, limit); err == nil {
			err = k.fill(f.right, limit)
		}
		f.ready = merge(f.room, &f.left.ready, &f.right.ready)
	}
	f.dry = len(f.ready) == 0
	return err
}

// merge takes packets off two lists in the order of time, until one is empty or the room is full.
// A list that comes wholly before the other is returned as it is.
func merge(room []packet, left, right *[]packet) (merged []packet) {
	a, b := *left, *right
	switch {
	case len(b) == 0 || len(a) > 0 && a[len(a)-1].time <= b[0].time:
		*left = nil
		return a
	case len(a) == 0 || b[len(b)-1].time < a[0].time:
		*right = nil
		return b
	}
	// Which is next cannot be predicted, so the borrow of a subtraction picks it. The bits of times order as they do.
	var i, j uint
	for i < uint(len(a)) && j < uint(len(b)) && i+j < uint(len(room)) {
		pair := [2]*packet{&a[i], &b[j]}
		_, second := bits.Sub64(math.Float64bits(b[j].time), math.Float64bits(a[i].time), 0)
		room[i+j] = *pair[second&1]
		j += uint(second)
		i += 1 - uint(second)
	}
	*left, *right = a[i:], b[j:]
	return room[:i+j]
}

// goesStraight reports whether all packets go to one station, and draw their class alike.
func (s *sender) goesStraight() bool {
	return s.given.Scatter == sources.Unscattered && s.firstCell < 0
}

// drawBlock turns the stays that a source has drawn, as far as they end before the limit, into packets.
func (k *lean) drawBlock(f *feed, limit float64) {
	s := f.source
	stays := s.stays[s.at:]
	if stays[len(stays)-1].End >= limit { // no other can
		stays = stays[:len(stays)-1]
	}
	if len(stays) == 0 {
		return
	}
	block := f.room[:0]
	if s.goesStraight() {
		block = s.markAll(block, stays, k.keyOf(&s.sender))
		s.drawSizes(block)
	} else {
		for _, stay := range stays {
			s.choose(&stay)
			s.leave(int(stay.From))
			block = k.appendBatch(block, &s.sender, math.Floor(stay.End), int(stay.From), int(stay.Cells))
		}
	}
	last := stays[len(stays)-1].End
	k.hand(f, block, &s.sender, math.Floor(last))
	s.at += len(stays)
	if s.at == len(s.stays) {
		s.stays, s.at = s.chain.Draw(s.stays, last, limit, k.perTime), 0
	}
}

// hand makes a block the ready one of a leaf, which has come to some time.
func (k *lean) hand(f *feed, block []packet, s *sender, reached float64) {
	if s.given.Police != nil {
		k.police(s, block)
	}
	if len(block) == 0 {
		block = append(block, packet{time: reached, size: math.NaN(), key: k.keyOf(s)})
	}
	f.ready, f.room = block, block[:cap(block)]
}

// markAll is the common case of appendBatch, for many stays and without the sizes.
func (s *source) markAll(block []packet, stays []events.Stay, key uint64) []packet {
	for len(stays) > 0 {
		n := s.markSteady(block[len(block):cap(block)], stays, key)
		block, stays = block[:len(block)+n], stays[n:]
		if len(stays) == 0 {
			break
		}
		stay := &stays[0]
		s.choose(stay)
		key = key&belowTop | uint64(s.station)<<topShift
		time := float64(int64(stay.End))
		for range stay.Cells {
			block = append(block, packet{time, time, s.meanSize, key | uint64(s.classes[stay.From].Draw(&s.marks))})
		}
		stays = stays[1:]
	}
	return block
}

// markSteady is markAll for the first stays that bring one packet and keep the state. It returns their number.
func (s *source) markSteady(room []packet, stays []events.Stay, key uint64) (n int) {
	state, size := stays[0].From, s.meanSize
	classes := s.classes[state]
	if len(classes) == 1 {
		key |= uint64(classes.Pick(0))
	}
	stays = stays[:min(len(stays), len(room))]
	room = room[:len(stays)]
	for ; n < len(stays); n++ {
		stay := &stays[n]
		if stay.Cells != 1 || stay.From != state || stay.To != state {
			break
		}
		time := float64(int64(stay.End))
		room[n] = packet{time, time, size, key}
	}
	room = room[:n]
	if len(classes) > 1 {
		random := s.marks
		for i := range room {
			room[i].key |= uint64(classes.Pick(random.Uint64()))
		}
		s.marks = random
	}
	if r := s.roster; r != nil {
		members, first, random := r.members[state], uint64(r.sets[0].station), r.random
		for i := range room {
			room[i].key = room[i].key&belowTop | (first+uint64(members[pickCopy(random.Uint64(), len(members))]))<<topShift
		}
		r.random = random
	}
	return n
}

// drawSizes draws the sizes of a block, unless all have the mean.
func (s *source) drawSizes(block []packet) {
	if values, choice := s.Table(); values != nil {
		random := s.packets
		for i := range block {
			block[i].size = values[choice.Pick(random.Uint64())]
		}
		s.packets = random
		return
	}
	for i := 0; i < len(block) && s.given.Sizes().Kind != law.Deterministic; i++ {
		block[i].size = s.Size(&s.packets, s.variates)
	}
}

// appendBatch appends a batch that was drawn in the given state.
func (k *lean) appendBatch(block []packet, s *sender, time float64, state, batch int) []packet {
	first := s.placeOfFirst(batch)
	for j := range batch {
		class, size := s.draw(state, j, j == first)
		block = append(block, packet{time, time, size, k.keyOf(s) | uint64(class)})
	}
	return block
}

// playBlock reads a player's next batches, as far as they come before the limit.
func (k *lean) playBlock(f *feed, limit float64) (err error) {
	p, block := f.player, f.room[:0]
	reached, key := -1.0, k.keyOf(&p.sender)
	plain := p.goesStraight() && (p.given.RecordedSizes || p.given.Sizes().Kind == law.Deterministic)
	for batches := 0; max(batches, len(block)) < f.length && err == nil; batches++ {
		time := k.ticks(p.time)
		if time >= limit {
			break
		}
		batch := p.piece()
		if batch == 1 && plain { // the common case of appendBatch
			class, size := p.classes[0].Draw(&p.marks), p.meanSize
			if p.recorded != nil {
				class, size = p.asRecorded(class, size)
			}
			block = append(block, packet{time, time, size, key | uint64(class)})
		} else {
			block = k.appendBatch(block, &p.sender, time, 0, batch)
		}
		reached = time
		if p.left -= batch; p.left == 0 {
			err = k.takeNext(p)
		}
	}
	if reached >= 0 {
		k.hand(f, block, &p.sender, reached)
	}
	return err
}
