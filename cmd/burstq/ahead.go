package main

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/burstq/burstq/sim"
)

// A small point cannot keep many cores busy: it has few groups of replications, and much to do between them.
// So after one, the points that follow run side by side, each on its part of the workers.
const (
	smallPoint = 500 * time.Millisecond // on all workers
	// A point that takes longer than this on its part starts again on all, so that a time limit buys it no less.
	longestAhead = 2 * time.Second
)

// sweep simulates points in their order, and small ones ahead of their turn. No result depends on that.
type sweep struct {
	points, workers int
	simulate        func(ctx context.Context, point, workers int, progress func(float64)) (sim.Result, error)
	hurried         func(point int) bool // its time limit is too short for a part of the workers
	small, longest  time.Duration

	running sync.WaitGroup
	stop    context.CancelFunc

	mu      sync.Mutex
	begun   []chan *sim.Result // by point, if it was taken ahead; each gets the result, or nil
	next    int                // the point to take
	stopped bool
}

// sweep returns the runner's way through its points. It must be closed.
func (r *runner) sweep() *sweep {
	points := r.scenario.Points
	hurried := func(point int) bool {
		limit := points[point].Model.Run.TimeLimit
		return limit > 0 && limit <= 4*longestAhead.Seconds() // rare events leave plain simulation a quarter
	}
	return &sweep{
		points: len(points), workers: cmp.Or(r.workers, runtime.GOMAXPROCS(0)), simulate: r.simulateOn,
		hurried: hurried, small: smallPoint, longest: longestAhead,
	}
}

// answer returns the function that gives the points, which must be asked for in their order.
func (s *sweep) answer(ctx context.Context) answer {
	s.begun = make([]chan *sim.Result, s.points)
	aheadCtx, stop := context.WithCancel(ctx)
	s.stop = stop
	return func(point int, progress func(float64)) (sim.Result, error) {
		s.mu.Lock()
		done := s.begun[point]
		s.mu.Unlock()
		if done != nil {
			if result := <-done; result != nil {
				return *result, nil
			}
		}
		s.running.Wait()
		began := time.Now()
		result, err := s.simulate(ctx, point, s.workers, progress)
		took := time.Since(began)
		if done != nil { // it was too large to go ahead, and so are points like it
			s.small = min(s.small, took/2)
		}
		if side := min(s.workers, s.points-point-1); err == nil && took < s.small && side > 1 {
			s.goAhead(aheadCtx, point+1, side)
		}
		return result, err
	}
}

// goAhead simulates so many points side by side, from the first on, until one fails or takes too long.
func (s *sweep) goAhead(ctx context.Context, first, side int) {
	s.next, s.stopped = max(s.next, first), false
	for range side {
		point, done := s.take()
		s.running.Go(func() {
			for done != nil {
				limited, cancel := context.WithTimeout(ctx, s.longest)
				result, err := s.simulate(limited, point, s.workers/side, nil)
				cancel()
				outcome := &result
				if err != nil { // its turn will show the error again
					outcome = nil
					s.mu.Lock()
					s.stopped = true
					s.mu.Unlock()
				}
				finished := done
				point, done = s.take() // first, so that the next point has begun when its turn comes
				finished <- outcome
			}
		})
	}
}

// take returns the next point to simulate ahead, and where its result goes; or nil if there is none.
func (s *sweep) take() (point int, done chan *sim.Result) {
	s.mu.Lock()
	defer s.mu.Unlock()
	point = s.next
	if s.stopped || point == s.points || s.hurried(point) {
		return point, nil
	}
	s.next++
	s.begun[point] = make(chan *sim.Result, 1)
	return point, s.begun[point]
}

// close ends the points that are under way.
func (s *sweep) close() {
	s.stop()
	s.running.Wait()
}
