package sources

import (
	"math/rand/v2"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/trace"
)

// TraceValues is the meaning of the main column of a [Trace].
type TraceValues int

// The meanings of the main column.
const (
	Counts     TraceValues = iota // cells in consecutive intervals of one unit of time, a line each
	Gaps                          // the time since the line before
	Timestamps                    // times in any order: numbers, or ISO 8601 times, which count in seconds
)

// String returns the name used in scenarios.
func (v TraceValues) String() string {
	names := [...]string{"counts", "gaps", "timestamps"}
	if v < 0 || int(v) >= len(names) {
		return "unknown"
	}
	return names[v]
}

// Trace replays recorded traffic from a text file, which may be packed with gzip,
// bzip2 or zip. The file is streamed, so memory does not grow with its length.
//
// Titles, a header and comments are stepped over. The separator and the decimal
// mark are taken from the file; where it leaves them open, the error says so.
type Trace struct {
	File   string
	Values TraceValues
	// Column is the main column, by its name in the header or its number from 1.
	// It may be empty if the file has only one.
	Column string
	// SizeColumn, if set, holds the size of each arrival; otherwise each is one cell.
	SizeColumn string
	// CellSize cuts sizes, or counts, into cells, rounding up on each line.
	CellSize float64
	// Spread spaces a line's cells evenly up to the next line's time; otherwise they come as one batch.
	Spread bool
	// Slot is the model's unit of time, in the trace's; 0 means 1.
	Slot float64
	// Load, if above 0, chooses the Slot that gives this many cells per unit time.
	Load float64

	Separator string // such as "," or "tab"; empty takes it from the file
	Decimal   string // "." or ","; empty takes it from the file
	Skip      int    // lines to leave out at the top, for a title that looks like data
}

// Kind implements [Process].
func (Trace) Kind() string { return "trace" }

// Extent implements [Replay]. The first call reads and checks the whole file;
// later ones use that pass for as long as the file stays the same.
func (s Trace) Extent() (load, duration float64, err error) {
	summary, slot, err := s.scan()
	if err != nil {
		return 0, 0, err
	}
	duration = trace.Scale(summary.Duration, slot)
	return float64(summary.Cells) / duration, duration, nil
}

// Open implements [Replay].
func (s Trace) Open(rand.Source) (Cursor, error) {
	summary, slot, err := s.scan()
	if err != nil {
		return nil, err
	}
	cursor, err := summary.Open(slot, s.Spread)
	if err != nil {
		return nil, err
	}
	return cursor, nil
}

func (s Trace) scan() (summary *trace.Summary, slot float64, err error) {
	var faults bad.List
	key, slot := "slot", 1.0
	switch {
	case s.Slot != 0 && s.Load != 0:
		faults.Add("load", "and slot both set the scale of time; remove one of the two")
	case s.Slot != 0 && faults.Positive("slot", s.Slot):
		slot = s.Slot
	case s.Load != 0:
		faults.Positive("load", s.Load)
	}
	summary, err = trace.Scan(trace.Format{
		File: s.File, Values: trace.Values(s.Values), Column: s.Column, SizeColumn: s.SizeColumn,
		CellSize: s.CellSize, Separator: s.Separator, Decimal: s.Decimal, Skip: s.Skip,
	})
	if err != nil {
		faults = append(faults, err)
	}
	if faults != nil {
		return nil, 0, faults.Err()
	}
	if s.Load != 0 {
		if summary.Cells == 0 {
			return nil, 0, bad.Key(
				"load", "cannot be reached, since the trace holds no cells; choose the column that holds them",
			)
		}
		key, slot = "load", s.Load*summary.Duration/float64(summary.Cells)
	}
	if covered := summary.Duration / slot; covered > limits.Length {
		return nil, 0, bad.Key(
			key,
			"makes the trace cover a time of "+bad.Number(covered)+"; raise it, for at most "+bad.Number(limits.Length),
		)
	}
	return summary, slot, nil
}
