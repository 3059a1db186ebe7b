package trace

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"os"
	"sync"
	"time"
)

// Summary is what one pass over a trace finds.
type Summary struct {
	Lines    int // of data
	First    int // the line on which they begin
	Cells    int64
	Duration float64 // in the trace's unit of time, which for counts is a line

	format   Format
	layout   layout
	start    float64 // the least time
	lateness float64 // the most that a line's time lies before that of an earlier line
}

var (
	summaries memo[Format, *Summary]
	digests   memo[string, string]
)

// Scan reads a whole trace and checks every line. It remembers the answer for as
// long as the file stays the same, so that the points of a sweep share one pass.
func Scan(f Format) (*Summary, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	return summaries.get(f.File, f, func() (*Summary, error) { return scan(f) })
}

func scan(f Format) (*Summary, error) {
	l, err := sniff(&f)
	if err != nil {
		return nil, err
	}
	r, err := openRecords(&f, l)
	if err != nil {
		return nil, err
	}
	defer r.close()
	s := &Summary{format: f, layout: l, First: l.first}
	latest := 0.0
	for {
		rec, err := r.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		s.Cells += int64(rec.cells)
		s.start, latest = min(s.start, rec.time), max(latest, rec.time)
		s.lateness = max(s.lateness, latest-rec.time)
	}
	s.Lines = r.read
	span := latest - s.start
	switch firstGap := r.origin.value(); {
	case f.Values == Counts:
		s.Duration = float64(s.Lines)
	case f.Values == Gaps && span+firstGap > span:
		s.Duration = span + firstGap
	case span > 0: // the last arrival is followed by a gap of the mean length
		s.Duration = span + span/float64(s.Lines-1)
	}
	if s.Duration < 1e-100 {
		return nil, f.fault(
			"column", 0,
			"covers no time, since all its arrivals are at one instant; choose the column that holds the times",
		)
	}
	if s.lateness > 0 && s.Lines > mostWaiting {
		return s, s.trySorting()
	}
	return s, nil
}

// trySorting finds out now, and not in the middle of a run, whether the lines are too far out of order.
func (s *Summary) trySorting() error {
	c, err := s.Open(1, false)
	if err != nil {
		return err
	}
	defer c.Close()
	for err == nil {
		_, _, err = c.Next()
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// Digest returns the SHA-256 of a file's bytes, in hexadecimal.
func Digest(file string) (string, error) {
	return digests.get(file, file, func() (string, error) {
		f, err := os.Open(file)
		if err != nil {
			return "", unreadable(file, err)
		}
		defer f.Close()
		hash := sha256.New()
		_, err = io.Copy(hash, f)
		return hex.EncodeToString(hash.Sum(nil)), unreadable(file, err)
	})
}

// memo remembers what was worked out from files.
type memo[K comparable, V any] struct {
	mu    sync.Mutex
	known map[K]remembered[V]
}

type remembered[V any] struct {
	info  os.FileInfo
	value V
	err   error
}

func (m *memo[K, V]) get(file string, key K, compute func() (V, error)) (V, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	info, err := stat(file)
	if err != nil {
		return *new(V), err
	}
	r, ok := m.known[key]
	if ok && os.SameFile(r.info, info) && r.info.Size() == info.Size() && r.info.ModTime().Equal(info.ModTime()) {
		return r.value, r.err
	}
	// A file just written could be written again within the same tick of its clock.
	const tick, most = 0.05, 4096
	settled := math.Abs(time.Since(info.ModTime()).Seconds()) > tick
	r.info = info
	if r.value, r.err = compute(); settled {
		if m.known == nil || len(m.known) >= most {
			m.known = map[K]remembered[V]{}
		}
		m.known[key] = r
	}
	return r.value, r.err
}
