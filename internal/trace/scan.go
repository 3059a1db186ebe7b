package trace

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/burstq/burstq/internal/bad"
)

// record is one line of data, or one packet.
type record struct {
	time  float64 // in the trace's unit, from its first line
	size  float64 // or the count, for counts
	cells int
	label int
	flow  string
}

// reader reads records, and then returns io.EOF.
type reader interface {
	next(*record) error
	close() error
}

// parser reads the records of a file, in the file's order.
type parser interface {
	reader
	// finish adds what only the whole file shows to a summary of its records.
	finish(*Summary) error
}

// Summary is what one pass over a trace finds.
type Summary struct {
	Lines    int // of data, or selected packets
	Cells    int64
	Duration float64 // in the trace's unit of time, which for counts is a line
	// Labels are the values of the column or field that gives the class. Without one, all is under the first.
	Labels []Label
	Sized  bool // each line has a size
	Sizes  Sizes
	// TimeUnit and SizeUnit are what the header says in brackets after the names of those columns.
	TimeUnit, SizeUnit string
	// Warnings go on from the name of the file. They quote nothing of the traffic.
	Warnings []string

	format      Format
	layout      *layout // nil for a capture
	spool       *spool
	origin      reading // the time of the first line
	unread      string  // the parts of its times that could not be read, and are the same on every line
	start, last float64 // the least and the greatest time
	lateness    float64 // the most that a line's time lies before that of an earlier line
	backward    int     // lines whose time is before that of the line above
}

// Label is a value that stands for a class, with the cells of its lines. An empty name means no value.
type Label struct {
	Name  string
	Cells int64
}

var summaries memo[Format, *Summary]

// Scan reads a whole trace and checks every line. It keeps the records for as long
// as the file stays the same, so that the points of a sweep share one parse.
func Scan(f Format) (*Summary, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	return summaries.get(f.File, f, func() (*Summary, error) { return scan(f) })
}

func scan(f Format) (*Summary, error) {
	s := &Summary{format: f}
	if err := s.findLayout(); err != nil {
		return nil, err
	}
	p, err := s.parse(false)
	if err != nil {
		return nil, err
	}
	defer p.close()
	s.spool = newSpool(&s.format, s.Sized)
	if err = s.sum(p); err == nil {
		err = p.finish(s)
	}
	if err == nil && s.Duration < 1e-100 {
		err = s.instant()
	}
	if err == nil && s.lateness > 0 {
		s.doubtOrder()
		err = s.sortSpool()
	}
	if err != nil {
		s.spool.discard()
		return nil, err
	}
	return s, nil
}

// findLayout tells a capture from text, and checks the options that belong to only one of them.
func (s *Summary) findLayout() error {
	f := &s.format
	in, err := openInput(f.File)
	if err != nil {
		return err
	}
	in.close()
	if in.capture {
		s.Sized = true
		err = f.checkForCapture()
		f.Values = Timestamps
		return err
	}
	if err := f.checkForText(); err != nil {
		return err
	}
	if s.layout, err = sniff(f); err != nil {
		return err
	}
	s.Sized, s.TimeUnit, s.SizeUnit = s.layout.sized, s.layout.timeUnit, s.layout.sizeUnit
	if f.CellSize != 0 && !s.Sized && f.Values != Counts {
		return bad.Key("cell_size", "cuts sizes into cells, but no column holds sizes; name the size column too")
	}
	return nil
}

func (s *Summary) parse(flows bool) (parser, error) {
	if s.layout == nil {
		return openPackets(&s.format, flows)
	}
	return openRecords(&s.format, s.layout, flows)
}

