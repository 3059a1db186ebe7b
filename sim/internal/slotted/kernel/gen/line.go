package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The kernels along a line take 8 cells at a time, in AVX2 at either level.
const stride = 8

func dwords(name string, values ...uint32) Mem {
	at := GLOBL(name, RODATA|NOPTR)
	for i, value := range values {
		DATA(4*i, U32(value))
	}
	return at
}

func (v isa) spread32(g Register) VecVirtual {
	r := v.register()
	VMOVD(g, r.AsX())
	VPBROADCASTD(r.AsX(), r)
	return r
}

func (v isa) param32(name string) VecVirtual { return v.spread32(Load(Param(name), GP32())) }

func (v isa) constant32(value uint32) VecVirtual {
	g := GP32()
	MOVL(U32(value), g)
	return v.spread32(g)
}

func (v isa) lineKernels(places Mem) {
	lowerHalf := dwords("lowerHalf", 0, 1, 2, 3, 3, 3, 3, 3)
	v.expand()
	v.pair()
	v.expandPairs()
	v.admit(places, lowerHalf)
	v.wait(places, lowerHalf)
	v.sumFlow()
	v.odd()
	v.pushOut()
	v.writeLone()
	v.lineUp(lowerHalf)
}

func (v isa) expand() {
	v.begin("expand", "(turns *int32, batch *uint16, n int, first, step int32)")
	turns := param("turns")
	batch := param("batch")
	n := param("n")
	turn := v.param32("first")
	step := v.param32("step")
	size := GP64()
	Label("next")
	MOVWQZX(Mem{Base: batch}, size)
	Label("store")
	v.move(turn, Mem{Base: turns})
	CMPQ(size, U8(stride))
	JA(LabelRef("long"))
	LEAQ(Mem{Base: turns, Index: size, Scale: 4}, turns)
	VPADDD(step, turn, turn)
	ADDQ(U8(rowBytes), batch)
	DECQ(n)
	JNZ(LabelRef("next"))
	v.end()
	Label("long")
	ADDQ(U8(4*stride), turns)
	SUBQ(U8(stride), size)
	JMP(LabelRef("store"))
}

// pair takes 8 rows at a time; see Batches.pairs.
func (v isa) pair() {
	v.begin("pair", "(pairs *uint64, rows "+row+", n, bandBytes int)")
	pairs := param("pairs")
	rows := Mem{Base: param("rows")}
	n := param("n")
	bandBytes := param("bandBytes")
	Label("next")
	band := GP64()
	MOVQ(pairs, band)
	for _, part := range v.parts() {
		var p [4]VecVirtual
		for i := range p {
			at := rows.Offset(part + 2*i*rowBytes)
			first := v.load(at)
			p[i] = v.apply(VPSLLW, U8(8), v.apply(VPADDW, at.Offset(rowBytes), first))
			v.or(first, p[i], p[i])
		}
		for _, unpack := range []func(...Op){VPUNPCKLWD, VPUNPCKHWD} {
			early, late := v.apply(unpack, p[1], p[0]), v.apply(unpack, p[3], p[2])
			for _, again := range []func(...Op){VPUNPCKLDQ, VPUNPCKHDQ} {
				v.move(v.apply(again, late, early), Mem{Base: band})
				ADDQ(bandBytes, band)
			}
		}
	}
	ADDQ(U8(v.bytes), pairs)
	ADDQ(U32(8*rowBytes), rows.Base)
	DECQ(n)
	JNZ(LabelRef("next"))
	v.end()
}

// expandPairs writes both batches of a pair with one store. What it adds for the
// second comes from a ramp of 8 zeros and 8 steps, read at the first batch's offset.
func (v isa) expandPairs() {
	v.begin("expandPairs", "(turns *int32, pair *uint64, n int, first, step int32)")
	turns := param("turns")
	pair := param("pair")
	n := param("n")
	turn := v.param32("first")
	step := v.param32("step")
	first := GP64()
	sum := GP64()
	ramp := GP64()
	LEAQ(AllocLocal(4*v.bytes).Offset(2*v.bytes), ramp)
	ANDQ(I8(-2*4*stride), ramp) // so that it lies in one line of the cache
	ADDQ(U8(4*stride), ramp)
	v.move(v.constant32(0), Mem{Base: ramp, Disp: -4 * stride})
	v.move(step, Mem{Base: ramp})
	twoSteps := v.apply(VPADDD, step, step)
	const perWord = 4
	Label("next")
	for i := range perWord {
		MOVBQZX(Mem{Base: pair, Disp: 2 * i}, first)
		MOVBQZX(Mem{Base: pair, Disp: 2*i + 1}, sum)
		CMPQ(sum, U8(stride))
		JA(LabelRef(fmt.Sprint("long", i)))
		NEGQ(first)
		v.move(v.apply(VPADDD, Mem{Base: ramp, Index: first, Scale: 4}, turn), Mem{Base: turns})
		Label(fmt.Sprint("written", i))
		LEAQ(Mem{Base: turns, Index: sum, Scale: 4}, turns)
		VPADDD(twoSteps, turn, turn)
	}
	ADDQ(U8(v.bytes), pair)
	DECQ(n)
	JNZ(LabelRef("next"))
	v.end()

	at := GP64()
	run := func(label string, value VecVirtual, until Register) {
		Label(label)
		v.move(value, Mem{Base: turns, Index: at, Scale: 4})
		ADDQ(U8(stride), at)
		CMPQ(at, until)
		JB(LabelRef(label))
	}
	for i := range perWord {
		Label(fmt.Sprint("long", i))
		XORQ(at, at)
		run(fmt.Sprint("early", i), turn, first)
		MOVQ(first, at)
		run(fmt.Sprint("late", i), v.apply(VPADDD, step, turn), sum)
		JMP(LabelRef(fmt.Sprint("written", i)))
	}
}

