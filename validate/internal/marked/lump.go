package marked

import (
	"fmt"
	"slices"

	"github.com/burstq/burstq/validate/internal/arrivals"
)

// lumping numbers the ways in which a stream's copies can be spread over its
// states. A spread of fewer copies has the number that it has with the rest in state 0.
type lumping struct {
	spreads [][]int // [phase][state]
	index   map[string]int
	joined  [][]int // [phase][state]: the phase with one more copy, in that state
}

func newLumping(s *Stream) *lumping {
	l := &lumping{spreads: arrivals.Group{D: s.D, Count: s.Count}.States(), index: map[string]int{}}
	for phase, spread := range l.spreads {
		l.index[fmt.Sprint(spread)] = phase
	}
	for phase, spread := range l.spreads {
		if spread[0] > 0 {
			l.joined = append(l.joined, make([]int, len(spread)))
			for j := range spread {
				l.joined[phase][j] = l.moved(phase, 0, j)
			}
		}
	}
	return l
}

// moved returns the phase after one copy has gone from state i to state j.
func (l *lumping) moved(phase, i, j int) int {
	spread := slices.Clone(l.spreads[phase])
	spread[i]--
	spread[j]++
	return l.index[fmt.Sprint(spread)]
}
