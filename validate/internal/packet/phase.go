package packet

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/linalg"
)

// link is a probability, or a rate, of going to a state.
type link struct {
	to     int
	weight float64
}

// servers follows how many of the busy servers are in each phase of service, which is called their census.
type servers struct {
	// By the number that are busy and their census: where the start of one more service leads, the rates
	// of a change of phase, and those of an end of service. The first and last lead to one more and one less.
	begin, change, finish [][][]link
	count, width          int // of all servers, and of the censuses when all are busy
}

func newServers(service *law.Phases, count int) *servers {
	phases := len(service.Start)
	censuses, index := [][][]int{{make([]int, phases)}}, map[string]int{fmt.Sprint(make([]int, phases)): 0}
	moved := func(census []int, from, to int) []int {
		next := slices.Clone(census)
		if from >= 0 {
			next[from]--
		}
		if to >= 0 {
			next[to]++
		}
		return next
	}
	for busy := range count {
		var more [][]int
		for _, census := range censuses[busy] {
			for phase := range phases {
				next := moved(census, -1, phase)
				if _, seen := index[fmt.Sprint(next)]; !seen {
					index[fmt.Sprint(next)], more = len(more), append(more, next)
				}
			}
		}
		censuses = append(censuses, more)
	}
	s := &servers{count: count, width: len(censuses[count])}
	for busy, list := range censuses {
		begin, change, finish := make([][]link, len(list)), make([][]link, len(list)), make([][]link, len(list))
		for k, census := range list {
			add := func(links [][]link, from, to int, weight float64) {
				if weight > 0 {
					links[k] = append(links[k], link{index[fmt.Sprint(moved(census, from, to))], weight})
				}
			}
			for i, n := range census {
				if busy < count {
					add(begin, -1, i, service.Start[i])
				}
				add(finish, i, -1, float64(n)*service.Exits[i])
				for j, rate := range service.Generator.RawRowView(i) {
					add(change, i, j, float64(n)*max(rate, 0))
				}
			}
		}
		s.begin, s.change, s.finish = append(s.begin, begin), append(s.change, change), append(s.finish, finish)
	}
	return s
}

// started returns the distribution of the census once more services have begun, until so many are busy.
func (s *servers) started(census, busy, until int) []link {
	now := []link{{census, 1}}
	for ; busy < until; busy++ {
		var next []link
		for _, from := range now {
			for _, l := range s.begin[busy][from.to] {
				if at := slices.IndexFunc(next, func(other link) bool { return other.to == l.to }); at >= 0 {
					next[at].weight += from.weight * l.weight
				} else {
					next = append(next, link{l.to, from.weight * l.weight})
				}
			}
		}
		now = next
	}
	return now
}

// ends returns the rates at which a service ends at a content, by the census once the next has begun.
func (s *servers) ends(content, census int) (links []link) {
	busy := min(content, s.count)
	for _, end := range s.finish[busy][census] {
		for _, next := range s.started(end.to, busy-1, min(content-1, s.count)) {
			links = append(links, link{next.to, end.weight * next.weight})
		}
	}
	return links
}

// SolvePhases answers a queue whose service times are made of phases: BMAP/PH/c/K. Its chain
// holds the content, the phase of the sources and the census of the servers.
func SolvePhases(ctx context.Context, q *Queue) (*Result, error) {
	s := newServers(q.Service.Phases(), min(q.Servers, q.Top))
	joint, err := s.solve(ctx, q)
	if err != nil {
		return nil, err
	}
	r, lines := q.newResult(), s.newLines(q)
	r.joint = joint
	s.tally(q, r, lines)
	return r, errors.Join(s.addDelays(q, r, lines), ctx.Err())
}

// solve returns the distribution of the chain.
func (s *servers) solve(ctx context.Context, q *Queue) ([]float64, error) {
	width := len(q.Moves) * s.width
	chain := linalg.BandedChain{Levels: q.Top + 1, Phases: width, Down: 1, Up: q.Batch, Fill: s.filler(q, width)}
	if q.Geometric(q.Batch) {
		return solveGeometric(ctx, chain, s.count+1)
	}
	solved, err := chain.Solve(ctx)
	return solved.P, err
}

// tally adds to a result and its lines the time that is spent in each state, and the packets that come there.
func (s *servers) tally(q *Queue, r *Result, lines []line) {
	room, rest := make([]float64, q.Batch+1), r.joint
	for content := range q.Top + 1 {
		for _, moves := range q.Moves {
			byCensus := rest[:s.width]
			rest = rest[s.width:]
			for _, p := range byCensus {
				r.Content[content] += p
			}
			for k := range moves {
				mv := &moves[k]
				if mv.Batch == 0 {
					continue
				}
				q.offerIn(room, content, mv, func(found, class int, probability, admitted float64) {
					part := q.Part(mv.Stream, class)
					for census, p := range byCensus {
						rate := p * mv.Rate * probability
						r.count(q, part, found, rate, admitted)
						lines[part].join(content, census, found, rate*admitted)
					}
				})
			}
		}
	}
}

// filler returns the Fill of the chain. Where packets wait and every batch is admitted whole, a state's row is
// the same at each content. Most contents of a long buffer are such, so those rows are worked out once and copied.
func (s *servers) filler(q *Queue, width int) func(content, state int, row linalg.BandRow) {
	kept := make([][]float64, width)
	return func(content, state int, row linalg.BandRow) {
		repeats := q.Admit == nil && content > s.count && content+q.Batch <= q.Top
		if repeats && kept[state] != nil {
			copy(row.From(content-1), kept[state])
			return
		}
		s.fill(q, content, state, row)
		if repeats {
			kept[state] = slices.Clone(row.From(content - 1))
		}
	}
}

func (s *servers) fill(q *Queue, content, state int, row linalg.BandRow) {
	phase, census, busy := state/s.width, state%s.width, min(content, s.count)
	add := func(content, phase int, rate float64, links []link) {
		for _, l := range links {
			row.At(content)[phase*s.width+l.to] += rate * l.weight
		}
	}
	if census >= len(s.change[busy]) { // so few servers have no such census, and nothing leads here
		add(content, phase, 1, []link{{0, 1}})
		return
	}
	add(content, phase, 1, s.change[busy][census])
	add(content-1, phase, 1, s.ends(content, census))
	for k := range q.Moves[phase] {
		mv := &q.Moves[phase][k]
		for joined, p := range q.offer(content, mv, nil) {
			add(content+joined, mv.To, mv.Rate*p, s.started(census, busy, min(content+joined, s.count)))
		}
	}
}
