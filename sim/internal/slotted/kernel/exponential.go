package kernel

import (
	"math"
	"unsafe"
)

// ExponentialMean is the mean of the variates of Exponentials.
const ExponentialMean = 1 << 26

// Variates is a block of exponential variates. They are whole numbers, drawn to 7 digits, and at most 21.5 times their mean.
type Variates [512]int32

// Exponentials fills a block. It needs a Set of all the lanes.
func (s Set) Exponentials(g *Generators, block *Variates) {
	const rows = unsafe.Sizeof(*block) / unsafe.Sizeof(Row{})
	s.Fill(g, (*[rows]Row)(unsafe.Pointer(block))[:])
	s.ToExponentials(block[:])
}

// ToExponentials turns random words into the variates of Exponentials. Their number is a multiple of 64.
func (s Set) ToExponentials(block []int32) {
	if v := vectors[s.level]; v != nil {
		v.logarithms(&block[0], len(block))
		return
	}
	for i, word := range block {
		block[i] = logarithm(uint32(word))
	}
}

// logarithm returns −ln u, for the uniform number u of a word's upper 31 bits.
//
// It writes u as 2ᵉ·m, with m between √½ and √2. Then ln m = 2·artanh s for s = (m − 1)/(m + 1), whose series falls
// by a factor of over 30 a term. The conversions forbid fusing, so that all processors round as the vector code does.
func logarithm(word uint32) int32 {
	const rootOfHalf, fraction, top = 0x3f3504f3, 1<<23 - 1, 31
	bits := math.Float32bits(float32(int32(word>>1|1))) - rootOfHalf
	m := math.Float32frombits(bits&fraction + rootOfHalf)
	s := (m - 1) / (m + 1)
	square, series := float32(s*s), float32(2.0/7*ExponentialMean)
	series = float32(series*square) + 2.0/5*ExponentialMean
	series = float32(series*square) + 2.0/3*ExponentialMean
	series = float32(series*square) + 2*ExponentialMean
	return int32(float32(float32(top-int32(bits>>23))*(math.Ln2*ExponentialMean)) - float32(series*s))
}
