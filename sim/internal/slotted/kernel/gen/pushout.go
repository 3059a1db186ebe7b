package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// pushOut follows the portable loop, with the bit instructions that come with AVX2 and that Go does not assume.
// The low cells of the present word stay in a register.
func (v isa) pushOut() {
	const wordBytes, cellBytes = 8, 4
	v.begin("pushOut", "(cells *int32, full, lows, highs *uint64, n, rate int) int64")
	cells := param("cells") // of the present word
	rate := param("rate")
	w, waited, word, alive, refused := GP64(), GP64(), GP64(), GP64(), GP64()
	candidates, age, last := GP64(), GP64(), GP64()
	wordOf := func(set string, index Register) Mem { return Mem{Base: param(set), Index: index, Scale: wordBytes} }
	cell := func(index Register) Mem { return Mem{Base: cells, Index: index, Scale: cellBytes} }
	const slotHalf = 2
	// take settles the newcomer with the last candidate. Those are bits of set, whose first cell has the given number.
	take := func(set, first Register) {
		without, scratch := candidates, GP64()
		LZCNTQ(candidates, last)
		XORQ(U8(63), last)
		MOVQ(set, without)
		BTRQ(last, without)
		if first != nil {
			ADDQ(first, last)
		}
		MOVWQSX(cell(last).Offset(slotHalf), scratch)
		MOVWQZX(cell(last), last)
		SUBQ(scratch, age)
		MOVQ(age, scratch)
		IMULQ(rate, scratch)
		CMPQ(last, scratch)
		CMOVQCC(without, set)
		gone := scratch
		SBBQ(gone, gone)
		ANDNQ(age, gone, age)
		ADDQ(age, waited)
		BLSIQ(word, last)
		ANDQ(gone, last)
		ORQ(last, refused)
	}
	XORQ(w, w)
	XORQ(waited, waited)
	Label("nextWord")
	MOVQ(wordOf("full", w), word)
	TESTQ(word, word)
	JZ(LabelRef("wordDone"))
	MOVQ(wordOf("lows", w), alive)
	XORQ(refused, refused)
	Label("nextCell")
	TZCNTQ(word, age)
	MOVWQSX(cell(age).Offset(slotHalf), age)
	BLSMSKQ(word, candidates)
	ANDQ(alive, candidates)
	JZ(LabelRef("earlier"))
	take(alive, nil)
	Label("cellDone")
	BLSRQ(word, word)
	JNZ(LabelRef("nextCell"))
	MOVQ(alive, wordOf("lows", w))
	NOTQ(refused)
	ANDQ(refused, wordOf("highs", w))
	Label("wordDone")
	ADDQ(U32(64*cellBytes), cells)
	INCQ(w)
	CMPQ(w, param("n"))
	JB(LabelRef("nextWord"))
	Store(waited, ReturnIndex(0))
	RET()

	at, set := GP64(), GP64()
	Label("earlier")
	MOVQ(w, at)
	Label("search")
	DECQ(at)
	JS(LabelRef("none"))
	MOVQ(wordOf("lows", at), set)
	TESTQ(set, set)
	JZ(LabelRef("search"))
	MOVQ(set, candidates)
	SUBQ(w, at) // to the number of its first cell, counted from the present word
	SHLQ(U8(6), at)
	take(set, at)
	SARQ(U8(6), at)
	ADDQ(w, at)
	MOVQ(set, wordOf("lows", at))
	JMP(LabelRef("cellDone"))
	Label("none")
	BLSIQ(word, last)
	ORQ(last, refused)
	JMP(LabelRef("cellDone"))
}
