//go:build unix && slurm

package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// This test needs a Slurm cluster; .ci/with-slurm starts one.
func TestASweepOnSlurmEqualsTheLocalRun(t *testing.T) {
	for _, name := range []string{`it's "my" 100%j $HOME`, `back\slash`} {
		dir := filepath.Join(t.TempDir(), name)
		out := filepath.Join(dir, "all 'results'.json")
		submit := func(options ...string) string {
			return printed(t, command(t, smallSweep, "burstq", append([]string{"submit", "-", "--dir", dir, "--shards", "4", "--out", out, "--"}, options...)...))
		}
		slurm := func(program string, args ...string) string { return printed(t, command(t, "", program, args...)) }
		drained := func() bool { return slurm("squeue", "--noheader") == "" }

		jobs := regexp.MustCompile(`job (\d+)`).FindAllStringSubmatch(submit("--hold", "--comment=two words"), 2)
		array, merge := jobs[0][1], jobs[1][1]
		if comment := slurm("squeue", "--noheader", "--format=%k", "--jobs", merge); comment != "two words\n" {
			t.Errorf("sbatch was given the comment %q", comment)
		}
		slurm("scancel", array+"_3")
		if plan := printed(t, command(t, smallSweep, "burstq", "submit", "-", "--dir", dir, "--dry-run")); !strings.Contains(plan, "--array=3 ") {
			t.Errorf("with the others still queued, it would submit\n%s", plan)
		}
		slurm("scontrol", "release", array+"_[1,2,4],"+merge)
		await(t, "the first jobs", drained)
		if _, err := os.Stat(out); err == nil || !strings.Contains(readFile(t, filepath.Join(dir, "merge.log")), "missing: shard 3 of 4") {
			t.Fatal("the merge did not name the cancelled shard")
		}

		if said := submit(); !strings.Contains(said, ": shards 3\n") {
			t.Errorf("the second submission said %q", said)
		}
		await(t, "the second jobs", drained)
		if got, want := readFile(t, out), printed(t, command(t, smallSweep, "burstq", "run", "-", "--format", "json")); got != want {
			t.Errorf("Slurm gave\n%s\nand the local run\n%s", got, want)
		}
	}
}

func TestSlurmShowsHiddenAndStoppedTasks(t *testing.T) {
	slurm := func(program string, args ...string) string { return printed(t, command(t, "", program, args...)) }
	slurm("scontrol", "create", "PartitionName=unseen", "Nodes=ALL", "Hidden=YES")
	dir := t.TempDir()
	submit := func(args ...string) string {
		cmd := command(t, smallSweep, "burstq", append([]string{"submit", "-", "--dir", dir, "--shards", "3", "--set", "run.length=1e9"}, args...)...)
		cmd.Env = append(os.Environ(), "SQUEUE_PARTITION=main", "SQUEUE_NAMES=other")
		return printed(t, cmd)
	}
	array := regexp.MustCompile(`job (\d+)`).FindStringSubmatch(submit("--", "--partition=unseen", "--array=%1"))[1]
	state := func() string {
		return slurm("squeue", "--all", "--noheader", "--states=all", "--format=%T", "--jobs", array+"_1")
	}
	await(t, "the first task", func() bool { return state() == "RUNNING\n" })
	// Slurm 22.05 stops the task at once, but may have scancel try again for a minute and a half and then fail.
	stop := command(t, "", "scancel", "--full", "--signal=STOP", array+"_1")
	if err := stop.Start(); err != nil {
		t.Fatal(err)
	}
	await(t, "the task to stop", func() bool { return state() == "STOPPED\n" })
	_ = stop.Process.Kill()
	_ = stop.Wait()
	if plan := submit("--dry-run"); strings.Contains(plan, "--array=") {
		t.Errorf("with a task in the state %s it would submit\n%s", state(), plan)
	}
	slurm("scancel", "--partition=unseen")
	await(t, "the cancelled jobs", func() bool { return slurm("squeue", "--all", "--noheader") == "" })

	refused, _ := command(t, smallSweep, "burstq", "submit", "-", "--dir", t.TempDir(), "--shards", "5000").CombinedOutput()
	if !strings.Contains(string(refused), "smaller --shards") {
		t.Errorf("an array above the limit gave %s", refused)
	}
}