// runningMax returns in each lane the greatest of r up to it. Each step doubles the lanes that are covered.
func (v isa) runningMax(r, lowerHalf VecVirtual) VecVirtual {
	top := v.apply(VPMAXSD, r, v.apply(VPSHUFD, U8(0b10_10_00_00), r))
	VPMAXSD(v.apply(VPSHUFD, U8(0b01_01_01_00), top), top, top)
	VPMAXSD(v.apply(VPERMD, top, lowerHalf), top, top)
	return top
}

// lindley emits Lindley's recursion as a running maximum: cell i has turn
// i + max(free, turns[j] − j for j ≤ i). For each stride, stops returns the lanes
// that end the loop before it, given the cells' turns had and turns waited.
func (v isa) lindley(places, lowerHalf Mem, stops func(i Register, had func() VecVirtual, waits VecVirtual) VecVirtual) {
	turns := param("turns")
	out := param("waits")
	n := param("n")
	i := GP64()
	place := v.load(places)
	halves := v.load(lowerHalf)
	step := v.constant32(stride)
	last := v.constant32(stride - 1)
	carry, free := v.param32("free"), GP32()
	XORQ(i, i)
	Label("next")
	own := v.apply(VPSUBD, place, v.load(Mem{Base: turns, Index: i, Scale: 4}))
	top := v.runningMax(own, halves)
	highest := v.apply(VPERMD, top, last)
	VPMAXSD(carry, top, top)
	waits, stopped := v.apply(VPSUBD, own, top), GP32()
	v.move(waits, Mem{Base: out, Index: i, Scale: 4})
	VPMOVMSKB(stops(i, func() VecVirtual { return v.apply(VPADDD, place, top) }, waits), stopped)
	TESTL(stopped, stopped)
	JNZ(LabelRef("done"))
	VPMAXSD(highest, carry, carry)
	VPADDD(step, place, place)
	ADDQ(U8(stride), i)
	CMPQ(i, n)
	JB(LabelRef("next"))
	Label("done")
	VMOVD(carry.AsX(), free)
	ADDL(i.As32(), free)
	Store(i, ReturnIndex(0))
	Store(free, ReturnIndex(1))
	v.end()
}

func (v isa) greater(a, b VecVirtual) VecVirtual { return v.apply(VPCMPGTD, b, a) }

func (v isa) admit(places, lowerHalf Mem) {
	v.begin("admit", "(turns, waits *int32, n int, free, most int32) (done int, newFree int32)")
	most := v.param32("most")
	v.lindley(places, lowerHalf, func(_ Register, _ func() VecVirtual, waits VecVirtual) VecVirtual { return v.greater(waits, most) })
}

func (v isa) wait(places, lowerHalf Mem) {
	v.begin("wait", "(turns *int32, flows *uint8, waits *int32, n int, free, last int32) (done int, newFree int32)")
	flows := param("flows")
	last := v.param32("last")
	lost := v.constant32(0xff)
	v.lindley(places, lowerHalf, func(i Register, had func() VecVirtual, _ VecVirtual) VecVirtual {
		stop := v.register()
		VPMOVZXBD(Mem{Base: flows, Index: i, Scale: 1}, stop)
		VPCMPEQD(lost, stop, stop)
		v.or(v.greater(had(), last), stop, stop)
		return stop
	})
}

func (v isa) sumFlow() {
	v.begin("sumFlow", "(waits *int32, flows *uint8, n int, flow int32) (negatedCount, sum int32)")
	waits := param("waits")
	flows := param("flows")
	n := param("n")
	i := GP64()
	flow := v.param32("flow")
	count := v.constant32(0)
	total := v.constant32(0)
	XORQ(i, i)
	Label("next")
	match := v.register()
	VPMOVZXBD(Mem{Base: flows, Index: i, Scale: 1}, match)
	VPCMPEQD(flow, match, match)
	VPADDD(match, count, count)
	v.and(Mem{Base: waits, Index: i, Scale: 4}, match, match)
	VPADDD(match, total, total)
	ADDQ(U8(stride), i)
	CMPQ(i, n)
	JB(LabelRef("next"))
	both := v.register()
	upper := XMM()
	word := GP64()
	VPHADDD(total, count, both)
	VEXTRACTI128(U8(1), both, upper)
	VPADDD(upper, both.AsX(), upper)
	VPHADDD(upper, upper, upper)
	VMOVQ(upper, word)
	Store(word.As32(), ReturnIndex(0))
	SHRQ(U8(32), word)
	Store(word.As32(), ReturnIndex(1))
	v.end()
}
