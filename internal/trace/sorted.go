package trace

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"sort"

	"github.com/burstq/burstq/internal/limits"
)

// mostWaiting is a variable so that a test need not write millions of lines.
var mostWaiting = limits.TraceDisorder

// sorted reads records in order of time, and those of one time in the order of the file.
// A record waits until no later one can come before it, so that only the disorder takes memory.
type sorted struct {
	reader
	summary *Summary
	held    []record
	given   int // of held
	ready   int // of held, which nothing can precede any more
	latest  float64
	drained bool
}

func (s *Summary) inOrder(r reader) reader {
	if s.lateness == 0 {
		return r
	}
	return &sorted{reader: r, summary: s, latest: math.Inf(-1)}
}

func (s *sorted) next(rec *record) error {
	for s.given == s.ready {
		if s.drained {
			return io.EOF
		}
		if err := s.fill(); err != nil {
			return err
		}
	}
	*rec = s.held[s.given]
	s.given++
	return nil
}

// fill at least doubles the records that wait, so that each takes part in few sorts.
func (s *sorted) fill() error {
	const least = 1024
	s.held = slices.Delete(s.held, 0, s.ready)
	if len(s.held) > mostWaiting {
		return s.summary.format.fault("file", 0,
			"has times out of order by more than %d lines; sort it by time first, as with sort -g or reordercap", mostWaiting)
	}
	var rec record
	for goal := min(2*len(s.held), mostWaiting) + min(least, mostWaiting); len(s.held) < goal; {
		err := s.reader.next(&rec)
		if s.drained = errors.Is(err, io.EOF); s.drained {
			break
		} else if err != nil {
			return err
		}
		s.latest = max(s.latest, rec.time)
		s.held = append(s.held, rec)
	}
	slices.SortStableFunc(s.held, func(a, b record) int { return cmp.Compare(a.time, b.time) })
	s.given = 0
	s.ready = sort.Search(len(s.held), func(i int) bool {
		return !s.drained && s.latest-s.held[i].time <= s.summary.lateness
	})
	return nil
}
