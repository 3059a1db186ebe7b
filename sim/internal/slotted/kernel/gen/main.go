// Command gen writes the AVX2 and AVX-512 kernels; run it with go generate in
// the folder above. It is a module of its own, so that avo is no dependency of burstq.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	rowBytes = 64
	row      = "*[32]uint16"
	totals   = "*[32]int64"
)

func main() {
	ConstraintExpr("!purego")
	places := dwords("places", 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
	for _, v := range []isa{{"AVX2", 32}, {"AVX512", 64}} {
		v.fill()
		if v.wide() {
			for _, columns := range []int{32, 64} {
				v.walk("walk", columns, walker.permuting)
				v.walk("walkBoth", columns, walker.bothWays)
			}
		} else {
			for _, columns := range []int{16, 32, 64} {
				v.walk("walk", columns, walker.shuffling)
			}
			v.walkLarge()
			v.lineKernels(places)
		}
		v.logarithms()
		v.quads()
		v.place(places)
		v.beyond()
		v.sumAhead()
		v.add()
		v.serve("gated", false)
		v.serve("cutThrough", true)
		v.pick()
		v.above()
		v.share("share", false)
		v.share("shareUnit", true)
	}
	Generate()
}

// isa is an instruction set. Its methods hide the differences between the two.
type isa struct {
	name  string
	bytes int // of a register
}

func (v isa) wide() bool { return v.bytes == rowBytes }

// parts returns the offsets of the registers that make up a row.
func (v isa) parts() []int {
	if v.wide() {
		return []int{0}
	}
	return []int{0, v.bytes}
}

func (v isa) begin(name, signature string) {
	TEXT(name+v.name, NOSPLIT, "func"+signature)
	Pragma("noescape")
}

func (v isa) end() {
	VZEROUPPER()
	RET()
}

func (v isa) register() VecVirtual {
	if v.wide() {
		return ZMM()
	}
	return YMM()
}

// either emits the AVX2 or the AVX-512 form of an instruction of three operands.
func (v isa) either(narrow func(a, b, c Op), wide func(...Op), a, b, c Op) {
	if v.wide() {
		wide(a, b, c)
	} else {
		narrow(a, b, c)
	}
}

func (v isa) and(a, b, dst Op) { v.either(VPAND, VPANDQ, a, b, dst) }
func (v isa) or(a, b, dst Op)  { v.either(VPOR, VPORQ, a, b, dst) }
func (v isa) xor(a, b, dst Op) { v.either(VPXOR, VPXORQ, a, b, dst) }

func (v isa) move(src, dst Op) {
	if v.wide() {
		VMOVDQU64(src, dst)
	} else {
		VMOVDQU(src, dst)
	}
}

func (v isa) load(src Op) VecVirtual {
	r := v.register()
	v.move(src, r)
	return r
}

// apply returns a new register that holds op(a, b). As in Go assembly, a difference is b − a.
func (v isa) apply(op func(...Op), a, b Op) VecVirtual {
	r := v.register()
	op(a, b, r)
	return r
}

// spread returns a register with the low 16 bits of g in each lane.
func (v isa) spread(g Register) VecVirtual {
	r := v.register()
	VMOVD(g, r.AsX())
	VPBROADCASTW(r.AsX(), r)
	return r
}

func (v isa) constant(word uint32) VecVirtual {
	g := GP32()
	MOVL(U32(word), g)
	return v.spread(g)
}

func (v isa) spreadParam(name string) VecVirtual { return v.spread(Load(Param(name), GP32())) }

func param(name string) Register { return Load(Param(name), GP64()) }

// shiftParam returns a parameter as the count of a vector shift.
func shiftParam(name string) VecVirtual {
	count := XMM()
	VMOVQ(param(name), count)
	return count
}

// eachRow runs body over n rows, step at a time. at addresses a part of the current row of a block.
func (v isa) eachRow(part, step int, body func(at func(block Register) Mem)) {
	offset, end := GP64(), param("n")
	XORQ(offset, offset)
	SHLQ(U8(6), end)
	label := fmt.Sprint("next", part)
	Label(label)
	body(func(block Register) Mem { return Mem{Base: block, Index: offset, Scale: 1, Disp: part} })
	ADDQ(U32(step*rowBytes), offset)
	CMPQ(offset, end)
	JB(LabelRef(label))
}

// sum adds up 16-bit lanes in 32 bits. all sums each pair of lanes as one number, and odd its upper half.
type sum struct {
	isa
	all, odd VecVirtual
}

func (v isa) sum() sum { return sum{v, v.constant(0), v.constant(0)} }

func (s sum) plus(r VecVirtual) {
	VPADDD(r, s.all, s.all)
	VPADDD(s.apply(VPSRLD, U8(16), r), s.odd, s.odd)
}

// addTo adds the sums to the Totals that a parameter points to.
func (s sum) addTo(name string, part int) {
	even := s.apply(VPSUBD, s.apply(VPSLLD, U8(16), s.odd), s.all)
	to := Mem{Base: param(name), Disp: part}
	for i, r := range []VecVirtual{s.apply(VPSLLQ, U8(32), even), s.apply(VPSLLQ, U8(32), s.odd), even, s.odd} {
		at := to.Offset(i * rowBytes)
		s.move(s.apply(VPADDQ, at, s.apply(VPSRLQ, U8(32), r)), at)
	}
}

// returnOR returns the OR of the 64-bit words of r.
func (v isa) returnOR(r VecVirtual) {
	other, word := v.register(), GP64()
	if v.wide() {
		VEXTRACTI64X4(U8(1), r, other.AsY())
		VPOR(other.AsY(), r.AsY(), r.AsY())
	}
	VEXTRACTI128(U8(1), r.AsY(), other.AsX())
	VPOR(other.AsX(), r.AsX(), r.AsX())
	VPSRLDQ(U8(8), r.AsX(), other.AsX())
	VPOR(other.AsX(), r.AsX(), r.AsX())
	VMOVQ(r.AsX(), word)
	Store(word, ReturnIndex(0))
}
