package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/validate"
)

func init() { commands = append(commands, (*app).describeCommand) }

// describing holds the flags of burstq describe.
type describing struct {
	traceFlags
	in      input
	out     output
	options validate.DescribeOptions
}

func (a *app) describeCommand() *cobra.Command {
	var d describing
	cmd := &cobra.Command{
		Use:   "describe FILE",
		Short: "Say how bursty the traffic of a scenario or a trace is",
		Long: `For each source and each queue's input and output, give the rate, the peak, the squared
coefficient of variation (scv), the autocorrelation by lag, the index of dispersion by the
length of the window, with its limit, and the effective bandwidth by theta.

Markov sources are described exactly, and traces from their samples. A note says what is
left out, and why. FILE may be a capture, or with --values a trace, read as burstq fit reads it.`,
		Example: `  burstq describe port.toml
  burstq describe port.toml --out traffic.html
  burstq describe gaps.txt.gz --values gaps --load 0.8 --out trace.png`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if !cmd.Flags().Changed("values") && !isCapture(args[0]) {
				return a.describeScenario(cmd.Context(), &d, args[0])
			}
			// A slot of one second, the default, would hide every burst of a capture.
			if isCapture(args[0]) && !slices.ContainsFunc([]string{"time", "slot", "load", "cell-size"}, cmd.Flags().Changed) {
				d.time = sim.Continuous.String()
			}
			if err := d.check(cmd).Err(); err != nil {
				return err
			}
			return a.describeTrace(cmd.Context(), &d, args[0])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	d.bind(cmd)
	var ofTrace []*pflag.Flag
	flags.VisitAll(func(flag *pflag.Flag) { ofTrace = append(ofTrace, flag) })
	flags.Float64SliceVar(&d.options.Lags, "lag", nil, "give the autocorrelation at these `LAGS`, such as 1,2,10")
	flags.Float64SliceVar(&d.options.Windows, "window", nil, "give the index of dispersion over these `TIMES`")
	flags.Float64SliceVar(&d.options.Thetas, "theta", nil, "give the effective bandwidth at these `THETAS`")
	d.in.bind(cmd)
	d.out.bind(cmd)
	cmd.ValidArgsFunction = nil // a trace may have any extension
	cmd.PreRunE = func(*cobra.Command, []string) error {
		given := slices.IndexFunc(ofTrace, func(flag *pflag.Flag) bool { return flag.Changed })
		if given >= 0 && !flags.Changed("values") && !isCapture(flags.Arg(0)) {
			return bad.Key(
				"--"+ofTrace[given].Name,
				"is for a trace; add --values if FILE is one, or change a scenario with --set",
			)
		}
		return d.out.check()
	}
	return cmd
}

func (a *app) describeScenario(ctx context.Context, d *describing, file string) error {
	scenario, err := a.load(ctx, file, &d.in)
	if bad.Is(err) && !slices.Contains([]string{".toml", ".json", ""}, strings.ToLower(filepath.Ext(file))) {
		const cure = "was read as a scenario; if it is a trace, add --values counts, gaps or timestamps"
		return errors.Join(err, &bad.Input{File: file, Text: cure})
	} else if err != nil {
		return err
	}
	return a.describe(ctx, d, file, scenario)
}

func (a *app) describeTrace(ctx context.Context, d *describing, file string) error {
	remove, err := d.locate(ctx, file, a.stdin)
	defer remove()
	if err != nil {
		return err
	}
	if err := yielding(ctx, func() error { _, _, err := d.trace.Extent(); return err }); err != nil {
		return d.blame(err)
	}
	scenario, err := scenarios.Parse("trace", []byte(d.scenario()), d.in.set...)
	if err != nil {
		return err
	}
	d.options.SourcesOnly = true
	return a.describe(ctx, d, file, scenario)
}

// scenario returns one that replays the trace. It must have a queue, which is not described.
func (d *describing) scenario() string {
	var text strings.Builder
	word := func(key, value string) {
		if quoted, err := json.Marshal(value); value != "" && err == nil { // TOML shares the escapes of JSON
			fmt.Fprintf(&text, "%s = %s\n", key, quoted)
		}
	}
	number := func(key string, value float64) {
		if value != 0 {
			fmt.Fprintf(&text, "%s = %v\n", key, value)
		}
	}
	word("name", filepath.Base(d.shown))
	word("time", strings.ToLower(d.time))
	text.WriteString("[queue.port]\ncapacity = 100\n[source.trace]\n")
	word("kind", d.trace.Kind())
	word("file", d.trace.File)
	word("values", d.trace.Values.String())
	word("column", d.trace.Column)
	word("size_column", d.trace.SizeColumn)
	word("separator", d.trace.Separator)
	word("decimal", d.trace.Decimal)
	word("date_order", d.trace.DateOrder)
	word("interface", d.trace.Interface)
	word("filter", d.trace.Filter)
	number("mtu", d.trace.MTU)
	number("cell_size", d.trace.CellSize)
	number("slot", d.trace.Slot)
	number("load", d.trace.Load)
	number("skip", float64(d.trace.Skip))
	fmt.Fprintf(&text, "spread = %t\n", d.trace.Spread)
	return text.String()
}

func (a *app) describe(ctx context.Context, d *describing, file string, scenario *scenarios.Scenario) error {
	results, err := a.eachPoint(ctx, file, scenario, func(i int, _ func(float64)) (sim.Result, error) {
		return validate.DescribeWith(ctx, scenario.Points[i].Model, d.options)
	})
	return a.publish(&d.out, "describe", scenario, results, err)
}
