package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func init() { commands = append(commands, (*app).solveCommand) }

func (a *app) solveCommand() *cobra.Command {
	var in input
	var out output
	options := validate.Options{Fallback: true}
	var solvers strings.Builder
	for name, about := range validate.Methods() {
		fmt.Fprintf(&solvers, "\n  %-19s %s", name, about)
	}
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Answer a scenario by analysis",
		Long: `Run each solver that fits a scenario and should take under 30 s, and say which were
skipped and why. A row is "exact" only if it is exact for this model. The classical
approximations run with --approximations, and where the exact chain is too large.

Solvers:` + solvers.String(),
		Example: `  burstq solve port.toml
  burstq solve port.toml --method tagged-cell --set queue.port.capacity=200`,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			scenario, err := a.load(ctx, args[0], &in)
			if err != nil {
				return err
			}
			options.Brief = out.file == "" && formats[out.format] == ".txt" // the table has one line for each measure
			var refusal error
			solved := 0
			results, err := a.eachPoint(ctx, args[0], scenario, func(i int, _ func(float64)) (sim.Result, error) {
				result, err := a.analyse(ctx, scenario, i, options)
				if errors.Is(err, validate.ErrNoSolver) {
					refusal = err
					result.Warnings = append(result.Warnings, validate.ErrNoSolver.Error())
					return result, nil
				}
				solved++
				return result, err
			})
			if err == nil && solved == 0 {
				return fmt.Errorf("%s: %w\n  burstq run simulates it", fileName(args[0]), refusal)
			}
			return a.publish(&out, "solve", scenario, results, err)
		},
	}
	in.bind(cmd)
	out.bind(cmd)
	bindMethod(cmd, &options)
	return cmd
}

func bindMethod(cmd *cobra.Command, options *validate.Options) {
	cmd.Flags().StringVar(&options.Method, "method", "", "run only the solver of this `NAME`, even if it takes long")
	cmd.Flags().BoolVar(&options.Approximations, "approximations", false, "run the classical approximations too")
	var choices []cobra.Completion
	for name, about := range validate.Methods() {
		choices = append(choices, cobra.CompletionWithDesc(name, about))
	}
	_ = cmd.RegisterFlagCompletionFunc("method", cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}
