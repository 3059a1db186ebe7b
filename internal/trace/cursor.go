package trace

import (
	"container/heap"
	"errors"
	"io"
	"math"

	"github.com/burstq/burstq/internal/limits"
)

// Cursor reads a trace's arrivals in order of time. It implements sources.Cursor.
type Cursor struct {
	summary *Summary
	records *records
	slot    float64
	spread  bool

	// A line waits until no later line can come before it, so that only the disorder takes memory.
	waiting byTime
	latest  float64
	drained bool
	cells   int64

	now, ahead record // all the cells at one time, and the line that follows them
	sent       int    // of now's cells
	more       bool   // ahead is a line, and not the end
}

// mostWaiting is a variable so that a test need not write millions of lines.
var mostWaiting = limits.TraceDisorder

// Open starts at the earliest arrival, which is at time 0. A unit of time is slot
// in the trace's units. With spread, a line's cells are evenly spaced up to the next line's time.
func (s *Summary) Open(slot float64, spread bool) (*Cursor, error) {
	r, err := openRecords(&s.format, s.layout)
	if err != nil {
		return nil, err
	}
	c := &Cursor{summary: s, records: r, slot: slot, spread: spread}
	if err := c.look(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Scale returns a time of the trace in slots. It puts a time that misses the
// beginning of a slot by rounding alone, as 0.3 / 0.1 does, on that beginning.
func Scale(time, slot float64) float64 {
	t := time / slot
	if whole := math.Round(t); whole > 0 && math.Abs(t-whole) <= 1e-9+1e-15*whole {
		return whole
	}
	return t
}

// Next returns the next batch, or io.EOF after the last.
func (c *Cursor) Next() (t float64, cells int, err error) {
	for c.sent == c.now.cells {
		if err := c.advance(); err != nil {
			return 0, 0, err
		}
	}
	t, cells = c.now.time, c.now.cells
	if c.spread {
		t += (c.ahead.time - t) * float64(c.sent) / float64(cells)
		cells = 1
	}
	c.sent += cells
	return Scale(t, c.slot), cells, nil
}

// advance gathers the lines of the next time.
func (c *Cursor) advance() error {
	if !c.more {
		return io.EOF
	}
	c.now, c.sent = record{time: c.ahead.time}, 0
	for c.more && c.ahead.time == c.now.time && c.now.cells < math.MaxInt32-limits.TraceBatch {
		c.now.cells += c.ahead.cells
		if err := c.look(); err != nil {
			return err
		}
	}
	return nil
}

// look reads the line ahead, in order of time.
func (c *Cursor) look() error {
	s := c.summary
	for !c.drained && (len(c.waiting) == 0 || c.latest-c.waiting[0].time <= s.lateness) {
		rec, err := c.records.next()
		c.cells += int64(rec.cells)
		switch c.drained = errors.Is(err, io.EOF); {
		case c.drained && (c.records.read != s.Lines || c.cells != s.Cells):
			return s.format.fault("file", 0, "changed while it was being read; run again once it is complete")
		case c.drained:
		case err != nil:
			return err
		case s.lateness == 0:
			c.ahead, c.more = rec, true
			return nil
		case len(c.waiting) == mostWaiting:
			return s.format.fault(
				"file", c.records.number,
				"has times out of order by more than %d lines; sort it by time first, as with sort -g", mostWaiting,
			)
		default:
			c.latest = max(c.latest, rec.time)
			heap.Push(&c.waiting, rec)
		}
	}
	c.more = len(c.waiting) > 0
	if c.more {
		c.ahead, _ = heap.Pop(&c.waiting).(record)
		c.ahead.time -= s.start
	} else {
		c.ahead = record{time: s.Duration}
	}
	return nil
}

// Close releases the file.
func (c *Cursor) Close() error { return c.records.close() }

// byTime is a heap with the earliest record first.
type byTime []record

func (h byTime) Len() int           { return len(h) }
func (h byTime) Less(i, j int) bool { return h[i].time < h[j].time }
func (h byTime) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }

func (h *byTime) Push(x any) {
	rec, _ := x.(record)
	*h = append(*h, rec)
}

func (h *byTime) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
