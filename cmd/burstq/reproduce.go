package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
	"github.com/burstq/burstq/validate/papers"
)

func init() { commands = append(commands, (*app).reproduceCommand) }

func (a *app) reproduceCommand() *cobra.Command {
	var out output
	var options papers.Options
	cmd := &cobra.Command{
		Use:   "reproduce [all | PAPER | PAPER/TABLE]...",
		Short: "List the papers' tables and figures, or rebuild them",
		Long: `Rebuild the results of four papers: stavrakakis, fonseca, liu-gong and kobayashi-ren.
Each printed value stands beside our analysis and our simulation, with a verdict:
reproduced, close, differs, or not resolved in this run. What had to be assumed
follows each table. burstq example PAPER/TABLE prints its scenario, for you to change.
Small losses of two classes are pursued by rare-event simulation, unless --effort is below 1.

A difference from print is a finding, and exits with 0. If our simulation
contradicts our own exact solver, the exit code is 1.`,
		Example: `  burstq reproduce
  burstq reproduce stavrakakis
  burstq reproduce fonseca/table-35 --effort 10
  burstq reproduce all --out papers.html`,
		ValidArgsFunction: cobra.FixedCompletions(reproducible(), cobra.ShellCompDirectiveNoFileComp),
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) == 0 && (out.file != "" || out.format != ""):
				return errors.New("--format and --out are for results; name a paper, a table or all")
			case options.Effort == 0:
				return errors.New("--effort is 0; give a factor such as 0.1 or 10")
			}
			return checkWorkers(options.Workers)
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.listScenarios(papers.Names())
			}
			return a.reproduce(cmd.Context(), args, options, &out)
		},
	}
	out.bind(cmd)
	bindWorkers(cmd, &options.Workers)
	cmd.Flags().Float64Var(&options.Effort, "effort", 1, "simulate `FACTOR` times as long; 4 halves the intervals")
	return cmd
}

// reproducible returns the words that the command takes.
func reproducible() []string {
	words := []string{"all"}
	for _, name := range papers.Names() {
		if paper, _, _ := strings.Cut(name, "/"); !slices.Contains(words, paper) {
			words = append(words, paper)
		}
		words = append(words, name)
	}
	return words
}

func (a *app) reproduce(ctx context.Context, names []string, options papers.Options, out *output) error {
	bar := a.newProgress(1)
	options.Progress, options.Solve = bar.of(0), a.solve
	results, cause := papers.Reproduce(ctx, names, options)
	bar.finish()
	if errors.Is(cause, context.Canceled) {
		a.remark("interrupted")
	}
	if results == nil || len(results.Tables) == 0 {
		return cause
	}
	if cause != nil {
		out = out.besideExisting()
	}
	data, err := results.MarshalJSON()
	if err != nil {
		return err
	}
	d, err := report.Read[sim.Row]("the results", data)
	if err != nil {
		return err
	}
	err = a.deliver(
		out, tableNotes(d), func(w io.Writer, extension string) error { return render.ByExtension(extension)(w, d) },
	)
	return cmp.Or(err, cause, contradiction(results.Tables))
}

// tableNotes returns the assumptions and warnings of each table as the notes of a point, for standard error.
func tableNotes(d *report.Document[sim.Row]) (points []report.Point[sim.Row]) {
	for _, part := range d.Each() {
		points = append(
			points, report.Point[sim.Row]{Set: part.TableSet(), Notes: slices.Concat(part.Notes, part.Warnings())},
		)
	}
	return append(points, report.Point[sim.Row]{Notes: d.Notes})
}

// contradiction returns a finding for each table in which our simulation disagrees with an exact solver.
func contradiction(tables []papers.Table) (err error) {
	disagrees := func(r sim.Row) bool { return r.Verdict == validate.Disagrees }
	for _, t := range tables {
		if slices.ContainsFunc(t.Points, func(p sim.Result) bool { return slices.ContainsFunc(p.Rows, disagrees) }) {
			err = errors.Join(err, fmt.Errorf("%s: our own %w", t.Name, disagreement(t.Points)))
		}
	}
	return err
}
