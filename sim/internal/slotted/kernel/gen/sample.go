package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The truth tables of VPTERNLOG: a ^ b ^ c, and "the second source where the first is set, else the destination".
const (
	xorOfThree = 0x96
	mergeUnder = 0xd8
)

// fill runs four registers of generators and transposes their outputs into four rows.
func (v isa) fill() {
	v.begin("fill", "(state *[4][32]uint64, rows "+row+", n int)")
	state, rows := param("state"), param("rows")
	for _, part := range v.parts() {
		home := func(set, word int) Mem { return Mem{Base: state, Disp: (4*word+set)*rowBytes + part} }
		var sets [4][4]VecVirtual
		load := func(set int) {
			for word := range sets[set] {
				sets[set][word] = v.load(home(set, word))
			}
		}
		save := func(set int) {
			for word, r := range sets[set] {
				v.move(r, home(set, word))
			}
		}
		// AVX2 has registers to keep one set only; the others go through memory.
		resident := 4
		if !v.wide() {
			resident = 1
		}
		for set := range resident {
			load(set)
		}
		v.eachRow(part, 4, func(at func(Register) Mem) {
			var out [4]VecVirtual
			for set := range sets {
				if set >= resident {
					load(set)
				}
				out[set] = v.xoshiro(sets[set])
				if set >= resident {
					save(set)
				}
			}
			for t, r := range v.transpose(out) {
				v.move(r, at(rows).Offset(t*rowBytes))
			}
		})
		for set := range resident {
			save(set)
		}
	}
	v.end()
}

// xoshiro steps the state and returns the output.
func (v isa) xoshiro(s [4]VecVirtual) VecVirtual {
	a, b, c, d := s[0], s[1], s[2], s[3]
	out := v.apply(VPADDQ, a, d)
	v.rotate(23, out)
	VPADDQ(a, out, out)
	shifted := v.apply(VPSLLQ, U8(17), b)
	v.xor(b, d, d)
	if v.wide() {
		VPTERNLOGQ(U8(xorOfThree), a, c, b)
		VPTERNLOGQ(U8(xorOfThree), a, shifted, c)
	} else {
		v.xor(a, c, c)
		v.xor(c, b, b)
		v.xor(shifted, c, c)
	}
	v.xor(d, a, a)
	v.rotate(45, d)
	return out
}

func (v isa) rotate(by uint8, r VecVirtual) {
	if v.wide() {
		VPROLQ(U8(by), r, r)
		return
	}
	wrapped := v.apply(VPSRLQ, U8(64-by), r)
	VPSLLQ(U8(by), r, r)
	v.or(wrapped, r, r)
}

// transpose returns four rows, of which row t holds word t of every 64-bit number.
func (v isa) transpose(r [4]VecVirtual) [4]VecVirtual {
	pairs := func(low, high func(...Op), a, b, c, d VecVirtual) [4]VecVirtual {
		return [4]VecVirtual{v.apply(low, b, a), v.apply(high, b, a), v.apply(low, d, c), v.apply(high, d, c)}
	}
	r = pairs(VPUNPCKLWD, VPUNPCKHWD, r[0], r[1], r[2], r[3])
	r = pairs(VPUNPCKLDQ, VPUNPCKHDQ, r[0], r[2], r[1], r[3])
	return pairs(VPUNPCKLQDQ, VPUNPCKHQDQ, r[0], r[2], r[1], r[3])
}

// walker is what the look-ups of a walk share.
type walker struct {
	isa
	columns               int
	table                 Mem
	shift, states, escape VecVirtual
}

const tableHalf = 2 * 64 // bytes from the cuts to the outcomes

