package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// input holds the flags of the commands that read a scenario.
type input struct {
	set     []string
	workers int
	seed    string
	// varied, if set, is a key whose value in the file need not give a model.
	varied string
}

// bind gives cmd its one FILE argument and the flags that go with it.
func (in *input) bind(cmd *cobra.Command) {
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf(
				"give one scenario FILE, the name of an example, or - for standard input, not %d; burstq example lists some",
				len(args),
			)
		}
		if cmd.Flags().Changed("seed") {
			in.set = append(in.set, "run.seed="+in.seed)
		}
		return checkWorkers(in.workers)
	}
	cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"toml", "json"}, cobra.ShellCompDirectiveFilterFileExt)
	cmd.Flags().StringArrayVar(&in.set, "set", nil, "change a scenario key, as `KEY=VALUE`; repeatable")
	cmd.Flags().StringVar(&in.seed, "seed", "", "start the random streams from `N`, as run.seed does")
	bindWorkers(cmd, &in.workers)
}

func bindWorkers(cmd *cobra.Command, workers *int) {
	cmd.Flags().
		IntVar(workers, "workers", 0, "work on `N` threads (default: one for each core); the numbers do not depend on it")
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
		parse, err := a.parser(file)
		if err == nil {
			scenario, err = in.read(parse)
		}
		done <- err
	}()
	select {
	case err := <-done:
		if err != nil {
			return nil, err
		}
		a.repeatNotes([]report.Point[sim.Row]{report.NewPoint[sim.Row](nil, nil, nil, scenario.Warnings)}, false)
		return scenario, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// parser reads a scenario under some settings.
type parser func(set ...string) (*scenarios.Scenario, error)

func (a *app) parser(file string) (parser, error) {
	if _, err := os.Stat(file); file != "-" && filepath.Ext(file) == "" && err != nil {
		if text, err := scenarios.Example(file); err == nil {
			return func(set ...string) (*scenarios.Scenario, error) { return scenarios.Parse(file, text, set...) }, nil
		}
	}
	if file != "-" {
		return func(set ...string) (*scenarios.Scenario, error) { return scenarios.Load(file, set...) }, nil
	}
	const enough = 64 << 20 // beyond the reader's own limit, so that it refuses an endless input
	text, err := io.ReadAll(io.LimitReader(a.stdin, enough))
	if err != nil {
		return nil, errors.Join(&bad.Input{File: fileName("-"), Text: "cannot be read"}, err)
	}
	return func(set ...string) (*scenarios.Scenario, error) { return scenarios.Parse(fileName("-"), text, set...) }, nil
}

// read parses the scenario. If its model is at fault, it tries whether some power of 2 for the varied key mends that.
func (in *input) read(parse parser) (*scenarios.Scenario, error) {
	const farthest = 50
	scenario, err := parse(in.set...)
	ofModel := func(fault bad.Input) bool {
		return strings.HasPrefix(fault.Key, "queue.") || strings.HasPrefix(fault.Key, "source.") ||
			strings.HasPrefix(fault.Key, "pool.")
	}
	if in.varied == "" || !slices.ContainsFunc(bad.All(err), ofModel) {
		return scenario, err
	}
	for power := range farthest {
		for _, value := range []float64{math.Ldexp(1, power), math.Ldexp(0.5, -power)} {
			for _, unit := range []units.Unit{units.None, units.Bytes, units.BytesPerSecond, units.PerSecond, units.Seconds} {
				setting := fmt.Sprint(in.varied, "=", value, " ", unit)
				if mended, err := parse(append(slices.Clone(in.set), setting)...); err == nil {
					return mended, nil
				}
			}
		}
	}
	return nil, err
}
