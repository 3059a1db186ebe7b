// Package slurm runs the shards of a scenario as a Slurm job array, through sbatch and squeue.
package slurm

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/campaign"
)

// Campaign is a scenario to be run on a cluster. All its paths are absolute, and on a file system that the nodes share.
type Campaign struct {
	Program  string
	Dir      string
	Out      string // the merged results
	Scenario json.RawMessage
	Shards   int      // 0 keeps the number of an earlier submission, or takes Default
	Default  int      // the number of shards if nothing else says
	Workers  int      // 0 uses the cores that Slurm gives a task
	Options  []string // for sbatch
}

// record is what the folder remembers of earlier submissions.
type record struct {
	Shards int      `json:"shards"`
	Arrays []string `json:"arrays"` // job numbers
}

// Submission is what remains to be done for a campaign.
type Submission struct {
	Campaign
	Missing []int // shards to submit
	Done    int   // shards whose files are whole
	Queued  int   // shards that an earlier submission still has in the queue
	waiting []string
	record  record
}

// Survey finds out which shards are done, queued and missing. It changes nothing.
func Survey(ctx context.Context, c Campaign) (*Submission, error) {
	s := &Submission{Campaign: c}
	if err := s.checkOptions(); err != nil {
		return nil, err
	}
	if err := campaign.CheckFolder(c.Dir, c.Scenario); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := s.readRecord(); err != nil {
		return nil, err
	}
	queued, err := s.queued(ctx) // first, so that a task that ends meanwhile counts as one or the other
	if err != nil {
		return nil, err
	}
	for i := 1; i <= s.Shards; i++ {
		shard, err := campaign.LoadShard(s.path(fmt.Sprintf("shard-%d.json", i)))
		switch {
		case err == nil && shard.Holds(campaign.Share{Index: i, Of: s.Shards}, c.Scenario):
			s.Done++
		case queued[i]:
			s.Queued++
		default:
			s.Missing = append(s.Missing, i)
		}
	}
	return s, nil
}

func (s *Submission) path(name string) string { return filepath.Join(s.Dir, name) }

func (s *Submission) checkOptions() error {
	for _, option := range s.Options {
		name, _, _ := strings.Cut(option, "=")
		if name == "--array" || name == "--wrap" || strings.HasPrefix(name, "-a") {
			return bad.Key(name, "is set by burstq submit itself; remove it, and use --shards for the size of the array")
		}
	}
	return nil
}

func (s *Submission) readRecord() error {
	path := s.path("slurm.json")
	data, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if s.Shards == 0 {
			s.Shards = s.Default
		}
	case err != nil:
		return err
	case json.Unmarshal(data, &s.record) != nil || s.record.Shards < 1 || s.record.Shards > campaign.MaxShards:
		return &bad.Input{File: path, Text: "is damaged; delete it, and give the same --shards as before"}
	case s.Shards != 0 && s.Shards != s.record.Shards:
		return bad.Key("--shards", fmt.Sprintf("is %d, but %s was begun with %d; keep that number, or name a new folder", s.Shards, s.Dir, s.record.Shards))
	default:
		s.Shards = s.record.Shards
	}
	s.record.Shards = s.Shards
	return nil
}

// queued returns the shards that earlier arrays still have pending or running.
func (s *Submission) queued(ctx context.Context) (map[int]bool, error) {
	queued := map[int]bool{}
	if len(s.record.Arrays) == 0 {
		return queued, nil
	}
	// Asking for the jobs by number would fail once Slurm has forgotten them.
	listing, err := call(ctx, "squeue", "--noheader", "--array", "--me", "--states=PENDING,CONFIGURING,RUNNING,SUSPENDED,REQUEUED", "--format=%F %K")
	for line := range strings.Lines(listing) {
		job, task, _ := strings.Cut(strings.TrimSpace(line), " ")
		if i, err := strconv.Atoi(task); err == nil && slices.Contains(s.record.Arrays, job) {
			if queued[i] = true; !slices.Contains(s.waiting, job) {
				s.waiting = append(s.waiting, job)
			}
		}
	}
	return queued, err
}

// Submit writes the folder and submits the missing shards and the merge. It returns the numbers of the two jobs; array is empty if no shard was missing.
func (s *Submission) Submit(ctx context.Context) (array, merge string, err error) {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return "", "", errors.New("sbatch is not on the PATH; submit from a login node of the cluster, or see the jobs with --dry-run")
	}
	if _, err := campaign.OpenFolder(s.Dir, s.Scenario); err != nil {
		return "", "", err
	}
	if err := errors.Join(s.save("task.sh", s.taskScript()), s.save("merge.sh", s.mergeScript())); err != nil {
		return "", "", err
	}
	if len(s.Missing) > 0 {
		if array, err = sbatch(ctx, s.arrayArguments()); err != nil {
			return "", "", err
		}
		s.record.Arrays = append(s.record.Arrays, array)
	}
	data, _ := json.Marshal(s.record) // numbers and strings cannot fail
	if err := s.save("slurm.json", string(data)+"\n"); err != nil {
		return array, "", err
	}
	merge, err = sbatch(ctx, s.mergeArguments(array))
	return array, merge, err
}

func (s *Submission) save(name, text string) error {
	return atomicfile.Write(s.path(name), func(w io.Writer) error { _, err := io.WriteString(w, text); return err })
}

func sbatch(ctx context.Context, arguments []string) (job string, err error) {
	out, err := call(ctx, "sbatch", arguments...)
	job, _, _ = strings.Cut(strings.TrimSpace(out), ";") // a cluster's name may follow
	if _, notNumber := strconv.Atoi(job); err == nil && notNumber != nil {
		err = fmt.Errorf("sbatch answered %q, and no job number", out)
	}
	return job, err
}

func call(ctx context.Context, program string, arguments ...string) (string, error) {
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, program, arguments...)
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s failed (%w): %s", program, err, strings.TrimSpace(complaint.String()))
	}
	return string(out), nil
}
