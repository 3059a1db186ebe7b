package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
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
