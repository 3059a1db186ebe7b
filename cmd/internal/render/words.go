package render

import (
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

// metricWords is how charts and captions speak of a metric.
type metricWords struct {
	name        string
	title       string
	axis        string // {time} and {amount} stand for the model's units
	level       string // the axis of its x; empty if each x is a subject of its own
	event       string // one value, with {x}; empty for the metric's name
	family      string // the title of the chart that it joins when there is nothing to plot it along
	probability bool   // it goes on a log axis
	atEntry     bool   // a source's rows are not taken end to end
	beside      string // the metric whose rank it shares; empty for its own place in the list
}

// metrics lists those that are known, the most telling first.
var metrics = []metricWords{
	{name: "loss", title: "Loss", axis: "loss ratio", family: "Loss and overflow", probability: true},
	{
		name:        "tail",
		title:       "Tail of the content",
		axis:        "P(content > x)",
		level:       "content x{amount}",
		event:       "P(content > {x})",
		family:      "Loss and overflow",
		probability: true,
	},
	{name: "delay", title: "Delay", axis: "mean delay{time}", event: "mean delay", family: "Delay"},
	{
		name:        "delay_tail",
		title:       "Tail of the delay",
		axis:        "P(delay > x)",
		level:       "delay x{time}",
		event:       "P(delay > {x})",
		family:      "Loss and overflow",
		probability: true,
	},
	{name: "occupancy", title: "Occupancy", axis: "mean content{amount}"},
	{
		name:    "active",
		title:   "Active sources",
		axis:    "P(x copies on)",
		level:   "copies on, x",
		event:   "P({x} on)",
		atEntry: true,
	},
	{
		name:   "delay_quantile",
		title:  "Quantiles of the delay",
		axis:   "delay{time}",
		level:  "fraction of cells, x",
		event:  "{x} quantile",
		family: "Delay",
	},
	{name: "full", title: "Full buffer", axis: "P(full)", event: "P(full)", family: "Loss and overflow", probability: true},
	{name: "loss_burst", title: "Runs of lost cells", axis: "mean length (cells)"},
	{name: "moment", title: "Moment of the content", axis: "E[content^x]", event: "E[content^{x}]"},
	{name: "cross_moment", title: "Cross moment", axis: "E[high content × low content]"},
	{name: "throughput", title: "Throughput", axis: "throughput{rate}", family: "Traffic"},
	{name: "load", title: "Load", axis: "offered load{rate}", family: "Traffic"},
	{
		name:        "pmf",
		title:       "Distribution of the content",
		axis:        "P(content = x)",
		level:       "content x{amount}",
		event:       "P(content = {x})",
		probability: true,
		beside:      "tail",
	},
	{name: "byte_loss", title: "Loss of bytes", axis: "loss ratio", event: "loss of bytes", family: "Loss and overflow", probability: true, beside: "full"},
	{name: "wait", title: "Wait", axis: "mean wait{time}", event: "mean wait", family: "Delay", beside: "delay"},
	{name: "longest_delay", title: "Longest delay", axis: "delay{time}", event: "longest delay", family: "Delay", beside: "delay_quantile"},
	{name: "backlog", title: "Backlog", axis: "size held", event: "mean backlog", family: "Backlog", beside: "occupancy"},
	{name: "peak_backlog", title: "Peak backlog", axis: "size held", event: "peak backlog", family: "Backlog", beside: "occupancy"},
	{name: "peak_occupancy", title: "Peak occupancy", axis: "content{amount}", beside: "delay_quantile"},
	{name: "utilization", title: "Utilization", axis: "share of the servers that is busy", beside: "moment"},
	{name: "decay_rate", title: "Decay rate of the tail", axis: "θ{per amount}", beside: "delay_quantile"},
	{
		name:   "busy_period",
		title:  "Busy period",
		axis:   "mean length{time}",
		event:  "busy period",
		family: "Busy and idle periods",
		beside: "occupancy",
	},
	{
		name:   "idle_period",
		title:  "Idle period",
		axis:   "mean length{time}",
		event:  "idle period",
		family: "Busy and idle periods",
		beside: "delay_quantile",
	},
	{
		name:        "busy_tail",
		title:       "Tail of the busy period",
		axis:        "P(busy period > x)",
		level:       "length x{time}",
		event:       "P(busy > {x})",
		family:      "Long periods and runs",
		probability: true,
		beside:      "delay_tail",
	},
	{
		name:        "idle_tail",
		title:       "Tail of the idle period",
		axis:        "P(idle period > x)",
		level:       "length x{time}",
		event:       "P(idle > {x})",
		family:      "Long periods and runs",
		probability: true,
		beside:      "delay_tail",
	},
	{
		name:        "loss_burst_tail",
		title:       "Tail of the runs of lost cells",
		axis:        "P(run > x)",
		level:       "length x (cells)",
		event:       "P(lost run > {x})",
		family:      "Long periods and runs",
		probability: true,
		beside:      "delay_tail",
	},
	{
		name:    "active_above",
		title:   "Active sources with a high content",
		axis:    "P(x copies on, content > level)",
		level:   "copies on, x",
		event:   "P({x} on, content > level)",
		atEntry: true,
		beside:  "active",
	},
	{
		name:    "arrival_occupancy",
		title:   "Content on arrival",
		axis:    "mean content{amount}",
		event:   "content on arrival",
		family:  "Content that cells see",
		atEntry: true,
		beside:  "delay_quantile",
	},
	{
		name:    "arrival_slot_occupancy",
		title:   "Content after the slot of arrival",
		axis:    "mean content{amount}",
		event:   "content after its slot",
		family:  "Content that cells see",
		atEntry: true,
		beside:  "full",
	},
	{
		name:        "arrival_full",
		title:       "Full buffer on arrival",
		axis:        "P(full)",
		event:       "P(full) on arrival",
		family:      "Full buffer as cells see it",
		probability: true,
		atEntry:     true,
		beside:      "full",
	},
	{
		name:        "arrival_slot_full",
		title:       "Full buffer after the slot of arrival",
		axis:        "P(full)",
		event:       "P(full) after its slot",
		family:      "Full buffer as cells see it",
		probability: true,
		atEntry:     true,
		beside:      "full",
	},
}

// familyAxes gives the axis of a chart that holds several metrics.
var familyAxes = map[string]string{
	"Loss and overflow": "probability", "Long periods and runs": "probability",
	"Delay": "delay{time}", "Traffic": "rate{rate}",
}

// wordsFor returns the words of a metric, and its rank.
func wordsFor(metric string) (metricWords, int) {
	return wordsAmong(metrics, strings.TrimSuffix(metric, report.RereadSuffix))
}

func wordsAmong(known []metricWords, metric string) (metricWords, int) {
	for i, m := range known {
		if m.name == metric {
			if m.beside != "" {
				_, i = wordsAmong(known, m.beside)
			}
			return m, i
		}
	}
	return metricWords{name: metric, title: metric, axis: metric, level: "x"}, len(known)
}

// unitWords returns what fills in the units of an axis, for a kind of time.
func unitWords(time string) *strings.Replacer {
	switch time {
	case "", "slotted":
		return strings.NewReplacer(
			"{time}", " (slots)", "{amount}", " (cells)", "{rate}", " (cells a slot)",
			"{per amount}", " (per cell)", "{lag}", " (slots)", "{series}", "the cells in a slot",
		)
	case "continuous":
		return strings.NewReplacer(
			"{time}", "", "{amount}", " (packets)", "{rate}", " (packets per unit time)",
			"{per amount}", " (per packet)", "{lag}", " (packets)", "{series}", "the gaps",
		)
	}
	return strings.NewReplacer(
		"{time}", "", "{amount}", "", "{rate}", "", "{per amount}", "", "{lag}", "", "{series}", "the rate",
	)
}

func eventName(r *sim.Row) string {
	if m, _ := wordsFor(r.Metric); m.event != "" {
		return strings.ReplaceAll(m.event, "{x}", withUnit(r.X, r.XUnit))
	}
	return Metric(r)
}

// placeName returns "port" for queue.port, and "path A → B" for path.A.B.
func placeName(place string) string {
	kind, name, found := strings.Cut(place, ".")
	switch {
	case !found:
		return place
	case kind == "path":
		return "path " + strings.ReplaceAll(name, ".", " → ")
	case kind == "pool":
		return "pool " + name
	}
	return name
}

// keyLabel returns "load of video" for source.video.load.
func keyLabel(key string) string {
	if parts := strings.SplitN(key, ".", 3); len(parts) == 3 && slices.Contains([]string{"source", "queue", "pool"}, parts[0]) {
		return parts[2] + " of " + parts[1]
	}
	return key
}
