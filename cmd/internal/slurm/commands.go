package slurm

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// job is a job that sbatch has queued. Its cluster is empty unless one was asked for.
type job struct{ number, cluster string }

func (j job) String() string { return strings.TrimSuffix(j.number+";"+j.cluster, ";") }

func parseJob(text string) job {
	number, cluster, _ := strings.Cut(text, ";")
	return job{number, cluster}
}

// submitted matches the answer of sbatch, with --parsable or behind a wrapper that drops it.
var submitted = regexp.MustCompile(`(?m)^\s*(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?\s*$`)

// sbatch submits a job. It returns the job whenever a number was printed, even with an error.
// unset names variables of the environment that must not apply.
func sbatch(ctx context.Context, arguments []string, unset ...string) (job, error) {
	out, err := call(ctx, "sbatch", arguments, append(unset, "SBATCH_ARRAY_INX"))
	answers := submitted.FindAllStringSubmatch(out, -1)
	if len(answers) == 0 {
		return job{}, cmp.Or(
			err,
			fmt.Errorf(
				"sbatch answered %q, and no job number; see with squeue whether it queued the job before you try again",
				out,
			),
		)
	}
	last := answers[len(answers)-1] // a site's banner may come first
	return job{last[1], last[2]}, err
}

// ended lists the states of a task that will not run again. Any other counts as
// queued, so that a state of a later Slurm cannot double a shard.
var ended = []string{
	"BOOT_FAIL",
	"CANCELLED",
	"COMPLETED",
	"DEADLINE",
	"FAILED",
	"NODE_FAIL",
	"OUT_OF_MEMORY",
	"PREEMPTED",
	"REVOKED",
	"TIMEOUT",
}

// queued returns the shards that earlier arrays may still run, and notes those arrays in s.waiting.
func (s *Submission) queued(ctx context.Context) (map[int]bool, error) {
	queued, listings := map[int]bool{}, map[string]string{}
	for _, text := range s.record.Arrays {
		array := parseJob(text)
		listing, known := listings[array.cluster]
		if !known {
			var err error
			if listing, err = squeue(ctx, cmp.Or(array.cluster, s.options.clusters)); err != nil {
				return nil, err
			}
			listings[array.cluster] = listing
		}
		for line := range strings.Lines(listing) {
			fields := strings.Fields(line)
			if len(fields) < 2 || fields[0] != array.number || slices.Contains(ended, fields[len(fields)-1]) {
				continue
			}
			if task, err := strconv.Atoi(fields[1]); err == nil {
				queued[task] = true
			}
			if !slices.Contains(s.waiting, array) {
				s.waiting = append(s.waiting, array)
			}
		}
	}
	return queued, nil
}

// squeue lists the array, task and state of all the user's jobs, in hidden partitions
// too. Asking for jobs by number would fail once Slurm has forgotten them.
func squeue(ctx context.Context, clusters string) (string, error) {
	arguments := []string{"--noheader", "--array", "--all", "--me", "--states=all", "--format=%F %K %T"}
	if clusters != "" {
		arguments = append(arguments, "--clusters="+clusters)
	}
	return call(ctx, "squeue", arguments, []string{"SQUEUE_"})
}

// call runs a program without the variables that begin with any of unset, and returns its output even if it fails.
func call(ctx context.Context, program string, arguments, unset []string) (string, error) {
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, program, arguments...)
	cmd.Stderr = &complaint
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return slices.ContainsFunc(unset, func(prefix string) bool { return strings.HasPrefix(variable, prefix) })
	})
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s failed (%w): %s", program, err, strings.TrimSpace(complaint.String()))
	}
	return string(out), err
}
