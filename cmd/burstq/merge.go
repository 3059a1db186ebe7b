package main

import (
	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/campaign"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func init() { commands = append(commands, (*app).mergeCommand) }

func (a *app) mergeCommand() *cobra.Command {
	var out output
	var shards int
	cmd := &cobra.Command{
		Use:   "merge SHARD...",
		Short: "Join shards into the results of the whole run",
		Long: `Join the files that "burstq run --shard" wrote. The numbers are those of an unsharded
run. A shard that is missing, doubled, cut off or of another scenario is named, and
nothing is written. A SHARD may be a pattern, such as shard-*.json.`,
		Example: `  burstq run sweep.toml --shard 1/2 --out shard-1.json
  burstq run sweep.toml --shard 2/2 --out shard-2.json
  burstq merge shard-1.json shard-2.json --out results.csv`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			var faults bad.List
			if cmd.Flags().Changed("shards") && !faults.Whole("--shards", float64(shards), 1, campaign.MaxShards) {
				return faults.Err()
			}
			merged, err := campaign.Merge(args, shards)
			if err != nil {
				return err
			}
			scenario, err := scenarios.Parse(merged.File, merged.Scenario)
			if err != nil {
				return err
			}
			results, err := a.eachPoint(ctx, merged.File, scenario, func(i int, _ func(float64)) (sim.Result, error) {
				model := scenario.Points[i].Model
				return sim.Simulate(ctx, model, sim.Options{Journal: merged.Journal(i), Solvable: validate.Solvable(model)})
			})
			if err != nil {
				return err
			}
			return a.publish(&out, "run", scenario, results, nil)
		},
	}
	out.bind(cmd)
	cmd.Flags().IntVar(&shards, "shards", 0, "expect `N` shards, so that the missing are named even if none has finished")
	return cmd
}
