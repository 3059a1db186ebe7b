package tracked

import (
	"bytes"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/sim/internal/slotted/kernel"
)

// lossRuns counts the runs of lost cells in a sequence, by class and among all.
type lossRuns struct {
	ofClass [limits.Classes]int64
	ofAll   int64
	// losing has the bit of each class whose latest cell was lost; lastLost is the same for all.
	losing   uint32
	lastLost bool
}

// scan goes on through more of a line.
func (r *lossRuns) scan(flows, classes []uint8) {
	for i := 0; i < len(flows); i++ {
		if r.losing == 0 {
			skip := bytes.IndexByte(flows[i:], kernel.Lost)
			if skip < 0 {
				return
			}
			i += skip
		}
		class, isLost := classes[i], flows[i] == kernel.Lost
		if isLost && r.losing>>class&1 == 0 {
			r.ofClass[class]++
		}
		if isLost && !r.lastLost {
			r.ofAll++
		}
		r.losing &^= 1 << class
		r.lastLost = isLost
		if isLost {
			r.losing |= 1 << class
		}
	}
}