// sum reads all the records into the totals and the spool.
func (s *Summary) sum(r reader) error {
	var rec record
	before := math.Inf(-1)
	s.start, s.last = math.Inf(1), math.Inf(-1)
	for {
		if err := r.next(&rec); err != nil {
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		s.spool.add(&rec)
		s.Lines++
		s.Cells += int64(rec.cells)
		for rec.label >= len(s.Labels) {
			s.Labels = append(s.Labels, Label{})
		}
		s.Labels[rec.label].Cells += int64(rec.cells)
		if s.Sized && rec.size > 0 {
			s.Sizes.add(rec.size)
		}
		if rec.time < s.start {
			s.start = rec.time
		}
		if rec.time >= s.last {
			s.last = rec.time
		} else {
			s.lateness = max(s.lateness, s.last-rec.time)
		}
		if rec.time < before {
			s.backward++
		}
		before = rec.time
	}
}

// withMeanGap returns the duration of arrivals that span some time, when the last is followed by a mean gap.
func withMeanGap(span float64, arrivals int) float64 { return span + span/float64(max(arrivals-1, 1)) }

func (s *Summary) instant() error {
	const text = "covers no time, since all its arrivals are at one instant; "
	if s.layout == nil {
		return s.format.fault("file", 0, text+"give a longer capture")
	}
	return s.format.fault("column", 0, text+"choose the column that holds the times")
}

func (s *Summary) warn(format string, args ...any) {
	s.Warnings = append(s.Warnings, fmt.Sprintf(format, args...))
}

func (s *Summary) warnIf(condition bool, format string, args ...any) {
	if condition {
		s.warn(format, args...)
	}
}

// doubtOrder warns of more disorder than comes from several writers of one file.
func (s *Summary) doubtOrder() {
	const halfHour = 1800 // a clock that is set back in autumn goes back by nearly twice this
	far := s.lateness > (s.last-s.start)/10
	switch {
	case far && 4*s.backward >= s.Lines && s.layout != nil:
		s.warn(`goes backward in time on %d of its %d lines, which were sorted; if they hold gaps, set values = "gaps"`,
			s.backward, s.Lines)
	case far || s.origin.kind != plain && s.lateness > halfHour:
		s.warn("goes back in time by as much as %.4g, and was sorted; if its clock was set back or began anew, "+
			"that mixes traffic of different times, so split the file there", s.lateness)
	}
}

// sortSpool sorts once for all replays. It also finds out now, and not in the middle
// of a run, whether the lines are too far out of order.
func (s *Summary) sortSpool() error {
	var r reader = &spooled{spool: s.spool}
	if s.spool.failed {
		p, err := s.parse(false)
		if err != nil {
			return err
		}
		defer p.close()
		r = p
	}
	defer s.spool.discard()
	s.spool = newSpool(&s.format, s.Sized)
	var rec record
	for r = s.inOrder(r); ; s.spool.add(&rec) {
		if err := r.next(&rec); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// records returns the records in order of time: from the spool, unless that lacks what is wanted.
func (s *Summary) records(flows bool) (reader, error) {
	if !flows && !s.spool.failed {
		return &spooled{spool: s.spool}, nil
	}
	p, err := s.parse(flows)
	if err != nil {
		return nil, err
	}
	return s.inOrder(&recount{reader: p, summary: s}), nil
}

// recount holds a further parse of a file to the totals of the first.
type recount struct {
	reader
	summary *Summary
	lines   int
	cells   int64
}

func (r *recount) next(rec *record) error {
	s := r.summary
	err := r.reader.next(rec)
	if err == nil {
		r.lines++
		r.cells += int64(rec.cells)
	}
	if err == nil && rec.label >= len(s.Labels) || errors.Is(err, io.EOF) && (r.lines != s.Lines || r.cells != s.Cells) {
		return s.format.fault("file", 0, "changed while it was being read; run again once it is complete")
	}
	return err
}

// Since returns how long after another trace this one begins, in seconds or the unit of their numbers.
// It reports false if their times cannot be compared, as times of day cannot with dates.
func (s *Summary) Since(other *Summary) (float64, bool) {
	a, b := s.origin, other.origin
	absolute := func(r reading) bool { return r.kind == plain || r.kind == dated } // a number may be Unix time
	alike := (a.kind == b.kind || absolute(a) && absolute(b)) && s.unread == other.unread
	return a.minus(b) + (s.start - other.start), alike
}

// Timed reports whether the trace has timestamps.
func (s *Summary) Timed() bool { return s.format.Values == Timestamps }
