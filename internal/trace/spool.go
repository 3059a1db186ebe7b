package trace

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
)

// spoolBlock is the bytes of a spool that are in memory at a time.
const spoolBlock = 64 << 10

// spool keeps the records of a trace in binary, so that a replay need not parse them. All but its
// last block are in a temporary file, which has no name and so ends with the spool or the program.
type spool struct {
	format *Format
	width  int // of a record: its time, then its size if that varies, then its label if there are any
	file   *os.File
	filed  int64 // bytes
	block  []byte
	failed bool // the file could not be written, and the spool is of no use
}

// The widths of a record.
const timeOnly, withSize, withLabel = 8, 16, 18

func newSpool(f *Format, sized bool) *spool {
	s := &spool{format: f, width: timeOnly}
	if f.ClassColumn != "" || f.ClassFrom != NoField {
		s.width = withLabel
	} else if sized || f.Values == Counts {
		s.width = withSize
	}
	return s
}

func (s *spool) add(rec *record) {
	if len(s.block)+s.width > spoolBlock {
		s.flush()
	}
	// All fields are written, and the next record overwrites those beyond the width.
	n := len(s.block)
	if cap(s.block) < n+withLabel {
		s.block = slices.Grow(s.block, withLabel)
	}
	b := s.block[n : n+withLabel]
	binary.LittleEndian.PutUint64(b, math.Float64bits(rec.time))
	binary.LittleEndian.PutUint64(b[timeOnly:], math.Float64bits(rec.size))
	binary.LittleEndian.PutUint16(b[withSize:], uint16(rec.label))
	s.block = s.block[:n+s.width]
}

func (s *spool) flush() {
	var err error
	if s.file == nil && !s.failed {
		s.file, err = namelessFile()
	}
	if s.file != nil {
		_, err = s.file.Write(s.block)
	}
	if err != nil {
		s.discard()
	}
	s.filed += int64(len(s.block))
	s.block = s.block[:0]
}

// discard gives the room on the disk back.
func (s *spool) discard() {
	if s.file != nil {
		s.file.Close()
	}
	s.file, s.failed = nil, true
}

// spooled reads a spool. Several may do so at once.
type spooled struct {
	*spool
	at     int64 // the bytes that have been fetched
	buffer []byte
	unread []byte
}

func (r *spooled) next(rec *record) error {
	if len(r.unread) == 0 {
		if err := r.fetch(); err != nil {
			return err
		}
	}
	b := r.unread[:r.width]
	r.unread = r.unread[r.width:]
	*rec = record{time: math.Float64frombits(binary.LittleEndian.Uint64(b)), size: 1, cells: 1}
	if r.width >= withSize {
		rec.size = math.Float64frombits(binary.LittleEndian.Uint64(b[timeOnly:]))
		rec.cells = r.format.cells(rec.size)
	}
	if r.width == withLabel {
		rec.label = int(binary.LittleEndian.Uint16(b[withSize:]))
	}
	return nil
}

func (r *spooled) fetch() error {
	switch {
	case r.at < r.filed:
		if r.buffer == nil {
			r.buffer = make([]byte, spoolBlock/r.width*r.width) // as each block was written
		}
		if _, err := r.file.ReadAt(r.buffer, r.at); err != nil {
			return fmt.Errorf("reading the temporary copy of %s: %s", r.format.File, err.Error())
		}
		r.unread = r.buffer
	case r.at == r.filed && len(r.block) > 0:
		r.unread = r.block
	default:
		return io.EOF
	}
	r.at += int64(len(r.unread))
	return nil
}

func (r *spooled) close() error { return nil }
