package campaign

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/gofrs/flock"

	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
)

// Pieces is the finished work on one point, by name. It is a sim.Journal in memory.
type Pieces map[string]json.RawMessage

// Load implements sim.Journal.
func (p Pieces) Load(name string) ([]byte, error) { return p[name], nil }

// Store implements sim.Journal.
func (p Pieces) Store(name string, piece []byte) error {
	if name == resultPiece {
		clear(p)
	}
	p[name] = piece
	return nil
}

// Folder keeps the finished work of one scenario. It holds campaign.json, which
// names the scenario, and a log for each point and shard.
type Folder struct {
	dir    string
	digest string // of the scenario as the folder states it

	mu    sync.Mutex
	locks map[Share]*shareLock
}

type header struct {
	Format   int             `json:"format"`
	Scenario json.RawMessage `json:"scenario"`
}

// OpenFolder creates a folder for a resolved scenario, or opens it again. It refuses the folder of another scenario.
func OpenFolder(dir string, scenario json.RawMessage) (*Folder, error) {
	if folder, err := FindFolder(dir, scenario); !errors.Is(err, fs.ErrNotExist) {
		return folder, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	err := atomicfile.Write(filepath.Join(dir, "campaign.json"), func(w io.Writer) error {
		return json.NewEncoder(w).Encode(header{format, scenario})
	})
	if err != nil {
		return nil, err
	}
	return FindFolder(dir, scenario)
}

// FindFolder opens a folder that belongs to a scenario, and changes nothing. The error wraps fs.ErrNotExist
// if it is not begun.
func FindFolder(dir string, scenario json.RawMessage) (*Folder, error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, &bad.Input{File: dir, Text: "is a file; name a folder for the finished work"}
	}
	path := filepath.Join(dir, "campaign.json")
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var h header
	err = json.Unmarshal(data, &h)
	switch {
	case h.Format > format:
		return nil, newer(path, h.Format)
	case err != nil || h.Format < 1:
		return nil, &bad.Input{File: path, Text: "was not written by burstq, or is damaged; name another folder"}
	case identity(h.Scenario) != identity(scenario):
		return nil, &bad.Input{
			File: dir,
			Text: "holds the work of another scenario: " + difference(
				h.Scenario, scenario,
			) + "; undo the change, or name a new folder",
		}
	}
	return &Folder{dir: dir, digest: digest(h.Scenario), locks: map[Share]*shareLock{}}, nil
}

// Log is the sim.Journal of one point in a folder: a file with a line for each piece,
//
//	CHECKSUM NAME JSON
//
// Lines are only ever added, until the result replaces them all in one step. A line
// that a crash or a full disk cut short fails its checksum, and that piece is done again.
type Log struct {
	Pieces
	path   string
	salt   string // ties the checksums to the scenario and the point
	file   *os.File
	unlock func() error
	broken bool // the file ends within a line
}

// Log opens the journal of a point for a share, unless another writer has that share.
// Those of several points may be open at once.
func (f *Folder) Log(point int, share Share) (*Log, error) {
	suffix := ""
	if share != Whole {
		suffix = fmt.Sprintf("-shard-%d-of-%d", share.Index, share.Of)
	}
	name := fmt.Sprintf("point-%d%s.log", point+1, suffix)
	l := &Log{Pieces: Pieces{}, path: filepath.Join(f.dir, name), salt: f.digest + name}
	if l.unlock = f.lock(point, share, ".lock"+suffix); l.unlock == nil {
		return nil, &bad.Input{
			File: f.dir,
			Text: "is in use by another burstq that does the same work; wait for it to end, or name another folder",
		}
	}
	data, err := os.ReadFile(l.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, errors.Join(err, l.Close())
	}
	for line := range bytes.Lines(data) {
		l.broken = !bytes.HasSuffix(line, []byte("\n"))
		if fields := strings.SplitN(strings.TrimSpace(string(line)), " ", 3); len(fields) == 3 {
			if name, piece := fields[1], []byte(fields[2]); fields[0] == l.checksum(name, piece) {
				l.Pieces[name] = piece
			}
		}
	}
	return l, nil
}

// shareLock is held for as long as any log of a share is open.
type shareLock struct {
	*flock.Flock
	points map[int]bool // whose logs are open
}

// lock takes the lock of a share for the log of one point, and returns nil if another writer has either.
func (f *Folder) lock(point int, share Share, name string) (unlock func() error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.locks[share] == nil {
		f.locks[share] = &shareLock{flock.New(filepath.Join(f.dir, name), flock.SetPermissions(0o666)), map[int]bool{}}
	}
	l := f.locks[share]
	// The system lets go of the lock when its process dies. Some cluster file systems
	// have no locks and give an error; there the checksums alone guard the lines.
	if locked, err := l.TryLock(); err == nil && !locked || l.points[point] {
		return nil
	}
	l.points[point] = true
	return sync.OnceValue(func() error {
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(l.points, point)
		if len(l.points) > 0 {
			return nil
		}
		return l.Unlock()
	})
}

func (l *Log) checksum(name string, piece []byte) string {
	return fmt.Sprintf("%08x", crc32.Update(crc32.ChecksumIEEE([]byte(l.salt+name)), crc32.IEEETable, piece))
}

// Store implements sim.Journal.
func (l *Log) Store(name string, piece []byte) error {
	line := fmt.Appendf(nil, "%s %s %s\n", l.checksum(name, piece), name, piece)
	if err := l.write(line, name == resultPiece); err != nil {
		return fmt.Errorf("cannot keep finished work: %w; make room, and the same command goes on from here", err)
	}
	return l.Pieces.Store(name, piece)
}

func (l *Log) write(line []byte, replace bool) (err error) {
	if replace {
		if err := l.closeFile(); err != nil {
			return err
		}
		return atomicfile.Write(l.path, func(w io.Writer) error { _, err := w.Write(line); return err })
	}
	if l.file == nil {
		if l.file, err = os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666); err != nil {
			return err
		}
	}
	if l.broken {
		line = append([]byte("\n"), line...)
	}
	_, err = l.file.Write(line)
	l.broken = err != nil
	return err
}

// Close closes the file, and lets another writer have it.
func (l *Log) Close() error { return errors.Join(l.closeFile(), l.unlock()) }

func (l *Log) closeFile() error {
	file := l.file
	l.file = nil
	if file == nil {
		return nil
	}
	return file.Close()
}
