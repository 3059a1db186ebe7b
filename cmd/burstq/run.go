package main

import (
	"context"
	"encoding/json"
	"errors"
	"sync"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/campaign"
	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func init() { commands = append(commands, (*app).runCommand) }

func (a *app) runCommand() *cobra.Command {
	var in input
	var out output
	var log packetLog
	var resume, shard string
	cmd := &cobra.Command{
		Use:   "run FILE",
		Short: "Simulate a scenario",
		Long: `Simulate a scenario, and report each measure with its confidence interval.

Without a length under [run], it goes on until every interval is within 2% of its
value, for at most 10 s a point. Ctrl-C prints what it has.`,
		Example: `  burstq run port.toml
  burstq run port.toml --set queue.port.capacity=50 --set run.precision=0.005
  burstq run sweep.toml --resume work --out results.csv
  burstq run sweep.toml --shard 1/4 --out shard-1.json
  burstq example tandem | burstq run - --format json`,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			scenario, err := a.load(ctx, args[0], &in)
			if err != nil {
				return err
			}
			if err := a.writeLog(ctx, &log, scenario); err != nil {
				return bad.InFile(fileName(args[0]), err)
			}
			r, err := newRunner(scenario, in.workers, resume)
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("shard") {
				return a.runShard(ctx, args[0], r, shard, out.file)
			}
			results, err := a.simulateAll(ctx, args[0], r)
			return a.publish(&out, "run", scenario, results, err)
		},
	}
	in.bind(cmd)
	out.bind(cmd)
	log.bind(cmd)
	bindResume(cmd, &resume)
	cmd.Flags().
		StringVar(&shard, "shard", "", "do share `i/N` of the points and replications, counted from 1, and write a shard for burstq merge")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if !cmd.Flags().Changed("shard") {
			return errors.Join(out.check(), log.check(&out))
		}
		if log.file != "" {
			return bad.Key("--log", "does not apply to a shard; write the log in a run without --shard")
		}
		if out.format != "" && out.format != "json" {
			return bad.Key("--format", "does not apply to a shard, which is JSON; give it to burstq merge")
		}
		out.format = "json"
		return out.check()
	}
	return cmd
}

func bindResume(cmd *cobra.Command, dir *string) {
	cmd.Flags().StringVar(dir, "resume", "", "keep finished work in `DIR`, and go on from what is there")
	_ = cmd.MarkFlagDirname("resume")
}

// runner simulates the points of a scenario.
type runner struct {
	scenario *scenarios.Scenario
	resolved json.RawMessage
	workers  int
	folder   *campaign.Folder // nil without --resume
	shard    *campaign.Shard  // nil without --shard
	mu       sync.Mutex       // guards the shard's work
}

func newRunner(scenario *scenarios.Scenario, workers int, resume string) (*runner, error) {
	resolved, err := json.Marshal(scenario)
	r := &runner{scenario: scenario, resolved: resolved, workers: workers}
	if err == nil && resume != "" {
		r.folder, err = campaign.OpenFolder(resume, resolved)
	}
	return r, err
}

// simulateAll is eachPoint for the runner's share of the points.
func (a *app) simulateAll(ctx context.Context, file string, r *runner) ([]sim.Result, error) {
	s := r.sweep()
	answer := s.answer(ctx)
	defer s.close()
	return a.eachPoint(ctx, file, r.scenario, answer)
}

// simulate does the runner's share of a point on all its workers.
func (r *runner) simulate(ctx context.Context, point int, progress func(float64)) (sim.Result, error) {
	return r.simulateOn(ctx, point, r.workers, progress)
}

// simulateOn may be called for several points at once.
func (r *runner) simulateOn(
	ctx context.Context, point, workers int, progress func(float64),
) (result sim.Result, err error) {
	share, pieces := campaign.Whole, campaign.Pieces{}
	if r.shard != nil {
		share = r.shard.Share()
	}
	options, mine := share.Part(point, len(r.scenario.Points))
	if !mine {
		return result, nil
	}
	options.Workers, options.Progress = workers, progress
	options.Solvable = validate.Solvable(r.scenario.Points[point].Model)
	if r.folder != nil {
		log, openErr := r.folder.Log(point, share)
		if openErr != nil {
			return result, openErr
		}
		defer func() { err = errors.Join(err, log.Close()) }()
		options.Journal, pieces = log, log.Pieces
	} else if r.shard != nil {
		options.Journal = pieces
	}
	if r.shard != nil {
		r.mu.Lock()
		r.shard.Work[point] = pieces
		r.mu.Unlock()
	}
	return sim.Simulate(ctx, r.scenario.Points[point].Model, options)
}

// runShard writes a shard only when it is whole, so that an interrupted one counts as missing.
func (a *app) runShard(ctx context.Context, file string, r *runner, shard, out string) error {
	share, err := campaign.ParseShare(shard)
	if err != nil {
		return err
	}
	r.shard = campaign.NewShard(share, r.resolved, report.Version)
	_, err = a.simulateAll(ctx, file, r)
	switch {
	case err != nil:
		return err
	case out == "":
		return r.shard.Write(a.stdout)
	}
	return atomicfile.Write(out, r.shard.Write)
}
