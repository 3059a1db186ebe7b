package queues_test

import (
	"math"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
)

func newRandom(seed int) *stream.Stream { return new(stream.Named(1, "station").Replication(seed)) }

func tags(cells []queues.Cell) (list []int32) {
	for _, c := range cells {
		list = append(list, c.Tag)
	}
	return list
}

func TestBytesArePushedOutAllOrNone(t *testing.T) {
	s := queues.NewStation(queues.Rules{Admission: complete(1000, 3, policies.LIFD{}), BySize: true, Scheduler: policies.FIFO}, nil)
	for tag, c := range []queues.Cell{{Class: 2, Size: 300}, {Class: 1, Size: 200}, {Class: 2, Size: 100}, {Class: 1, Size: 150}, {Class: 0, Size: 200}} {
		c.Tag = int32(tag)
		s.Put(&c)
	}
	s.Begin(0) // the first keeps its 300 bytes, so 50 are free and 450 can be freed
	if victims, joined := s.Offer(&queues.Cell{Size: 501}); joined || len(victims) > 0 {
		t.Errorf("a packet that cannot fit pushed out %v", victims)
	}
	if victims, joined := s.Offer(&queues.Cell{Size: 300}); !joined || !slices.Equal(tags(victims), []int32{2, 3}) || s.Backlog(0) != 500 {
		t.Errorf("it pushed out %v, and joined = %v", victims, joined)
	}
}

func TestAPoolIsSharedAndServersWorkSideBySide(t *testing.T) {
	rules := queues.Rules{Admission: complete(4, 1, nil), Pool: queues.NewPoolState(&queues.Pool{Capacity: 5}, nil), Scheduler: policies.FIFO, Servers: 2}
	a, b := queues.NewStation(rules, nil), queues.NewStation(rules, nil)
	for tag := range int32(6) {
		a.Offer(&queues.Cell{Tag: tag})
	}
	for range 6 {
		b.Offer(new(queues.Cell))
	}
	first, _ := a.Begin(0)
	second, _ := a.Begin(0)
	if _, third := a.Begin(0); a.Len() != 4 || b.Len() != 1 || third || first == second {
		t.Fatalf("they hold %d and %d, and a third service began = %v", a.Len(), b.Len(), third)
	}
	if done := a.Finish(second, 0); done.Tag != 1 {
		t.Errorf("the second server had %+v", done)
	}
	if _, joined := b.Offer(new(queues.Cell)); !joined {
		t.Error("the room that was freed is not the other station's to take")
	}
}

// moody drops at random, pushes out the two oldest of class 1 at every fifth offer, and serves the classes in turn.
type moody struct{}

func (moody) Memory(int) int { return 1 }

func (moody) Admit(buffer policies.View, memory []float64, _ int, _ float64) policies.Decision {
	if memory[0] = math.Mod(memory[0]+1, 5); memory[0] == 0 && buffer.Waiting(1) > 1 {
		return policies.Decision{Victims: []policies.Victim{{Class: 1}, {Class: 1, Rank: 1}}}
	}
	return policies.Decision{Drop: 0.1}
}

func (moody) Next(buffer policies.View, memory []float64) int {
	if memory[0] = 1 - memory[0]; buffer.Waiting(int(memory[0])) == 0 {
		return buffer.Oldest()
	}
	return int(memory[0])
}

// drive offers and serves at random. It returns the fates, and checks that no byte is made or lost unseen.
func drive(t *testing.T, s *queues.Station, seed int) (fates []queues.Cell) {
	t.Helper()
	traffic, held := newRandom(seed), s.Backlog(0)+s.Backlog(1)
	for step := range int32(500) {
		c := queues.Cell{Class: int32(traffic.Below(2)), Size: float64(1 + traffic.Below(40)), Tag: step}
		gone, joined := s.Offer(&c)
		if held += c.Size; !joined {
			gone = append(gone, c)
		}
		if s.Len() > 0 && traffic.Happens(0.6) {
			gone = append(gone, *s.Serve(0))
		}
		for _, c := range gone {
			held -= c.Size
		}
		if fates = append(fates, gone...); held != s.Backlog(0)+s.Backlog(1) || held > 200 || s.Err() != nil {
			t.Fatalf("step %d: it should hold %v bytes, and holds %v; %v", step, held, s.Backlog(0)+s.Backlog(1), s.Err())
		}
	}
	return fates
}

func TestACloneHasTheSameFuture(t *testing.T) {
	rules := queues.Rules{Admission: complete(200, 2, policies.RAND{}), BySize: true, Scheduler: moody{}, Admitter: moody{}}
	for seed := range 20 {
		random, other := newRandom(-seed), newRandom(1)
		s, clone := queues.NewStation(rules, random), queues.NewStation(rules, other)
		drive(t, s, seed)
		drive(t, clone, seed+1)
		clone.CopyFrom(s)
		*other = *random
		if !slices.Equal(drive(t, s, seed+2), drive(t, clone, seed+2)) {
			t.Errorf("seed %d: the clone went another way", seed)
		}
	}
}
