package slurm

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/burstq/burstq/cmd/internal/campaign"
)

// The scripts hold no #SBATCH lines, whose quoting is not the shell's: options go to sbatch as arguments.

func (s *Submission) taskScript() string {
	workers := `"${SLURM_CPUS_PER_TASK:-1}"`
	if s.Workers > 0 {
		workers = fmt.Sprint(s.Workers)
	}
	return fmt.Sprintf(`#!/bin/sh
cd %s || exit
i=$SLURM_ARRAY_TASK_ID
exec %s run campaign.json --shard "$i/%d" --resume . --workers %s --out "shard-$i.json" 2>>"shard-$i.log"
`, quote(s.Dir), quote(s.Program), s.Shards, workers)
}

func (s *Submission) mergeScript() string {
	return fmt.Sprintf(`#!/bin/sh
cd %s || exit
exec %s merge 'shard-*.json' --shards %d --out %s 2>merge.log
`, quote(s.Dir), quote(s.Program), s.Shards, quote(s.Out))
}

func (s *Submission) arrayArguments() []string {
	array := "--array=" + campaign.Ranges(s.Missing) + s.options.throttle
	return slices.Concat(s.defaults("burstq", "slurm-%A_%a.out"), s.options.both, []string{array, s.path("task.sh")})
}

// mergeArguments makes the merge wait for the end of the arrays, good or bad: it
// then names what is missing, where waiting for success would leave it queued for ever.
func (s *Submission) mergeArguments(array job) []string {
	arguments := slices.Concat(s.defaults("burstq-merge", "slurm-%j.out"), s.options.both)
	if s.options.wait {
		arguments = append(arguments, "--wait")
	}
	arrays := slices.Clone(s.waiting)
	if array.number != "" {
		arrays = append(arrays, array)
	}
	if len(arrays) > 0 {
		// A job can wait only for those of its own cluster.
		cluster, dependency := arrays[len(arrays)-1].cluster, "--dependency=afterany"
		for _, a := range arrays {
			if a.cluster == cluster || a.cluster == "" {
				dependency += ":" + a.number
			}
		}
		if cluster != "" {
			arguments = append(arguments, "--clusters="+cluster)
		}
		arguments = append(arguments, dependency)
	}
	return append(arguments, s.path("merge.sh"))
}

// defaults returns the options that the user's may override.
func (s *Submission) defaults(name, log string) []string {
	output := strings.ReplaceAll(s.Dir, "%", "%%") + "/" + log
	if strings.Contains(s.Dir, `\`) { // sbatch has no way to spell a backslash in this option
		output = "/dev/null"
	}
	return []string{"--parsable", "--job-name=" + name, "--output=" + output}
}

// Describe returns the scripts and commands that Submit would write and run.
func (s *Submission) Describe() string {
	command := func(arguments []string) string {
		for i, a := range arguments {
			arguments[i] = quote(a)
		}
		return "sbatch " + strings.Join(arguments, " ") + "\n"
	}
	text := "# task.sh\n" + s.taskScript() + "\n# merge.sh\n" + s.mergeScript() + "\n"
	if len(s.Missing) == 0 {
		return text + command(s.mergeArguments(job{}))
	}
	return text + command(s.arrayArguments()) + command(s.mergeArguments(job{number: "ARRAY_JOB"}))
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_%+=:,./-]+$`)

// quote makes a word of any text for a POSIX shell.
func quote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
