package kernel

import (
	"math/bits"
	"unsafe"
)

// The inner loops are kept from being inlined, which leaves them all the registers.
// Each takes columns and the offset of their end.

func fill(width int, g *Generators, rows []Row) {
	for lane := range width {
		fillLane(g, place(lane), columnOf(rows, lane), len(rows)*rowBytes)
	}
}

// fillLane is stream.Stream's xoshiro256++ with the state held in registers.
//
//go:noinline
func fillLane(g *Generators, i int, draws column, end int) {
	a := g.state[0][i]
	b := g.state[1][i]
	c := g.state[2][i]
	d := g.state[3][i]
	for at := 0; at < end; at += DrawsPerWord * rowBytes {
		word, four := bits.RotateLeft64(a+d, 23)+a, column{unsafe.Add(draws.top, at)}
		*four.lane(0), *four.lane(rowBytes) = uint16(word), uint16(word>>16)
		*four.lane(2 * rowBytes), *four.lane(3 * rowBytes) = uint16(word>>32), uint16(word>>48)
		c ^= a
		d ^= b
		a, b, c, d = a^d, b^c, c^b<<17, bits.RotateLeft64(d, 45)
	}
	g.state[0][i], g.state[1][i], g.state[2][i], g.state[3][i] = a, b, c, d
}

// walk is Table.Look for whole rows. It goes across the lanes, so that their look-ups overlap.
func walk(width int, table *Table, rows []Row) int {
	if table.direct != nil {
		return walkDirect(width, table, rows)
	}
	for t := 1; t < len(rows); t++ {
		if lookUp(table, rows[t-1][:width], rows[t][:width]) {
			return t
		}
	}
	return len(rows)
}

// lookUp turns draws into outcomes, and reports whether one is an escape.
func lookUp(table *Table, before, draws []uint16) (escaped bool) {
	columns := unsafe.Pointer(&table.Columns[0])
	size := uint(len(table.Columns))
	states := uint(table.StateField().Mask)
	others := ^states
	top := uint32(0)
	before = before[:len(draws)]
	for lane, draw := range draws {
		at := uint(draw)*size>>16&others | uint(before[lane])&states
		outcome := (*Column)(unsafe.Add(columns, at*uint(unsafe.Sizeof(Column{})))).Choose(draw)
		draws[lane], top = outcome, max(top, uint32(outcome))
	}
	return top == uint32(table.Escape) // no outcome is larger
}

func walkDirect(width int, table *Table, rows []Row) int {
	direct := table.direct()
	states := uint64(table.StateField().Mask) * ones
	block := columnOf(rows, 0)
	// Full rows follow each other without a gap, so one loop can take them all.
	together := 1
	if width == Lanes {
		together = len(rows) - 1
	}
	for first := 1; first < len(rows); first += together {
		escaped := 0
		for at, end := first*rowBytes, (first+together-1)*rowBytes+2*width; ; at += 2 * perWord {
			at = direct.settle(block, at, end, states)
			if at == end {
				break
			}
			t, lane := at/rowBytes, at%rowBytes/2
			if lookUp(table, rows[t-1][lane:], rows[t][lane:][:perWord]) {
				escaped, end = t, t*rowBytes+2*width
			}
		}
		if escaped > 0 {
			return escaped
		}
	}
	return len(rows)
}

// settle turns words of draws into outcomes, and returns the offset of the first that it cannot settle.
//
//go:noinline
func (d *directTable) settle(block column, at, end int, states uint64) int {
	const index = directSize - 1
	for _ = d[0]; at < end; at += 2 * perWord {
		i := *block.word(at) >> (16 - directBits)
		i ^= (i ^ *block.word(at - rowBytes)) & states
		word := uint64(d[i&index]) | uint64(d[i>>16&index])<<16 | uint64(d[i>>32&index])<<32 | uint64(d[i>>48&index])<<48
		if word&(unsettled*ones) != 0 {
			break
		}
		*block.word(at) = word
	}
	return at
}

func add(width int, dst, src []Row, f Field, replace bool, sums *Totals) uint16 {
	var bound uint64
	run, mask := addColumn, uint64(f.Mask&(0xffff>>f.Shift))*ones
	if replace {
		run = putColumn
	}
	for lane := 0; lane < width; lane += perWord {
		sum, top := run(columnOf(dst, lane), columnOf(src, lane), len(dst)*rowBytes, f.Shift, mask)
		sum.addTo(sums, lane)
		bound |= top
	}
	return fold(bound)
}

