package scenarios

import (
	"cmp"
	"fmt"
	"strings"

	distribution "github.com/burstq/burstq/internal/law"
	"github.com/burstq/burstq/internal/trace"
	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

func (c *converter) source(at string, table *tree.Node) *tree.Node {
	quiet := decoder{report: &report{}}
	k, _ := quiet.kindOf(at, table, kinds)
	if k < 0 {
		return table
	}
	kind := kinds[k].name
	table = c.each(at, table, c.span(), "mean_on", "mean_off", "frame", "correlation_time")
	table = c.each(at, table, c.frequency(false), "burst_rate")
	table = c.each(at, table, c.frequency(true), "generator")
	if kind == (sources.BMAP{}).Kind() {
		table = c.each(at, table, c.frequency(true), "d")
	}
	table = c.bucket(at, c.sizes(at, table), "police")
	if kind == (sources.Trace{}).Kind() {
		table = c.trace(at, table)
	}
	size, known := c.meanSize(table)
	flow := c.flow(size)
	if c.time == sim.Slotted && c.cause != "" {
		flow.adjust = func(_ string, _ *tree.Node, cells float64) float64 {
			if cells > 1 && cells < 1+wholeSlack { // the rate of the link, as the queue takes it
				return 1
			}
			return cells
		}
	} else if kinds[k].has("peak") {
		c.require(at, table, "peak", flow)
	}
	for _, key := range []string{"load", "peak", "rate", "mean", "edges", "rates", "variance"} {
		r := flow
		switch {
		case !kinds[k].has(key), key == "rates" && kind == (sources.MMBP{}).Kind(): // the latter are probabilities
			continue
		case key == "variance":
			r = squared(flow)
		}
		converted, unit := c.convert(at, table, key, r)
		c.agree(&dimension{}, at, table, key, unit)
		if table = converted; unit == units.BytesPerSecond && !known && kind == (sources.Trace{}).Kind() {
			c.traceLoads[at] = table.Get(key).Number
		}
	}
	c.sourceAt[at] = table.At
	return table
}

func squared(flow reading) reading {
	r := reading{worth: map[units.Unit]float64{}, example: "4 (Mb/s)^2"}
	for unit, worth := range flow.worth {
		r.worth[unit.Squared()] = worth * worth
	}
	return r
}

// sizes converts one size, or the values of a table of them.
func (c *converter) sizes(at string, table *tree.Node) *tree.Node {
	if size := table.Get("size"); size != nil && size.Kind == tree.Table {
		return table.With("size", c.agreeing(&dimension{}, at+".size", size, c.bytes(), "values"))
	}
	return c.agreeing(&dimension{}, at, table, c.bytes(), "size")
}

// meanSize returns the bytes in a packet or a cell of a converted source, or 1 if they are not known.
func (c *converter) meanSize(table *tree.Node) (size float64, known bool) {
	switch n := table.Get("size"); {
	case c.time == sim.Slotted:
		return cmp.Or(c.cell, 1), true
	case n != nil:
		quiet := decoder{report: &report{}}
		return meanOf(quiet.size("", n)), true
	}
	return 1, false
}

// meanOf returns the mean of some sizes, or 1 if they are at fault.
func meanOf(size sources.Size) float64 {
	if table, err := distribution.NewTable(size.Values, size.Weights); err == nil {
		return table.Mean
	}
	return 1
}

// trace gives a trace the sizes of the model's cells, and the slot that makes its times those of the model.
func (c *converter) trace(at string, table *tree.Node) *tree.Node {
	bytes := c.bytes()
	bytes.worth[units.None] = 1 // as the file counts them
	table = c.each(at, table, bytes, "cell_size", "mtu")
	if c.cause == "" {
		return table
	}
	if cut := table.Get("cell_size"); c.time == sim.Continuous && cut != nil && table.Get("size") == nil {
		table = table.With("size", cut)
	}
	tick, values := 1.0, table.Get("values") // the seconds in the unit that the trace is read in
	counts := values != nil && strings.EqualFold(values.Text, sources.Counts.String())
	if unit := table.Get("time_unit"); unit != nil && (counts || hasUnit(unit)) {
		length := tree.NewText("1 "+unit.Text, unit.At)
		if hasUnit(unit) {
			length = unit
		}
		converted, _ := c.convert(at, table.With("time_unit", length), "time_unit", c.seconds())
		if tick = converted.Get("time_unit").Number; tick > 0 {
			table = table.With("time_unit", nil)
		}
	} else if unit == nil && values != nil && !counts && table.Get("slot") == nil && !isCaptureAt(c.traces, table) {
		table = table.With("time_unit", tree.NewText("s", table.At)) // so that a column named for another unit is noticed
	}
	if slot := table.Get("slot"); slot != nil && slot.Kind == tree.Text {
		c.misfit(slot, at+".slot", `scales the trace, and takes a bare number; give the unit of its times as time_unit`)
	}
	if table.Get("slot") == nil && table.Get("load") == nil && tick > 0 {
		table = table.With("slot", tree.NewNumber(c.slot/tick, table.At))
	}
	return table
}

func isCaptureAt(files *traceFiles, table *tree.Node) bool {
	file := table.Get("file")
	if file == nil || file.Text == "" {
		return false
	}
	is, _ := trace.IsCapture(files.path(file)) // the model's check says what is wrong with the file
	return is
}

// completeSource finishes what needs the decoded source.
func (c *converter) completeSource(s *sources.Source) {
	place := sim.PlaceSource + s.Name
	if s.Police != nil {
		s.Police.PerPacket = c.perPacket[place+".police"]
	}
	size := s.Size
	if t, ok := s.Process.(sources.Trace); ok && size.Values == nil && len(c.faults) == 0 {
		unscaled := t
		unscaled.Load, unscaled.Slot, unscaled.Repeat = 0, 0, 0
		packets, err := unscaled.Packets(false)
		if err != nil { // the model's check says what is wrong with the file
			return
		}
		if size = packets.Size; c.time == sim.Slotted && size.Values != nil {
			t.CellSize = c.cell
		}
		if bytes := c.traceLoads[place]; bytes > 0 {
			t.Load = bytes / meanOf(size)
		}
		s.Process = t
	}
	if at, read := c.sourceAt[place]; read && c.time == sim.Continuous && c.needsSizes != "" && size.Values == nil &&
		len(c.faults) == 0 {
		c.misfit(&tree.Node{At: at}, place+".size", fmt.Sprintf(
			`is missing, and %s counts bits or bytes; give the size of its packets, such as "1500 B" or "imix"`, c.needsSizes,
		))
	}
}
