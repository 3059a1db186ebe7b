package main

import (
	"fmt"

	"github.com/burstq/burstq/internal/report"
	"github.com/spf13/cobra"
)

func init() { commands = append(commands, (*app).versionCommand) }

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  burstq version",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			_, err := fmt.Fprintln(a.stdout, "burstq", report.Version)
			return err
		},
	}
}
