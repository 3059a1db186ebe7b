package kernel

import (
	"math/bits"
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Where it can, portable code works on four lanes at once, in a 64-bit word.
const (
	perWord = 4
	ones    = 0x0001_0001_0001_0001
	guards  = 0x8000 * ones
	evens   = 0x0000_ffff_0000_ffff
)

type wordRow [Lanes / perWord]uint64

// words views rows as 64-bit words.
func words(rows []Row) []wordRow {
	return unsafe.Slice((*wordRow)(unsafe.Pointer(unsafe.SliceData(rows))), len(rows))
}

// excess returns max(v − x, 0) in each lane, given bias = guards − x and v, x < 2¹⁵.
func excess(v, bias uint64) uint64 {
	v += bias
	set := v & guards
	return v & (set - set>>15)
}

// wordSum sums the four lanes of words. odd has 32 bits for each odd lane, and the even lanes are what it leaves of all.
type wordSum struct{ all, odd uint64 }

func (s wordSum) plus(v uint64) wordSum { return wordSum{s.all + v, s.odd + v>>16&evens} }

// addTo adds the sums to the lanes of word w.
func (s wordSum) addTo(t *Totals, w int) {
	even := s.all - s.odd<<16
	for i, sum := range [perWord]uint32{uint32(even), uint32(s.odd), uint32(even >> 32), uint32(s.odd >> 32)} {
		if cpu.IsBigEndian {
			i = perWord - 1 - i
		}
		t.Add(w*perWord+i, int64(sum))
	}
}

// fold returns the OR of the lanes of a word.
func fold(v uint64) uint16 { return uint16(v | v>>16 | v>>32 | v>>48) }

// fill is stream.Stream's xoshiro256++ with the state held in registers.
func fill(width int, g *Generators, rows []Row) {
	for lane := range width {
		lane &= Lanes - 1
		at := place(lane)
		a, b, c, d := g.state[0][at], g.state[1][at], g.state[2][at], g.state[3][at]
		for t := 0; t+3 < len(rows); t += DrawsPerWord {
			word, four := bits.RotateLeft64(a+d, 23)+a, (*[DrawsPerWord]Row)(rows[t:])
			c, d = c^a, d^b
			a, b, c, d = a^d, b^c, c^b<<17, bits.RotateLeft64(d, 45)
			four[0][lane], four[1][lane], four[2][lane], four[3][lane] = uint16(word), uint16(word>>16), uint16(word>>32), uint16(word>>48)
		}
		g.state[0][at], g.state[1][at], g.state[2][at], g.state[3][at] = a, b, c, d
	}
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
	columns, states, top := table.Columns, uint(table.StateField().Mask), uint32(0)
	before = before[:len(draws)]
	for lane, draw := range draws {
		at := uint(draw) * uint(len(columns)) >> 16
		outcome := columns[at^(at^uint(before[lane]))&states].Choose(draw)
		draws[lane], top = outcome, max(top, uint32(outcome))
	}
	return top == uint32(table.Escape) // no outcome is larger
}

func walkDirect(width int, table *Table, rows []Row) int {
	direct, states, all := table.direct(), uint64(table.StateField().Mask)*ones, words(rows)
	for t := 1; t < len(all); t++ {
		escaped := false
		for w := 0; ; w++ {
			if w = direct.settle(&all[t-1], all[t][:width/perWord], w, states); w == width/perWord {
				break
			}
			escaped = lookUp(table, rows[t-1][w*perWord:], rows[t][w*perWord:][:perWord]) || escaped
		}
		if escaped {
			return t
		}
	}
	return len(rows)
}

// settle turns words of draws, from w on, into outcomes. It returns the first word that it cannot settle.
//
//go:noinline
func (d *directTable) settle(before *wordRow, row []uint64, w int, states uint64) int {
	const index = directSize - 1
	_, _ = d[0], before[0]
	for ; uint(w) < uint(len(row)); w++ {
		at := row[w] >> (16 - directBits)
		at ^= (at ^ before[w&(len(before)-1)]) & states
		word := uint64(d[at&index]) | uint64(d[at>>16&index])<<16 | uint64(d[at>>32&index])<<32 | uint64(d[at>>48])<<48
		if word&(unsettled*ones) != 0 {
			break
		}
		row[w] = word
	}
	return w
}

func add(width int, dst, src []Row, f Field, replace bool, sums *Totals) uint16 {
	to, from := words(dst), words(src)[:len(dst)]
	shift, mask, keep := f.Shift&15, uint64(f.Mask&(0xffff>>f.Shift))*ones, ^uint64(0)
	if replace {
		keep = 0
	}
	var bound uint64
	for w := range width / perWord {
		w &= len(wordRow{}) - 1
		var sum wordSum
		for t := range to {
			v := from[t][w] >> shift & mask
			sum = sum.plus(v)
			v += to[t][w] & keep
			to[t][w] = v
			bound |= v
		}
		sum.addTo(sums, w)
	}
	return fold(bound)
}

func serve(width int, q *Queue, arrivals, contents, served []Row) uint16 {
	var bound uint64
	state := &words(unsafe.Slice(&q.Content, 1))[0]
	for w := range width / perWord {
		before := state[w]
		if q.CutThrough {
			state[w] = cutThrough(q, w, before, words(arrivals), words(contents), words(served))
		} else {
			state[w] = gated(q, w, before, words(arrivals), words(contents), words(served))
		}
		bound |= sumColumn(w, words(contents), &q.Area)
	}
	return fold(bound)
}

func gated(q *Queue, w int, content uint64, arrivals, contents, served []wordRow) uint64 {
	w &= len(wordRow{}) - 1
	rate, room := guards-uint64(q.Rate)*ones, guards-uint64(q.Room+1)*ones
	contents, served = contents[:len(arrivals)], served[:len(arrivals)]
	var lost wordSum
	for t := range arrivals {
		rest := excess(content, rate)
		served[t][w] = content - rest
		if content = rest + arrivals[t][w]; (content+room)&guards != 0 {
			over := excess(content, room+ones)
			content, lost = content-over, lost.plus(over)
		}
		contents[t][w] = content
	}
	lost.addTo(&q.Lost, w)
	return content
}

func cutThrough(q *Queue, w int, content uint64, arrivals, contents, served []wordRow) uint64 {
	w &= len(wordRow{}) - 1
	rate, room := guards-uint64(q.Rate)*ones, guards-uint64(q.Room+1)*ones
	contents, served = contents[:len(arrivals)], served[:len(arrivals)]
	var lost wordSum
	for t := range arrivals {
		present := content + arrivals[t][w]
		if (present+room)&guards != 0 {
			over := excess(present, room+ones)
			present, lost = present-over, lost.plus(over)
		}
		content = excess(present, rate)
		contents[t][w], served[t][w] = content, present-content
	}
	lost.addTo(&q.Lost, w)
	return content
}

// sumColumn adds up word w of the rows, and returns their OR.
func sumColumn(w int, rows []wordRow, sums *Totals) (bound uint64) {
	w &= len(wordRow{}) - 1
	var sum wordSum
	for t := range rows {
		sum, bound = sum.plus(rows[t][w]), bound|rows[t][w]
	}
	sum.addTo(sums, w)
	return bound
}

// exceeds returns 1 in each lane of v that is above x, and 0 in the others.
func exceeds(v uint64, x uint16) uint64 { return (v + guards - uint64(x+1)*ones) >> 15 & ones }

func pick(width int, dst, served, draws []Row, position, branch uint16) {
	to, sent, drawn := words(dst), words(served)[:len(dst)], words(draws)[:len(dst)]
	for w := range width / perWord {
		w &= len(wordRow{}) - 1
		for t := range to {
			to[t][w] = exceeds(sent[t][w], position) &^ exceeds(drawn[t][w]^uint64(branch)*ones, 0)
		}
	}
}

func above(width int, rows []Row, x uint16, counts *Totals) {
	from := words(rows)
	for w := range width / perWord {
		w &= len(wordRow{}) - 1
		var sum wordSum
		for t := range from {
			sum = sum.plus(exceeds(from[t][w], x))
		}
		sum.addTo(counts, w)
	}
}
