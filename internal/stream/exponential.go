package stream

import "math"

// The ziggurat of Marsaglia and Tsang (2000) covers the density e⁻ˣ with layers of equal area. The lowest holds the tail.
const (
	layers    = 256
	tailStart = 7.69711747013104972
	pointBits = 32 - 8 // of a half word, after those that choose the layer
)

// layer is one of them. A point within sure lies under the density; one beyond needs a height.
type layer struct {
	sure uint64
	step float64 // the width of a point
}

var ziggurat, heights = func() (z [layers]layer, heights [layers + 1]float64) {
	// Rounding hides what the processors' Exp and Log differ by.
	rounded := func(x float64) float64 { return math.Round(x*0x1p36) / 0x1p36 }
	area := (tailStart + 1) * math.Exp(-tailStart)
	width, above := tailStart+1, tailStart
	for i := range z {
		z[i] = layer{sure: uint64(above / width * (1 << pointBits)), step: rounded(width) / (1 << pointBits)}
		height := math.Exp(-above)
		heights[i+1] = rounded(height)
		width, above = above, max(-math.Log(height+area/above), 0)
		if i == layers-2 {
			above = 0
		}
	}
	return z, heights
}()

// FillExponential fills a list of even length with exponential variates of mean 1, two from each word.
// Each is a multiple of less than 2⁻²⁰, but for those in the tail.
func (s *Stream) FillExponential(list []float64) {
	a, b, c, d := s.State[0], s.State[1], s.State[2], s.State[3] // so that they stay in registers
	for i := 0; i+1 < len(list); i += 2 {
		var word uint64
		word, a, b, c, d = next(a, b, c, d)
		list[i] = point(word & math.MaxUint32)
		list[i+1] = point(word >> 32)
	}
	s.State = [4]uint64{a, b, c, d}
	for i, x := range list {
		if x < 0 {
			list[i] = s.settle(uint64(-x) - 1)
		}
	}
}

// point returns the variate of half a word if that is sure, and otherwise −1 less the half word.
func point(half uint64) float64 {
	l := &ziggurat[half&(layers-1)]
	if half>>8 >= l.sure {
		return -float64(int64(half + 1))
	}
	return float64((float64(int64(half>>8)) + 0.5) * l.step)
}

// settle returns the variate of half a word whose point may lie above the density.
func (s *Stream) settle(half uint64) float64 {
	for {
		i := half & (layers - 1)
		x := float64((float64(half>>8) + 0.5) * ziggurat[i].step)
		switch {
		case x < ziggurat[i].step*float64(ziggurat[i].sure):
			return x
		case i == 0:
			return tailStart - math.Log(1-s.Float64())
		case heights[i]+float64(s.Float64()*(heights[i+1]-heights[i])) < math.Exp(-x):
			return x
		}
		half = s.Uint64() >> 32
	}
}
