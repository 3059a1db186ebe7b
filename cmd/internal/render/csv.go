package render

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/report"
	"github.com/burstq/burstq/sim"
)

var csvColumns = []string{
	"place",
	"class",
	"metric",
	"x",
	"t",
	"method",
	"kind",
	"value",
	"low",
	"high",
	"error",
	"verdict",
	"std_error",
	"samples",
	"flag",
}

// CSV writes one line for each row, after a column for each swept key. The times of peaks
// and the units come last, and only in results that have any.
func CSV(w io.Writer, d *report.Document[sim.Row]) error {
	if d.Reproduced() {
		return printedCSV(w, d)
	}
	hasPeaks, hasUnits := false, false
	for _, p := range d.Points {
		for _, r := range p.Results {
			hasPeaks = hasPeaks || r.PeakAt != nil
			hasUnits = hasUnits || r.Unit+r.XUnit+r.TUnit != ""
		}
	}
	out, keys := csv.NewWriter(w), d.Keys()
	write := func(fields []string, peakAt, unit string) {
		if hasPeaks {
			fields = append(fields, peakAt)
		}
		if hasUnits {
			fields = append(fields, unit)
		}
		for i := range fields {
			fields[i] = inert(fields[i])
		}
		_ = out.Write(fields) // Error reports it
	}
	write(slices.Concat(keys, csvColumns), "peak_at", "unit")
	for _, p := range d.Points {
		set := make([]string, len(keys))
		for i, key := range keys {
			set[i] = p.Set.Text(key)
		}
		for _, r := range p.Results {
			write(slices.Concat(set, []string{
				r.Place, r.Class, r.Metric, exactly(r.X), exactly(r.T), r.Method, string(r.Kind),
				exactly(&r.Value), exactly(r.Low), exactly(r.High), exactly(r.Error), r.Verdict,
				unlessZero(r.StdError), unlessZero(r.Samples), r.Flag,
			}), exactly(r.PeakAt), r.Unit)
		}
	}
	out.Flush()
	return out.Error()
}

// inert puts an apostrophe before text that a spreadsheet would run as a formula.
func inert(field string) string {
	trimmed := strings.TrimLeft(field, " \t\r\n")
	if trimmed == "" || !strings.ContainsRune("=+-@", rune(trimmed[0])) {
		return field
	}
	if _, err := strconv.ParseFloat(field, 64); err == nil && strings.ContainsAny(field, "0123456789") {
		return field
	}
	return "'" + field
}

// exactly returns the shortest text that reads back as v.
func exactly(v *float64) string {
	if v == nil {
		return ""
	}
	return strconv.FormatFloat(*v, 'g', -1, 64)
}

func unlessZero(v float64) string {
	if v == 0 {
		return ""
	}
	return exactly(&v)
}
