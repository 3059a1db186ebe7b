// Package slurm runs the shards of a scenario as a Slurm job array, through sbatch and squeue.
package slurm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"

	"github.com/burstq/burstq/cmd/internal/campaign"
	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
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
	Arrays []string `json:"arrays"` // as job.String writes them
}

// Submission is what remains to be done for a campaign.
type Submission struct {
	Campaign
	Missing []int // shards to submit
	Done    int   // shards whose files are whole
	Queued  int   // shards that an earlier submission still has in the queue
	options options
	waiting []job // the arrays that hold those
	record  record
}

// Survey finds out which shards are done, queued and missing. It changes nothing.
func Survey(ctx context.Context, c Campaign) (*Submission, error) {
	s := &Submission{Campaign: c}
	var err error
	if s.options, err = parseOptions(c.Options); err != nil {
		return nil, err
	}
	if _, err := campaign.FindFolder(c.Dir, c.Scenario); err != nil && !errors.Is(err, fs.ErrNotExist) {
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
		return bad.Key(
			"--shards",
			fmt.Sprintf(
				"is %d, but %s was begun with %d; keep that number, or name a new folder", s.Shards, s.Dir,
				s.record.Shards,
			),
		)
	default:
		s.Shards = s.record.Shards
	}
	s.record.Shards = s.Shards
	return nil
}

// Submit writes the folder and submits the missing shards and the merge. It returns the numbers of the two
// jobs; array is empty if no shard was missing.
func (s *Submission) Submit(ctx context.Context) (array, merge string, err error) {
	if _, err := exec.LookPath("sbatch"); err != nil {
		return "", "", errors.New(
			"sbatch is not on the PATH; submit from a login node of the cluster, or see the jobs with --dry-run",
		)
	}
	if _, err := campaign.OpenFolder(s.Dir, s.Scenario); err != nil {
		return "", "", err
	}
	if err := errors.Join(s.save("task.sh", s.taskScript()), s.save("merge.sh", s.mergeScript())); err != nil {
		return "", "", err
	}
	var tasks job
	if len(s.Missing) > 0 {
		tasks, err = sbatch(ctx, s.arrayArguments(), "SBATCH_WAIT")
		if tasks.number == "" {
			return "", "", s.explain(err)
		}
		s.record.Arrays = append(s.record.Arrays, tasks.String()) // it is queued, whatever else sbatch reports
	}
	data, _ := json.Marshal(s.record) // numbers and strings cannot fail
	if err := s.save("slurm.json", string(data)+"\n"); err != nil {
		return tasks.number, "", err
	}
	merging, err := sbatch(ctx, s.mergeArguments(tasks))
	if err != nil && merging.number != "" {
		err = fmt.Errorf(
			"the merge job %s failed; %s says why, and the same command submits what is missing", merging.number,
			s.path("merge.log"),
		)
	}
	return tasks.number, merging.number, err
}

var overLimit = regexp.MustCompile(`(?i)job array|MaxArraySize|Max\w*Submit|submit limit`)

// explain adds the cure to a refusal of the array for its size.
func (s *Submission) explain(err error) error {
	if !overLimit.MatchString(err.Error()) {
		return err
	}
	cure := "give a smaller --shards"
	if len(s.record.Arrays) > 0 {
		cure += " and a new --dir, or try again when fewer jobs are queued"
	}
	return fmt.Errorf(
		"%w\n  an array of %d tasks may be above this site's limit, MaxArraySize or MaxSubmitJobs; %s", err, s.Shards,
		cure,
	)
}

func (s *Submission) save(name, text string) error {
	return atomicfile.Write(s.path(name), func(w io.Writer) error { _, err := io.WriteString(w, text); return err })
}
