// Burstq simulates and solves bursty traffic in priority buffers.
//
// Run "burstq help" for its commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

// The exit codes.
const (
	exitDone        = 0
	exitFinding     = 1
	exitBadInput    = 2
	exitFailure     = 3
	exitInterrupted = 130
)

// finding is a disagreement or a missed target: the command worked, and its answer is no.
type finding string

func (f finding) Error() string { return string(f) }

// app is what the commands share.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	quiet, verbose bool
	// solve is validate.Solve, or in a test a solver that is given a wrong model.
	solve func(context.Context, sim.Model, validate.Options) (sim.Result, error)
}

// commands holds the makers of the commands. Each command's file adds its own.
var commands []func(*app) *cobra.Command

func main() {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limits.SolverBytes) // or garbage could double what a large solver is allowed
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the program at once
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, solve: validate.Solve}
	os.Exit(a.execute(ctx, os.Args[1:]))
}

// execute runs a command line and returns its exit code.
func (a *app) execute(ctx context.Context, args []string) int {
	root := a.root()
	root.SetArgs(args)
	began := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		began = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return exitDone
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		return exitInterrupted
	}
	for line := range strings.Lines(strings.TrimSpace(err.Error())) {
		if strings.TrimSpace(line) != "" && !strings.HasPrefix(line, " ") && !strings.HasPrefix(line, "\t") {
			line = "burstq: " + line
		}
		fmt.Fprintln(a.stderr, render.Printable(strings.TrimRight(line, "\n")))
	}
	switch {
	case !began:
		fmt.Fprintf(a.stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitBadInput
	case bad.Is(err), errors.Is(err, validate.ErrNoSolver):
		return exitBadInput
	case errors.As(err, new(finding)):
		return exitFinding
	}
	return exitFailure
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "burstq",
		Short: "Loss and delay of bursty traffic in priority buffers",
		Long: `burstq answers "how much is lost, and how long does it wait?" for bursty traffic
in priority buffers. A TOML scenario is answered by simulation, by analysis, or by both.

Exit codes: 0 done, 1 a disagreement or a missed target, 2 bad input or usage,
3 any other failure, 130 interrupted.`,
		Example: `  burstq example push-out > port.toml
  burstq validate port.toml
  burstq run port.toml --set queue.port.push_out=fifd --out results.html`,
		Version:       report.Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("burstq {{.Version}}\n")
	root.PersistentFlags().
		BoolVarP(&a.quiet, "quiet", "q", false, "print no progress or remarks, only results, warnings and errors")
	root.PersistentFlags().BoolVar(&a.verbose, "verbose", false, "also say why each solver that was not used was skipped")
	for _, command := range commands {
		root.AddCommand(command(a))
	}
	return root
}

// remark tells the user something on standard error, unless --quiet is set.
func (a *app) remark(text string) {
	if !a.quiet {
		fmt.Fprintln(a.stderr, render.Printable(text))
	}
}
