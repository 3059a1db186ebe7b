//go:build unix

package slurm

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// site puts stand-ins for sbatch and squeue on the PATH, and returns a campaign and their calls so far.
func site(t *testing.T, sbatch, squeue string) (c Campaign, calls func() []string) {
	t.Helper()
	dir := t.TempDir()
	log := filepath.Join(dir, "calls")
	for name, body := range map[string]string{"sbatch": sbatch, "squeue": squeue} {
		script := fmt.Sprintf("#!/bin/sh\necho \"%s $*\" >> %s\n%s\n", name, quote(log), body)
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
	c = Campaign{Program: "burstq", Dir: filepath.Join(dir, "work"), Out: "r.json", Scenario: []byte("{}"), Default: 4}
	return c, func() []string {
		text, _ := os.ReadFile(log)
		return strings.Split(strings.TrimSpace(string(text)), "\n")
	}
}

func survey(t *testing.T, c Campaign) *Submission {
	t.Helper()
	s, err := Survey(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAQueuedArrayIsRecordedAndSeen(t *testing.T) {
	const listing = `[ -z "$SQUEUE_PARTITION" ] && printf 'CLUSTER: b\n77 1 STOPPED\n77 2 REQUEUE_HOLD\n77 3 FAILED\n78 4 RUNNING\n'`
	t.Setenv("SQUEUE_PARTITION", "other")
	for answer, cluster := range map[string]string{
		`printf 'Welcome\n2026\nQuota: 12\n77\n'`:      "",
		`printf '77;b\nGoodbye\n'`:                     "--clusters=b",
		`echo Submitted batch job 77 on cluster b`:     "--clusters=b",
		`echo 77; case "$*" in *task.sh) exit 1; esac`: "",
	} {
		c, calls := site(t, answer, listing)
		if array, merge, err := survey(t, c).Submit(t.Context()); array != "77" || merge != "77" || err != nil {
			t.Errorf("%s: the jobs are %q and %q: %v", answer, array, merge, err)
		}
		if again := survey(t, c); !slices.Equal(again.Missing, []int{3, 4}) {
			t.Errorf("%s: it would submit %v", answer, again.Missing)
		}
		if made := calls(); !strings.Contains(made[1], cluster+" --dependency=afterany:77 ") || !strings.HasSuffix(made[2], cluster) {
			t.Errorf("%s: the calls were %q", answer, made)
		}
	}
}

func TestThrottleAndWaitGoToTheirOwnJobs(t *testing.T) {
	for _, options := range [][]string{{"--array=%20", "--wait"}, {"-W", "-a", "%20"}, {"-a%20", "--wait"}, {"--wait", "--arr", "%20"}} {
		c, calls := site(t, `echo 5; case "$*" in *--wait*) exit 2; esac`, "")
		c.Options = options
		_, _, err := survey(t, c).Submit(t.Context())
		made := calls()
		if !strings.Contains(made[0], " --array=1-4%20 ") || strings.Contains(made[0], "--wait") || strings.Contains(made[1], "%20") {
			t.Errorf("%q: the calls were %q", options, made)
		}
		if err == nil || !strings.Contains(err.Error(), "merge.log") || len(survey(t, c).record.Arrays) != 1 {
			t.Errorf("%q: the failure was reported as %v, or the array not recorded", options, err)
		}
	}
}

func TestAnArrayAboveTheLimitNamesTheCure(t *testing.T) {
	c, _ := site(t, "echo 'sbatch: error: Batch job submission failed: Invalid job array specification' >&2; exit 1", "")
	if _, _, err := survey(t, c).Submit(t.Context()); err == nil || !strings.Contains(err.Error(), "--shards") {
		t.Errorf("got %v", err)
	}
	c.Shards = 2
	survey(t, c) // the cure is accepted
}
