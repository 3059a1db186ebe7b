package counted

import (
	"math/bits"
	"slices"
)

const wordBits = 64

// set holds a bit for each of some numbered cells. Methods that return a set use the memory of their receiver.
type set []uint64

// sized returns a set for n cells, with any members.
func (s set) sized(n int) set {
	words := (n + wordBits - 1) / wordBits
	return slices.Grow(s[:0], words)[:words]
}

// cut clears the bits that a set for n cells has to spare.
func (s set) cut(n int) {
	if n%wordBits > 0 {
		s[len(s)-1] &= 1<<(n%wordBits) - 1
	}
}

// allBut returns those of n cells that are not in another set.
func (s set) allBut(other set, n int) set {
	s = s.sized(n)
	for w := range s {
		s[w] = ^other[w]
	}
	s.cut(n)
	return s
}

func (s set) union(a, b set) set {
	s = s.sized(wordBits * len(a))
	for w := range s {
		s[w] = a[w] | b[w]
	}
	return s
}

// remove takes out the members of another set, which may be shorter.
func (s set) remove(other set) {
	for w, word := range other {
		s[w] &^= word
	}
}

func (s set) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// lastFrom returns a number from which on s has n members. It must have so many.
func (s set) lastFrom(n int) int {
	w := len(s)
	for n > 0 {
		w--
		n -= bits.OnesCount64(s[w])
	}
	// Word w has −n members too many. Halving finds the most low bits that hold no more than those.
	skipped := 0
	for step := wordBits / 2; step > 0 && n < 0; step /= 2 {
		excess := bits.OnesCount64(s[w]&(1<<(skipped+step)-1)) + n
		skipped += step & ((excess - 1) >> 63)
	}
	return w*wordBits + skipped
}

// takeBelow moves the members below a number out of s, and returns them in the memory of taken.
func (s set) takeBelow(first int, taken set) set {
	taken = taken.sized(first)
	copy(taken, s)
	taken.cut(first)
	s.remove(taken)
	return taken
}
