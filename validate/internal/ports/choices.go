package ports

// choices is a source of random numbers that goes through all their outcomes, as an odometer does.
type choices struct {
	taken, of   []int // at each choice so far: the outcome, and how many there are
	depth       int
	probability float64
}

// each runs an event once for every way that its choices can go, and then tells done the probability of that way.
func (c *choices) each(event func(), done func(probability float64)) {
	c.taken, c.of = c.taken[:0], c.of[:0]
	for {
		c.depth, c.probability = 0, 1
		event()
		done(c.probability)
		for last := len(c.taken) - 1; ; last-- {
			if last < 0 {
				return
			}
			if c.taken[last]++; c.taken[last] < c.of[last] {
				c.taken, c.of = c.taken[:last+1], c.of[:last+1]
				break
			}
		}
	}
}

func (c *choices) next(outcomes int) int {
	if outcomes == 1 {
		return 0
	}
	if c.depth == len(c.taken) {
		c.taken, c.of = append(c.taken, 0), append(c.of, outcomes)
	}
	c.depth++
	return c.taken[c.depth-1]
}

// Below implements [queues.Random].
func (c *choices) Below(n int) int {
	c.probability /= float64(n)
	return c.next(n)
}

// Happens implements [queues.Random].
func (c *choices) Happens(probability float64) bool {
	return c.pick([]float64{probability, 1 - probability}) == 0
}

// pick chooses an index by its probability.
func (c *choices) pick(probabilities []float64) int {
	possible := 0
	for _, p := range probabilities {
		if p > 0 {
			possible++
		}
	}
	rank := c.next(possible)
	for i, p := range probabilities {
		if p > 0 && rank == 0 {
			c.probability *= p
			return i
		} else if p > 0 {
			rank--
		}
	}
	return 0
}
