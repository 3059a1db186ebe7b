package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/burstq/burstq/internal/stream"
)

// eachLevel runs a test of kernels against their definitions at each level that the processor has.
func eachLevel(t *testing.T, test func(t *testing.T, s Set, random *rand.Rand)) {
	for level := range Best() + 1 {
		t.Run(level.String(), func(t *testing.T) { test(t, NewSet(level, Lanes), rand.New(rand.NewPCG(7, 8))) })
	}
}

func randomRows(random *rand.Rand, n, below int) []Row {
	rows := make([]Row, n)
	for t := range rows {
		for lane := range Lanes {
			rows[t][lane] = uint16(random.IntN(below))
		}
	}
	return rows
}

func TestFillGivesEachLaneItsStream(t *testing.T) {
	eachLevel(t, func(t *testing.T, s Set, _ *rand.Rand) {
		family, rows := stream.Named(1, "test"), make([]Row, 24)
		var g Generators
		for lane := range Lanes {
			g.Set(lane, family.Replication(lane))
		}
		s.Fill(&g, rows[:4])
		s.Fill(&g, rows[4:])
		for lane := range Lanes {
			random := family.Replication(lane)
			for four := range slices.Chunk(rows, DrawsPerWord) {
				word := random.Uint64()
				for i := range four {
					if four[i][lane] != uint16(word>>(16*i)) {
						t.Fatalf("lane %d has other bits than its stream", lane)
					}
				}
			}
		}
	})
}

func randomTable(random *rand.Rand, size int, stateBits uint16) *Table {
	columns, span := make([]Column, size), 1<<16/size<<stateBits
	for i := range columns {
		cut := i>>stateBits*span + random.IntN(span)
		columns[i] = Column{Cut: uint16(cut), Low: uint16(random.IntN(ByteEscape)), High: uint16(random.IntN(ByteEscape))}
	}
	columns[random.IntN(size)].Low = ByteEscape
	return NewTable(columns, stateBits, ByteEscape)
}

func TestWalkIsLook(t *testing.T) {
	eachLevel(t, func(t *testing.T, s Set, random *rand.Rand) {
		for size := 16; size <= 1024; size *= 2 {
			for stateBits := range uint16(5) {
				table, draws := randomTable(random, size, stateBits), randomRows(random, 200, 1<<16)
				rows := slices.Clone(draws)
				for at := 0; at < len(rows)-1; {
					stop := at + s.Walk(table, rows[at:])
					for at < min(stop, len(rows)-1) {
						at++
						for lane, draw := range draws[at] {
							if want := table.Look(draw, int(rows[at-1][lane]&table.StateField().Mask)); rows[at][lane] != want {
								t.Fatalf("%d columns, %d bits of state: outcome %d, want %d", size, stateBits, rows[at][lane], want)
							}
						}
						if slices.Contains(rows[at][:], ByteEscape) != (at == stop) {
							t.Fatalf("%d columns: the walk stopped at row %d, which row %d contradicts", size, stop, at)
						}
					}
				}
			}
		}
	})
}

func TestServeAtTheLimitsOfALane(t *testing.T) {
	eachLevel(t, func(t *testing.T, s Set, random *rand.Rand) {
		for _, q := range []Queue{{Rate: 1, Room: 1}, {Rate: Limit/2 - 1, Room: Limit - 1}, {Rate: 5000, Room: Limit - 1, CutThrough: true}} {
			arrivals, contents, served := randomRows(random, 300, min(3*int(q.Rate), Limit)), make([]Row, 300), make([]Row, 300)
			bound := s.Serve(&q, arrivals, contents, served)
			for lane := range Lanes {
				var content, area, lost int64
				for at := range arrivals {
					offered, rate := int64(arrivals[at][lane]), int64(q.Rate)
					sent := min(content, rate)
					present := content - sent + offered
					if q.CutThrough {
						present = content + offered
					}
					content = min(present, int64(q.Room))
					if lost += present - content; q.CutThrough {
						sent = min(content, rate)
						content -= sent
					}
					if area += content; int64(contents[at][lane]) != content || int64(served[at][lane]) != sent || int64(bound) < content {
						t.Fatalf("rate %d, lane %d, row %d is wrong", q.Rate, lane, at)
					}
				}
				if q.Area.Lane(lane) != area || q.Lost.Lane(lane) != lost {
					t.Fatalf("rate %d, lane %d: area %d and %d lost, want %d and %d", q.Rate, lane, q.Area.Lane(lane), q.Lost.Lane(lane), area, lost)
				}
			}
		}
	})
}

func TestExpandGivesEachCellItsSlot(t *testing.T) {
	eachLevel(t, func(t *testing.T, s Set, random *rand.Rand) {
		for _, c := range []struct{ rows, below int }{{1, 3}, {13, 30}, {64, 4}, {16, 128}, {8, 1000}} {
			b := Batches{Rows: randomRows(random, c.rows, c.below)}
			s.Prepare(&b, uint16(c.below-1), true)
			for lane := range Lanes {
				var want []int32
				for at := range b.Rows {
					want = append(want, slices.Repeat([]int32{int32(-5 + 3*at)}, int(b.Rows[at][lane]))...)
				}
				got := make([]int32, len(want)+Stride+1)
				s.Expand(got, &b, lane, len(want), -5, 3)
				if !slices.Equal(got[:len(want)], want) || got[len(got)-1] != 0 {
					t.Fatalf("%+v, lane %d: got %v, want %v", c, lane, got, want)
				}
			}
		}
	})
}
