package atomicfile

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestAFailedWriteLeavesTheOldFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "results.csv")
	write := func(text string, failure error) error {
		return Write(path, func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			return errors.Join(err, failure)
		})
	}
	if err := errors.Join(Check(path), write("old", nil)); err != nil {
		t.Fatal(err)
	}
	if write(strings.Repeat("new", 10_000), io.ErrShortWrite) == nil {
		t.Error("the failure was not reported")
	}
	text, _ := os.ReadFile(path)
	if entries, _ := os.ReadDir(dir); string(text) != "old" || len(entries) != 1 {
		t.Errorf("the folder holds %v, and the file %q", entries, text)
	}
	if Check(dir) == nil || Check(filepath.Join(dir, "missing", "x")) == nil {
		t.Error("Check accepted a path that cannot be written")
	}
}

func TestAHeldFileIsTriedAgainAndThenLeftAlone(t *testing.T) {
	t.Cleanup(func() { rename, sleep = os.Rename, time.Sleep })
	sleep = func(time.Duration) {}
	for refusals, want := range map[int]map[string]string{
		3:    {"r.csv": "new", "r.1.csv": "earlier"},
		1000: {"r.csv": "old", "r.1.csv": "earlier", "r.2.csv": "new"},
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, "r.csv")
		if err := errors.Join(os.WriteFile(path, []byte("old"), 0o600), os.WriteFile(filepath.Join(dir, "r.1.csv"), []byte("earlier"), 0o600)); err != nil {
			t.Fatal(err)
		}
		rename = func(from, to string) error {
			if refusals--; refusals >= 0 && filepath.Base(to) == "r.csv" {
				return os.ErrPermission
			}
			return os.Rename(from, to)
		}
		err := Write(path, func(w io.Writer) error { _, err := io.WriteString(w, "new"); return err })
		got := map[string]string{}
		entries, _ := os.ReadDir(dir)
		for _, entry := range entries {
			text, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
			got[entry.Name()] = string(text)
		}
		if !maps.Equal(got, want) || errors.As(err, new(*Kept)) != (len(want) == 3) {
			t.Errorf("the folder holds %v, with the error %v; want %v", got, err, want)
		}
	}
}
