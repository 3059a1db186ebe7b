package continuous

import "math"

// police passes a block through its sender's policer. One that is lost becomes no packet, with its size in born.
func (k *lean) police(s *sender, block []packet) {
	for i := range block {
		c := &block[i]
		class := k.classOf(c.key)
		if passed := s.Police(&s.bucketFull, class, c.size, float64(c.time*k.tick)); passed >= 0 {
			c.key ^= uint64(class ^ passed)
		} else {
			c.born, c.size = c.size, math.NaN()
		}
	}
}

// skip takes note of what is no packet, and counts it if it is one that a policer lost.
func (k *lean) skip(c *packet) {
	k.held--
	if size := c.born; size > 0 {
		own := &k.bySource[c.key&accountMask]
		own.held++
		own.heldSize += size
		k.loseOnItsWay(c.key, size)
	}
}