// walk emits the walk through a table of up to so many columns, with one of the ways to look them up.
func (v isa) walk(name string, columns int, step func(walker) lookUp) {
	v.begin(fmt.Sprint(name, columns), "(table *[2][64]uint16, rows "+row+", n, shift int, states uint32) int")
	w := walker{v, columns, Mem{Base: param("table")}, shiftParam("shift"), v.spreadParam("states"), v.constant(0xff)}
	rows := Mem{Base: param("rows")}
	n := param("n")
	t := GP64()
	var outcomes []VecVirtual
	for _, part := range v.parts() {
		outcomes = append(outcomes, v.load(rows.Offset(part)))
	}
	look := step(w)
	MOVQ(U32(1), t)
	Label("next")
	ADDQ(U8(rowBytes), rows.Base)
	look(rows, outcomes)
	JNZ(LabelRef("done"))
	INCQ(t)
	CMPQ(t, n)
	JB(LabelRef("next"))
	Label("done")
	Store(t, ReturnIndex(0))
	v.end()
}

// A lookUp replaces a row of draws by outcomes, updates the registers of the
// last outcomes, and clears the zero flag if one is an escape.
type lookUp func(draws Mem, outcomes []VecVirtual)

// chooser keeps the table in AVX-512 registers, and returns the code that gives the outcomes of draws in some columns.
func (w walker) chooser() func(draw, index, outcome VecVirtual) {
	var halves [2][]VecVirtual
	for h := range halves {
		for at := 0; at < 2*w.columns; at += w.bytes {
			halves[h] = append(halves[h], w.load(w.table.Offset(h*tableHalf+at)))
		}
	}
	find := func(index VecVirtual, half []VecVirtual) VecVirtual {
		if len(half) == 1 {
			return w.apply(VPERMW, half[0], index)
		}
		found := w.load(index)
		VPERMI2W(half[1], half[0], found)
		return found
	}
	return func(draw, index, outcome VecVirtual) {
		const notLess = 5
		cut, pair, high := find(index, halves[0]), find(index, halves[1]), K()
		VPCMPUW(U8(notLess), cut, draw, high)
		w.and(w.escape, pair, outcome)
		VPSRLW(U8(8), pair, high, outcome)
	}
}

// keep stores a row of outcomes, and clears the zero flag if one is an escape.
func (w walker) keep(outcome VecVirtual, at Mem) {
	escaped := K()
	w.move(outcome, at)
	VPCMPEQW(w.escape, outcome, escaped)
	KORTESTD(escaped, escaped)
}

// permuting looks up the column of each lane's state, so a row must wait for the whole look-up of the one before.
func (w walker) permuting() lookUp {
	choose := w.chooser()
	return func(draws Mem, outcomes []VecVirtual) {
		draw := w.load(draws)
		index := w.apply(VPSRLW, w.shift, draw)
		VPTERNLOGQ(U8(mergeUnder), w.states, outcomes[0], index)
		choose(draw, index, outcomes[0])
		w.keep(outcomes[0], draws)
	}
}

// bothWays is permuting for up to two states. It looks up the columns of both, and only the choice between them waits.
func (w walker) bothWays() lookUp {
	choose := w.chooser()
	return func(draws Mem, outcomes []VecVirtual) {
		draw := w.load(draws)
		index := w.apply(VPSRLW, w.shift, draw)
		inFirst, inSecond, isSecond := w.register(), w.register(), K()
		choose(draw, w.apply(VPANDNQ, index, w.states), inFirst)
		choose(draw, w.apply(VPORQ, index, w.states), inSecond)
		VPTESTMW(w.states, outcomes[0], isSecond)
		VPBLENDMW(inSecond, inFirst, isSecond, outcomes[0])
		w.keep(outcomes[0], draws)
	}
}

