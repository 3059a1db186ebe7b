package sim

import (
	"context"
	"fmt"
	"sync"

	"github.com/burstq/burstq/internal/bad"
)

// piecesPerRange bounds the pieces that a range of samples is cut into, and so the size of a journal.
const piecesPerRange = 256

// work is a range of independent samples, to be drawn on all workers.
//
// The range is cut into pieces by its size alone. Each piece is summed in order
// and the pieces are merged in order, so that the total is the same to the last
// bit on any workers, in any shards, and after any restart.
type work struct {
	name         string // in the journal
	first, count int
	together     int     // samples that are best drawn in one call of draw
	cost         float64 // of one sample, on the meter
	empty        func() *summary
	// draw adds samples first to first+count-1, in order, each to into(its number).
	draw func(ctx context.Context, first, count int, into func(sample int) *summary) error
	// shared work is cut among the shards. All else is done by each, and stored by the first.
	shared bool
}

// pool carries out one work.
type pool struct {
	work
	*simulation
	total *summary
	size  int // samples in a piece

	mu           sync.Mutex
	next, end    int // the pieces not yet taken
	merged       int // the first piece not yet in total
	waiting      map[int]*summary
	firstFailure error
}

// gather adds the samples of w to total. If ctx ends, it adds what it has.
func (s *simulation) gather(ctx context.Context, w work, total *summary) error {
	p := &pool{work: w, simulation: s, total: total, size: 1, waiting: map[int]*summary{}}
	for p.size*piecesPerRange < w.count {
		p.size *= 2
	}
	p.end = (w.count + p.size - 1) / p.size
	if n, i := s.options.Shards, s.options.Shard; w.shared && n > 1 {
		p.next, p.end = (p.end*i+n-1)/n, (p.end*(i+1)+n-1)/n
	}
	p.merged = p.next
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var workers sync.WaitGroup
	for range min(s.options.Workers, p.end-p.next) {
		workers.Go(func() {
			if err := p.drain(ctx); err != nil {
				p.mu.Lock()
				defer p.mu.Unlock()
				if p.firstFailure == nil {
					p.firstFailure = err
				}
				cancel()
			}
		})
	}
	workers.Wait()
	for piece := p.merged; piece < p.end; piece++ {
		if sum := p.waiting[piece]; sum != nil {
			total.merge(sum)
		}
	}
	return p.firstFailure
}

// drain does pieces until none is left.
func (p *pool) drain(ctx context.Context) error {
	for {
		from, to, err := p.take()
		if from == to || err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		sums := make([]*summary, to-from)
		for i := range sums {
			sums[i] = p.empty()
		}
		first := p.start(from)
		err = p.draw(ctx, first, p.start(to)-first, func(sample int) *summary { return sums[(sample-first)/p.size] })
		if storeErr := p.deliver(from, sums, err == nil); storeErr != nil {
			return storeErr
		}
		if err != nil {
			return err
		}
	}
}

// start returns the first sample of a piece.
func (p *pool) start(piece int) int { return p.first + min(piece*p.size, p.count) }

func (p *pool) pieceName(piece int) string {
	return fmt.Sprintf("%s/%d-%d", p.name, p.start(piece), p.start(piece+1)-1)
}

// take returns the next run of pieces that the journal lacks, and merges those that it has.
func (p *pool) take() (from, to int, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	from, to = p.next, p.next
	for p.next < p.end && (to-from)*p.size < p.together {
		piece, stored := p.next, new(summary)
		found, err := load(p.options.Journal, p.pieceName(piece), stored)
		if err == nil && found && !p.total.fits(stored) {
			err = bad.Key(
				"", "the stored piece "+p.pieceName(piece)+" belongs to another model; start again with an empty store",
			)
		}
		if err != nil {
			p.next = p.end
			return 0, 0, err
		}
		p.next++
		if !found {
			to = p.next
			continue
		}
		p.meter.advance(p.cost * float64(p.start(piece+1)-p.start(piece)))
		p.arrive(piece, stored)
		if to > from {
			break
		}
		from, to = p.next, p.next
	}
	return from, to, nil
}

// deliver hands in the pieces from a given one on, and stores them if they are whole.
func (p *pool) deliver(from int, sums []*summary, whole bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, sum := range sums {
		if whole && (p.shared || p.options.Shards <= 1 || p.options.Shard == 0) {
			if err := store(p.options.Journal, p.pieceName(from+i), sum); err != nil {
				return err
			}
		}
		p.arrive(from+i, sum)
	}
	return nil
}

func (p *pool) arrive(piece int, sum *summary) {
	for p.waiting[piece] = sum; p.waiting[p.merged] != nil; p.merged++ {
		p.total.merge(p.waiting[p.merged])
		delete(p.waiting, p.merged)
	}
}
