package traffic

import "github.com/burstq/burstq/internal/linalg"

// Shape is the size of a [Queue], from which its cost is estimated before anything is built.
type Shape struct {
	SourcePhases, LinkPhases float64
	Silent                   float64 // phases in which a slot can bring no cell
	SourceBatch, LinkBatch   float64 // the largest
	Common                   float64 // the largest batch whose probability is above the tolerance
	Rate, Room               float64
}

// Tolerance returns the probability of the batches that set [Shape.Common].
func Tolerance(rough bool) float64 {
	if rough {
		return 1e-4
	}
	return 1e-12
}

const (
	callSeconds  = 5e-8 // of a product of tiny blocks
	readSeconds  = 1e-9 // of an entry of a block that is too large for the cache
	cachedPhases = 512
)

// Phases returns the phases of both inputs together.
func (s Shape) Phases() float64 { return s.SourcePhases * s.LinkPhases }

func (s Shape) sizes() float64 { return min(s.SourceBatch, s.Room+1) + s.LinkBatch + 1 }

// Solving estimates [Queue.Solve].
func (s Shape) Solving() (seconds, bytes float64) {
	n := s.Phases()
	r := s.Silent
	reach := min(s.Common, s.Room)
	kinds := s.LinkBatch + 1
	if s.Rate > 1 {
		sizes := s.SourceBatch + kinds
		seconds, bytes = linalg.BandedCost(max(s.Room-s.Rate, 0)+1, n, s.Rate, max(sizes-s.Rate, 0))
		return seconds + 4*s.Room*n*n*sizes*linalg.AddSeconds, bytes + 8*n*(3*n*sizes+3*s.Room)
	}
	level := n*r*(kinds*(reach*s.SourcePhases+s.LinkPhases)+n+(reach+2)*r) + 2*r*r*r
	seconds = (2*n*n*n+s.Room*level)*linalg.ProductSeconds + 40*n*n*linalg.AddSeconds +
		s.Room*((3*reach+12)*n*r*4*linalg.AddSeconds+(40+r)*callSeconds) + s.occupying(1)
	if n > cachedPhases {
		seconds += 3 * s.Room * n * n * readSeconds
	}
	bytes = 8 * (2*n*r*(s.Room+reach+4) + 16*n*n + 3*s.sizes()*kinds*s.SourcePhases*s.SourcePhases + 6*n*(s.Room+s.sizes()))
	return seconds, bytes
}

// pushing estimates factored.push.
func (s Shape) pushing(rows float64) float64 {
	adds := (s.LinkBatch + 1) * (max(s.SourcePhases, 4)*s.LinkPhases*max(s.LinkPhases, 8) + s.sizes()*s.SourcePhases*s.SourcePhases*max(s.LinkPhases, 8))
	return rows * (adds*linalg.ProductSeconds + (4+s.sizes()*s.SourcePhases/8)*callSeconds)
}

// occupying estimates factored.occupy.
func (s Shape) occupying(rows float64) float64 {
	n, steps := s.Phases(), 2*min(s.Common, s.Room)+4
	return s.Room * (4*n*(steps*max(s.Silent, 8)+n)*linalg.ProductSeconds + (2*steps+s.sizes())*callSeconds + s.pushing(rows))
}

// Describing estimates [Solution.BusyPeriods], or with fitted unset [Solution.Departing].
func (s Shape) Describing(fitted bool) (seconds, bytes float64) {
	if s.Rate > 1 {
		states := min(max(min(s.Room*s.Phases(), usualOutput), 2*s.Room), LargestOutput)
		seconds, bytes = Reducing(states, s.Rate+1)
		return seconds + 4*states*states*states/s.Room*s.sizes()*linalg.AddSeconds, bytes
	}
	seconds = 4 * s.occupying(1)
	if fitted {
		const fitSeconds = 3e-3
		groups, horizon := min(s.Silent, mostGroups), float64(fittedTimes[len(fittedTimes)-1])
		seconds += fittedMoments*s.occupying(groups) + horizon*min(horizon/2, s.Room)*s.pushing(groups) + fitSeconds
	}
	return seconds, 8 * 8 * mostGroups * s.Phases() * (s.Room + s.sizes())
}

// Reducing estimates the making of a process with the given phases and sizes of batch, and its [Process.Reduce].
func Reducing(phases, sizes float64) (seconds, bytes float64) {
	return 4*phases*phases*phases*linalg.ProductSeconds + (20*sizes+40)*phases*phases*linalg.AddSeconds, 8 * (2*sizes + 8) * phases * phases
}
