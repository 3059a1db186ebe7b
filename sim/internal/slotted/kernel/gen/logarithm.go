package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// logarithms replaces words by what kernel's logarithm makes of them.
func (v isa) logarithms() {
	const rootOfHalf, mean = 0x3f3504f3, 1 << 26
	v.begin("logarithms", "(words *int32, n int)")
	whole := func(word uint32) VecVirtual {
		g, r := GP32(), v.register()
		MOVL(U32(word), g)
		VMOVD(g, r.AsX())
		VPBROADCASTD(r.AsX(), r)
		return r
	}
	float := func(x float32) VecVirtual { return whole(math.Float32bits(x)) }
	odd, root, fraction, top := whole(1), whole(rootOfHalf), whole(1<<23-1), whole(31)
	one, ln2 := float(1), float(math.Ln2*mean)
	terms := []VecVirtual{float(2.0 / 7 * mean), float(2.0 / 5 * mean), float(2.0 / 3 * mean), float(2 * mean)}
	at, n := Mem{Base: param("words")}, param("n")
	Label("next")
	bits, m := v.apply(VPSRLD, U8(1), v.load(at)), v.register()
	v.or(odd, bits, bits)
	VCVTDQ2PS(bits, bits)
	VPSUBD(root, bits, bits)
	v.and(fraction, bits, m)
	VPADDD(root, m, m)
	s := v.apply(VDIVPS, v.apply(VADDPS, one, m), v.apply(VSUBPS, one, m))
	square, series := v.apply(VMULPS, s, s), terms[0]
	for _, term := range terms[1:] {
		series = v.apply(VADDPS, term, v.apply(VMULPS, square, series))
	}
	halvings := v.apply(VPSUBD, v.apply(VPSRLD, U8(23), bits), top)
	VCVTDQ2PS(halvings, halvings)
	x := v.apply(VSUBPS, v.apply(VMULPS, s, series), v.apply(VMULPS, ln2, halvings))
	VCVTTPS2DQ(x, x)
	v.move(x, at)
	ADDQ(U8(32), at.Base)
	SUBQ(U8(8), n)
	JA(LabelRef("next"))
	v.end()
}
