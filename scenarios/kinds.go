package scenarios

import "github.com/burstq/burstq/sources"

// kinds lists the kinds of source, each with the keys that may be left out.
// A kind's keys are its fields, in snake case; the reader and the schema follow from that.
var kinds = []layout{
	kind(sources.Bernoulli{}),
	kind(sources.Poisson{}),
	kind(sources.OnOff{}, "peak", "on_law", "off_law", "spacing"),
	kind(sources.MMBP{}),
	kind(sources.MMGBP{}),
	kind(sources.Clustered{}),
	kind(sources.SwitchedPoisson{}),
	kind(sources.DBMAP{}),
	kind(sources.MMPP{}),
	kind(sources.BMAP{}),
	kind(sources.CBR{}),
	kind(sources.MarkovFluid{}),
	kind(sources.Bursts{}, "peak", "on_law"),
	kind(sources.Minisources{}),
	kind(sources.AR1{}),
	kind(sources.TES{}, "stitching"),
	kind(sources.Trace{}, "column", "size_column", "cell_size", "spread", "slot", "load", "separator", "decimal", "skip"),
}

// laws lists the laws of a period, in the order of their LawKind.
var laws = []layout{
	law(sources.Exponential),
	law(sources.Deterministic),
	law(sources.Erlang, "phases"),
	law(sources.Hyperexponential, "weights", "means"),
	law(sources.Pareto, "shape"),
}

var sourceMeanings = map[string]string{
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
	"on_law":     "the distribution of a burst's length; exponential by default",
	"off_law":    "the distribution of a silence's length; exponential by default",
	"spacing":    "how cells are placed while on; random by default",
	"transition": "the matrix of probabilities to go from state to state",
	"generator":  "the matrix of rates from state to state, whose rows sum to 0",
	"rates":      "the rate of traffic in each state",
	"batches":    "for each state, a table of probabilities by batch size",
	"gamma":      "the correlation between one slot and the next",
	"batch":      "a table of probabilities by batch size",
	"c":          "the spread of the two states' rates, which are (1 ± c) × load",
	"alpha":      "the probability of keeping the state for another slot",
	"d":          "the matrices [D0, D1, ...]",
	"cbr rate":   "the constant flow, or the evenly spaced cells per unit time",
	"burst_rate": "the bursts begun per unit time",
	"phases":     "the number of exponential phases",
	"weights":    "the probability of each exponential",
	"means":      "the mean of each exponential",
	"shape":      "the exponent of the tail, above 1",

	"mean":             "the mean of the rate",
	"variance":         "the variance of the rate",
	"correlation_time": "the time in which the autocorrelation of the rate falls by a factor of e",
	"minisources":      "the number of on-off sources that make up one copy",
	"frame":            "the length of a frame",
	"correlation":      "the correlation between the rates of one frame and the next",
	"edges":            "the rates that bound the bins of the histogram, from the lowest up",
	"tes weights":      "the probability of each bin of the histogram",
	"innovation":       "the least and the greatest step of the walk, such as [-0.05, 0.05]",
	"stitching":        "the point at which the walk is folded; 0.5 by default",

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
}
