package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/trace"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// traceFlags holds the flags of the commands that read a trace without a scenario.
type traceFlags struct {
	trace        sources.Trace
	values, time string
	continuous   bool
	shown        string // the trace's name in messages
}

var (
	traceValues = []string{sources.Counts.String(), sources.Gaps.String(), sources.Timestamps.String()}
	cellTimes   = []string{sim.Slotted.String(), sim.Continuous.String()}
)

func (f *traceFlags) bind(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.values, "values", "", "the main column holds `counts`, gaps or timestamps (text needs it)")
	flags.StringVar(&f.trace.Column, "column", "", "the main column, by `NAME` or by number from 1")
	flags.StringVar(&f.trace.SizeColumn, "size-column", "", "the column of sizes, by `NAME` or number")
	flags.Float64Var(&f.trace.CellSize, "cell-size", 0, "cut sizes or counts into cells of this `SIZE`")
	flags.BoolVar(&f.trace.Spread, "spread", false, "space a line's cells evenly up to the next line's time")
	flags.Float64Var(&f.trace.Slot, "slot", 0, "a slot lasts this `TIME` in the trace's unit (default 1)")
	flags.Float64Var(&f.trace.Load, "load", 0, "choose the slot that gives so many `CELLS` a slot")
	flags.StringVar(
		&f.trace.Separator, "separator", "", "the `SIGN` between columns, or tab or space (default: from the file)",
	)
	flags.StringVar(&f.trace.Decimal, "decimal", "", "the decimal `MARK`, . or , (default: from the file)")
	flags.IntVar(&f.trace.Skip, "skip", 0, "leave out the first `N` lines")
	flags.StringVar(&f.trace.DateOrder, "date-order", "", "the `ORDER` of a date such as 01/02/2024: dmy, mdy or ymd")
	flags.StringVar(&f.trace.Interface, "interface", "", "take the packets of this interface, by `NAME` or number")
	flags.StringVar(&f.trace.Filter, "filter", "", "take the packets that match these `WORDS`, as in tcpdump")
	flags.Float64Var(&f.trace.MTU, "mtu", 0, "warn of frames far above so many `BYTES` (default 1500)")
	flags.StringVar(&f.time, "time", "slotted", "take the trace in `slotted` or continuous time")
	_ = cmd.RegisterFlagCompletionFunc(
		"values", cobra.FixedCompletions(traceValues, cobra.ShellCompDirectiveNoFileComp),
	)
	_ = cmd.RegisterFlagCompletionFunc("time", cobra.FixedCompletions(cellTimes, cobra.ShellCompDirectiveNoFileComp))
}

func (f *traceFlags) check(cmd *cobra.Command) bad.List {
	var faults bad.List
	choose := func(flag, word string, words []string) int {
		i := slices.Index(words, strings.ToLower(word))
		if i < 0 {
			faults.Add(flag, fmt.Sprintf("%q is not known; %s", word, bad.Suggest(word, words)))
		}
		return i
	}
	switch {
	case f.values == "" && isCapture(cmd.Flags().Arg(0)):
		f.trace.Values = sources.Timestamps
	case f.values == "":
		faults.Add(
			"--values",
			"is missing; say whether each line holds counts (cells in an interval), "+
				"gaps (time since the line before) or timestamps",
		)
	default:
		f.trace.Values = sources.TraceValues(choose("--values", f.values, traceValues))
	}
	f.continuous = sim.Time(choose("--time", f.time, cellTimes)) == sim.Continuous
	// To the library 0 means the default, but not to one who types it.
	for _, flag := range []string{"cell-size", "slot", "load", "mtu"} {
		if v, _ := cmd.Flags().GetFloat64(flag); cmd.Flags().Changed(flag) {
			faults.Positive("--"+flag, v)
		}
	}
	return faults
}

func isCapture(file string) bool {
	is, _ := trace.IsCapture(file) // a file that cannot be read is found out later
	return is
}

// locate points the trace at FILE. A trace is read twice, so standard input is
// copied to a file, which remove deletes. That must be called even after an error.
func (f *traceFlags) locate(ctx context.Context, file string, stdin io.Reader) (remove func(), err error) {
	f.trace.File, f.shown = file, fileName(file)
	if file != "-" {
		return func() {}, nil
	}
	spool, err := os.CreateTemp("", "burstq-trace-")
	if err != nil {
		return func() {}, err
	}
	f.trace.File = spool.Name()
	remove = func() {
		_ = spool.Close()
		_ = os.Remove(spool.Name())
	}
	return remove, yielding(ctx, func() error { _, err := io.Copy(spool, stdin); return err })
}

// blame turns the keys of a trace source into this command's flags.
func (f *traceFlags) blame(err error) error {
	if !bad.Is(err) {
		return err
	}
	var faults bad.List
	for _, in := range bad.All(err) {
		if in.Key == "file" {
			in.Key = ""
		}
		if in.File != "" || in.Key == "" {
			in.File = f.shown
		}
		if in.Key != "" {
			in.Key = "--" + strings.ReplaceAll(in.Key, "_", "-")
		}
		faults = append(faults, &in)
	}
	return faults.Err()
}
