package traffic

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/stream"
	"github.com/burstq/burstq/sim/internal/cells"
	"github.com/burstq/burstq/sources"
)

// Source is the traffic of a model in one replication.
type Source struct {
	// Cells is what each feed brought in each slot of the last Advance.
	Cells []int

	model   *Model
	random  stream.Stream
	walkers []walker
	lump    *lump
	replay  replay
}

// NewSource returns a source that is ready for Start.
func (m *Model) NewSource() *Source {
	s := &Source{Cells: make([]int, len(m.Feeds)), model: m, walkers: make([]walker, len(m.walks))}
	if m.lump != nil {
		s.lump = newLump(len(m.lump))
	}
	return s
}

// Start begins a replication at time 0. It must be followed by Close.
func (s *Source) Start(replication int) error {
	m := s.model
	s.random = m.family.Replication(replication)
	for i := range s.walkers {
		s.walkers[i] = m.walks[i].start(replication, m.startState(i, &s.random))
	}
	if s.lump != nil {
		s.lump.start(m, &s.random)
	}
	if m.given.Replay == nil {
		return nil
	}
	cursor, err := openCopies(m.given.Replay, m.given.Count, &s.random)
	if err == nil {
		s.replay = replay{cursor: cursor}
	}
	return err
}

// Close ends a replication.
func (s *Source) Close() {
	if s.replay.cursor != nil {
		_ = s.replay.cursor.Close() // it was only read from
		s.replay.cursor = nil
	}
}

// Advance draws from 1 to most slots that all bring the same cells, and returns their number.
func (s *Source) Advance(most int) (slots int, err error) {
	for feed := range s.Cells {
		s.Cells[feed] = 0
	}
	switch {
	case s.lump != nil:
		return s.lump.advance(s, most), nil
	case s.replay.cursor != nil:
		return s.replay.advance(s, most)
	}
	for i := range s.walkers {
		w := &s.walkers[i]
		if state := w.state; s.model.census {
			s.Cells[0] = w.step()
		} else {
			s.send(state, w.step(), 1)
		}
	}
	return 1, nil
}

// Silent returns how many of the next slots, up to most, are sure to bring no cell. Only a replay knows of any.
func (s *Source) Silent(most int) int {
	if s.replay.cursor == nil {
		return 0
	}
	return int(max(min(math.Floor(s.replay.at)-s.replay.now, float64(most)), 0))
}

// Skip passes over slots that are Silent.
func (s *Source) Skip(slots int) { s.replay.now += float64(slots) }

// send adds equal batches from copies that drew them in the same state.
func (s *Source) send(state, batch, copies int) {
	if first := s.model.firstFeed; first >= 0 && batch > 0 {
		s.Cells[first] += copies
		batch--
	}
	s.Cells[s.model.feedOf[state]] += batch * copies
}

// Active returns the place in Measure.Active of the number of copies that are now on, if it has one.
func (s *Source) Active() (index int, ok bool) {
	if len(s.model.active) == 0 {
		return 0, false
	}
	on := 0
	if s.lump != nil {
		on = int(s.lump.copies[1])
	}
	for i := range s.walkers {
		on += s.walkers[i].state
	}
	return slices.BinarySearch(s.model.active, on)
}

// replay counts the arrivals of a cursor by slot.
type replay struct {
	cursor sources.Cursor
	now    float64 // the start of the next slot
	at     float64 // the time of the batch that has been read ahead
	batch  int
	paused bool // the last slot held an empty batch
}

func (r *replay) advance(s *Source, most int) (int, error) {
	r.paused = false
	if empty := min(math.Floor(r.at)-r.now, float64(most)); empty >= 1 {
		r.now += empty
		return int(empty), nil
	}
	for r.now++; r.at < r.now; {
		if r.batch > cells.MaxHeld-s.Cells[0] {
			return 0, bad.Key(
				s.model.given.Place(),
				fmt.Sprintf("brings over %d cells in slot %.0f; use shorter slots or larger cells", cells.MaxHeld, r.now-1),
			)
		}
		s.Cells[0] += r.batch
		r.paused = r.paused || r.batch == 0
		at, batch, err := r.cursor.Next()
		switch {
		case errors.Is(err, io.EOF):
			at, batch = math.Inf(1), 0
		case err != nil:
			return 0, err
		case !(at >= r.now-1) || batch < 0:
			return 0, bad.Key(s.model.given.Place(), fmt.Sprintf(
				"gives %d cells at time %s after time %s; give batches of at least 0 in order of time, from 0 on",
				batch, bad.Number(at), bad.Number(r.at),
			))
		}
		r.at, r.batch = at, batch
	}
	return 1, nil
}
