// Package rowname reads the name of a result row as a user types it: PLACE[.CLASS].METRIC[(X)][@T].
// Its errors say what is wrong with the name, and leave it to the caller to say where the name stands.
package rowname

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/plan"
	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sources"
)

// Name names a row or, if it lacks an X or a T that its rows have, all of them.
type Name struct {
	Place, Class string // set by Resolve
	Metric       string
	X, T         *float64

	words []string // of the place and the class
}

var form = regexp.MustCompile(`^(.+?)(?:[(\[]([^()\[\]]*)[)\]])?(?:@([^@.]*(?:\.[0-9eE+-]*)?))?$`)

// Parse reads a name, as far as that can be done without a model.
func Parse(text string) (Name, error) {
	parts := form.FindStringSubmatch(norm.NFC.String(strings.TrimSpace(text)))
	if parts == nil {
		return Name{}, errNoPlace
	}
	words := strings.Split(strings.TrimSpace(parts[1]), ".")
	last := len(words) - 1
	var at [2]*float64
	for i, digits := range parts[2:] {
		if digits == "" {
			continue
		}
		v, err := Number(digits)
		if err != nil {
			return Name{}, err
		}
		at[i] = &v
	}
	return New(words[:last], words[last], at[0], at[1])
}

var errNoPlace = errors.New("names no place; begin with queue.NAME, source.NAME or path.A.B")

// New is Parse for a name that is in parts already. words are those of the place, and then perhaps the class.
func New(words []string, metric string, x, t *float64) (Name, error) {
	n := Name{Metric: strings.ToLower(metric), X: x, T: t, words: words}
	switch {
	case len(words) < 2 || !slices.Contains([]string{"queue", "source", "path"}, words[0]):
		return n, errNoPlace
	case !slices.Contains(metrics, n.Metric):
		return n, fmt.Errorf("%q is not a metric; %s", n.Metric, bad.Suggest(n.Metric, metrics))
	case x != nil && !n.TakesX():
		return n, errors.New(n.Metric + " takes no x; remove it")
	case x != nil && *x != math.Trunc(*x) && n.takesWholeX():
		return n, errors.New(n.Metric + " needs a whole number as its x")
	}
	return n, nil
}

// Number reads a number as it stands in a name, or in a limit on a row.
func Number(text string) (float64, error) {
	text = strings.TrimSpace(text)
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(v >= 0) || math.IsInf(v, 0) {
		return 0, fmt.Errorf(
			"%q is not a number of at least 0; write it with a decimal point, as in 0.75 or 1e-9", text,
		)
	}
	return v, nil
}

// Known holds the names that a model gives.
type Known struct {
	classes, sources, queues []string
}

// KnownOf returns the names of a model's parts.
func KnownOf(classes []string, srcs []sources.Source, qs []queues.Queue) Known {
	known := Known{classes: append(slices.Clone(classes), plan.AllName)}
	for i := range srcs {
		known.sources = append(known.sources, srcs[i].Name)
	}
	for i := range qs {
		known.queues = append(known.queues, qs[i].Name)
	}
	return known
}

// Resolve finds the place and the class among those of a model.
func (n *Name) Resolve(known Known) error {
	words, names := n.words, known.queues
	if words[0] == "source" {
		names = known.sources
	}
	classes := known.classes
	n.Class = plan.AllName
	if last := words[len(words)-1]; len(words) > 2 && (words[0] != "path" || slices.Contains(classes, last)) {
		if !slices.Contains(classes, last) {
			return fmt.Errorf("%q is not a class; %s", last, bad.Suggest(last, classes))
		}
		n.Class = last
		words = words[:len(words)-1]
	}
	if len(words) > 2 && words[0] != "path" {
		return errors.New("has too many parts; write PLACE.CLASS.METRIC, as in queue.port.high.loss")
	}
	for _, name := range words[1:] {
		if !slices.Contains(names, name) {
			return fmt.Errorf("%q is not in the scenario; %s", name, bad.Suggest(name, names))
		}
	}
	n.Place = strings.Join(words, ".")
	return nil
}
