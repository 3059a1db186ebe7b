package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/internal/atomicfile"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

// packetLog holds the flags that ask for a record of each packet.
type packetLog struct {
	file  string
	flows bool
}

func (l *packetLog) bind(cmd *cobra.Command) {
	cmd.Flags().StringVar(&l.file, "log", "", "write a line of CSV to `FILE` for each packet and queue of one replication")
	cmd.Flags().BoolVar(&l.flows, "flows", false, "with --log, "+flowsUsage)
}

func (l *packetLog) check(out *output) error {
	switch {
	case l.file == "" && l.flows:
		return bad.Key("--flows", "names the flows in a log; add --log FILE")
	case l.file == "":
		return nil
	case l.file == "-" && out.file == "":
		return bad.Key("--log", "would share standard output with the results; give --out FILE for those")
	case l.file == "-":
		return nil
	case filepath.Clean(l.file) == filepath.Clean(out.file):
		return bad.Key("--log", "names the same file as --out; name another")
	}
	if err := atomicfile.Check(l.file); err != nil {
		return bad.Key("--log", fmt.Sprintf("cannot write %s: %v; name a file in a folder that you can write to", l.file, err))
	}
	return nil
}

// writeLog writes the log, if one is asked for.
func (a *app) writeLog(ctx context.Context, l *packetLog, scenario *scenarios.Scenario) error {
	if l.file == "" {
		return nil
	}
	model, err := onePoint(scenario, "a log")
	if err != nil {
		return err
	}
	if model.Time == sim.Fluid {
		return bad.Key("--log", "records packets, and fluid has none; burstq timeline --format csv gives its path")
	}
	path, err := sim.NewSamplePath(model)
	if err != nil {
		return err
	}
	path.Flows = l.flows
	from := *cmp.Or(model.Run.Warmup, new(0.0))
	if model.Time == sim.Slotted && from > 0 { // a cell arrives at the end of its slot
		from += 0.5
	}
	write := func(w io.Writer) error { return render.Log(ctx, w, path, from*cmp.Or(model.Units.Time, 1)) }
	if l.file == "-" {
		return write(a.stdout)
	}
	if err := atomicfile.Write(l.file, write); err != nil {
		return err
	}
	a.remark("wrote " + l.file)
	return nil
}
