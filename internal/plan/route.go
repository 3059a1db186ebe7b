package plan

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/markov"
	"github.com/burstq/burstq/sources"
)

// route builds the hops: one per queue for random routing, a chain for each
// fixed route, and a tree of the beginnings of the reported paths.
func (b *builder) route(srcs []sources.Source) {
	for q := range b.Queues {
		b.Hops = append(b.Hops, Hop{Queue: q, Next: b.branches(&b.Queues[q]), Ends: -1})
	}
	for i := range srcs {
		s := &b.Sources[i]
		if len(srcs[i].Route) == 0 {
			s.Hop = b.queueAt[b.queueNames[0]]
			if srcs[i].To != "" {
				s.Hop = b.queueAt[srcs[i].To]
			}
			continue
		}
		s.Hop, s.Route = len(b.Hops), b.numbers(srcs[i].Route)
		for _, q := range s.Route {
			b.Hops = append(b.Hops, Hop{Queue: q, Next: []Branch{{Hop: len(b.Hops) + 1, Probability: 1}}, Ends: -1})
		}
		b.Hops[len(b.Hops)-1].Next[0].Hop = -1
	}
	b.ports()
	if len(b.Measure.Paths) > 0 || len(b.Queues) > 1 && b.EndToEnd() {
		b.follow(b.pathsToReport())
	}
}

// EndToEnd reports whether cells are followed from their source until they leave.
func (p *Plan) EndToEnd() bool { return !p.Measure.QueuesOnly && !p.Transient() && p.Time != Fluid }

func (b *builder) numbers(names []string) []int {
	numbers := make([]int, len(names))
	for i, name := range names {
		numbers[i] = b.queueAt[name]
	}
	return numbers
}

// branches returns the random routing after q, by the names of the queues and then out of the network.
func (b *builder) branches(q *Queue) []Branch {
	var next []Branch
	sum := 0.0
	for _, name := range slices.Sorted(maps.Keys(q.Next)) {
		if p := q.Next[name]; p > 0 {
			next = append(next, Branch{Hop: b.queueAt[name], Probability: p})
			sum += p
		}
	}
	// Several rounded probabilities are meant to sum to 1; a single one is meant as it stands.
	if sum < 1 && (len(next) < 2 || sum < 1-markov.Slack) {
		return append(next, Branch{Hop: -1, Probability: 1 - sum})
	}
	for i := range next {
		next[i].Probability /= sum
	}
	return next
}

// pathsToReport returns the listed paths or, if none is listed and there are few, all.
func (b *builder) pathsToReport() [][]int {
	var paths [][]int
	add := func(path []int) {
		if !slices.ContainsFunc(paths, func(p []int) bool { return slices.Equal(p, path) }) {
			paths = append(paths, slices.Clone(path))
		}
	}
	for _, names := range b.Measure.Paths {
		add(b.numbers(names))
	}
	if len(paths) > 0 {
		return paths
	}
	endless, onPath := false, make([]bool, len(b.Hops))
	var walk func(hop int, path []int)
	walk = func(hop int, path []int) {
		endless = endless || onPath[hop]
		onPath[hop] = true
		defer func() { onPath[hop] = false }()
		path = append(path, b.Hops[hop].Queue)
		for _, branch := range b.Hops[hop].Next {
			switch {
			case endless || len(paths) > limits.AutoPaths:
				return
			case branch.Hop < 0:
				add(path)
			default:
				walk(branch.Hop, path)
			}
		}
	}
	for i := range b.Sources {
		walk(b.Sources[i].Hop, nil)
	}
	if endless { // a cycle makes paths of every length
		return nil
	}
	if len(paths) > limits.AutoPaths {
		b.Notes = append(
			b.Notes,
			fmt.Sprintf(
				"the network has more than %d paths, so none is reported; list those you want in measure.paths",
				limits.AutoPaths,
			),
		)
		return nil
	}
	return paths
}

// follow gives each path its own hops, wherever a source can take it.
func (b *builder) follow(paths [][]int) {
	shared := len(b.Queues) // hops below this forget the past
	roots := map[int]int{}
	own := func(hop int) int {
		b.Hops = append(b.Hops, Hop{Queue: hop, Next: slices.Clone(b.Hops[hop].Next), Ends: -1})
		return len(b.Hops) - 1
	}
	for _, path := range paths {
		index, marked := len(b.Paths), map[int]bool{}
		names := make([]string, len(path))
		for k, q := range path {
			names[k] = b.Queues[q].Name
		}
		load := make([]float64, b.Classes())
		for i := range b.Sources {
			s := &b.Sources[i]
			turns, ahead := b.turns(s.Hop, path)
			if turns == nil {
				continue
			}
			if s.Hop < shared {
				if _, ok := roots[s.Hop]; !ok {
					roots[s.Hop] = own(s.Hop)
				}
				s.Hop = roots[s.Hop]
			}
			for c := range load {
				load[c] += s.Load[c] * ahead[0] * b.perCopy(i)
			}
			for k, hop := 0, s.Hop; !marked[hop]; k++ {
				marked[hop] = true
				b.Hops[hop].Ahead = append(b.Hops[hop].Ahead, PathShare{index, ahead[k]})
				if k == len(path)-1 {
					b.Hops[hop].Ends = index
					break
				}
				branch := &b.Hops[hop].Next[turns[k]]
				if branch.Hop < shared {
					branch.Hop = own(branch.Hop)
				}
				hop = branch.Hop
			}
		}
		if len(marked) == 0 {
			b.faults.Add(
				"measure.paths",
				"no cell can enter, cross and leave by ["+strings.Join(
					names, ", ",
				)+"]; list the queues from a source's first to one that cells leave from",
			)
			continue
		}
		b.Paths = append(b.Paths, Path{Place: "path." + strings.Join(names, "."), Queues: path, Load: load})
	}
}

// turns returns the branch to take at each step of path from hop, and the probability
// of completing the path from each step; or nil if the path cannot be taken.
func (b *builder) turns(hop int, path []int) (turns []int, ahead []float64) {
	if len(path) == 0 || b.Hops[hop].Queue != path[0] {
		return nil, nil
	}
	for k := range path {
		next := b.Hops[hop].Next
		turn := slices.IndexFunc(next, func(br Branch) bool {
			if k == len(path)-1 {
				return br.Hop < 0
			}
			return br.Hop >= 0 && b.Hops[br.Hop].Queue == path[k+1]
		})
		if turn < 0 {
			return nil, nil
		}
		turns = append(turns, turn)
		ahead = append(ahead, next[turn].Probability)
		hop = next[turn].Hop
	}
	for k := len(ahead) - 2; k >= 0; k-- {
		ahead[k] *= ahead[k+1]
	}
	return turns, ahead
}
