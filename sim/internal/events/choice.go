package events

import (
	"math/bits"

	"github.com/burstq/burstq/internal/stream"
)

// Choice draws one of several outcomes in constant time, by Walker's alias
// method with the construction of Vose (1991).
type Choice []column

// column gives own to a random word below its threshold, and alias to the rest.
type column struct {
	threshold  uint64
	own, alias int32
}

// NewChoice returns the choice of i with a probability in proportion to weights[i].
// Weights of 0 or less take no room and are never drawn.
func NewChoice(weights []float64) Choice {
	var c Choice
	total := 0.0
	for i, w := range weights {
		if w > 0 {
			c = append(c, column{own: int32(i), alias: int32(i)})
			total += w
		}
	}
	heights := make([]float64, len(c))
	var short, tall []int
	file := func(i int) {
		if heights[i] < 1 {
			short = append(short, i)
		} else {
			tall = append(tall, i)
		}
	}
	for i := range c {
		heights[i] = weights[c[i].own] / total * float64(len(c))
		file(i)
	}
	for len(short) > 0 && len(tall) > 0 {
		s, t := short[len(short)-1], tall[len(tall)-1]
		short, tall = short[:len(short)-1], tall[:len(tall)-1]
		c[s].threshold, c[s].alias = uint64(heights[s]*0x1p64), c[t].own
		heights[t] -= 1 - heights[s]
		file(t)
	}
	return c
}

// Draw returns an outcome. It uses random only if there is more than one.
func (c Choice) Draw(random *stream.Stream) int {
	if len(c) == 1 {
		return int(c[0].own)
	}
	return c.draw(random)
}

// draw always uses random. It is kept out of line so that Draw can be inlined.
//
//go:noinline
func (c Choice) draw(random *stream.Stream) int { return c.Pick(random.Uint64()) }

// Pick returns the outcome of a random word, with no branch for the processor to mispredict.
func (c Choice) Pick(word uint64) int {
	i, rest := bits.Mul64(word, uint64(len(c)))
	col := &c[i]
	_, below := bits.Sub64(rest, col.threshold, 0)
	return int(col.alias ^ (col.alias^col.own)&-int32(below))
}
