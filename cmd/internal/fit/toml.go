package fit

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/sources"
)

// Keys returns the lines of the fit's [source] table.
func (f *Fit) Keys() string {
	text := fmt.Sprintf("kind = %q\n", f.Process.Kind())
	switch p := f.Process.(type) {
	case sources.MMGBP:
		text += lines("transition", p.Transition, list) + lines("batches", p.Batches, table)
	case sources.MMPP:
		text += lines("generator", p.Generator, list) + "rates = " + list(p.Rates) + "\n"
	}
	if f.Size.Values != nil {
		text += "size = { values = " + list(f.Size.Values) + ", weights = " + list(f.Size.Weights) + " }\n"
	}
	return text
}

func lines[T any](key string, rows []T, format func(T) string) string {
	var b strings.Builder
	for _, row := range rows {
		b.WriteString("  " + format(row) + ",\n")
	}
	return key + " = [\n" + b.String() + "]\n"
}

// number keeps six digits. That is enough even for a slow chain, whose time scales
// are set by its small probabilities of moving, and not by 1 less the probability of staying.
func number(v float64) string { return strconv.FormatFloat(v, 'g', 6, 64) }

func list(values []float64) string {
	parts := make([]string, len(values))
	for i, v := range values {
		parts[i] = number(v)
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

func table(pmf map[int]float64) string {
	var parts []string
	for _, size := range slices.Sorted(maps.Keys(pmf)) {
		parts = append(parts, strconv.Itoa(size)+" = "+number(pmf[size]))
	}
	return "{ " + strings.Join(parts, ", ") + " }"
}
