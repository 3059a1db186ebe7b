package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func init() { commands = append(commands, (*app).validateCommand) }

func (a *app) validateCommand() *cobra.Command {
	var in input
	var out output
	var options validate.Options
	var resume string
	cmd := &cobra.Command{
		Use:   "validate FILE",
		Short: "Simulate and solve a scenario, and compare the two",
		Long: `Answer a scenario twice, by simulation and by each solver that fits, and give every
exact row a verdict: agrees, disagrees or unresolved. A disagreement exits with 1,
and happens by chance in fewer than 1 in 1,000 commands.

An approximation shows its error, and fails only under --tolerance. Your own, from
[approximation.NAME] in the scenario, also gets a note that names its worst point.`,
		Example: `  burstq validate port.toml
  burstq validate tandem.toml --method busy-period --tolerance 0.05`,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			var faults bad.List
			if !faults.Range("--tolerance", options.Tolerance, 0, math.Inf(1)) {
				return faults.Err()
			}
			scenario, err := a.load(ctx, args[0], &in)
			if err != nil {
				return err
			}
			r, err := newRunner(scenario, in.workers, resume)
			if err != nil {
				return err
			}
			pairs := make([]validate.Pair, len(scenario.Points))
			simulated, err := a.eachPoint(ctx, args[0], scenario, func(i int, progress func(float64)) (sim.Result, error) {
				pair := &pairs[i]
				var err error
				if pair.Solved, err = a.analyse(ctx, scenario, i, options); errors.Is(err, validate.ErrNoSolver) {
					pair.Solved.Warnings = append(
						pair.Solved.Warnings, validate.ErrNoSolver.Error()+", so it is only simulated",
					)
				} else if err != nil {
					return pair.Solved, err
				}
				if pair.Simulated, err = r.simulate(ctx, i, progress); len(pair.Simulated.Rows) == 0 {
					return pair.Solved, err
				}
				return pair.Simulated, err
			})
			results, ok := validate.Compare(pairs[:len(simulated)], options)
			if err == nil && !ok {
				err = failure(results, pairs, options)
			}
			err = cmp.Or(err, summarise(scenario, results, options))
			return a.publish(&out, "validate", scenario, results, err)
		},
	}
	in.bind(cmd)
	out.bind(cmd)
	bindMethod(cmd, &options)
	bindResume(cmd, &resume)
	cmd.Flags().
		Float64Var(&options.Tolerance, "tolerance", 0, "fail an approximation whose relative error is surely above this `FRACTION`")
	return cmd
}

// failure says why a comparison did not pass. A model that no solver answers is
// only simulated, with a warning, unless the user asked for a particular check.
func failure(results []sim.Result, pairs []validate.Pair, options validate.Options) error {
	if err := disagreement(results); err != nil {
		return err
	}
	solved := slices.ContainsFunc(pairs, func(p validate.Pair) bool { return len(p.Solved.Rows) > 0 })
	if solved || options.Method != "" || options.Tolerance > 0 {
		return finding("nothing was compared, since no row was both simulated and solved")
	}
	return nil
}

// disagreement names the rows that disagree, if any do.
func disagreement(results []sim.Result) error {
	n, first := 0, ""
	for _, result := range results {
		for _, row := range result.Rows {
			if row.Verdict == validate.Disagrees {
				n++
				first = cmp.Or(first, row.Name()+" by "+row.Method)
			}
		}
	}
	if n == 0 {
		return nil
	}
	return finding(fmt.Sprintf("analysis and simulation disagree in %d rows, first on %s", n, first))
}