// shuffling reads the chained table, 8 columns to a byte shuffle, for both halves of a row.
func (w walker) shuffling() lookUp {
	sign := w.constant(0x8000)
	twice := w.constant(0x0202)
	upper := w.constant(0x0100)
	group := w.constant(0x1010)
	return func(draws Mem, outcomes []VecVirtual) {
		for i, outcome := range outcomes {
			at := draws.Offset(i * w.bytes)
			draw := w.load(at)
			index := w.apply(VPSRLW, w.shift, draw)
			VPANDN(index, w.states, index)
			w.and(w.states, outcome, outcome)
			w.or(outcome, index, index)
			VPMULLW(twice, index, index) // column i is bytes 2i and 2i + 1
			w.or(upper, index, index)
			var found [2]VecVirtual
			for first := 0; first < 2*w.columns; first += 16 {
				if first > 0 {
					VPSUBB(group, index, index)
				}
				for h := range found {
					r := w.register()
					VBROADCASTI128(w.table.Offset(h*tableHalf+first), r)
					VPSHUFB(index, r, r)
					if first > 0 {
						w.xor(found[h], r, r)
					}
					found[h] = r
				}
			}
			w.xor(sign, draw, draw)
			low := w.apply(VPCMPGTW, draw, found[0])
			high := w.apply(VPSRLW, U8(8), found[1])
			w.and(w.escape, found[1], outcome)
			VPBLENDVB(low, outcome, high, outcome)
			w.move(outcome, at)
		}
		escaped, lanes := w.apply(VPMAXUW, outcomes[0], outcomes[1]), GP32()
		VPCMPEQW(w.escape, escaped, escaped)
		VPMOVMSKB(escaped, lanes)
		TESTL(lanes, lanes)
	}
}

// walkLarge takes a table that no registers hold. It loads the columns of a row one by one, which is faster than
// a gather, and transposes them into a register each of cuts, of low outcomes and of high ones.
func (v isa) walkLarge() {
	v.begin("walkLarge", "(columns *uint16, rows "+row+", n, shift int, states, escape uint32) int")
	columns := param("columns")
	rows := Mem{Base: param("rows")}
	n := param("n")
	shift := shiftParam("shift")
	states := v.spreadParam("states")
	escape := v.spreadParam("escape")
	indices, t := AllocLocal(rowBytes), GP64()
	lower, upper := v.register(), XMM()
	var outcomes []VecVirtual
	for _, part := range v.parts() {
		outcomes = append(outcomes, v.load(rows.Offset(part)))
	}
	MOVQ(U32(1), t)
	Label("next")
	ADDQ(U8(rowBytes), rows.Base)
	for i, part := range v.parts() {
		draw := v.load(rows.Offset(part))
		index := v.apply(VPSRLW, shift, draw)
		VPANDN(index, states, index)
		v.and(states, outcomes[i], outcomes[i])
		v.or(outcomes[i], index, index)
		v.move(index, indices.Offset(part))
		column := func(lane int) Mem {
			at := GP64()
			MOVWLZX(indices.Offset(part+2*lane), at.As32())
			return Mem{Base: columns, Index: at, Scale: 8}
		}
		var loaded [4]VecVirtual
		for first := range loaded { // every fourth lane, as transpose takes them
			VMOVQ(column(first), lower.AsX())
			VMOVHPS(column(first+4), lower.AsX(), lower.AsX())
			VMOVQ(column(first+8), upper)
			VMOVHPS(column(first+12), upper, upper)
			loaded[first] = v.register()
			VINSERTI128(U8(1), upper, lower, loaded[first])
		}
		fields := v.transpose(loaded)
		cut, low, high := fields[0], fields[1], fields[2]
		fromCut := v.apply(VPCMPEQW, draw, v.apply(VPMAXUW, cut, draw))
		VPBLENDVB(fromCut, high, low, outcomes[i])
		v.move(outcomes[i], rows.Offset(part))
	}
	escaped, lanes := v.apply(VPMAXUW, outcomes[0], outcomes[1]), GP32() // no outcome is larger than the escape
	VPCMPEQW(escape, escaped, escaped)
	VPMOVMSKB(escaped, lanes)
	TESTL(lanes, lanes)
	JNZ(LabelRef("done"))
	INCQ(t)
	CMPQ(t, n)
	JB(LabelRef("next"))
	Label("done")
	Store(t, ReturnIndex(0))
	v.end()
}
