package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/scenarios"
)

func init() { commands = append(commands, (*app).exampleCommand) }

func (a *app) exampleCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "example [NAME]",
		Short: "List the built-in scenarios, or print one",
		Example: `  burstq example
  burstq example push-out > port.toml
  burstq example fonseca/table-5 | burstq solve -`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(scenarios.Examples(), cobra.ShellCompDirectiveNoFileComp),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.listScenarios(scenarios.Examples())
			}
			text, err := scenarios.Example(args[0])
			if err == nil {
				_, err = a.stdout.Write(text)
			}
			return err
		},
	}
}

func (a *app) listScenarios(names []string) error {
	grid := render.Grid{Header: []string{"name", "scenario"}}
	for _, name := range names {
		text, err := scenarios.Example(name)
		if err != nil {
			return err
		}
		scenario, err := scenarios.Parse(name, text)
		if err != nil {
			return err
		}
		grid.Rows = append(grid.Rows, []string{name, scenario.Name})
	}
	_, err := io.WriteString(a.stdout, grid.Text())
	return err
}
