package scenarios

var measureMeanings = map[string]string{
	"tail":           "report P(content > x) for each x",
	"full":           "report P(content = capacity)",
	"moment":         "report the content's moments of these orders",
	"cross_moment":   "report E[high content × low content]",
	"delay_tail":     "report P(delay > x) for each x",
	"delay_quantile": "report these quantiles of the delay",
	"loss_burst":     "report the mean length of a run of lost cells",
	"active":         "report P(j copies of a source are on) for each j",
	"times":          "report the transient at these times, in place of the long run",
	"paths":          "the paths to report, each a list of queues",
	"queues_only":    "do not follow cells end to end",
}
