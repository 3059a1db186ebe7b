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
