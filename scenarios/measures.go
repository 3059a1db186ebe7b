package scenarios

var measureMeanings = map[string]string{
	"tail":            "report P(content > x) for each x",
	"full":            "report P(content = capacity)",
	"moment":          "report the content's moments of these orders",
	"cross_moment":    "report E[high content × low content]",
	"delay_tail":      "report P(delay > x) for each x",
	"delay_quantile":  "report these quantiles of the delay",
	"loss_burst":      "report the mean length of a run of lost cells",
	"active":          "report P(j copies of a source are on) for each j",
	"times":           "report the transient at these times, in place of the long run",
	"paths":           "the paths to report, each a list of queues",
	"queues_only":     "do not follow cells end to end",
	"pmf":             "report P(content = x) for each x",
	"busy_period":     "report the mean lengths of busy and idle periods",
	"busy_tail":       "report P(busy period > x) for each x",
	"idle_tail":       "report P(idle period > x) for each x",
	"decay_rate":      "report, from solve, the rate at which the content's tail falls",
	"loss_burst_tail": "report P(a run of lost cells is longer than n) for each n",
	"on_arrival":      "report the content that arriving cells see",
	"active_above":    "report, for each j of active, P(j copies are on and content > this level)",
}
