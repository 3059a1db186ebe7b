package kernel

import (
	"math/bits"
	"unsafe"
)

// vector is the assembly of one level. Each function takes at least one row.
type vector struct {
	fill func(state *[4][Lanes]uint64, rows *Row, n int)
	// walk has an entry for tables of up to 16, 32 and 64 columns.
	walk [3]walkFunc
	// walkBoth, if set, is faster for up to two states.
	walkBoth [3]walkFunc
	chained  bool // walk reads smallTable.chained
	add      func(dst, base, src *Row, n, baseStep, shift int, mask uint32, sums *[Lanes]int64) uint64
	// serve has an entry for gated and for cut-through queues.
	serve [2]serveFunc
	pick  func(dst, served, draws *Row, n int, position, branch uint32)
	above func(rows *Row, n int, x uint32, counts *[Lanes]int64)
	// share has an entry for any rate, and one for a rate of 1.
	share      [2]shareFunc
	logarithms func(words *int32, n int)
	quads      func(quads *uint64, batches, before *Row, n int, drain uint32)
	place      func(cells *int32, met *uint64, shape, batch *uint16, shapes *uint8, n int, slot uint32)
	beyond     func(bits *uint64, cells *int32, n int, last int32)
	sumAhead   func(bits *uint64, cells *int32, n int) uint32
}

type (
	shareFunc = func(own, arrivals, before *Row, n int, terms *[8][16]float32, sums *[3][Lanes]float32)
	walkFunc  = func(table *[2][SmallColumns]uint16, rows *Row, n, shift int, states uint32) int
	serveFunc = func(content, arrivals, contents, served *Row, n int, rate, room uint32, area, lost *[Lanes]int64) uint64
)

// Fill fills rows, whose number is a multiple of DrawsPerWord, with random bits.
// Each 64-bit output of a lane's generator goes to four rows, low bits first.
func (s Set) Fill(g *Generators, rows []Row) {
	rows = rows[:len(rows)/DrawsPerWord*DrawsPerWord]
	if v := vectors[s.level]; v != nil {
		v.fill(&g.state, &rows[0], len(rows))
		return
	}
	fill(s.width, g, rows)
}

// Walk turns the draws in rows[1:] into outcomes; rows[0] holds the outcomes
// before them. It stops after the first row with an escape in it and returns
// that row's index, or else len(rows).
func (s Set) Walk(t *Table, rows []Row) int {
	v := vectors[s.level]
	if len(rows) < 2 {
		return len(rows)
	}
	if v == nil {
		return walk(s.width, t, rows)
	}
	states := uint32(t.StateField().Mask)
	if t.small == nil {
		return walkLargeAVX2(&t.Columns[0].Cut, &rows[0], len(rows), t.indexShift(), states, uint32(t.Escape))
	}
	table := &t.small.words
	if v.chained {
		table = &t.small.chained
	}
	size := bits.Len(uint(len(t.Columns)-1) / 16)
	run := v.walk[size]
	if t.StateBits <= 1 && v.walkBoth[size] != nil {
		run = v.walkBoth[size]
	}
	return run(table, &rows[0], len(rows), t.indexShift(), states)
}

var zeros Row

// Add adds a field of src to dst, or with replace puts it there, and adds its
// sums to sums. All must be below Limit. It returns the OR of the results.
func (s Set) Add(dst, src []Row, f Field, replace bool, sums *Totals) uint16 {
	v := vectors[s.level]
	src = src[:len(dst)]
	if v == nil {
		return add(s.width, dst, src, f, replace, sums)
	}
	base, step := &dst[0], rowBytes
	if replace {
		base, step = &zeros, 0
	}
	return fold(v.add(&dst[0], base, &src[0], len(dst), step, int(f.Shift), uint32(f.Mask), &sums.sums))
}

// Serve runs q through a block of arrivals, each below Limit. It writes the
// content at the end of each slot and the cells served in it, and returns the OR
// of the contents, which bounds them to within a factor of 2.
func (s Set) Serve(q *Queue, arrivals, contents, served []Row) uint16 {
	v, n := vectors[s.level], len(arrivals)
	contents, served = contents[:n], served[:n]
	if v == nil {
		return serve(s.width, q, arrivals, contents, served)
	}
	run := v.serve[0]
	if q.CutThrough {
		run = v.serve[1]
	}
	return fold(
		run(
			&q.Content, &arrivals[0], &contents[0], &served[0], n, uint32(q.Rate), uint32(q.Room), &q.Area.sums,
			&q.Lost.sums,
		),
	)
}

// Pick sets dst to 1 where more than position cells were served and the draw is branch, and elsewhere to 0.
func (s Set) Pick(dst, served, draws []Row, position, branch uint16) {
	n := len(dst)
	served, draws = served[:n], draws[:n]
	if v := vectors[s.level]; v != nil {
		v.pick(&dst[0], &served[0], &draws[0], n, uint32(position), uint32(branch))
		return
	}
	pick(s.width, dst, served, draws, position, branch)
}

// Above counts the rows that are above x. All must be below Limit.
func (s Set) Above(rows []Row, x uint16, counts *Totals) {
	if v := vectors[s.level]; v != nil {
		v.above(&rows[0], len(rows), uint32(x), &counts.sums)
		return
	}
	above(s.width, rows, x, counts)
}

// Count adds 1 to levels[v][lane] for each value v in rows. bound must be at least the largest.
func (s Set) Count(rows []Row, bound int, levels [][Lanes]int64) {
	_ = levels[bound]
	count(rows, s.width, unsafe.Pointer(&levels[0]))
}
