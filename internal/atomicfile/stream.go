package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
)

// IsStream reports whether path names a device, a pipe, or a file that this process
// was handed open, as /dev/stdout does under a redirection. None of them may be replaced.
func IsStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && (!info.Mode().IsRegular() || isDescriptor(path))
}

var descriptor = regexp.MustCompile(`^/(dev/(stdout|stderr|fd/\d+)|proc/[^/]+/fd/\d+)$`)

// isDescriptor follows links one at a time, since the last leads on to the file itself.
func isDescriptor(path string) bool {
	const mostLinks = 40
	path, _ = filepath.Abs(path)
	for range mostLinks {
		if descriptor.MatchString(path) {
			return true
		}
		target, err := os.Readlink(path)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = target
	}
	return false
}

func writeStream(path string, fill func(io.Writer) error) error {
	// Opened anew, a standard stream would have an offset of its own, and later output would overwrite ours.
	named, _ := os.Stat(path)
	for _, standard := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := standard.Stat(); err == nil && os.SameFile(info, named) {
			return buffered(standard, fill)
		}
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	return errors.Join(buffered(f, fill), f.Close())
}
