package main

import (
	"github.com/spf13/cobra"

	"github.com/burstq/burstq/scenarios"
)

func init() { commands = append(commands, (*app).schemaCommand) }

func (a *app) schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema of scenarios, for editors",
		Long: `Print the JSON Schema of scenarios. An editor that uses Taplo completes and checks a
scenario whose first line is:

  #:schema ./burstq.schema.json`,
		Example: "  burstq schema > burstq.schema.json",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			_, err := a.stdout.Write(scenarios.Schema())
			return err
		},
	}
}