func addColumn(dst, src column, end int, shift uint16, mask uint64) (sum wordSum, bound uint64) {
	for at := 0; at < end; at += rowBytes {
		v := *src.word(at) >> (shift & 63) & mask
		sum = sum.plus(v)
		v += *dst.word(at)
		*dst.word(at), bound = v, bound|v
	}
	return sum, bound
}

func putColumn(dst, src column, end int, shift uint16, mask uint64) (sum wordSum, bound uint64) {
	for at := 0; at < end; at += rowBytes {
		v := *src.word(at) >> (shift & 63) & mask
		*dst.word(at), sum, bound = v, sum.plus(v), bound|v
	}
	return sum, bound
}

func serve(width int, q *Queue, arrivals, contents, served []Row) uint16 {
	var bound uint64
	run, end := gated, len(arrivals)*rowBytes
	if q.CutThrough {
		run = cutThrough
	}
	for lane := 0; lane < width; lane += perWord {
		var lost wordSum
		content := columnOf(unsafe.Slice(&q.Content, 1), lane).word(0)
		held := columnOf(contents, lane)
		*content = run(
			*content, bias(q.Rate), bias(q.Room+1), columnOf(arrivals, lane), held, columnOf(served, lane), end, &lost,
		)
		area, top := sumColumn(held, end)
		area.addTo(&q.Area, lane)
		lost.addTo(&q.Lost, lane)
		bound |= top
	}
	return fold(bound)
}

// gated is Q′ = min(max(Q − rate, 0) + A, room). It takes the biases of the rate and of room + 1.
func gated(content, rate, overfull uint64, arrivals, contents, served column, end int, lost *wordSum) uint64 {
	for at := 0; at < end; at += rowBytes {
		rest := excess(content, rate)
		*served.word(at) = content - rest
		content = rest + *arrivals.word(at)
		if (content+overfull)&guards != 0 {
			content = lost.cut(content, overfull)
		}
		*contents.word(at) = content
	}
	return content
}

// cutThrough is Q′ = max(min(Q + A, room) − rate, 0).
func cutThrough(content, rate, overfull uint64, arrivals, contents, served column, end int, lost *wordSum) uint64 {
	for at := 0; at < end; at += rowBytes {
		present := content + *arrivals.word(at)
		if (present+overfull)&guards != 0 {
			present = lost.cut(present, overfull)
		}
		content = excess(present, rate)
		*contents.word(at), *served.word(at) = content, present-content
	}
	return content
}

// cut adds to s what a content holds beyond the room, and returns the rest.
func (s *wordSum) cut(content, overfull uint64) uint64 {
	over := excess(content, overfull+ones)
	*s = s.plus(over)
	return content - over
}

//go:noinline
func sumColumn(c column, end int) (sum wordSum, bound uint64) {
	for at := 0; at < end; at += rowBytes {
		sum, bound = sum.plus(*c.word(at)), bound|*c.word(at)
	}
	return sum, bound
}

func pick(width int, dst, served, draws []Row, position, branch uint16) {
	for lane := 0; lane < width; lane += perWord {
		to := columnOf(dst, lane)
		sent := columnOf(served, lane)
		drawn := columnOf(draws, lane)
		for at := 0; at < len(dst)*rowBytes; at += rowBytes {
			*to.word(at) = exceeds(*sent.word(at), position) &^ exceeds(*drawn.word(at)^uint64(branch)*ones, 0)
		}
	}
}

func above(width int, rows []Row, x uint16, counts *Totals) {
	for lane := 0; lane < width; lane += perWord {
		var count uint64 // MaxRows fit in a lane
		for c, at := columnOf(rows, lane), 0; at < len(rows)*rowBytes; at += rowBytes {
			count += exceeds(*c.word(at), x)
		}
		wordSum{}.plus(count).addTo(counts, lane)
	}
}

// count serves all levels, since vector code scatters no faster. It goes across the lanes, because a lane
// often stays at its level, and adding to the same count again must wait for the last addition.
//
//go:noinline
func count(rows []Row, width int, levels unsafe.Pointer) {
	const together = 8
	for t := range rows {
		for lane := 0; lane < width; lane += together {
			values, counts := (*[together]uint16)(unsafe.Pointer(&rows[t][lane&(Lanes-1)])), unsafe.Add(levels, 8*lane)
			add := func(i int) { (*[together]int64)(unsafe.Add(counts, int(values[i])*8*Lanes))[i]++ }
			add(0)
			add(1)
			add(2)
			add(3)
			if lane+perWord == width { // the width is a multiple of 4 only
				break
			}
			add(4)
			add(5)
			add(6)
			add(7)
		}
	}
}
