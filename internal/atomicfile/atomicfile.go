// Package atomicfile writes files so that a reader, or a crash, finds either
// the old content or the new, and never a part.
package atomicfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// Write replaces the file at path with what fill writes. A link is followed, and
// an existing file keeps its permissions. A stream is added to.
func Write(path string, fill func(io.Writer) error) error {
	if IsStream(path) {
		return writeStream(path, fill)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f, err := temporary(path)
	if err != nil {
		return err
	}
	if old, err := os.Stat(path); err == nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no permissions to keep
	}
	if err = buffered(f, fill); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = replace(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}

// Kept is the error of a Write whose content is whole, but under another name.
type Kept struct {
	Path, As string
	Cause    error
}

func (e *Kept) Error() string {
	return fmt.Sprintf(
		"cannot replace %s (%v), so the new content is in %s; close any program that holds the file", e.Path, e.Cause,
		e.As,
	)
}

// Tests stand in for these.
var rename, sleep = os.Rename, time.Sleep

// replace renames a finished file. Windows refuses while another program holds the
// old one: a virus scanner does so for a moment, and a spreadsheet for good.
func replace(finished, path string) error {
	err := rename(finished, path)
	for pause := 10 * time.Millisecond; err != nil && pause < 2*time.Second; pause *= 2 {
		sleep(pause)
		err = rename(finished, path)
	}
	if err == nil {
		return nil
	}
	extension := filepath.Ext(path)
	for n := 1; ; n++ {
		other := fmt.Sprintf("%s.%d%s", strings.TrimSuffix(path, extension), n, extension)
		if _, taken := os.Lstat(other); taken == nil {
			continue
		}
		if rename(finished, other) != nil {
			return err
		}
		return &Kept{Path: path, As: other, Cause: cmp.Or(errors.Unwrap(err), err)}
	}
}

// Check reports whether Write could begin, so that a long run need not find out at its end.
func Check(path string) error {
	if old, err := os.Stat(path); err == nil && old.IsDir() {
		return errors.New("it is a folder")
	}
	if IsStream(path) {
		return nil
	}
	f, err := temporary(path)
	if pathErr := (*os.PathError)(nil); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

func temporary(path string) (*os.File, error) {
	return os.OpenFile(
		filepath.Join(filepath.Dir(path), ".burstq-"+rand.Text()+".tmp"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666,
	)
}

func buffered(w io.Writer, fill func(io.Writer) error) error {
	b := bufio.NewWriter(w)
	if err := fill(b); err != nil {
		return err
	}
	return b.Flush()
}
