package report

import (
	"runtime/debug"
	"strings"
)

// Version is the program's version: the one that a release build sets, the tag
// that go install fetched, or else that of this source.
var Version = "0.1.0"

func init() {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return
	}
	if tag, ok := strings.CutPrefix(info.Main.Version, "v"); ok && info.Main.Sum != "" && !strings.Contains(tag, "-") {
		Version = tag
	}
}
