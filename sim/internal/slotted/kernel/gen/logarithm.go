package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// abreast is a set of registers that take each step together. One logarithm is a long chain of
// steps that wait for each other, and the processor looks too few ahead to overlap the chains by itself.
type abreast []VecVirtual

// logarithms replaces words by what kernel's logarithm makes of them.
func (v isa) logarithms() {
	const rootOfHalf, mean = 0x3f3504f3, 1 << 26
	v.begin("logarithms", "(words *int32, n int)")
	chains := 1 // all that AVX2 has registers for
	if v.wide() {
		chains = 4
	}
	all := func(step func(i int) VecVirtual) abreast {
		results := make(abreast, chains)
		for i := range results {
			results[i] = step(i)
		}
		return results
	}
	apply := func(op func(...Op), a, b abreast) abreast {
		return all(func(i int) VecVirtual { return v.apply(op, a[i], b[i]) })
	}
	shift := func(by uint8, a abreast) abreast {
		return all(func(i int) VecVirtual { return v.apply(VPSRLD, U8(by), a[i]) })
	}
	convert := func(op func(...Op), a abreast) abreast {
		return all(func(i int) VecVirtual { op(a[i], a[i]); return a[i] })
	}
	whole := func(word uint32) abreast {
		r := v.constant32(word)
		return all(func(int) VecVirtual { return r })
	}
	float := func(x float32) abreast { return whole(math.Float32bits(x)) }
	and := func(ops ...Op) { v.and(ops[0], ops[1], ops[2]) }
	or := func(ops ...Op) { v.or(ops[0], ops[1], ops[2]) }

	odd, root, fraction, top := whole(1), whole(rootOfHalf), whole(1<<23-1), whole(31)
	one, ln2 := float(1), float(math.Ln2*mean)
	terms := []abreast{float(2.0 / 7 * mean), float(2.0 / 5 * mean), float(2.0 / 3 * mean), float(2 * mean)}
	at, n := Mem{Base: param("words")}, param("n")
	Label("next")
	words := all(func(i int) VecVirtual { return v.load(at.Offset(i * v.bytes)) })
	bits := apply(VPSUBD, root, convert(VCVTDQ2PS, apply(or, odd, shift(1, words))))
	m := apply(VPADDD, root, apply(and, fraction, bits))
	s := apply(VDIVPS, apply(VADDPS, one, m), apply(VSUBPS, one, m))
	halvings := convert(VCVTDQ2PS, apply(VPSUBD, shift(23, bits), top))
	coarse := apply(VMULPS, ln2, halvings)
	square, series := apply(VMULPS, s, s), terms[0]
	for _, term := range terms[1:] {
		series = apply(VADDPS, term, apply(VMULPS, square, series))
	}
	for i, x := range convert(VCVTTPS2DQ, apply(VSUBPS, apply(VMULPS, s, series), coarse)) {
		v.move(x, at.Offset(i*v.bytes))
	}
	ADDQ(U32(chains*v.bytes), at.Base)
	SUBQ(U8(chains*v.bytes/4), n)
	JA(LabelRef("next"))
	v.end()
}
