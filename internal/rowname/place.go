package rowname

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// Known holds the names that a model gives.
type Known struct {
	classes []string
	names   map[string][]string // by the first word of a place
}

// KnownOf returns the names of a model's parts.
func KnownOf(classes []string, srcs []sources.Source, qs []queues.Queue, pools []queues.Pool) Known {
	names := map[string][]string{"pool": nil}
	for i := range srcs {
		names["source"] = append(names["source"], srcs[i].Name)
	}
	for i := range qs {
		names["queue"] = append(names["queue"], qs[i].Name)
	}
	for i := range pools {
		names["pool"] = append(names["pool"], pools[i].Name)
	}
	names["path"] = names["queue"]
	return Known{append(slices.Clone(classes), plan.AllName), names}
}

// Resolve finds the place and the class among those of a model.
func (n *Name) Resolve(known Known) error {
	words, err := n.withPlace(known)
	if err != nil {
		return err
	}
	n.Class = plan.AllName
	if last := words[len(words)-1]; len(words) > 2 && (words[0] != "path" || slices.Contains(known.classes, last)) {
		if !slices.Contains(known.classes, last) {
			return fmt.Errorf("%q is not a class; %s", last, bad.Suggest(last, known.classes))
		}
		n.Class = last
		words = words[:len(words)-1]
	}
	if len(words) > 2 && words[0] != "path" {
		return errors.New("has too many parts; write PLACE.CLASS.METRIC, as in queue.port.high.loss")
	}
	for _, name := range words[1:] {
		if names := known.names[words[0]]; !slices.Contains(names, name) {
			return fmt.Errorf("%q is not in the scenario; %s", name, bad.Suggest(name, names))
		}
	}
	n.Place = strings.Join(words, ".")
	return nil
}

// withPlace returns the words of the name, with its place in full. That may have been left out,
// or given by its bare name, as long as only one can be meant.
func (n *Name) withPlace(known Known) ([]string, error) {
	rest := n.words
	if len(rest) > 1 {
		if _, isKind := known.names[rest[0]]; isKind {
			return rest, nil
		}
	}
	kinds, name := []string{"queue", "pool"}, ""
	switch {
	case len(rest) > 1 || len(rest) == 1 && !slices.Contains(known.classes, rest[0]):
		kinds, name, rest = []string{"queue", "pool", "source"}, rest[0], rest[1:]
	case n.Metric == plan.Active || n.Metric == plan.ActiveAbove:
		kinds = []string{"source"}
	case n.Metric == plan.Loss || n.Metric == plan.ByteLoss || strings.Contains(n.Metric, plan.Delay) || n.Metric == plan.Wait:
		if len(known.names["queue"]) == 1 { // its pool has the same row, or none
			kinds = kinds[:1]
		}
	}
	var places []string
	for _, kind := range kinds {
		for _, other := range known.names[kind] {
			if name == "" || name == other {
				places = append(places, kind+"."+other)
			}
		}
	}
	switch len(places) {
	case 0:
		return nil, errors.New("names no place; begin with queue.NAME, source.NAME, pool.NAME or path.A.B")
	case 1:
		return slices.Concat(strings.SplitN(places[0], ".", 2), rest), nil
	}
	return nil, errors.New("could be at several places; begin with one of " + bad.Few(places))
}
