package slurm

import (
	"regexp"
	"strings"

	"github.com/burstq/burstq/internal/bad"
)

// options is the user's options for sbatch, sorted by the job that they are for.
type options struct {
	both     []string
	throttle string // such as "%20": the tasks that may run at once
	wait     bool   // for the merge alone, which ends last
	clusters string // the value of -M, which also stays in both
}

var throttle = regexp.MustCompile(`^%[1-9]\d*$`)

func parseOptions(given []string) (options, error) {
	var o options
	for i := 0; i < len(given); i++ {
		name, value, attached := strings.Cut(given[i], "=")
		if !strings.HasPrefix(name, "--") && len(given[i]) > 2 { // such as -a%20
			name = given[i][:2]
			value = given[i][2:]
			attached = true
		}
		if !attached && i+1 < len(given) {
			value = given[i+1]
		}
		isArray := name == "-a" || abbreviates(name, "--array", "--ar")
		switch {
		case isArray && throttle.MatchString(value):
			o.throttle = value
			if !attached {
				i++
			}
		case isArray || name == "--wrap":
			return o, bad.Key(
				name,
				"is set by burstq submit itself; use --shards for the size of the array, and --array=%20 to run 20 tasks at a time",
			)
		case given[i] == "--wait" || given[i] == "-W":
			o.wait = true
		default:
			o.both = append(o.both, given[i])
		}
		if name == "-M" || abbreviates(name, "--clusters", "--cluster") {
			o.clusters = value
		}
	}
	return o, nil
}

// abbreviates reports whether sbatch takes name for a long option, given its shortest spelling.
func abbreviates(name, option, shortest string) bool {
	return strings.HasPrefix(option, name) && strings.HasPrefix(name, shortest)
}
