package trace

import (
	"errors"
	"io"
	"math"
	"strings"
)

// picked is the texts of a line that make a record.
type picked struct {
	main              []string // the count, the gap, or the parts of the time
	fraction          string   // of a second, if that has a column of its own
	size, label, flow string
	line              string // of a table
	unread            string // what seems to be a part of the time, and cannot be read
}

// cutter finds the texts of a record in the lines of one form of file.
type cutter interface {
	// cut reads up to the next line of data, or returns io.EOF.
	cut(*picked) error
}

// records reads the lines of data in the file's order.
type records struct {
	*lines
	*layout
	cutter cutter
	table  *table // the cutter, once it may cutNumbers
	picked picked
	flows  bool
	labels map[string]int
	times  timeReader
	read   int
	origin reading // the first line's value
	latest float64 // the greatest time so far
	// The gaps are summed with Kahan's compensation, so that a billion of them stay exact to rounding.
	sum, lost float64

	values, sizes column
	clock         bareClock
	lastLine      int
	offload       offload
}

// column watches the numbers of one, for signs that they are not what they were said to be.
type column struct {
	last, before float64 // the last number, and the sum of those before it
	rises, falls int
	positive     int
}

func (c *column) add(v float64, first bool) {
	if v > c.last && !first {
		c.rises++
	} else if v < c.last {
		c.falls++
	}
	if v > 0 {
		c.positive++
	}
	c.before += c.last
	c.last = v
}

// endsInTotal reports whether the last number is the sum of so many others that this is no chance.
func (c *column) endsInTotal() bool {
	const many = 8
	return c.positive > many && math.Abs(c.last-c.before) <= 1e-6*c.before
}

func openRecords(f *Format, l *layout, flows bool) (*records, error) {
	lines, err := openLines(f)
	if err != nil {
		return nil, err
	}
	r := &records{lines: lines, layout: l, flows: flows, labels: map[string]int{"": 0}, offload: newOffload(f)}
	r.cutter = l.newCutter(lines)
	r.times = timeReader{lines: lines, order: l.order}
	return r, nil
}

// fault blames an option for the line at hand.
func (l *lines) fault(key, format string, args ...any) error {
	return l.format.fault(key, l.number, format, args...)
}

func (r *records) next(rec *record) (err error) {
	p := &r.picked
	var value, size reading
	if r.table != nil && r.table.cutNumbers(r.dialect, &value, &size) {
		p.line = "" // it has no remark
	} else if value, size, err = r.readLine(); err != nil {
		return err
	}
	r.read++
	r.lastLine = r.number
	if r.read == 1 {
		r.origin = value
		if r.numbers && value.kind == plain {
			r.table, _ = r.cutter.(*table)
		}
	}
	r.values.add(value.value(), r.read == 1)
	*rec = record{size: 1}
	switch r.format.Values {
	case Counts:
		rec.time, rec.size = float64(r.read-1), value.value()
	case Gaps:
		rec.time = r.addGap(r.seconds(value.value(), value.kind))
	case Timestamps:
		rec.time = r.seconds(value.minus(r.origin), value.kind)
		if !r.clock.ruledOut {
			r.clock.add(value)
		}
	}
	if r.sized {
		rec.size = r.addSize(size.value())
	}
	if rec.cells = r.format.cells(rec.size); rec.cells < 0 {
		return r.format.tooManyCells(r.number, rec.size)
	}
	if r.flows {
		rec.flow = strings.Clone(p.flow)
	}
	if p.label != "" {
		rec.label, err = r.intern(p.label)
	}
	return err
}

// readLine reads the main value and the size of the next line of data, whatever its form.
func (r *records) readLine() (value, size reading, err error) {
	if err = r.cutter.cut(&r.picked); err == nil {
		value, err = r.mainValue()
	}
	switch {
	case err != nil:
	case r.format.Values == Timestamps && r.read > 0 && value.kind != r.origin.kind:
		err = r.fault("file", "%s is not written like the time on the first line; "+leaveOut, brief(r.picked.main[0]))
	case r.sized:
		size, err = r.size()
	}
	return value, size, err
}

const leaveOut = "mend it, or begin the line with # to leave it out"

// seconds applies the unit of time to a number. A clock has its own.
func (r *records) seconds(t float64, k kind) float64 {
	if r.format.TimeUnit == 0 || k != plain {
		return t
	}
	return t * r.format.TimeUnit
}

// mainValue reads the main column: a time, or else a number of at least 0.
func (r *records) mainValue() (reading, error) {
	p := &r.picked
	if len(r.times.minute.parts) > 0 && r.perFraction == 0 && p.unread == r.times.unread {
		if value, ok := r.times.minute.read(p.main); ok {
			return value, nil
		}
	}
	isTime := r.format.Values == Timestamps
	if len(p.main) == 1 && !r.packed {
		value, ok := r.dialect.number(p.main[0])
		switch {
		case ok && r.perFraction > 0:
			return r.addFraction(value)
		case ok && (isTime || value.value() >= 0):
			return value, nil
		case ok || r.format.Values == Counts || !strings.ContainsAny(p.main[0], ":-/. "):
			return value, r.notNumber(p.main[0])
		}
	}
	value, err := r.times.read(p)
	if errors.Is(err, errNoTime) {
		return value, r.notNumber(strings.Join(p.main, " "))
	}
	if err == nil && r.perFraction > 0 {
		return r.addFraction(value)
	}
	return value, err
}

