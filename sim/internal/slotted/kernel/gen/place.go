package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The layouts of kernel's quad and shape.
const (
	quadSlots = 4
	quadCells = 16
	shapesAt  = 4 * rowBytes
	totalsAt  = 5 * rowBytes
	quadBytes = 6 * rowBytes
	shapeBits = 4 // the base-2 logarithm of the bytes of a shape
	batchBits = 3
)

// quads makes a quad of each four rows.
func (v isa) quads() {
	v.begin("quads", "(quads *uint64, batches, before "+row+", n int, drain uint32)")
	batches := param("batches")
	before := param("before")
	drain := v.spreadParam("drain")
	for _, part := range v.parts() {
		quad := Mem{Base: param("quads"), Disp: part}
		v.eachRow(part, quadSlots, func(at func(Register) Mem) {
			var met [quadSlots]VecVirtual
			for t := range met {
				met[t] = v.apply(VPSUBUSW, drain, v.load(at(before).Offset(t*rowBytes)))
			}
			to := quad
			for _, unpack := range []func(...Op){VPUNPCKLWD, VPUNPCKHWD} {
				early, late := v.apply(unpack, met[1], met[0]), v.apply(unpack, met[3], met[2])
				for _, again := range []func(...Op){VPUNPCKLDQ, VPUNPCKHDQ} {
					v.move(v.apply(again, late, early), to)
					to = to.Offset(rowBytes)
				}
			}
			total := v.load(at(batches).Offset((quadSlots - 1) * rowBytes))
			shape, bound := v.register(), v.register()
			for t := range quadSlots - 1 {
				batch := v.load(at(batches).Offset(t * rowBytes))
				digit := v.apply(VPSLLW, U8(shapeBits+batchBits*t), batch)
				VPADDW(batch, total, total)
				if t == 0 {
					shape, bound = digit, batch
					continue
				}
				v.or(digit, shape, shape)
				v.or(batch, bound, bound)
			}
			// A batch that is too large for its digit sets a bit of the total from 32 on.
			v.or(v.apply(VPSLLW, U8(5), v.apply(VPSRLW, U8(batchBits), bound)), total, total)
			v.move(shape, quad.Offset(shapesAt))
			v.move(total, quad.Offset(totalsAt))
			ADDQ(U32(quadBytes), quad.Base)
		})
	}
	v.end()
}

// place lists the cells of one lane, with a shape for each quad that has one, and else slot by slot.
func (v isa) place(places Mem) {
	v.begin("place", "(cells *int32, met *uint64, shape, batch *uint16, shapes *uint8, n int, slot uint32)")
	cells := Mem{Base: param("cells")}
	met := param("met")
	shape := param("shape")
	batch := Mem{Base: param("batch")}
	shapes := param("shapes")
	end := param("n")
	nextQuad := v.constant32(quadSlots << 16)
	nextSlot := v.constant32(1 << 16)
	nextCells := v.constant32(uint32(v.bytes / 4))
	ramp := v.load(places)
	slots := v.apply(VPADDD, v.param32("slot"), v.apply(VPSLLD, U8(16), ramp))
	quad, size, offset := GP64(), GP64(), GP64()
	field := func(base Register, at int) Mem { return Mem{Base: base, Index: quad, Scale: 1, Disp: at} }
	IMUL3Q(U32(quadBytes), end, end)
	XORQ(quad, quad)
	Label("next")
	MOVWQZX(field(shape, totalsAt-shapesAt), size)
	CMPQ(size, U8(quadCells))
	JA(LabelRef("long"))
	MOVWQZX(field(shape, 0), offset)
	firsts := v.register() // the first cell of each of the four slots
	VPMOVZXWD(field(met, 0), firsts.AsX())
	VPADDD(slots.AsX(), firsts.AsX(), firsts.AsX())
	for _, part := range v.parts() {
		entries := v.register()
		VPMOVZXBD(Mem{Base: shapes, Index: offset, Scale: 1, Disp: part / 4}, entries)
		v.move(v.apply(VPADDD, v.apply(VPSRLD, U8(4), entries), v.apply(VPERMD, firsts, entries)), cells.Offset(part))
	}
	LEAQ(cells.Idx(size, 4), cells.Base)
	Label("placed")
	VPADDD(nextQuad, slots, slots)
	ADDQ(U32(quadSlots*rowBytes), batch.Base)
	ADDQ(U32(quadBytes), quad)
	CMPQ(quad, end)
	JB(LabelRef("next"))
	v.end()

	Label("long")
	own := v.register()
	VPBROADCASTD(slots.AsX(), own)
	VPADDD(ramp, own, own)
	for t := range quadSlots {
		cell := v.register()
		VPBROADCASTW(field(met, 2*t), cell)
		VPADDD(own, v.apply(VPSRLD, U8(16), cell), cell)
		MOVWQZX(batch.Offset(t*rowBytes), size)
		XORQ(offset, offset)
		Label(fmt.Sprint("store", t))
		v.move(cell, cells.Idx(offset, 4))
		VPADDD(nextCells, cell, cell)
		ADDQ(U8(v.bytes/4), offset)
		CMPQ(offset, size)
		JB(LabelRef(fmt.Sprint("store", t)))
		LEAQ(cells.Idx(size, 4), cells.Base)
		VPADDD(nextSlot, own, own)
	}
	JMP(LabelRef("placed"))
}
