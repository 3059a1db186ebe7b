package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// input holds the flags of the commands that read a scenario.
type input struct {
	set     []string
	workers int
}

// bind gives cmd its one FILE argument and the flags that go with it.
func (in *input) bind(cmd *cobra.Command) {
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("give one scenario FILE, or - for standard input, not %d; burstq example prints some to start from", len(args))
		}
		return checkWorkers(in.workers)
	}
	cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"toml", "json"}, cobra.ShellCompDirectiveFilterFileExt)
	cmd.Flags().StringArrayVar(&in.set, "set", nil, "change a scenario key, as `KEY=VALUE`; repeatable")
	bindWorkers(cmd, &in.workers)
}

func bindWorkers(cmd *cobra.Command, workers *int) {
	cmd.Flags().IntVar(workers, "workers", 0, "work on `N` threads (default: one for each core); the numbers do not depend on it")
}

func checkWorkers(workers int) error {
	const most = 4096
	if workers < 0 || workers > most {
		return fmt.Errorf("--workers is %d; give a number from 1 to %d", workers, most)
	}
	return nil
}

// fileName returns the name of FILE in messages.
func fileName(file string) string {
	if file == "-" {
		return "standard input"
	}
	return file
}

// load reads a scenario. It gives way to Ctrl-C, since standard input or a long trace may keep it waiting.
func (a *app) load(ctx context.Context, file string, in *input) (*scenarios.Scenario, error) {
	var scenario *scenarios.Scenario
	done := make(chan error, 1)
	go func() {
		var err error
		if file == "-" {
			scenario, err = a.parseStdin(in.set)
		} else {
			scenario, err = scenarios.Load(file, in.set...)
		}
		done <- err
	}()
	select {
	case err := <-done:
		if err != nil {
			return nil, err
		}
		a.repeatNotes([]report.Point{report.NewPoint(nil, sim.Result{Warnings: scenario.Warnings})}, false)
		return scenario, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (a *app) parseStdin(set []string) (*scenarios.Scenario, error) {
	const enough = 64 << 20 // beyond the reader's own limit, so that it refuses an endless input
	text, err := io.ReadAll(io.LimitReader(a.stdin, enough))
	if err != nil {
		return nil, errors.Join(&bad.Input{File: fileName("-"), Text: "cannot be read"}, err)
	}
	return scenarios.Parse(fileName("-"), text, set...)
}
