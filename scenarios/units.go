package scenarios

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/burstq/burstq/internal/units"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
)

// converter turns the quantities of one point into the bare numbers of a model, before it is decoded.
// Continuous and fluid time count in seconds and bytes, and slotted time in slots and cells.
type converter struct {
	*decoder
	time       sim.Time
	cause      string  // the key that gives the scenario units; empty if it has none
	slot, cell float64 // the model's unit of time in seconds, and a cell in bytes, or 0
	// needsSizes is a key in bytes or bits, for the sake of which each packet needs a size.
	needsSizes string
	amounts    dimension             // of all fluid
	levels     dimension             // of the tails and the other levels of [measure]
	rooms      map[string]*dimension // by the dotted key of a queue or a pool
	perPacket  map[string]bool       // by the dotted key of a queue, a shaper or a policer
	traceLoads map[string]float64    // in bytes a second, by the dotted key of a source
	sourceAt   map[string]tree.Origin
}

// dimension is whether some keys count bytes or packets, on which they must agree.
type dimension struct {
	unit units.Unit
	key  string // the first that showed it
}

func newConverter(d *decoder, root *tree.Node) *converter {
	d.misread, d.counted = map[*tree.Node]bool{}, map[string]string{}
	c := &converter{
		decoder: d, cause: firstWithUnit(root), slot: 1,
		rooms: map[string]*dimension{}, perPacket: map[string]bool{},
		traceLoads: map[string]float64{}, sourceAt: map[string]tree.Origin{},
	}
	if word := root.Get("time"); word != nil {
		quiet := decoder{report: &report{}}
		c.time = sim.Time(max(quiet.choice("time", word, wordsOf[sim.Time]()), 0))
	}
	return c
}

// scenario returns the tree of a point without units.
func (c *converter) scenario(root *tree.Node) *tree.Node {
	root = c.slotAndCell(root)
	root = c.within(root, "measure", c.measure)
	for _, group := range []struct {
		key     string
		convert func(at string, table *tree.Node) *tree.Node
	}{{"pool", c.pool}, {"queue", c.queue}, {"source", c.source}} {
		root = c.within(root, group.key, func(at string, tables *tree.Node) *tree.Node {
			converted := *tables
			converted.Items = slices.Clone(tables.Items)
			for i, table := range tables.Items {
				if table.Kind == tree.Table {
					converted.Items[i] = group.convert(dotted(at, tables.Keys[i]), table)
				}
			}
			return &converted
		})
	}
	return c.within(root, "run", c.run)
}

// within converts the table under a key of the top, if there is one.
func (c *converter) within(root *tree.Node, key string, convert func(string, *tree.Node) *tree.Node) *tree.Node {
	if table := root.Get(key); table != nil && table.Kind == tree.Table {
		return root.With(key, convert(key, table))
	}
	return root
}

// each converts several keys of a table that take the same.
func (c *converter) each(at string, table *tree.Node, r reading, keys ...string) *tree.Node {
	for _, key := range keys {
		table, _ = c.convert(at, table, key, r)
	}
	return table
}

func (c *converter) slotAndCell(root *tree.Node) *tree.Node {
	for _, k := range []struct {
		key, what string
		into      *float64
		reading
	}{
		{"slot", "length of a slot", &c.slot, c.seconds()},
		{"cell", "size of a cell", &c.cell, reading{worth: map[units.Unit]float64{units.Bytes: 1}, example: "53 B"}},
	} {
		n := root.Get(k.key)
		switch {
		case n == nil && c.time == sim.Slotted && c.cause != "":
			at, _ := locate(root, c.cause)
			c.misfit(&tree.Node{At: at.At}, k.key, fmt.Sprintf(
				`is missing, and %s has a unit; give the %s at the top, as in %[3]s = %[4]q, or set time = "continuous"`,
				c.cause, k.what, k.key, k.example,
			))
			*k.into = 1
		case n == nil:
		case c.time != sim.Slotted:
			c.misfit(n, k.key, "is for slotted time; remove it")
		case n.Kind == tree.Number:
			c.misfit(n, k.key, fmt.Sprintf("is the bare number %v; give the %s with its unit, as in %q", n, k.what, k.example))
		default:
			root, _ = c.convert("", root, k.key, k.reading)
			if *k.into = root.Get(k.key).Number; !(*k.into >= 1e-15 && *k.into <= 1e15) {
				c.misfit(n, k.key, fmt.Sprintf("is %v; give the %s, such as %q", n, k.what, k.example))
				*k.into = 1
			}
		}
	}
	return root
}

// seconds reads a time that stays in seconds.
func (c *converter) seconds() reading {
	return reading{worth: map[units.Unit]float64{units.Seconds: 1}, example: "50 us", counts: "seconds"}
}

// span reads a time of the model.
func (c *converter) span() reading {
	r := c.seconds()
	if c.time == sim.Slotted {
		r.worth[units.Seconds], r.counts = 1/c.slot, "slots"
	}
	return r
}

