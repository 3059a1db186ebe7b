package trace

import (
	"iter"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"
)

// reading is a number in two parts, so that a timestamp of 1.7e9 seconds keeps its nanoseconds.
type reading struct {
	whole int64
	rest  float64
	clock bool // a time of day, without a date
}

func (r reading) value() float64 { return float64(r.whole) + r.rest }

func (r reading) minus(origin reading) float64 {
	if (r.whole < 0) != (origin.whole < 0) { // the difference might overflow
		return r.value() - origin.value()
	}
	return float64(r.whole-origin.whole) + (r.rest - origin.rest)
}

// dialect is a way of writing numbers.
type dialect struct {
	comma   bool // the decimal mark is a comma
	settled bool // the file or an option shows the mark, so the other one may group thousands
}

var (
	groupSpaces = strings.NewReplacer(" ", "", "\u00a0", "", "\u202f", "", "\u2009", "", "'", "", "’", "", "_", "")
	spaced      = regexp.MustCompile(`^[-+]?\d{1,3}([ \x{a0}\x{202f}\x{2009}'’_]\d{3})+([.,]\d+)?$`)
	// grouped, by the mark that groups: 1,234,567.8 and 1.234.567,8.
	grouped = map[string]*regexp.Regexp{
		",": regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$`),
		".": regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?$`),
	}
)

func (d dialect) number(field string) (reading, bool) {
	if !d.comma {
		if r, ok := plainNumber(field); ok {
			return r, true
		}
	}
	field = strings.ReplaceAll(width.Narrow.String(field), "−", "-")
	group := ","
	if d.comma {
		group = "."
	}
	if strings.Contains(field, group) {
		if !d.settled || !grouped[group].MatchString(field) {
			return reading{}, false
		}
		field = strings.ReplaceAll(field, group, "")
	}
	field = strings.Replace(field, ",", ".", 1)
	if r, ok := plainNumber(field); ok || !spaced.MatchString(field) {
		return r, ok
	}
	return plainNumber(groupSpaces.Replace(field))
}

// plainNumber reads a finite decimal number with a point.
func plainNumber(field string) (reading, bool) {
	point, simple := len(field), true
	for i := range len(field) {
		switch c := field[i]; {
		case c >= '0' && c <= '9':
		case c == '.':
			point = min(point, i)
		case c == 'e' || c == 'E' || c == '+' || c == '-':
			simple = false
		default:
			return reading{}, false
		}
	}
	if simple {
		whole, err := strconv.ParseInt(field[:point], 10, 64)
		if err == nil && point >= len(field)-1 {
			return reading{whole: whole}, true
		}
		if rest, restErr := strconv.ParseFloat(field[point:], 64); err == nil && restErr == nil {
			return reading{whole: whole, rest: rest}, true
		}
	}
	v, err := strconv.ParseFloat(field, 64)
	return reading{rest: v}, err == nil && math.Abs(v) < 1e100
}

// dateLayouts are the unambiguous ones. Each also takes a fraction of a second.
var dateLayouts = []string{
	"2006-01-02T15:04:05Z07:00",
	"2006-01-02T15:04:05",
	"2006-01-02T15:04:05Z0700",
	"2006-01-02T15:04:05Z07",
	"2006-01-02T15:04",
	"2006-01-02",
}

var dateSigns = strings.NewReplacer("/", "-", " UTC", "Z", " +", "+", " -", "-", " ", "T")

// timestamp reads a number, or an ISO 8601 date or time of day as seconds.
func (d dialect) timestamp(field string) (reading, bool) {
	if r, ok := d.number(field); ok {
		return r, true
	}
	seconds := func(t time.Time, clock bool) reading { return reading{t.Unix(), float64(t.Nanosecond()) / 1e9, clock} }
	if t, err := time.Parse("15:04:05", field); err == nil {
		return seconds(t, true), true
	}
	field = dateSigns.Replace(field)
	for _, layout := range dateLayouts {
		if t, err := time.Parse(layout, field); err == nil {
			return seconds(t, false), true
		}
	}
	return reading{}, false
}

// markOf says what one field shows of the decimal mark: "." or ",", and whether it is sure.
// 1,234 is not, since its comma may group thousands.
func markOf(field string) (mark string, sure bool) {
	_, asPoint := dialect{settled: true}.number(field)
	_, asComma := dialect{comma: true, settled: true}.number(field)
	switch {
	case asPoint && !asComma:
		return ".", true
	case asComma && !asPoint:
		return ",", true
	case asPoint && strings.ContainsAny(field, ".,"):
		return field[strings.IndexAny(field, ".,"):][:1], false
	}
	return "", false
}

var (
	dataLike = regexp.MustCompile(`(?i)^([-+−]?[.,]?\d[-+−\d.,:/'’eTZ_\pZ]*([ap]m|[nuµm]?s)?|[-+]?(nan|inf)|n/?a|null)$`)
	dateLike = regexp.MustCompile(`^(\d{1,2}[-./]\d{1,2}[-./]|\d{1,2}[- ]\pL{3,}[- ]|\pL{3,} \d{1,2},? )\d{2,4}\b`)
)

// datum reports whether a field was meant as a number or a time, rightly written or not.
func datum(field string) bool {
	return dataLike.MatchString(strings.TrimSuffix(width.Narrow.String(field), " UTC")) || sheetError.MatchString(field)
}

// NumberReader returns a reader of numbers for another file than a trace. Its decimal mark
// is that of the first of the fields that shows one for sure, and otherwise a point.
func NumberReader(fields iter.Seq[string]) func(field string) (float64, bool) {
	var d dialect
	for field := range fields {
		if mark, sure := markOf(field); sure {
			d = dialect{comma: mark == ",", settled: true}
			break
		}
	}
	return func(field string) (float64, bool) {
		r, ok := d.number(field)
		// The sum of a reading's parts is rounded twice, and may miss the last digit.
		once, err := strconv.ParseFloat(strings.Replace(field, ",", ".", 1), 64)
		if err == nil && math.Abs(once-r.value()) <= 1e-15*math.Abs(once) {
			return once, ok
		}
		return r.value(), ok
	}
}

// IsSheetError reports whether a field is what a spreadsheet saves for a failed formula.
func IsSheetError(field string) bool { return sheetError.MatchString(field) }
