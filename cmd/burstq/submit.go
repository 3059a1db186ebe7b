package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/campaign"
	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/cmd/internal/slurm"
	"github.com/burstq/burstq/internal/bad"
)

func init() { commands = append(commands, (*app).submitCommand) }

func (a *app) submitCommand() *cobra.Command {
	var in input
	var c slurm.Campaign
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "submit FILE [-- SBATCH-OPTION...]",
		Short: "Run a scenario as a Slurm job array",
		Long: `Submit the shards of a scenario as a Slurm job array, and a job that merges them when
they have ended. Options after -- go to sbatch, for both jobs.

Run the same command again to submit only the shards that are neither done nor
queued. The folder, this program and any traces must be visible from the nodes.`,
		Example: `  burstq submit sweep.toml --shards 40 --out results.csv -- --partition=short --time=30
  burstq submit sweep.toml --dry-run`,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			scenario, err := a.load(ctx, args[0], &in)
			if err != nil {
				return err
			}
			const fewest, most = 8, 1000 // the latter is the largest array that Slurm allows by default
			c.Default = min(max(len(scenario.Points), fewest), most)
			c.Workers = in.workers
			c.Options = args[1:]
			if c.Scenario, err = json.Marshal(scenario); err != nil {
				return err
			}
			if err := locate(&c, args[0]); err != nil {
				return err
			}
			s, err := slurm.Survey(ctx, c)
			if err != nil {
				return err
			}
			a.remark(fmt.Sprintf("%d shards: %d done, %d queued, %d to submit", s.Shards, s.Done, s.Queued, len(s.Missing)))
			if dryRun {
				_, err = io.WriteString(a.stdout, s.Describe())
				return err
			}
			array, merge, err := s.Submit(ctx)
			if array != "" {
				fmt.Fprintf(a.stdout, "array job %s: shards %s\n", array, campaign.Ranges(s.Missing))
			}
			if err == nil {
				fmt.Fprintf(a.stdout, "merge job %s: %s\n", merge, render.Printable(s.Out))
			}
			return err
		},
	}
	in.bind(cmd)
	oneFile := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("shards") && (c.Shards < 1 || c.Shards > campaign.MaxShards) {
			return fmt.Errorf("--shards is %d; give a number from 1 to %d", c.Shards, campaign.MaxShards)
		}
		if dash := cmd.ArgsLenAtDash(); dash >= 0 {
			args = args[:dash]
		}
		return oneFile(cmd, args)
	}
	cmd.Flags().Lookup("workers").Usage = "work on `N` threads in each task (default: the cores that Slurm gives it)"
	cmd.Flags().IntVar(&c.Shards, "shards", 0, "cut the run into `N` tasks (default: one for each point, from 8 to 1000)")
	cmd.Flags().
		StringVar(&c.Dir, "dir", "", "keep scripts, shards and logs in `DIR` (default: FILE with the extension .slurm)")
	cmd.Flags().
		StringVarP(&c.Out, "out", "o", "", "have the merge write `FILE`, by its extension (default: DIR/results.json)")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "print the scripts and the sbatch commands, and change nothing")
	return cmd
}

// locate fills in the paths of a campaign, and makes them absolute.
func locate(c *slurm.Campaign, file string) error {
	if c.Dir == "" && file == "-" {
		return bad.Key("--dir", "is needed for a scenario from standard input; name a folder")
	}
	c.Dir = cmp.Or(c.Dir, strings.TrimSuffix(file, filepath.Ext(file))+".slurm")
	c.Out = cmp.Or(c.Out, filepath.Join(c.Dir, "results.json"))
	var errs [3]error
	c.Dir, errs[0] = filepath.Abs(c.Dir)
	c.Out, errs[1] = filepath.Abs(c.Out)
	c.Program, errs[2] = os.Executable()
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	out := output{file: c.Out}
	if filepath.Dir(c.Out) == c.Dir && render.ByExtension(out.extension()) != nil {
		return nil // the folder may be yet to come
	}
	return out.check()
}
