package trace

import "math"

// Sizes is a histogram of the sizes above 0, with eight bins for each doubling.
type Sizes struct {
	bins    [8 * 48]struct{ count, sum float64 }
	largest float64
	ties    float64 // how often the largest occurs; these are in no bin
}

func (s *Sizes) add(size float64) {
	switch {
	case size < s.largest:
		s.bin(size, 1)
	case size == s.largest:
		s.ties++
	default:
		s.bin(s.largest, s.ties)
		s.largest, s.ties = size, 1
	}
}

// bin goes by the exponent and the first three bits of the mantissa. The first and last bins take all beyond them.
func (s *Sizes) bin(size, count float64) {
	const first = (1023 - 8) << 3 // that of 2^-8
	b := &s.bins[min(max(int(math.Float64bits(size)>>49)-first, 0), len(s.bins)-1)]
	b.count += count
	b.sum += count * size
}

// Lumped returns rising sizes with their counts. They have the true mean and the true largest.
func (s *Sizes) Lumped() (sizes, counts []float64) {
	for _, b := range s.bins {
		if b.count > 0 {
			sizes, counts = append(sizes, b.sum/b.count), append(counts, b.count)
		}
	}
	if s.ties > 0 {
		sizes, counts = append(sizes, s.largest), append(counts, s.ties)
	}
	return sizes, counts
}
