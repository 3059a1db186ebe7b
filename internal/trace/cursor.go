package trace

import (
	"errors"
	"io"
	"math"

	"github.com/burstq/burstq/internal/limits"
)

// Playing says how to replay a trace. Its times are in the trace's unit.
type Playing struct {
	Slot   float64 // the unit of the cursor's time
	Spread bool    // a line's cells are evenly spaced up to the next line's time
	Delay  float64 // the time at which the trace begins
	// The trace begins again after each Period, and stops at Until. If the two are equal, it is played once.
	Period, Until float64
	// Flows names the flow of each arrival. The names hold addresses, and need the file to be parsed again.
	Flows bool
}

// Arrival is a line or a packet of a trace, or with Spread one cell of it.
type Arrival struct {
	Time  float64
	Cells int     // at least 1
	Size  float64 // of the whole line or packet, if the trace is Sized
	Label int     // its place among the Labels of the summary
	Flow  string
}

// Cursor reads a trace's arrivals in order of time. It implements sources.Cursor.
type Cursor struct {
	Playing
	summary *Summary
	reader  reader
	round   float64 // the periods that have passed

	ahead record
	more  bool // ahead is a record, and not the end

	// The records of one time, whose cells are being spread.
	group       []record
	at, within  int // the record of the next cell, and its cells that have been sent
	sent, cells int
	from, to    float64
}

// Open starts a replay.
func (s *Summary) Open(p Playing) (*Cursor, error) {
	r, err := s.records(p.Flows)
	if err != nil {
		return nil, err
	}
	c := &Cursor{Playing: p, summary: s, reader: r}
	if err := c.look(); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// Scale returns a time of the trace in slots. It puts a time that misses the
// beginning of a slot by rounding alone, as 0.3 / 0.1 does, on that beginning.
func Scale(time, slot float64) float64 {
	t := time / slot
	if whole := math.RoundToEven(t); whole > 0 && math.Abs(t-whole) <= 1e-9+1e-15*whole {
		return whole
	}
	return t
}

// Next returns all the cells of the next time, or io.EOF after the last. With Spread it returns one cell.
func (c *Cursor) Next() (t float64, cells int, err error) {
	if c.Spread {
		var a Arrival
		err := c.Read(&a)
		return a.Time, a.Cells, err
	}
	for cells == 0 {
		if !c.more {
			return 0, 0, io.EOF
		}
		for t = c.ahead.time; c.takes(t, cells); {
			cells += c.ahead.cells
			if err := c.look(); err != nil {
				return 0, 0, err
			}
		}
	}
	return Scale(t, c.Slot), cells, nil
}

// takes reports whether the record ahead joins so many cells at time t.
func (c *Cursor) takes(t float64, cells int) bool {
	return c.more && c.ahead.time == t && cells < math.MaxInt32-limits.TraceBatch
}

// Read is Next for a caller that tells the arrivals of one time apart.
func (c *Cursor) Read(a *Arrival) error {
	if c.Spread {
		return c.spread(a)
	}
	for a.Cells = 0; a.Cells == 0; {
		if !c.more {
			return io.EOF
		}
		rec := &c.ahead
		a.Time = Scale(rec.time, c.Slot) // field by field: copying an Arrival just built would stall the processor
		a.Cells = rec.cells
		a.Size = rec.size
		a.Label = rec.label
		a.Flow = rec.flow
		if err := c.look(); err != nil {
			return err
		}
	}
	return nil
}

func (c *Cursor) spread(a *Arrival) error {
	for c.sent == c.cells {
		if err := c.gather(); err != nil {
			return err
		}
	}
	for c.within == c.group[c.at].cells {
		c.at, c.within = c.at+1, 0
	}
	rec := &c.group[c.at]
	t := c.from + (c.to-c.from)*float64(c.sent)/float64(c.cells)
	if c.Period != c.Until && t >= c.Until {
		return io.EOF
	}
	*a = Arrival{Scale(t, c.Slot), 1, rec.size, rec.label, rec.flow}
	c.sent++
	c.within++
	return nil
}

// gather takes the records of the next time, and joins neighbours that are alike.
func (c *Cursor) gather() error {
	if !c.more {
		return io.EOF
	}
	c.group, c.at, c.within, c.sent, c.cells = c.group[:0], 0, 0, 0, 0
	c.from, c.to = c.ahead.time, c.round*c.Period+c.Delay+c.summary.Duration
	for c.takes(c.from, c.cells) {
		rec, last := &c.ahead, len(c.group)-1
		if last >= 0 && c.group[last].size == rec.size && c.group[last].label == rec.label && c.group[last].flow == rec.flow {
			c.group[last].cells += rec.cells
		} else {
			c.group = append(c.group, *rec)
		}
		c.cells += rec.cells
		if err := c.look(); err != nil {
			return err
		}
	}
	if c.ahead.time > c.from || c.more {
		c.to = min(c.to, c.ahead.time)
	}
	return nil
}

// look reads the record ahead, and at the end of a period begins the next.
func (c *Cursor) look() error {
	before := c.ahead.time
	err := c.reader.next(&c.ahead)
	if err != nil && errors.Is(err, io.EOF) && (c.round+1)*c.Period < c.Until {
		c.round++
		var again reader
		if again, err = c.summary.records(c.Flows); err == nil {
			_ = c.reader.close() // it was only read
			c.reader = again
			err = again.next(&c.ahead)
		}
	}
	if err != nil {
		c.more, c.ahead.time = false, before
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	}
	c.ahead.time = c.round*c.Period + c.Delay + (c.ahead.time - c.summary.start)
	if c.ahead.time < before { // by rounding, where two periods meet
		c.ahead.time = before
	}
	c.more = c.Period == c.Until || c.ahead.time < c.Until
	return nil
}

// Close releases the file.
func (c *Cursor) Close() error { return c.reader.close() }
