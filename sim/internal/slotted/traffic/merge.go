package traffic

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"

	"github.com/burstq/burstq/sources"
)

// openCopies starts the copies of a replay as one cursor. They draw from one stream in the order of their batches.
func openCopies(replay sources.Replay, copies int, random rand.Source) (sources.Cursor, error) {
	if copies == 1 {
		return replay.Open(random)
	}
	// Each copy begins with an empty batch at time 0, which is a heap already.
	all := make(merged, 0, copies)
	for range copies {
		cursor, err := replay.Open(random)
		if err != nil {
			return nil, errors.Join(err, all.Close())
		}
		all = append(all, ahead{cursor: cursor})
	}
	return all, nil
}

// ahead is a cursor with the batch that has been read from it.
type ahead struct {
	cursor sources.Cursor
	at     float64
	batch  int
}

// merged is a binary heap of cursors, by the time of their next batch.
type merged []ahead

// Next implements [sources.Cursor].
func (m merged) Next() (t float64, cells int, err error) {
	first := &m[0]
	t, cells = first.at, first.batch
	first.at, first.batch, err = first.cursor.Next()
	if errors.Is(err, io.EOF) && !math.IsInf(t, 1) { // the others go on
		first.at, first.batch, err = math.Inf(1), 0, nil
	}
	m.sink()
	return t, cells, err
}

// Close implements [sources.Cursor].
func (m merged) Close() (err error) {
	for _, one := range m {
		err = errors.Join(err, one.cursor.Close())
	}
	return err
}

// sink moves the first cursor down to its place.
func (m merged) sink() {
	for at, child := 0, 1; child < len(m); at, child = child, 2*child+1 {
		if child+1 < len(m) && m[child+1].at < m[child].at {
			child++
		}
		if !(m[child].at < m[at].at) {
			return
		}
		m[at], m[child] = m[child], m[at]
	}
}
