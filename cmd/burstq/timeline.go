package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/burstq/burstq/cmd/internal/render"
	"github.com/burstq/burstq/cmd/internal/timeline"
	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios"
	"github.com/burstq/burstq/sim"
)

func init() { commands = append(commands, (*app).timelineCommand) }

// drawing holds the flags of burstq timeline.
type drawing struct {
	in       input
	out      output
	from, to string
	options  timeline.Options
}

const flowsUsage = "name the flows of a capture, which puts its addresses into the output"

func (a *app) timelineCommand() *cobra.Command {
	var d drawing
	cmd := &cobra.Command{
		Use:   "timeline FILE",
		Short: "Draw one sample path, and list its worst episodes",
		Long: `Follow one replication from time 0, and list its worst busy periods: when each began, how
long it lasted, what it lost, and who sent the traffic that made it.

--out draws the content by class, the arrival rate and the losses over time: as a page that
can zoom, a figure, or CSV. Each point holds the greatest content of its stretch of time.`,
		Example: `  burstq timeline capture --flows --out bursts.html
  burstq timeline push-out --to 2000 --out path.png`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.timeline(cmd.Context(), &d, args[0]) },
	}
	d.in.bind(cmd)
	d.out.extensions = slices.Sorted(maps.Keys(render.TimelineWriters))
	d.out.bind(cmd)
	flags := cmd.Flags()
	flags.StringVar(&d.from, "from", "", "draw from this `TIME` on")
	flags.StringVar(&d.to, "to", "", "draw up to this `TIME` (default: the end of the trace or of the run)")
	flags.StringVar(&d.options.Place, "place", "", "draw only this `PLACE`, such as queue.port or pool.chip")
	flags.IntVar(&d.options.Episodes, "episodes", 10, "list the `N` worst episodes")
	flags.IntVar(&d.options.Points, "points", 2000, "thin the path to `N` points, and as many again around the episodes")
	flags.BoolVar(&d.options.Flows, "flows", false, flowsUsage)
	return cmd
}

// onePoint returns the model of a scenario that is no sweep.
func onePoint(scenario *scenarios.Scenario, what string) (sim.Model, error) {
	if len(scenario.Points) > 1 {
		return sim.Model{}, bad.Key("sweep", fmt.Sprintf(
			"has %d points, and %s is of one; give each swept key a value with --set, as in --set '%s=...'",
			len(scenario.Points), what, report.SetOf(scenario.Points[0].Set)[0].Key))
	}
	return scenario.Points[0].Model, nil
}

// check fills in the options.
func (d *drawing) check(model *sim.Model) error {
	const mostPoints, mostEpisodes = 100_000, 1000
	var faults bad.List
	unit, example := units.None, "a number"
	if model.Units.Time > 0 {
		unit, example = units.Seconds, "one with its unit, such as 20ms"
	}
	time := func(flag, text string) float64 {
		q, err := units.Parse(cmp.Or(text, "0"))
		if err != nil || q.Unit != unit && q.Value != 0 || !(q.Value >= 0) || math.IsInf(q.Value, 1) {
			faults.Add(flag, fmt.Sprintf("%q is no time of this scenario; give %s", text, example))
		}
		return q.Value
	}
	o := &d.options
	o.From, o.To = time("--from", d.from), time("--to", d.to)
	if faults == nil && d.to != "" && o.To <= o.From {
		faults.Add("--to", "is not after --from; raise it")
	}
	faults.Whole("--points", float64(o.Points), 1, mostPoints)
	faults.Whole("--episodes", float64(o.Episodes), 1, mostEpisodes)
	if o.Place != "" && !strings.Contains(o.Place, ".") {
		o.Place = sim.PlaceQueue + o.Place
	}
	return faults.Err()
}

func (a *app) timeline(ctx context.Context, d *drawing, file string) error {
	scenario, err := a.load(ctx, file, &d.in)
	if err != nil {
		return err
	}
	model, err := onePoint(scenario, "a timeline")
	if err != nil {
		return bad.InFile(fileName(file), err)
	}
	if err := d.check(&model); err != nil {
		return err
	}
	t, err := timeline.Draw(ctx, model, d.options)
	if err != nil {
		return bad.InFile(fileName(file), err)
	}
	t.Name = scenario.Name
	time := func(v float64) string { return units.Quantity{Value: v, Unit: t.TimeUnit}.Format(6) }
	t.Notes = slices.Insert(t.Notes, 0, fmt.Sprintf(
		"one path, with seed %d, from time %s to %s; an episode is a busy period, and they are ranked by loss and then by peak",
		*cmp.Or(model.Run.Seed, new(uint64(1))), time(t.Edges[0]), time(t.Edges[len(t.Edges)-1])))
	write := func(w io.Writer, extension string) error { return render.TimelineWriters[extension](w, t) }
	a.repeatNotes([]report.Point[sim.Row]{report.NewPoint[sim.Row](nil, nil, nil, t.Warnings)}, false)
	err = a.deliver(&d.out, nil, write)
	if d.out.file != "" && d.out.format == "" && !a.quiet && err == nil {
		err = errors.Join(err, write(a.stdout, ".txt"))
	}
	return err
}