// frequency reads a rate of events. In a matrix a bare number is one per second.
func (c *converter) frequency(bare bool) reading {
	r := reading{worth: map[units.Unit]float64{units.PerSecond: c.slot}, example: "200/s"}
	if bare {
		r.worth[units.None] = c.slot
	}
	return r
}

// flow reads a rate of packets, or of bits in packets of some mean size.
func (c *converter) flow(size float64) reading {
	r := reading{example: "10 Gb/s", counts: "packets or bytes a second"}
	r.worth = map[units.Unit]float64{units.PerSecond: c.slot, units.BytesPerSecond: c.slot / size}
	if c.time == sim.Slotted {
		r.counts = "cells a slot"
	}
	return r
}

// bytes reads a size that stays in bytes.
func (c *converter) bytes() reading {
	return reading{worth: map[units.Unit]float64{units.Bytes: 1}, example: "1500 B", counts: "bytes"}
}

// room reads a content: in packets if it is bare. Slotted time holds whole cells.
func (c *converter) room() reading {
	r := reading{worth: map[units.Unit]float64{units.Packets: 1, units.Bytes: 1}, example: "150 kB"}
	if c.time == sim.Slotted && c.cell > 0 {
		r.worth[units.Bytes], r.counts = 1/c.cell, "cells"
		r.adjust = func(_ string, n *tree.Node, cells float64) float64 {
			if n.Kind == tree.Text {
				return math.Floor(cells)
			}
			return cells
		}
	}
	return r
}

// agree holds the unit of a key to that of the keys before it.
func (c *converter) agree(d *dimension, at string, table *tree.Node, key string, unit units.Unit) {
	switch unit {
	case units.None:
		return
	case units.BytesPerSecond, units.BytesPerSecond.Squared():
		unit = units.Bytes
	case units.PerSecond, units.PerSecond.Squared():
		unit = units.Packets
	}
	if unit == units.Bytes {
		c.needsSizes = cmp.Or(c.needsSizes, dotted(at, key))
	}
	if c.time == sim.Fluid && d != &c.amounts {
		c.agree(&c.amounts, at, table, key, unit)
		return
	}
	if d.unit == units.None {
		*d = dimension{unit, dotted(at, key)}
	} else if d.unit != unit {
		names := map[units.Unit]string{units.Bytes: "bytes", units.Packets: "packets"}
		c.misfit(table.Get(key), dotted(at, key), fmt.Sprintf(
			"counts %s, and %s counts %s; give both in bytes, or both in packets", names[unit], d.key, names[d.unit],
		))
	}
}

// agreeing converts keys that must count the same.
func (c *converter) agreeing(d *dimension, at string, table *tree.Node, r reading, keys ...string) *tree.Node {
	for _, key := range keys {
		converted, unit := c.convert(at, table, key, r)
		c.agree(d, at, table, key, unit)
		table = converted
	}
	return table
}

func (c *converter) measure(at string, table *tree.Node) *tree.Node {
	table = c.each(at, table, c.seconds(), "times", "delay_tail", "busy_tail", "idle_tail")
	level := reading{worth: map[units.Unit]float64{units.Packets: 1, units.Bytes: 1}, example: "100 kB"}
	return c.agreeing(&c.levels, at, table, level, "tail", "pmf", "active_above")
}

func (c *converter) run(at string, table *tree.Node) *tree.Node {
	span, clock := c.span(), c.seconds()
	if c.time == sim.Slotted {
		span.adjust = func(_ string, _ *tree.Node, slots float64) float64 { return math.Ceil(slots) }
	}
	clock.worth[units.None] = 1
	return c.each(at, c.each(at, table, span, "length", "warmup"), clock, "time_limit")
}

// complete tells a decoded model what its numbers count.
func (c *converter) complete(m *sim.Model) {
	if c.cause == "" {
		return
	}
	m.Units.Time = c.slot
	inBytes := func(place string) bool { return c.rooms[place] != nil && c.rooms[place].unit == units.Bytes }
	allInBytes := true
	for i := range m.Pools {
		m.Pools[i].BySize = c.time == sim.Continuous && inBytes(sim.PlacePool+m.Pools[i].Name)
	}
	for i := range m.Queues {
		q := &m.Queues[i]
		place := sim.PlaceQueue + q.Name
		q.BySize = c.time == sim.Continuous && inBytes(place)
		q.PerPacket = c.perPacket[place]
		if q.Shape != nil {
			q.Shape.PerPacket = c.perPacket[place+".shape"]
		}
		allInBytes = allInBytes && inBytes(place)
	}
	for i := range m.Sources {
		c.completeSource(&m.Sources[i])
	}
	switch {
	case c.time == sim.Slotted && allInBytes:
		m.Units.Content = c.cell
	case c.time == sim.Fluid && c.amounts.unit == units.Bytes:
		m.Units.Content = 1
	}
}
