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

// roomOf returns the dimension of the room of a queue or a pool, which starts as that of the levels.
func (c *converter) roomOf(place string) *dimension {
	c.rooms[place] = new(c.levels)
	return c.rooms[place]
}

func (c *converter) pool(at string, table *tree.Node) *tree.Node {
	return c.agreeing(c.roomOf(at), at, table, c.room(), "capacity")
}

func (c *converter) queue(at string, table *tree.Node) *tree.Node {
	room := c.roomOf(at)
	table = c.agreeing(room, at, table, c.room(), "capacity", "limits", "start_content")
	table = c.earlyDrop(room, at, table)
	pool := &dimension{}
	if name := table.Get("pool"); name != nil {
		pool = cmp.Or(c.rooms[sim.PlacePool+tree.Name(name.Text)], pool)
	}
	table = c.agreeing(pool, at, table, c.room(), "reserved")
	*room = cmp.Or(*room, *pool)
	table = c.rate(at, table)
	table = c.agreeing(&dimension{}, at, table, c.bytes(), "overhead")
	latency, quantum := c.span(), c.bytes()
	if c.time == sim.Slotted {
		latency.adjust = c.wholeOf("slots", units.Quantity{Value: c.slot, Unit: units.Seconds})
		quantum = c.room()
	} else if c.needsSizes == "" {
		quantum.worth[units.Packets] = 1
	}
	table = c.each(at, table, latency, "latency")
	table = c.agreeing(&dimension{}, at, table, quantum, "quantum")
	return c.bucket(at, table, "shape")
}

func (c *converter) rate(at string, table *tree.Node) *tree.Node {
	r := c.flow(cmp.Or(c.cell, 1))
	if c.time == sim.Slotted && c.cause != "" {
		r.adjust = c.wholeOf("cells a slot", units.Quantity{Value: c.cell / c.slot, Unit: units.BytesPerSecond})
	} else {
		c.require(at, table, "rate", r)
	}
	converted, unit := c.convert(at, table, "rate", r)
	c.agree(&dimension{}, at, table, "rate", unit)
	c.perPacket[at] = c.time == sim.Continuous && unit == units.PerSecond
	return converted
}

// require refuses the default of a key, which has no unit.
func (c *converter) require(at string, table *tree.Node, key string, r reading) {
	if c.cause != "" && table.Get(key) == nil {
		c.misfit(&tree.Node{At: table.At}, dotted(at, key), fmt.Sprintf(
			"is missing, and has no default once %s has a unit; give one such as %q", c.cause, r.example,
		))
	}
}

// wholeSlack is how far the rounding of slot and cell may take a number from a whole one.
const wholeSlack = 0.005

// wholeOf returns the adjustment of a number that slotted time needs whole, of which 1 is some quantity.
func (c *converter) wholeOf(what string, one units.Quantity) func(string, *tree.Node, float64) float64 {
	return func(at string, n *tree.Node, v float64) float64 {
		whole := max(math.Round(v), 1)
		nearest := units.Quantity{Value: whole * one.Value, Unit: one.Unit}.Format(6)
		switch {
		case math.Abs(v-whole) > wholeSlack*whole:
			c.misfit(n, at, fmt.Sprintf(
				`is %.4g %s, and slotted time needs a whole number; give %q, change slot, or set time = "continuous"`,
				v, what, nearest,
			))
		case math.Abs(v-whole) > 1e-6*whole:
			c.warn(fmt.Sprintf("%s is %.6g %s, and is taken as %g, which is %s", at, v, what, whole, nearest))
		}
		return whole
	}
}

// earlyDrop converts the levels of one rule, or of a table of rules by class.
func (c *converter) earlyDrop(room *dimension, at string, table *tree.Node) *tree.Node {
	rules := table.Get("early_drop")
	if rules == nil || rules.Kind != tree.Table {
		return table
	}
	at = dotted(at, "early_drop")
	if !slices.ContainsFunc(rules.Items, func(n *tree.Node) bool { return n.Kind == tree.Table }) {
		return table.With("early_drop", c.agreeing(room, at, rules, c.room(), "from", "to"))
	}
	for i, class := range rules.Keys {
		rules = rules.With(class, c.agreeing(room, dotted(at, class), rules.Items[i], c.room(), "from", "to"))
	}
	return table.With("early_drop", rules)
}

// bucket converts a policer or a shaper, whose tokens are bytes or packets.
func (c *converter) bucket(at string, table *tree.Node, key string) *tree.Node {
	bucket := table.Get(key)
	if bucket == nil || bucket.Kind != tree.Table {
		return table
	}
	at = dotted(at, key)
	var tokens dimension
	bucket = c.agreeing(&tokens, at, bucket, c.flow(1), "rate")
	bucket = c.agreeing(&tokens, at, bucket, c.room(), "burst")
	c.perPacket[at] = tokens.unit == units.Packets
	return table.With(key, bucket)
}
