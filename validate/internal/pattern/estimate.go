package pattern

import (
	"math"

	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/validate/internal/band"
	"github.com/burstq/burstq/validate/internal/marked"
)

// Size is what [Solve] would take.
type Size struct {
	marked.Cost
	Patterns, Phases float64 // at most; Patterns is +Inf if the buffer can hold too many cells to count them
}

// longest is the most cells in a pattern.
const longest = 2000

// Estimate sizes the chain at once, without building it.
func Estimate(q marked.Queue, in marked.Input) Size { return estimate(q, in, marked.FirstCut) }

func estimate(q marked.Queue, in marked.Input, cut float64) Size {
	const moveSeconds = 1.2e-9
	traffic, present := in.Size(cut), in.Present()
	patterns, length := countPatterns(q, present)
	classes, m := 0.0, traffic.Phases
	for _, p := range present {
		if p {
			classes++
		}
	}
	victims := 1.0 // moves per pattern and offer
	if q.Rule.PushOut != nil && q.Service == policies.FIFO && length > 1 {
		_, count := q.Rule.PushOut.Victims(int(length) / 2)
		victims += float64(count-1) / (2 * classes)
	}
	services := min(q.Rate, length)
	walk := m * patterns * (traffic.Nodes*(classes*victims+m/4) + services)
	groups, rounds, walks := length+1, 8.0, 7.0
	if census := marked.Multisets(classes+1, length); min(census, patterns)*m <= float64(directStates(q.Service)) {
		groups = min(census, patterns)
	} else if q.Service == policies.Priority {
		rounds = 10 * (classes + 1)
	}
	walks += float64(stepsPerRound(0, int(length))) / 3
	solve, _ := band.Cost(groups, m, services+traffic.Depth, traffic.Depth)
	coarse := solve + m*groups*groups*(traffic.Nodes*(classes+min(m, 4))+4*m)*band.AddSeconds
	delay := 0.0
	if q.Rule.PushOut != nil {
		delay = min(walk*length*walks, delayWork) * moveSeconds
	}
	return Size{Patterns: patterns, Phases: m, Cost: marked.Cost{
		Seconds: traffic.Build.Seconds + patterns*classes*victims*(4e-7+length*4e-9) + rounds*(walks*walk*moveSeconds+coarse) + delay,
		Bytes: traffic.Build.Bytes + 8*groups*groups*m*m + patterns*(100+length+60*(classes*victims+1)+40*m) +
			8*(patterns+groups*groups)*(4+3*classes*traffic.Nodes/(traffic.Depth+1)) + min(16*m*traffic.Nodes*patterns, delayBytes),
	}}
}

// countPatterns bounds the number of patterns and their length, from the most
// cells of each class that the rule lets into an empty buffer.
func countPatterns(q marked.Queue, present []bool) (patterns, length float64) {
	most, room := make([]int, len(present)), 0
	for class := range present {
		held := make([]int, len(present))
		for present[class] && held[class] <= longest {
			if _, ok := q.Rule.Offer(class, held, held[class], -1); !ok {
				break
			}
			held[class]++
		}
		most[class] = held[class]
	}
	most[len(most)-1] = max(most[len(most)-1], q.Start)
	for _, n := range most {
		room += n
	}
	if room = min(room, q.Rule.Room); room > longest {
		return math.Inf(1), longest
	}
	// ways[n] counts the patterns of n cells from the classes so far.
	ways := make([]float64, room+1)
	ways[0] = 1
	for _, limit := range most {
		for n := room; n > 0; n-- {
			places := 1.0 // ways to place k cells of this class among n
			for k := 1; k <= min(n, limit) && ways[n] < 1e100; k++ {
				if q.Service == policies.FIFO {
					// Under partial sharing a class's cells are among the first, up to its limit.
					among := n
					if q.Rule.Sharing == policies.Partial && limit < room && len(most) == 2 {
						among = min(n, limit)
					}
					places = min(places*float64(among-k+1)/float64(k), 1e100)
				}
				ways[n] += places * ways[n-k]
			}
		}
	}
	for _, n := range ways {
		patterns += n
	}
	return math.Round(patterns), float64(room)
}
