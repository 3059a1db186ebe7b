package main

import (
	"github.com/spf13/cobra"

	"github.com/burstq/burstq/sim"
)

func init() { commands = append(commands, (*app).runCommand) }

func (a *app) runCommand() *cobra.Command {
	var in input
	var out output
	cmd := &cobra.Command{
		Use:   "run FILE",
		Short: "Simulate a scenario",
		Long: `Simulate a scenario, and report each measure with its confidence interval.

Without a length under [run], it goes on until every interval is within 2% of its
value, for at most 10 s a point. Ctrl-C prints what it has.`,
		Example: `  burstq run port.toml
  burstq run port.toml --set queue.port.capacity=50 --set run.precision=0.005
  burstq run sweep.toml --out results.csv
  burstq example tandem | burstq run - --format json`,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			scenario, err := a.load(ctx, args[0], &in)
			if err != nil {
				return err
			}
			results, err := a.eachPoint(ctx, args[0], scenario, func(i int, progress func(float64)) (sim.Result, error) {
				return sim.Simulate(ctx, scenario.Points[i].Model, sim.Options{Workers: in.workers, Progress: progress})
			})
			return a.publish(&out, "run", scenario, results, err)
		},
	}
	in.bind(cmd)
	out.bind(cmd)
	return cmd
}
