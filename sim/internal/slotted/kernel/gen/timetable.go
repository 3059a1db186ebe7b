package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// writeLone follows the portable function of that name. It is not vector code, but the compiler
// runs out of registers in that loop and makes it twice as long.
func (v isa) writeLone() {
	const nextSlot = 1 << 20
	v.begin("writeLone", "(table, others *uint64, arrivals, before, crowded *uint16, n int, own uint64, drain int) int")
	table := param("table")
	others := param("others")
	arrivals := param("arrivals")
	before := param("before")
	crowded := param("crowded")
	n := param("n")
	own := param("own")
	drain := param("drain")
	slot, listed, cell, scratch := GP64(), GP64(), GP64(), GP64()
	XORQ(slot, slot)
	XORQ(listed, listed)
	SUBQ(arrivals, before) // so that one pointer moves through both
	Label("next")
	MOVWQZX(Mem{Base: arrivals}, cell)
	MOVW(slot.As16(), Mem{Base: crowded, Index: listed, Scale: 2})
	CMPQ(cell, U8(2))
	SBBQ(I8(-1), listed)
	IMULQ(own, cell)
	MOVQ(Mem{Base: others, Index: slot, Scale: 8}, scratch)
	TESTQ(scratch, scratch)
	CMOVQNE(scratch, cell)
	MOVWQZX(Mem{Base: arrivals, Index: before, Scale: 1}, scratch)
	ADDQ(slot, scratch)
	SUBQ(drain, scratch)
	CMPQ(scratch, slot)
	CMOVQLT(slot, scratch)
	MOVQ(cell, Mem{Base: table, Index: scratch, Scale: 8})
	ADDQ(U32(nextSlot), own)
	ADDQ(U8(rowBytes), arrivals)
	INCQ(slot)
	CMPQ(slot, n)
	JB(LabelRef("next"))
	Store(listed, ReturnIndex(0))
	RET()
}
