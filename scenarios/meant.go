package scenarios

import (
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/sim"
)

// otherWords holds, for a table and a word that other tools and books use there, the key that burstq has for it.
var otherWords = map[string]map[string]string{
	"source": {
		"rate": "load", "lambda": "load", "arrival_rate": "load", "intensity": "load", "rho": "load", "load": "rate",
		"peak_rate": "peak", "on_time": "mean_on", "off_time": "mean_off", "on": "mean_on", "off": "mean_off",
		"packet_size": "size", "bytes": "size", "priority": "class", "copies": "count", "number": "count", "n": "count",
		"queue": "to", "path": "file",
	},
	"queue": {
		"buffer": "capacity", "buffer_size": "capacity", "size": "capacity", "limit": "capacity", "length": "capacity",
		"k": "capacity", "max_size": "capacity", "queue_capacity": "capacity",
		"mu": "rate", "service_rate": "rate", "bandwidth": "rate", "speed": "rate", "data_rate": "rate",
		"c": "servers", "number_of_servers": "servers", "discipline": "service", "scheduler": "service",
		"policy": "service", "distribution": "service_law", "service_time": "service_law", "delay": "latency",
		"red": "early_drop", "to": "next", "routing": "next", "preempt": "preemptive",
	},
	"pool": {"buffer": "capacity", "size": "capacity", "dynamic_th": "alpha", "threshold": "alpha"},
}

// otherWordNotes holds what is not the same about the key that was meant.
var otherWordNotes = map[string]string{
	"dynamic_th": ", which is 2 to the power of dynamic_th",
	"rho":        ", which is a rate and not a share of the server",
}

// meantKey returns the key among the known that a word stands for in the table at, or "".
func meantKey(at, word string, known []string) string {
	parts := strings.Split(at, ".")
	if key := otherWords[parts[0]][strings.ToLower(word)]; len(parts) == 2 && slices.Contains(known, key) {
		return key
	}
	return ""
}

// meantForWord says which other key of a queue takes a word that the key at does not, or returns "".
func meantForWord(at, word string) string {
	table, key := cutLast(at)
	if !strings.HasPrefix(table, sim.PlaceQueue) {
		return ""
	}
	if key != "service_law" && slices.Contains(namesOf(laws), word) {
		return fmt.Sprintf("is a distribution of service times; write service_law = %q", word)
	}
	for _, k := range queueLayout.keys {
		if k.name != key && word != "none" && slices.Contains(choices[k.field.Type], word) {
			return fmt.Sprintf("belongs to another key; write %s = %q", k.name, word)
		}
	}
	return ""
}
