package queues_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"
)

func complete(room, classes int, pushOut policies.PushOut) policies.Admission {
	return policies.Admission{Room: room, Limits: slices.Repeat([]int{-1}, classes), PushOut: pushOut}
}

// offerAll offers cells of the given classes, tagged by their order, and returns the tags of those lost.
func offerAll(b *queues.Buffer, classes ...int32) (lost []int32) {
	for tag, class := range classes {
		if c, wasLost := b.Offer(queues.Cell{Class: class, Tag: int32(tag)}); wasLost {
			lost = append(lost, c.Tag)
		}
	}
	return lost
}

func drain(b *queues.Buffer) (tags []int32) {
	for b.Len() > 0 {
		tags = append(tags, b.Begin().Tag)
		b.Finish()
	}
	return tags
}

func TestWhoIsLostAndWhoIsServed(t *testing.T) {
	second := func(int) int { return 1 }
	for _, c := range []struct {
		name         string
		pushOut      policies.PushOut
		service      policies.Service
		lost, served []int32
	}{
		{"none", nil, policies.FIFO, []int32{4, 5}, []int32{0, 1, 2, 3}},
		{"fifd", policies.FIFD{}, policies.FIFO, []int32{0, 5}, []int32{1, 2, 3, 4}},
		{"lifd", policies.LIFD{}, policies.FIFO, []int32{3, 5}, []int32{0, 1, 2, 4}},
		{"rand", policies.RAND{}, policies.FIFO, []int32{2, 5}, []int32{0, 1, 3, 4}},
		{"priority", policies.LIFD{}, policies.Priority, []int32{3, 5}, []int32{1, 4, 0, 2}},
	} {
		b := queues.NewBuffer(complete(4, 2, c.pushOut), c.service, second)
		if lost, served := offerAll(b, 1, 0, 1, 1, 0, 1), drain(b); !slices.Equal(lost, c.lost) || !slices.Equal(served, c.served) {
			t.Errorf("%s: lost %v and served %v, want %v and %v", c.name, lost, served, c.lost, c.served)
		}
	}
}

func TestTheCellInServiceKeepsItsPlace(t *testing.T) {
	b := queues.NewBuffer(complete(1, 2, policies.FIFD{}), policies.FIFO, nil)
	b.Put(queues.Cell{Class: 1})
	b.Begin()
	if lost, wasLost := b.Offer(queues.Cell{Class: 0}); !wasLost || lost.Class != 0 || b.Held(1) != 1 {
		t.Errorf("the newcomer should be lost, but Offer gave %+v, %v", lost, wasLost)
	}
	if b.Clear(); b.Len() != 0 || offerAll(b, 1) != nil {
		t.Error("Clear left the buffer in use")
	}
}

// TestBufferMatchesOneList holds the rings of the classes to a single list of cells.
func TestBufferMatchesOneList(t *testing.T) {
	const room, classes = 37, 3
	random, choice := rand.New(rand.NewPCG(1, 1)), 0
	b := queues.NewBuffer(complete(room, classes, policies.RAND{}), policies.FIFO, func(n int) int { return choice % n })
	var list []queues.Cell
	for tag := range int32(20_000) {
		if len(list) > 0 && random.IntN(100) < 35+int(tag/2000%2)*25 {
			if got := b.Begin(); got != list[0] {
				t.Fatalf("served %+v, want %+v", got, list[0])
			}
			b.Finish()
			list = list[1:]
			continue
		}
		c, want := queues.Cell{Class: random.Int32N(classes), Tag: tag}, queues.Cell{}
		choice, list = random.Int(), append(list, c)
		full := len(list) > room
		if full {
			lowest := slices.MaxFunc(list, func(a, b queues.Cell) int { return int(a.Class - b.Class) }).Class
			if want = c; lowest > c.Class {
				victims := slices.DeleteFunc(slices.Clone(list), func(v queues.Cell) bool { return v.Class != lowest })
				want = victims[choice%len(victims)]
			}
			list = slices.DeleteFunc(list, func(v queues.Cell) bool { return v == want })
		}
		if got, wasLost := b.Offer(c); got != want || wasLost != full || b.Len() != len(list) {
			t.Fatalf("offer %d lost %+v (%v), want %+v (%v)", tag, got, wasLost, want, full)
		}
	}
}
