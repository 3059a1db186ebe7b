package sim

import (
	"sync"
	"time"
)

// meter reports progress: the share of the planned work that is done or, if
// that is further on, the share of the time limit that is spent.
type meter struct {
	mu            sync.Mutex
	done, planned float64
	quit          chan struct{}
	ticking       sync.WaitGroup
}

func startMeter(report func(float64), limit time.Duration) *meter {
	m := &meter{quit: make(chan struct{})}
	if report == nil {
		return m
	}
	m.ticking.Go(func() {
		start, ticker := time.Now(), time.NewTicker(100*time.Millisecond)
		defer ticker.Stop()
		for shown := 0.0; ; {
			select {
			case <-m.quit:
				return
			case <-ticker.C:
			}
			shown = max(shown, m.fraction())
			if limit > 0 {
				shown = max(shown, float64(time.Since(start))/float64(limit))
			}
			report(min(shown, 1))
		}
	})
	return m
}

func (m *meter) fraction() float64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.planned == 0 {
		return 0
	}
	return m.done / m.planned
}

// expect plans so much more work from now on; +Inf if that is not known.
func (m *meter) expect(work float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.planned = m.done + work
}

func (m *meter) advance(work float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.done += work
}

func (m *meter) stop() {
	close(m.quit)
	m.ticking.Wait()
}
