package main

import (
	"fmt"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

// progress shows how far a command has come: as a bar on a terminal, and, for a
// long job anywhere, as one early estimate of its time.
type progress struct {
	app       *app
	parts     int
	start     time.Time
	mu        sync.Mutex
	bar       *progressbar.ProgressBar
	estimated bool
}

const (
	barSteps   = 1000
	barDelay   = 300 * time.Millisecond // a quick command shows no bar
	firstGuess = time.Second            // when the pace is known well enough
	longJob    = time.Minute
)

// newProgress starts the progress of a job of so many equal parts.
func (a *app) newProgress(parts int) *progress {
	return &progress{app: a, parts: parts, start: time.Now()}
}

// of returns the function that a part, counted from 0, tells its own fraction done.
func (p *progress) of(part int) func(float64) {
	return func(done float64) { p.show((float64(part) + done) / float64(p.parts)) }
}

func (p *progress) show(done float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	elapsed := time.Since(p.start)
	if p.app.quiet || elapsed < barDelay {
		return
	}
	if !p.estimated && elapsed > firstGuess && done > 0 {
		p.estimated = true
		if seconds := elapsed.Seconds() / done; seconds > longJob.Seconds() {
			p.clear()
			p.app.remark("estimated time: about " + roughly(seconds) + ", or less if the precision comes sooner; Ctrl-C stops and prints what there is")
		}
	}
	if p.bar == nil && isTerminal(p.app.stderr) {
		p.bar = progressbar.NewOptions(
			barSteps+1,
			progressbar.OptionSetWriter(p.app.stderr),
			progressbar.OptionSetPredictTime(
				false,
			),
			progressbar.OptionSetElapsedTime(false),
			progressbar.OptionThrottle(50*time.Millisecond),
		)
	}
	if p.bar != nil {
		if done > 0 {
			p.bar.Describe(roughly(elapsed.Seconds()*(1-done)/done) + " left")
		}
		_ = p.bar.Set(int(done * barSteps))
	}
}

// finish takes the bar off the screen.
func (p *progress) finish() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.clear()
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}

// roughly returns a time in the largest unit that it fills twice.
func roughly(seconds float64) string {
	for _, unit := range []struct {
		name    string
		seconds float64
	}{{"years", 365 * 86400}, {"days", 86400}, {"hours", 3600}, {"minutes", 60}} {
		if seconds >= 2*unit.seconds {
			return fmt.Sprintf("%.0f %s", seconds/unit.seconds, unit.name)
		}
	}
	return fmt.Sprintf("%.0f s", seconds)
}
