//go:build !windows

package trace

import "os"

// namelessFile returns a temporary file that is gone once it is closed, however the program ends.
func namelessFile() (*os.File, error) {
	file, err := os.CreateTemp("", "burstq-spool-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}
