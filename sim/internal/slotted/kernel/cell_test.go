package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPlaceGivesEachCellThoseAhead(t *testing.T) {
	eachLevel(t, func(t *testing.T, s Set, random *rand.Rand) {
		const firstSlot = 300
		var offers Offers
		for _, c := range []struct{ rows, below int }{{1, 3}, {13, 30}, {128, 4}, {128, 9}, {16, 40}, {4, Limit}} {
			q := Queue{Rate: 3}
			batches, before := randomRows(random, c.rows, c.below), randomRows(random, c.rows, 8)
			s.Offer(&offers, &q, batches, before, firstSlot)
			for lane := range Lanes {
				var want []Cell
				for slot := range batches {
					for place := range int(batches[slot][lane]) {
						want = append(want, NewCell(firstSlot+slot, max(int(before[slot][lane])-int(q.Rate), 0)+place))
					}
				}
				got := make([]Cell, len(want)+quadCells+1)
				offers.Place(got, lane, len(want))
				if !slices.Equal(got[:len(want)], want) || got[len(got)-1] != 0 {
					t.Fatalf("%+v, lane %d: got %x, want %x", c, lane, got, want)
				}
			}
		}
	})
}

// randomCells returns cells in order of arrival, from before slot 0 on.
func randomCells(random *rand.Rand, n, mostAhead int) []Cell {
	cells, slot := make([]Cell, n), -5
	for i := range cells {
		slot += random.IntN(2)
		cells[i] = NewCell(slot, random.IntN(mostAhead+1))
	}
	return cells
}

func TestLineUpIsThePortableLoop(t *testing.T) {
	eachLevel(t, func(t *testing.T, s Set, random *rand.Rand) {
		for range 500 {
			got := [64]Cell(randomCells(random, 64, 9))
			want, members := got, random.Uint64()|random.Uint64()
			free, rate, room := random.IntN(40)-20, 1+random.IntN(3), 1+random.IntN(40)
			gotFree, gotRefused := s.LineUp(&got, members, free, rate, room)
			wantFree, wantRefused := lineUp(&want, members, free, rate, room)
			for refused := wantRefused; refused != 0; refused &= refused - 1 {
				got[Lowest(refused)] = want[Lowest(refused)] // those ahead of a refused cell mean nothing
			}
			if got != want || gotFree != wantFree || gotRefused != wantRefused {
				t.Fatalf("members %x at rate %d with room for %d: got %x, want %x", members, rate, room, got, want)
			}
		}
	})
}

func TestPushOutIsThePortableLoop(t *testing.T) {
	eachLevel(t, func(t *testing.T, s Set, random *rand.Rand) {
		const words = 5
		for trial := range 300 {
			cells := randomCells(random, 64*words, 12)
			var full, lows, highs [words]uint64
			for w := range words {
				full[w], lows[w] = random.Uint64()&random.Uint64(), random.Uint64()
				for range trial % 8 { // down to words with no low cell
					lows[w] &= random.Uint64()
				}
				highs[w] = ^lows[w]
			}
			wantLows, wantHighs, rate := lows, highs, trial%3
			got := s.PushOut(cells, full[:], lows[:], highs[:], rate)
			want := NewSet(Portable, Lanes).PushOut(cells, full[:], wantLows[:], wantHighs[:], rate)
			if got != want || lows != wantLows || highs != wantHighs {
				t.Fatalf("trial %d: waited %d and left %x, want %d and %x", trial, got, lows, want, wantLows)
			}
		}
	})
}
