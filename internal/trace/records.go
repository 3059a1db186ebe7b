package trace

import (
	"math"
	"strings"

	"github.com/burstq/burstq/internal/limits"
)

// record is one line of data.
type record struct {
	time  float64 // in the trace's unit, from its first line
	cells int
}

// records reads the lines of data in the file's order.
type records struct {
	*lines
	layout layout
	fields []string
	read   int
	origin reading // the first line's value
	latest float64 // the greatest time so far
	// The gaps are summed with Kahan's compensation, so that a billion of them stay exact to rounding.
	sum, lost float64
}

func openRecords(f *Format, l layout) (*records, error) {
	lines, err := openLines(f)
	return &records{lines: lines, layout: l}, err
}

func (r *records) fault(key, format string, args ...any) error {
	return r.format.fault(key, r.number, format, args...)
}

// next returns the next record, or io.EOF.
func (r *records) next() (rec record, err error) {
	if err := r.nextFields(); err != nil {
		return rec, err
	}
	value, err := r.field(r.layout.column, r.format.Values == Timestamps)
	if err != nil {
		return rec, err
	}
	r.read++
	if r.read == 1 {
		r.origin = value
	}
	switch r.format.Values {
	case Counts:
		rec.time = float64(r.read - 1)
		rec.cells, err = r.cells(value.value())
		return rec, err
	case Gaps:
		rec.time = r.addGap(value.value())
	case Timestamps:
		rec.time = value.minus(r.origin)
		const halfDay = 12 * 3600
		if value.clock != r.origin.clock || value.clock && rec.time < r.latest-halfDay {
			return rec, r.fault(
				"column",
				"has a time of day that may lie on another day than the one before; give every time its date, as in 2024-03-01T23:59:59.5",
			)
		}
		r.latest = max(r.latest, rec.time)
	}
	rec.cells = 1
	if r.layout.size >= 0 {
		if value, err = r.field(r.layout.size, false); err == nil {
			rec.cells, err = r.cells(value.value())
		}
	}
	return rec, err
}

// addGap returns the time of the line that this gap leads to. The first gap is kept for the end.
func (r *records) addGap(gap float64) float64 {
	if r.read > 1 {
		gap -= r.lost
		sum := r.sum + gap
		r.lost, r.sum = sum-r.sum-gap, sum
		r.latest = max(r.latest, sum)
	}
	return r.latest
}

func (r *records) nextFields() error {
	line, err := r.lines.next()
	for err == nil && (r.number < r.layout.first || empty(line)) {
		line, err = r.lines.next()
	}
	if err != nil {
		return err
	}
	r.fields = split(r.fields[:0], line, r.layout.separator)
	// A stray comma would shift the columns, and a column that nobody chose may be half a number.
	strict := r.layout.separator == ',' || r.format.Column == ""
	if n := len(
		filled(r.fields),
	); strict && n > r.layout.fields ||
		r.format.Column == "" && n > 1 && !r.layout.dateAndTime(r.fields, 0) {
		return r.fault(
			"file", "%s has more columns than line %d; mend it, or begin it with # to leave it out", brief(trim(line)),
			r.layout.first,
		)
	}
	return nil
}

// field reads a column: a time, or else a number of at least 0.
func (r *records) field(column int, isTime bool) (reading, error) {
	if column >= len(r.fields) || r.fields[column] == "" {
		return reading{}, r.fault(
			"file", "has nothing in column %d; fill it in, or begin the line with # to leave it out", column+1,
		)
	}
	text, read := r.fields[column], r.layout.dialect.number
	if isTime {
		read = r.layout.dialect.timestamp
		if r.layout.dateAndTime(r.fields, column) {
			text += " " + r.fields[column+1]
		}
	}
	value, ok := read(text)
	if ok && (isTime || value.value() >= 0) {
		return value, nil
	}
	switch m, _ := markOf(text); {
	case ok:
		return value, r.fault("file", "%s is negative; gaps, counts and sizes are at least 0", brief(text))
	case m != "":
		return value, r.fault(
			"decimal", `%s does not have the decimal mark of the other lines; mend it, or set decimal to "." or ","`,
			brief(text),
		)
	case isTime && dateLike.MatchString(text):
		return value, r.fault(
			"file", "%s is a date in a local order; write dates as 2024-03-01 12:00:00, or times as numbers",
			brief(text),
		)
	case !isTime && strings.Contains(text, ":") && datum(text):
		return value, r.fault("values", "%s is a time, not a number; set values to timestamps", brief(text))
	}
	return value, r.fault(
		"file",
		"%s in column %d is not a number; mend it, begin the line with # to leave it out, or choose another column",
		brief(text), column+1,
	)
}

// cells cuts a size into cells, of which the last may be partly filled.
func (r *records) cells(size float64) (int, error) {
	cells := size
	if r.format.CellSize > 0 {
		cells = math.Ceil(size / r.format.CellSize * (1 - 1e-14)) // 1.1 / 0.1 is 11, not a hair more
	}
	switch {
	case cells != math.Trunc(cells):
		return 0, r.fault(
			"values",
			"%v is not a whole number of cells; set values to gaps or timestamps if it is a time, or give a cell size if it is an amount",
			size,
		)
	case cells > limits.TraceBatch:
		return 0, r.fault(
			"cell_size", "has %.0f cells on one line, and the limit is %d; give a larger cell size", cells,
			limits.TraceBatch,
		)
	}
	return int(cells), nil
}
