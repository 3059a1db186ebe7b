package scenarios

import "cmp"

// meaning describes a key, for the schema and for the message that it is missing.
// owner is the kind or the table that it stands in.
func meaning(owner, key string) string {
	if owner == approximationLayout.name {
		return approximationMeanings[key]
	}
	return cmp.Or(
		meanings[owner+" "+key], sourceMeanings[owner+" "+key], packetMeanings[owner+" "+key],
		sourceMeanings[key], measureMeanings[key], meanings[key], packetMeanings[key],
	)
}

var meanings = map[string]string{
	"format":                   "the version of the scenario format",
	"name":                     "a title for the results",
	"time":                     "the kind of time; slotted by default",
	"the top of the file slot": `in slotted time with units, the length of a slot, such as "2.83 us"`,
	"cell":                     `in slotted time with units, the size of a cell, such as "53 B"`,
	"classes":                  "the names of the classes, highest first",
	"source":                   "the sources, by name",
	"queue":                    "the queues, by name",
	"measure":                  "what to report beside load, throughput, loss, delay and occupancy",
	"run":                      "how long to simulate",
	"sweep":                    "lists or ranges of values by dotted key; all combinations are run",
	"point":                    "settings by dotted key that move together",
	"digests":                  "the SHA-256 of each trace and file of values; one that differs is refused",

	"approximation": "your own approximations, by name",

	"capacity":      "the cells or fluid held, the one in service included; inf by default",
	"rate":          "cells a slot, 1 / the service time, or the outflow; 1 by default",
	"offer":         "the order in which a slot's arrivals are offered; shuffled by default",
	"timing":        "the order of events in a slot; gated by default",
	"service":       "the order of service; fifo by default",
	"push_out":      "which cell gives way to one of a higher class; none by default",
	"sharing":       "how the classes divide the buffer; complete by default",
	"limits":        "the limit of each class under the sharing rule",
	"next":          "the next queue, or a table of probabilities by queue",
	"start_content": "the content at time 0",

	"seed":         "the seed of all random streams; 1 by default",
	"length":       "the measured time of each replication of a fixed run",
	"replications": "the replications of a fixed run",
	"precision":    "the relative half-width at which a run that is not fixed stops; 0.02 by default",
	"time_limit":   "seconds for each point",
	"warmup":       "the time left out at the start of a replication; automatic by default",
	"confidence":   "of the intervals; 0.95 by default",
	"rare":         "use rare-event simulation for what plain simulation sees too seldom",
}
