package scenarios

// meaning describes a key, for the schema and for the message that it is missing.
// owner is the kind or the table that it stands in.
func meaning(owner, key string) string {
	if text, ok := meanings[owner+" "+key]; ok {
		return text
	}
	return meanings[key]
}

var meanings = map[string]string{
	"format":  "the version of the scenario format",
	"name":    "a title for the results",
	"time":    "the kind of time; slotted by default",
	"classes": "the names of the classes, highest first",
	"source":  "the sources, by name",
	"queue":   "the queues, by name",
	"measure": "what to report beside load, throughput, loss, delay and occupancy",
	"run":     "how long to simulate",
	"sweep":   "lists or ranges of values by dotted key; all combinations are run",
	"point":   "settings by dotted key that move together",
	"digests": "the SHA-256 of each trace; a trace that differs is refused",

	"kind":       "the kind of process",
	"count":      "independent copies; 1 by default",
	"class":      "a class, a table of shares, or a list of either with one for each state",
	"first_cell": "the class of the first cell of each batch",
	"to":         "the queue entered; the first in the file by default",
	"route":      "a fixed list of queues, which overrides their next",
	"start_on":   "the copies or bursts that are on at time 0",

	"load":       "the mean cells per unit time",
	"mean_on":    "the mean length of a burst",
	"mean_off":   "the mean length of a silence",
	"peak":       "the rate while on; 1 by default",
	"on_law":     "the law of a burst's length, for fluid; exponential by default",
	"transition": "the matrix of chances to go from state to state",
	"generator":  "the matrix of rates from state to state, whose rows sum to 0",
	"rates":      "the rate of traffic in each state",
	"batches":    "for each state, a table of chances by batch size",
	"gamma":      "the correlation between one slot and the next",
	"batch":      "a table of chances by batch size",
	"c":          "the spread of the two states' rates, which are (1 ± c) × load",
	"alpha":      "the chance of keeping the state for another slot",
	"d":          "the matrices [D0, D1, ...]",
	"cbr rate":   "the constant flow",
	"burst_rate": "the bursts begun per unit time",
	"phases":     "the number of exponential phases",
	"weights":    "the chance of each exponential",
	"means":      "the mean of each exponential",
	"shape":      "the exponent of the tail, above 1",

	"file":        "the path of the trace",
	"values":      "what the main column holds: counts, gaps or timestamps",
	"column":      "the main column, by name or by number from 1",
	"size_column": "the column of sizes, by name or by number from 1",
	"cell_size":   "the size of a cell, in the unit of the sizes or counts",
	"spread":      "space a line's cells evenly up to the next line's time",
	"slot":        "the model's unit of time, in the trace's; 1 by default",
	"trace load":  "the cells per unit time to scale the trace to, in place of slot",
	"separator":   "what stands between columns; taken from the file by default",
	"decimal":     "the decimal mark; taken from the file by default",
	"skip":        "lines to leave out at the top",

	"capacity":      "the cells or fluid held, the one in service included; inf by default",
	"rate":          "cells a slot, 1 / the service time, or the outflow; 1 by default",
	"timing":        "the order of events in a slot; gated by default",
	"service":       "the order of service; fifo by default",
	"push_out":      "which cell gives way to one of a higher class; none by default",
	"sharing":       "how the classes divide the buffer; complete by default",
	"limits":        "the limit of each class under the sharing rule",
	"next":          "the next queue, or a table of chances by queue",
	"start_content": "the content at time 0",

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

	"seed":         "the seed of all random streams; 1 by default",
	"length":       "the measured time of each replication of a fixed run",
	"replications": "the replications of a fixed run",
	"precision":    "the relative half-width at which a run that is not fixed stops; 0.02 by default",
	"time_limit":   "seconds for each point",
	"warmup":       "the time left out at the start of a replication; automatic by default",
	"confidence":   "of the intervals; 0.95 by default",
	"rare":         "estimate loss and tail by rare-event simulation",
}
