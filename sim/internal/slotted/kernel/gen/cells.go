package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// beyond compares a register of cells at a time, and writes their bits.
func (v isa) beyond() {
	v.begin("beyond", "(bits *uint64, cells *int32, n int, last int32)")
	bits := param("bits")
	cells := param("cells")
	n := param("n")
	last := v.param32("last")
	lower := v.constant32(0xffff)
	Label("next")
	for i := range 4 * 64 / v.bytes {
		places := v.register()
		v.and(Mem{Base: cells, Disp: i * v.bytes}, lower, places)
		if v.wide() {
			found := K()
			VPCMPGTD(last, places, found)
			KMOVW(found, Mem{Base: bits, Disp: 2 * i})
			continue
		}
		found := GP32()
		VMOVMSKPS(v.greater(places, last), found)
		MOVB(found.As8(), Mem{Base: bits, Disp: i})
	}
	ADDQ(U32(4*64), cells)
	ADDQ(U8(8), bits)
	DECQ(n)
	JNZ(LabelRef("next"))
	v.end()
}

// odd moves the low bit of each byte to its top, from where one instruction gathers them.
func (v isa) odd() {
	v.begin("odd", "(bits *uint64, bytes *uint8, n int)")
	bits := param("bits")
	bytes := param("bytes")
	n := param("n")
	Label("next")
	for i := range 64 / v.bytes {
		found := GP32()
		VPMOVMSKB(v.apply(VPSLLW, U8(7), v.load(Mem{Base: bytes, Disp: i * v.bytes})), found)
		MOVL(found, Mem{Base: bits, Disp: 4 * i})
	}
	ADDQ(U8(64), bytes)
	ADDQ(U8(8), bits)
	DECQ(n)
	JNZ(LabelRef("next"))
	v.end()
}

// lowerHalves returns the code that loads a register of cells, and keeps the lower halves of those whose bit is set.
func (v isa) lowerHalves() func(bits, cells Mem) VecVirtual {
	if v.wide() {
		lower := v.constant32(0xffff)
		return func(bits, cells Mem) VecVirtual {
			members, r := K(), v.register()
			KMOVW(bits, members)
			VPANDD_Z(cells, lower, members, r)
			return r
		}
	}
	// AVX2 spreads the byte of bits over the register, and compares each cell's own.
	own := v.load(dwords("ownBits", 1, 2, 4, 8, 16, 32, 64, 128))
	wanted := v.apply(VPADDD, own, v.constant32(1<<16)) // no upper half matches
	return func(bits, cells Mem) VecVirtual {
		mask := v.register()
		VPBROADCASTB(bits, mask)
		v.and(own, mask, mask)
		VPCMPEQW(wanted, mask, mask)
		v.and(cells, mask, mask)
		return mask
	}
}

// sumAhead sums the lower halves of the cells whose bit is set.
func (v isa) sumAhead() {
	v.begin("sumAhead", "(bits *uint64, cells *int32, n int) uint32")
	bits := param("bits")
	cells := param("cells")
	n := param("n")
	lowerHalves := v.lowerHalves()
	total := v.constant32(0)
	Label("next")
	for at := 0; at < 4*64; at += v.bytes {
		VPADDD(lowerHalves(Mem{Base: bits, Disp: at / (4 * 8)}, Mem{Base: cells, Disp: at}), total, total)
	}
	ADDQ(U32(4*64), cells)
	ADDQ(U8(8), bits)
	DECQ(n)
	JNZ(LabelRef("next"))
	if v.wide() {
		half := YMM()
		VEXTRACTI64X4(U8(1), total, half)
		VPADDD(half, total.AsY(), total.AsY())
	}
	upper, sum := XMM(), GP32()
	VEXTRACTI128(U8(1), total.AsY(), upper)
	VPADDD(upper, total.AsX(), upper)
	VPHADDD(upper, upper, upper)
	VPHADDD(upper, upper, upper)
	VMOVD(upper, sum)
	Store(sum, ReturnIndex(0))
	v.end()
}

// lineUp takes a stride at a time: the member of rank r has turn r + max(free, first turn − rank, over those up to it).
// If one has more than most ahead, it reports that they do not fit, and has then spoilt those numbers but not the slots.
func (v isa) lineUp(lowerHalf Mem) {
	const rankingBytes, lowerWords = 16, 0x55
	v.begin("lineUp", "(cells *int32, rankings *int8, members uint64, free, rate, most int32) (newFree int32, fits bool)")
	cells := Mem{Base: param("cells")}
	rankings := param("rankings")
	members := param("members")
	free := v.param32("free")
	rate := v.param32("rate")
	halves := v.load(lowerHalf)
	last := v.constant32(stride - 1)
	never := v.constant32(3 << 30) // far below any turn
	longest := v.constant32(0)
	for i := range 64 / stride {
		at, offset := cells.Offset(i*v.bytes), GP64()
		MOVBQZX(members.(GP).As8(), offset)
		SHRQ(U8(stride), members)
		IMUL3Q(U8(rankingBytes), offset, offset)
		ranking := Mem{Base: rankings, Index: offset, Scale: 1}
		cell, ranks, count := v.load(at), v.register(), v.register()
		VPMOVSXBD(ranking, ranks)
		VPBROADCASTD(ranking.Offset(stride), count)
		own := v.apply(VPSUBD, ranks, v.apply(VPMULLD, rate, v.apply(VPSRAD, U8(16), cell)))
		VBLENDVPS(ranks, never, own, own)
		top := v.runningMax(own, halves)
		ahead := v.apply(VPSUBD, own, v.apply(VPMAXSD, free, top))
		VPMAXSD(v.apply(VPERMD, top, last), free, free)
		VPADDD(count, free, free)
		others := v.apply(VPSRAD, U8(31), ranks)
		VPANDN(ahead, others, ahead)
		VPMAXSD(ahead, longest, longest)
		VPBLENDW(U8(lowerWords), ahead, cell, ahead)
		VBLENDVPS(ranks, cell, ahead, cell)
		v.move(cell, at)
	}
	next, over, fits := GP32(), GP32(), GP8()
	VMOVD(free.AsX(), next)
	Store(next, ReturnIndex(0))
	VPMOVMSKB(v.greater(longest, v.param32("most")), over)
	TESTL(over, over)
	SETEQ(fits)
	Store(fits, ReturnIndex(1))
	v.end()
}
