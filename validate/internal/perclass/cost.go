package perclass

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/wording"
)

// steps returns about how many steps a stage has at most.
func steps(q marked.Queue, size marked.Size) float64 {
	if size.Rate == 0 {
		return 1
	}
	mean := size.Rate / q.Rate
	return mean + 26*math.Sqrt(mean) + 70
}

// walkCost is the cost of building the traffic and taking so many levels through a stage.
func walkCost(q marked.Queue, size marked.Size, levels float64) cost.Estimate {
	return cost.Estimate{
		Seconds: size.Build.Seconds + walkSeconds(q, size, levels),
		Bytes:   size.Build.Bytes + 8*size.Nodes*(chunk+size.Depth) + 48*levels*size.Phases,
	}
}

func walkSeconds(q marked.Queue, size marked.Size, levels float64) float64 {
	ends := size.Nodes * size.Phases
	if size.Rate > 0 { // one copy moves at a time
		ends = size.Nodes * min(size.Phases, 4)
	}
	return steps(q, size) * size.Phases * (3*size.Links + ends + 8) * (levels + size.Depth + 30) * linalg.AddSeconds
}

// chainCost is the cost of solving the chain and observing it once.
func chainCost(q marked.Queue, size marked.Size, below []int) cost.Estimate {
	room, down := float64(slices.Max(below)), q.Rate
	reach := min(steps(q, size)*size.Depth, room)
	row := walkSeconds(q, size, 1) / size.Phases
	if size.Rate > 0 {
		down, row = 1, walkSeconds(q, size, reach/2)
	}
	rows := 2.0
	for _, threshold := range below {
		if float64(threshold) < room {
			rows += min(reach, float64(threshold))
		}
	}
	levels := max(room-down, 0) + 1
	seconds, bytes := linalg.BandedCost(levels, size.Phases, down, reach)
	work := walkCost(q, size, room+1)
	work.Seconds += seconds + size.Phases*(rows*row+levels*reach*size.Phases*3e-9)
	work.Bytes += bytes + 8*size.Phases*size.Phases*(reach+1)
	work.Size = wording.Chain(size.Phases, room+1)
	return work
}
