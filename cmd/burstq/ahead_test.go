package main

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/burstq/burstq/sim"
)

func TestSmallPointsRunSideBySideAndLargeOnesAlone(t *testing.T) {
	const workers, large, hurried, failing = 3, 6, 9, 14
	var together sync.WaitGroup
	together.Add(workers)
	s := &sweep{points: 20, workers: workers, small: time.Hour, longest: time.Hour}
	s.hurried = func(point int) bool { return point == hurried }
	s.simulate = func(_ context.Context, point, workers int, _ func(float64)) (sim.Result, error) {
		switch {
		case point >= 1 && point <= 3: // these end only if they run at once
			together.Done()
			together.Wait()
		case point == large && workers == 1:
			return sim.Result{}, context.DeadlineExceeded
		case point == failing:
			return sim.Result{}, errors.ErrUnsupported
		}
		return sim.Result{Rows: []sim.Row{{Value: float64(point), Samples: float64(workers)}}}, nil
	}
	answer := s.answer(t.Context())
	defer s.close()
	for point := range failing {
		result, err := answer(point, nil)
		if err != nil || result.Rows[0].Value != float64(point) {
			t.Fatalf("point %d gave %v and %v", point, result, err)
		}
		if (point == large || point == hurried) && result.Rows[0].Samples != workers {
			t.Errorf("point %d had %v workers", point, result.Rows[0].Samples)
		}
	}
	if _, err := answer(failing, nil); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("the failing point gave %v", err)
	}
}

func TestASweepGivesTheSameOnAnyWorkers(t *testing.T) {
	const scenario = `source.a = { kind = "poisson", load = 0.8 }
queue.port.capacity = 5
run = { length = 2000, replications = 40 }
sweep = { "queue.port.capacity" = [1, 2, 3, 4, 5, 6, 7] }`
	_, want, _ := invoke(t, &app{}, scenario, "run", "-", "--format", "csv", "--workers", "1")
	code, got, stderr := invoke(t, &app{}, scenario, "run", "-", "--format", "csv", "--workers", "4", "--resume", t.TempDir())
	if code != exitDone || got != want {
		t.Errorf("exit %d, %s\ngot %s\nwant %s", code, stderr, got, want)
	}
}
