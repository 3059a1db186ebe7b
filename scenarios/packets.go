package scenarios

import (
	"reflect"
	"slices"
	"strings"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/scenarios/internal/tree"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

var packetMeanings = map[string]string{
	"size":         `the size of a packet: a number, a table of values and weights, or "imix"; 1 by default`,
	"size values":  "the sizes that packets have",
	"size weights": "the weight of each size; alike by default",
	"size_law":     "the distribution of the sizes, whose mean is size",
	"gap_law":      "the distribution of the gaps between packets; exponential by default",
	"police":       "a token bucket for each copy, which marks or drops what does not conform",
	"police rate":  "the tokens gained per unit time",
	"shape rate":   "the tokens gained per unit time",
	"burst":        "the most tokens that the bucket holds",
	"excess":       "the class of the packets that do not conform; by default they are lost",
	"scatter":      "spread the packets, or whole bursts, over the copies of the queue; none by default",
	"hot_spot":     "the share of what is scattered that goes to the first copy",
	"fan_in":       "the inputs that send each burst together; 1 by default",

	"cv":                   "the standard deviation over the mean",
	"weibull shape":        "the exponent in P(X > x) = exp(−(x/x₀)^shape)",
	"uniform spread":       "the half-width over the mean, at most 1",
	"start":                "the probability to begin in each phase",
	"phase-type generator": "the matrix of rates between phases; what a row's sum lacks of 0 is its rate of ending",

	"overhead":           "the size that each packet takes on the wire beyond its own; 0 by default",
	"service_law":        "the distribution of a service time about its mean; deterministic by default",
	"servers":            "the servers, each of which works at rate; 1 by default, and may be inf",
	"quantum":            "under drr, the size that a class may send in a turn: a number, or a table by class",
	"preemptive":         "under priority, let a packet interrupt one of a lower class",
	"early_drop":         "drop at random before the buffer is full: from, to and probability, or a table of them by class",
	"from":               "the content at which drops begin",
	"to":                 "the content from which all are dropped",
	"probability":        "the probability of a drop just below to",
	"average":            "the weight of each arrival in RED's moving average of the content; by default there is none",
	"latency":            "the time on the wire after service; 0 by default",
	"reserved":           "room of its own, outside the pool; 0 by default",
	"[queue.NAME] shape": "a token bucket that must cover a packet before its service begins",

	"[queue.NAME] weights": "under wfq, the weight of each class; alike by default",
	"[queue.NAME] count":   "copies, each with its own copies of the sources that enter it; 1 by default",
	"[queue.NAME] pool":    "the pool that holds its content",
	"pool":                 "the memories that queues share, by name",
	"[pool.NAME] capacity": "the room that its queues share",
	"[pool.NAME] alpha":    "the dynamic threshold, times the free room: a number, or a table by class",
	"[pool.NAME] push_out": "longest lets the longest queue give way to a newcomer; none by default",

	"wait":        "report the mean delay less the packet's own service time",
	"utilization": "report the mean share of the servers that are busy",
}

func (d *decoder) pools(at string, n *tree.Node) (list []queues.Pool) {
	d.named(at, n, "chip", func(at, name string, n *tree.Node) {
		pool := queues.Pool{Name: name}
		d.table(at, n, nil, part{poolLayout, reflect.ValueOf(&pool).Elem()})
		list = append(list, pool)
	})
	return list
}

// size reads one size, a table of them, or the name of the usual mix.
func (d *decoder) size(at string, n *tree.Node) (size sources.Size) {
	switch {
	case n.Kind == tree.Table:
		d.inline(at, n, reflect.ValueOf(&size).Elem())
	case n.Kind == tree.Text && strings.EqualFold(strings.TrimSpace(n.Text), "imix"):
		respell(n, "imix")
		size = sources.IMIX()
	default:
		size.Values = []float64{d.number(at, n)}
	}
	return size
}

// inline reads a table that is the value of one key.
func (d *decoder) inline(at string, n *tree.Node, into reflect.Value) {
	d.table(at, n, nil, part{inlineLayouts[into.Type()], into})
}

// byClass reads a table by class, or one entry that stands for all classes.
func (d *decoder) byClass(at string, n *tree.Node, into reflect.Value) {
	isTable := func(item *tree.Node) bool { return item.Kind == tree.Table }
	entriesAreTables := into.Type().Elem().Kind() == reflect.Struct
	if n.Kind == tree.Table && (!entriesAreTables || slices.ContainsFunc(n.Items, isTable)) {
		d.mapping(at, n, into)
		return
	}
	entry := reflect.New(into.Type().Elem()).Elem()
	d.value(at, n, entry)
	into.Set(reflect.MakeMap(into.Type()))
	into.SetMapIndex(reflect.ValueOf(sim.AllClasses), entry)
}
