package trace

import (
	"crypto/rand"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// namelessFile returns a temporary file that is gone once it is closed, however the program ends.
func namelessFile() (*os.File, error) {
	name := filepath.Join(os.TempDir(), "burstq-spool-"+rand.Text())
	return os.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL|windows.O_FILE_FLAG_DELETE_ON_CLOSE, 0o600)
}