func (r *records) addFraction(t reading) (reading, error) {
	ticks, n := digits(r.picked.fraction)
	if n == 0 || n < len(r.picked.fraction) || float64(ticks) >= r.perFraction || t.rest != 0 {
		return t, r.fault("file", "%s is not a fraction of a whole second; "+leaveOut, brief(r.picked.fraction))
	}
	t.rest = float64(ticks) / r.perFraction
	return t, nil
}

func (r *records) size() (reading, error) {
	text := r.picked.size
	value, ok := r.dialect.number(text)
	if !ok || value.value() < 0 {
		return value, r.notNumber(text)
	}
	if len(text) > len("0,000") && text[len(text)-4] == ',' && !r.grouped && !r.dialect.comma {
		return value, r.fault("decimal", `%s may be two lengths, as tshark lists them for a tunnel; export frame.len, `+
			`or set decimal to "." if the comma stands between thousands`, brief(text))
	}
	return value, nil
}

// addSize notes the number in the column of sizes, and applies its unit.
func (r *records) addSize(size float64) float64 {
	r.sizes.add(size, r.read == 1)
	if r.frames {
		r.offload.add(size)
	}
	if r.format.SizeUnit != 0 {
		size *= r.format.SizeUnit
	}
	return size
}

// notNumber says what is wrong with a text that should be a number of at least 0, or a time.
func (r *records) notNumber(text string) error {
	_, isNumber := r.dialect.number(text)
	_, isTime := parseMoment(r.order, text)
	switch m, _ := markOf(text); {
	case isNumber:
		return r.fault("file", "%s is negative; gaps, counts and sizes are at least 0", brief(text))
	case m != "":
		return r.fault(
			"decimal", `%s does not have the decimal mark of the other lines, or is two numbers; `+
				`mend it, or set decimal to "." or ","`, brief(text),
		)
	case isTime:
		return r.fault("values", "%s is a time, not a number; set values to timestamps, or choose another column", brief(text))
	case shortYear.MatchString(text) && r.order == AnyOrder:
		return r.fault("date_order", `%s has a year of two digits; set date_order to "dmy", "mdy" or "ymd"`, brief(text))
	case strings.Contains(text, ":") || dateLike.MatchString(text):
		return r.fault("file", "%s is not a whole and valid time; write it as 2024-03-01 13:00:00.5 +0100, "+
			"as 13:00:00.5, or as a number", brief(text))
	}
	return r.fault(
		"file", "%s is not a number; mend it, begin the line with # to leave it out, or choose another column", brief(text),
	)
}

// intern returns the number of a label.
func (r *records) intern(label string) (int, error) {
	const most = 4096
	n, known := r.labels[label]
	if !known {
		if n = len(r.labels); n > most {
			return 0, r.fault("class_column", "has over %d values in that column; choose the one that holds the class", most)
		}
		r.labels[strings.Clone(label)] = n
	}
	return n, nil
}

// addGap returns the time of the line that this gap leads to. The first gap is kept for the end.
func (r *records) addGap(gap float64) float64 {
	if r.read > 1 {
		gap -= r.lost
		sum := r.sum + gap
		r.lost, r.sum = sum-r.sum-gap, sum
		if sum > r.latest {
			r.latest = sum
		}
	}
	return r.latest
}

func (r *records) finish(s *Summary) error {
	f := r.format
	if err := r.checkEnd(); err != nil {
		return err
	}
	s.origin, s.unread = r.origin, r.times.assumed()
	if f.TimeUnit != 0 && r.origin.kind == plain {
		s.origin = r.origin.times(f.TimeUnit)
	}
	for name, n := range r.labels {
		s.Labels[n].Name = name
	}
	span := s.last - s.start
	switch firstGap := r.seconds(r.origin.value(), r.origin.kind); {
	case f.Values == Counts:
		s.Duration = float64(s.Lines)
	case f.Values == Gaps && span+firstGap > span:
		s.Duration = span + firstGap
	default:
		s.Duration = withMeanGap(span, s.Lines)
	}
	const many = 16
	if r.values.falls == 0 && r.values.rises >= max(many, s.Lines/2) && f.Values != Timestamps {
		s.warn("has %s that never fall; %s", f.Values.noun(),
			[...]string{Counts: "if they are a running total, give its differences",
				Gaps: `if they are times, set values = "timestamps"`}[f.Values])
	}
	s.warnIf(r.warning != "", "%s", r.warning)
	s.warnIf(r.clock.likely(), "has times that look like HHMMSS, since none ends in 60 to 99, and they were read as numbers; "+
		"if they are times of day, write them as 13:59:59")
	r.offload.warn(s)
	return nil
}

// checkEnd refuses what only the end of the file shows to be wrong.
func (r *records) checkEnd() error {
	const hour = 3600
	f := r.format
	switch {
	case r.read == 0:
		return f.fault("file", 0, "holds no data; give a file with a count, a gap or a time on each line")
	case (r.values.endsInTotal() || r.sizes.endsInTotal()) && !vouched(r.picked.line):
		return f.fault("file", r.lastLine, "ends with the sum of the lines above; "+leaveOrKeep)
	case f.Values == Gaps && r.origin.kind == ofDay && r.origin.whole >= hour && r.values.falls == 0 && r.values.rises > 0:
		return f.fault("values", r.first, "has times of day, not gaps; set values to timestamps")
	}
	return nil
}

// ended reports whether an error is the end of the file.
func ended(err error) bool { return err != nil && errors.Is(err, io.EOF) }
