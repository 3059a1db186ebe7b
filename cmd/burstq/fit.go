package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/stat"

	"github.com/burstq/burstq/cmd/internal/fit"
	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

func init() { commands = append(commands, (*app).fitCommand) }

// fitting holds the flags of burstq fit.
type fitting struct {
	traceFlags
	options   fit.Options
	name, out string
	meanSize  float64 // of the packets, or 1
}

func (a *app) fitCommand() *cobra.Command {
	var f fitting
	cmd := &cobra.Command{
		Use:   "fit TRACE",
		Short: "Fit a source to a measured trace",
		Long: `Print a [source] table that behaves like a trace: two states, or a superposition of up to
four two-state components. It is fitted to the variance of the trace over all time scales
and to its loss and delay in a queue. Its comments show these beside the trace's own, and
two tests that were no targets: half the load, and the second half of the trace.
With --time continuous, packets keep their sizes.

The fit is for one scale of time, so give the --slot or --load that you mean to study.
TRACE is a capture or text, plain or packed; - is standard input.`,
		Example: `  burstq fit gaps.txt.gz --values gaps --load 0.8 > port.toml
  burstq fit counts.txt --values counts --components 1
  burstq fit packets.csv --values timestamps --column Time --size-column Length --cell-size 48 --slot 1e-4`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("give one TRACE file, or - for standard input, not %d", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.check(cmd); err != nil {
				return err
			}
			return a.fit(cmd.Context(), &f, args[0])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.bind(cmd)
	flags.IntVar(
		&f.options.Components, "components", 0,
		"superpose `N` two-state components, 1 to 4 (default: as few as fit well)",
	)
	flags.Float64Var(
		&f.options.Rate, "rate", 0,
		"fit for a queue that serves so many `CELLS` a slot, or bytes of packets with sizes (default 1, or enough for a load of 1 or more)",
	)
	flags.IntSliceVar(
		&f.options.Capacities, "capacity", nil,
		"fit the loss and delay at these `CAPACITIES` (default 10, 100 and 1000 times the rate)",
	)
	flags.StringVar(&f.name, "name", "fit", "call the source `NAME`")
	flags.StringVarP(&f.out, "out", "o", "", "write the table to `FILE`")
	return cmd
}

func (f *fitting) check(cmd *cobra.Command) error {
	faults := f.traceFlags.check(cmd)
	f.options.Continuous = f.continuous
	if cmd.Flags().Changed("rate") && faults.Positive("--rate", f.options.Rate) && !f.continuous {
		faults.Whole("--rate", f.options.Rate, 1, limits.SlotRate)
	}
	if cmd.Flags().Changed("components") {
		faults.Whole("--components", float64(f.options.Components), 1, fit.MaxComponents)
	}
	const mostCapacities = 12
	f.options.Capacities = slices.Compact(slices.Sorted(slices.Values(f.options.Capacities)))
	if len(f.options.Capacities) > mostCapacities {
		faults.Add(
			"--capacity",
			fmt.Sprintf("lists %d capacities; give at most %d", len(f.options.Capacities), mostCapacities),
		)
	}
	for _, capacity := range f.options.Capacities {
		faults.Whole("--capacity", float64(capacity), max(1, f.slotRate()), limits.Capacity)
	}
	if _, err := f.queue(`kind = "poisson"`+"\nload = 0", 1, 1); err != nil {
		faults.Add(
			"--name",
			fmt.Sprintf("%q cannot name a source; give up to %d letters, digits, - or _", f.name, limits.NameLength),
		)
	}
	if f.out != "" && f.out != "-" {
		if err := atomicfile.Check(f.out); err != nil {
			faults.Add(
				"--out", fmt.Sprintf("cannot write %s: %v; name a file in a folder that you can write to", f.out, err),
			)
		}
	}
	return faults.Err()
}

// slotRate returns the cells that leave at once.
func (f *fitting) slotRate() float64 {
	if f.options.Continuous {
		return 1
	}
	return f.options.Rate
}

func (a *app) fit(ctx context.Context, f *fitting, file string) error {
	remove, err := f.locate(ctx, file, a.stdin)
	defer remove()
	if err != nil {
		return err
	}
	var load, duration float64
	var replay sources.Replay
	err = yielding(ctx, func() (err error) {
		if replay, err = f.replay(); err == nil {
			load, duration, err = replay.Extent()
		}
		return err
	})
	if err == nil {
		a.repeatNotes([]report.Point[sim.Row]{report.NewPoint[sim.Row](nil, nil, nil, f.trace.Warnings())}, false)
		err = f.chooseQueue(load)
	}
	var fitted fits
	if err == nil {
		var halves sync.WaitGroup
		halves.Go(func() { fitted.firstHalf, fitted.secondHalf, _ = fit.Halves(ctx, replay, f.options) }) // nil if too short
		fitted.Fit, err = fit.Trace(ctx, replay, f.options)
		halves.Wait()
	}
	if err != nil {
		return f.blame(err)
	}
	text, err := a.describeFit(ctx, f, &fitted, load, duration)
	if err != nil {
		return err
	}
	write := func(w io.Writer) error { _, err := io.WriteString(w, text); return err }
	if f.out == "" || f.out == "-" {
		return write(a.stdout)
	}
	if err := atomicfile.Write(f.out, write); err != nil {
		return errors.Join(fmt.Errorf("cannot write %s, so the fit is on standard output: %w", f.out, err), write(a.stdout))
	}
	a.remark("wrote " + f.out)
	return nil
}

// replay returns the trace. In continuous time its packets keep their sizes, and the rate then counts those of the mean size.
func (f *fitting) replay() (sources.Replay, error) {
	f.meanSize = 1
	packets, err := f.trace.Packets(!f.continuous)
	if err != nil || packets.Size.Values == nil {
		return f.trace, err
	}
	f.options.Size, f.meanSize = packets.Size, stat.Mean(packets.Size.Values, packets.Size.Weights)
	f.options.Rate /= f.meanSize
	return packets.Replay, nil
}

// yielding runs work, but gives way to Ctrl-C.
func yielding(ctx context.Context, work func() error) error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

// chooseQueue fills in the rate and the capacities.
func (f *fitting) chooseQueue(load float64) error {
	const usual = 0.8 // of the rate
	o := &f.options
	if load >= 1 {
		o.Rate = cmp.Or(o.Rate, math.Ceil(load/usual))
	}
	o.Rate = cmp.Or(o.Rate, 1)
	if o.Rate <= load {
		return bad.Key("rate", fmt.Sprintf("is not above the trace's load of %.6g; raise it, or lower the load", load*f.meanSize))
	}
	if f.slotRate() > limits.Batch {
		return bad.Key(
			"slot",
			fmt.Sprintf(
				"must leave a load and a rate of at most %d cells a slot, and the load is %.6g; give a shorter slot, a load or larger cells",
				limits.Batch, load,
			),
		)
	}
	if len(o.Capacities) == 0 {
		unit := int(f.slotRate())
		o.Capacities = []int{10 * unit, 100 * unit, 1000 * unit}
	}
	if float64(o.Capacities[0]) < f.slotRate() {
		return bad.Key("capacity", fmt.Sprintf("is below the rate of %g; raise it", o.Rate))
	}
	return nil
}
