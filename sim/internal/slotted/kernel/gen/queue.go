package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func (v isa) add() {
	v.begin("add", "(dst, base, src "+row+", n, baseStep, shift int, mask uint32, sums "+totals+") uint64")
	dst := param("dst")
	src := param("src")
	step := param("baseStep")
	shift := shiftParam("shift")
	mask := v.spreadParam("mask")
	bound := v.constant(0)
	for _, part := range v.parts() {
		base, total := param("base"), v.sum()
		v.eachRow(part, 1, func(at func(Register) Mem) {
			r := v.apply(VPSRLW, shift, v.load(at(src)))
			v.and(mask, r, r)
			total.plus(r)
			VPADDW(Mem{Base: base, Disp: part}, r, r)
			ADDQ(step, base)
			v.move(r, at(dst))
			v.or(r, bound, bound)
		})
		total.addTo("sums", part)
	}
	v.returnOR(bound)
	v.end()
}

func (v isa) serve(name string, cutThrough bool) {
	v.begin(name, "(content, arrivals, contents, served "+row+", n int, rate, room uint32, area, lost "+totals+") uint64")
	arrivals := param("arrivals")
	contents := param("contents")
	served := param("served")
	rate := v.spreadParam("rate")
	room := v.spreadParam("room")
	bound := v.constant(0)
	for _, part := range v.parts() {
		home := Mem{Base: param("content"), Disp: part}
		content := v.load(home)
		area := v.sum()
		lost := v.sum()
		v.eachRow(part, 1, func(at func(Register) Mem) {
			offer := func() {
				VPADDW(at(arrivals), content, content)
				lost.plus(v.apply(VPSUBUSW, room, content))
				VPMINUW(room, content, content)
			}
			if cutThrough {
				offer()
			}
			v.move(v.apply(VPMINUW, rate, content), at(served))
			VPSUBUSW(rate, content, content)
			if !cutThrough {
				offer()
			}
			v.move(content, at(contents))
			area.plus(content)
			v.or(content, bound, bound)
		})
		v.move(content, home)
		area.addTo("area", part)
		lost.addTo("lost", part)
	}
	v.returnOR(bound)
	v.end()
}

// exceeds returns 1 in the lanes of r that are above x, and 0 in the others.
func (v isa) exceeds(r Op, x VecVirtual) VecVirtual {
	return v.apply(VPSRLW, U8(15), v.apply(VPSUBW, r, x))
}

func (v isa) pick() {
	v.begin("pick", "(dst, served, draws "+row+", n int, position, branch uint32)")
	dst := param("dst")
	served := param("served")
	draws := param("draws")
	position, branch := v.spreadParam("position"), v.spreadParam("branch")
	for _, part := range v.parts() {
		v.eachRow(part, 1, func(at func(Register) Mem) {
			differs := v.register()
			v.xor(at(draws), branch, differs)
			v.move(v.apply(VPSUBUSW, differs, v.exceeds(at(served), position)), at(dst))
		})
	}
	v.end()
}

func (v isa) above() {
	v.begin("above", "(rows "+row+", n int, x uint32, counts "+totals+")")
	rows, x := param("rows"), v.spreadParam("x")
	for _, part := range v.parts() {
		total := v.sum()
		v.eachRow(part, 1, func(at func(Register) Mem) { total.plus(v.exceeds(at(rows), x)) })
		total.addTo("counts", part)
	}
	v.end()
}

// share follows the portable function of that name, step by step.
// At a rate of 1, turns are slots, and the steps that then change nothing are left out.
func (v isa) share(name string, unitRate bool) {
	v.begin(name, "(own, arrivals, before "+row+", n int, terms *[8][16]float32, sums *[3][32]float32)")
	own := param("own")
	arrivals := param("arrivals")
	before := param("before")
	terms := Mem{Base: param("terms")}
	term := func(i int) Mem { return terms.Offset(i * rowBytes) }
	drain, room, rate, inverse, halfRate, half, one, zero := term(0), term(1), term(2), term(3), term(4), term(5), term(6), term(7)
	float := func(words Mem) VecVirtual {
		r := v.register()
		VPMOVZXWD(words, r)
		VCVTDQ2PS(r, r)
		return r
	}
	slots := func(turns VecVirtual) VecVirtual {
		r := v.apply(VMULPS, inverse, v.apply(VADDPS, half, turns))
		VCVTTPS2DQ(r, r)
		VCVTDQ2PS(r, r)
		return r
	}
	for part := 0; part < rowBytes; part += v.bytes / 2 {
		sums := []VecVirtual{v.load(zero), v.load(zero), v.load(zero)}
		v.eachRow(part, 1, func(at func(Register) Mem) {
			offered := float(at(arrivals))
			weight := v.apply(VDIVPS, v.apply(VMAXPS, one, offered), float(at(own)))
			met := v.apply(VMAXPS, zero, v.apply(VSUBPS, drain, float(at(before))))
			admitted := v.apply(VMINPS, offered, v.apply(VSUBPS, met, v.load(room)))
			least, turns, more := met, admitted, admitted
			if !unitRate {
				least = slots(met)
				turns = v.apply(VADDPS, admitted, v.apply(VSUBPS, v.apply(VMULPS, rate, least), met))
				more = slots(turns)
			}
			beyond := v.apply(VSUBPS, v.apply(VMULPS, halfRate, v.apply(VADDPS, one, more)), turns)
			waited := v.apply(VADDPS, v.apply(VMULPS, admitted, least), v.apply(VMULPS, more, beyond))
			for i, r := range []VecVirtual{admitted, v.apply(VSUBPS, admitted, offered), waited} {
				VADDPS(v.apply(VMULPS, weight, r), sums[i], sums[i])
			}
		})
		to := Mem{Base: param("sums"), Disp: 2 * part}
		for i, sum := range sums {
			v.move(sum, to.Offset(2*i*rowBytes))
		}
	}
	v.end()
}
