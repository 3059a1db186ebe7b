package slurm

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/campaign"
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
exec %s merge shard-*.json --out %s 2>merge.log
`, quote(s.Dir), quote(s.Program), quote(s.Out))
}

func (s *Submission) arrayArguments() []string {
	return slices.Concat(s.defaults("burstq", "slurm-%A_%a.out"), s.Options, []string{"--array=" + campaign.Ranges(s.Missing), s.path("task.sh")})
}

// mergeArguments makes the merge wait for the end of the arrays, good or bad: it
// then names what is missing, where waiting for success would leave it queued for ever.
func (s *Submission) mergeArguments(array string) []string {
	arguments := slices.Concat(s.defaults("burstq-merge", "slurm-%j.out"), s.Options)
	jobs := slices.Clone(s.waiting)
	if array != "" {
		jobs = append(jobs, array)
	}
	if len(jobs) > 0 {
		arguments = append(arguments, "--dependency=afterany:"+strings.Join(jobs, ":"))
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
		return text + command(s.mergeArguments(""))
	}
	return text + command(s.arrayArguments()) + command(s.mergeArguments("ARRAY_JOB"))
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_%+=:,./-]+$`)

// quote makes a word of any text for a POSIX shell.
func quote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
