// Package stream derives the random streams. A stream depends only on the seed,
// the name of what draws from it, and the replication, so that results do not
// depend on workers, shards or the rest of the model.
package stream

import (
	"crypto/sha256"
	"encoding/binary"
	"math/bits"

	"golang.org/x/exp/rand" //nolint:staticcheck // deprecated upstream, so pinned and imported here alone
)

// Family is the streams of one name under one seed, one for each replication.
type Family struct{ key [4]uint64 }

// Named returns the family of a name, such as "source.video" or "queue.port/order".
func Named(seed uint64, name string) Family {
	sum := sha256.Sum256(append(binary.LittleEndian.AppendUint64(nil, seed), name...))
	var f Family
	for i := range f.key {
		f.key[i] = binary.LittleEndian.Uint64(sum[8*i:])
	}
	return f
}

// Replication returns the stream of replication r. It does not allocate, since
// a transient run starts millions of them.
func (f Family) Replication(r int) Stream {
	var s Stream
	for i, k := range f.key {
		s.State[i] = mix(k + mix(uint64(r)+f.key[(i+1)%4]))
	}
	return s
}

// OfCopy returns the number under which one of several copies of something draws in a replication.
// For copy 0 it is the replication's own. The numbers of replications, pilots included, are below 2³⁴.
func OfCopy(replication, number int) int { return replication + number<<34 }

// mix is the output function of SplitMix64 (Steele, Lea and Flood, 2014).
func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Stream is the generator xoshiro256++ (Blackman and Vigna, 2021). It is a
// plain value: a copy repeats the draws of its original.
type Stream struct{ State [4]uint64 }

// Uint64 returns 64 random bits.
func (s *Stream) Uint64() uint64 {
	a := s.State[0]
	b := s.State[1]
	c := s.State[2]
	d := s.State[3]
	s.State = [4]uint64{a ^ d ^ b, b ^ c ^ a, c ^ a ^ b<<17, bits.RotateLeft64(d^b, 45)}
	return bits.RotateLeft64(a+d, 23) + a
}

// Seed restarts the stream from one number, as rand.Source requires.
func (s *Stream) Seed(seed uint64) { *s = Named(seed, "").Replication(0) }

// Float64 returns a uniform number in [0, 1).
func (s *Stream) Float64() float64 { return float64(s.Uint64()>>11) * 0x1p-53 }

// Happens returns true with a probability.
func (s *Stream) Happens(probability float64) bool { return s.Float64() < probability }

// Below returns a uniform whole number in [0, n), without bias (Lemire, 2019).
func (s *Stream) Below(n int) int {
	bound := uint64(n)
	hi, lo := bits.Mul64(s.Uint64(), bound)
	for lo < bound && lo < -bound%bound {
		hi, lo = bits.Mul64(s.Uint64(), bound)
	}
	return int(hi)
}

// Variates draws continuous variates, such as ExpFloat64, from a stream.
type Variates = rand.Rand

// Variates returns the continuous variates of s. They share its state.
func (s *Stream) Variates() *Variates { return rand.New(s) }
