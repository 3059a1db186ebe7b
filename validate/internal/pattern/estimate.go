package pattern

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/burstq/burstq/internal/arrivals"
	"github.com/burstq/burstq/internal/linalg"
	"github.com/burstq/burstq/policies"
	"github.com/burstq/burstq/queues"

	"github.com/burstq/burstq/validate/internal/cost"
	"github.com/burstq/burstq/validate/internal/marked"
	"github.com/burstq/burstq/validate/internal/wording"
)

// Size is what [Solve] would take.
type Size struct {
	cost.Estimate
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
	if memory := len(queues.NewStation(q.Rules(), nil).Memory()); memory > 0 {
		patterns *= float64(len(present) * memory) // a guess
	}
	sorted := q.ServesBy(policies.Priority)
	classes, m := 0.0, traffic.Phases
	for _, p := range present {
		if p {
			classes++
		}
	}
	victims := 1.0 // moves per pattern and offer, on average
	if q.Rule.PushOut != nil && !sorted && length > 1 {
		_, count := q.Rule.PushOut.Victims(int(length) / 2)
		victims += float64(count-1) / (4 * classes)
	}
	services := min(q.Rate, length)
	full, cheap := walkSizes(in, cut, traffic, victims)
	full, cheap = patterns*(full+m*services), patterns*(cheap+m*services)

	groups := length + 1
	rounds := 12.0
	balances := 1.0
	steps := float64(stepsPerRound(full/cheap, int(length)))
	census := min(arrivals.Multisets(classes+1, length), patterns)
	direct := census*m <= float64(directStates(q))
	switch {
	case circles(q):
		rounds = 20
		balances = 20
		steps += length
	case sorted && direct:
		groups, rounds = census, 3
	case !q.ServesBy(policies.FIFO):
		rounds, balances = 12*(classes+1), 12*(classes+1)
	}
	solve, _ := linalg.BandedCost(groups, m, services+traffic.Depth, traffic.Depth)
	coarse := solve + 2*full*moveSeconds + groups*groups*(full/patterns+8*m*m)*linalg.AddSeconds
	work := rounds*(1.5*full+steps*cheap) + length/2*cheap
	if delay := leastDelayWalks(!sorted) * length * full; q.Rule.PushOut != nil && delay < 2*delayWork {
		work += min(3*delay, delayWork)
	}
	return Size{Patterns: patterns, Phases: m, Estimate: cost.Estimate{
		Size:    fmt.Sprintf("%.0f patterns × %s", patterns, wording.Phases(m)),
		Seconds: traffic.Build.Seconds + patterns*classes*victims*(1e-6+length*4e-9) + work*moveSeconds + balances*coarse,
		Bytes: traffic.Build.Bytes + 8*groups*groups*m*m + patterns*(100+length+60*(classes*victims+1)+40*m) +
			8*(patterns+groups*groups)*(4+3*classes*traffic.Nodes/(traffic.Depth+1)) + min(16*m*traffic.Nodes*patterns, delayBytes),
	}}
}

// walkSizes returns the work per pattern of a walk through all the slots, and
// through the cheap ones. It looks at the traffic itself if that is quickly built.
func walkSizes(in marked.Input, cut float64, size marked.Size, victims float64) (full, cheap float64) {
	const quick = 0.1 // seconds
	if size.Build.Seconds < quick {
		if t, err := in.Build(context.Background(), cut); err == nil {
			work := func(nodes []marked.Node) (sum float64) {
				for _, node := range nodes {
					sum += float64(len(node.Links))*victims + float64(1+len(node.Ends))/4
				}
				return sum
			}
			for _, nodes := range t.Graphs {
				full, cheap = full+work(nodes), cheap+work(withoutRare(nodes, lagged))
			}
			return full, cheap
		}
	}
	full = size.Phases * (size.Links*victims + size.Nodes*size.Phases/4) / 2
	return full, full / 4
}

// countPatterns bounds the number of patterns and their length, from the most
// cells of each class that the rule lets into an empty buffer.
func countPatterns(q marked.Queue, present []bool) (patterns, length float64) {
	most, room := make([]int, len(present)), 0
	for class := range present {
		if present[class] {
			most[class] = min(q.Rule.Most(class), longest+1)
		}
	}
	most[len(most)-1] = max(most[len(most)-1], q.Start)
	for _, n := range most {
		room += n
	}
	room = min(room, q.Rule.Room)
	if room > longest {
		return math.Inf(1), longest
	}
	ordered := !q.ServesBy(policies.Priority)
	if q.ServesBy(policies.FIFO) && q.Rule.Sharing == policies.Partial {
		return countByPlace(most, room), float64(room)
	}
	return countByClass(most, room, ordered), float64(room)
}

// countless stands for any number of patterns that is beyond hope, so that sums stay finite.
const countless = 1e100

// countByPlace counts the patterns in which a class takes only its first most[class] places.
func countByPlace(most []int, room int) float64 {
	patterns, ways := 1.0, 1.0
	for place := range room {
		classes := 0.0
		for _, limit := range most {
			if place < limit {
				classes++
			}
		}
		ways = min(ways*classes, countless)
		patterns += ways
	}
	return patterns
}

// countByClass counts the patterns, ordered or sorted, with at most most[class] cells of a class.
func countByClass(most []int, room int, ordered bool) float64 {
	ways := make([]float64, room+1) // patterns of each length, from the classes so far
	ways[0] = 1
	for _, limit := range most {
		for n := room; n > 0; n-- {
			places := 1.0 // ways to place k cells of this class among n
			for k := 1; k <= min(n, limit) && ways[n] < countless; k++ {
				if ordered {
					places = min(places*float64(n-k+1)/float64(k), countless)
				}
				ways[n] = min(ways[n]+places*ways[n-k], countless)
			}
		}
	}
	return math.Round(floats.Sum(ways))
}
