package trace

import (
	"iter"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

// reading is a number in two parts, so that a timestamp of 1.7e9 seconds keeps its nanoseconds.
type reading struct {
	whole int64
	rest  float64
	kind  kind
}

// kind is the way in which a time is written.
type kind uint8

const (
	plain    kind = iota // a number
	ofDay                // a time of day, or a duration, in seconds
	yearless             // with a month and a day
	dated                // Unix time
)

// times returns the reading in another unit. It keeps the precision where that is a whole number of its own.
func (r reading) times(unit float64) reading {
	if per := math.Round(1 / unit); per >= 1 && per < 1e18 && math.Abs(per*unit-1) < 1e-12 {
		return reading{whole: r.whole / int64(per), rest: (float64(r.whole%int64(per)) + r.rest) / per}
	}
	return reading{rest: r.value() * unit}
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
	if r, ok := d.quick(field); ok {
		return r, true
	}
	if len(field) > 4 && isDigit(field[3]) && field[4] == '-' || strings.IndexByte(field, ':') >= 0 {
		return reading{}, false // a date or a time, which need not go the slow way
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

// pow10 holds the powers of ten that a float64 has exactly.
var pow10 = func() (powers [23]float64) {
	for i := range powers {
		powers[i] = math.Pow10(i)
	}
	return powers
}()

// quick is number for a field that leading reads whole.
func (d dialect) quick(field string) (reading, bool) {
	r, n := d.leading(field)
	return r, n > 0 && n == len(field)
}

// leading reads a common number, such as 12, 1.25 or 1.68e-04, at the start of a text, and returns its length or 0. It gives
// just what plainNumber does: the digits and the power of ten are both exact, so one division or product rounds rightly (Clinger, 1990).
func (d dialect) leading(text string) (r reading, length int) {
	const exact = 15 // digits
	whole, n := digits(text)
	if n == len(text) || n == 0 || text[n] != '.' && !d.comma || text[n] != ',' && d.comma {
		return reading{whole: whole}, n
	}
	fraction, places := digits(text[n+1:])
	length = n + 1 + places
	rest := text[length:]
	switch {
	case places > exact:
		return reading{}, 0
	case len(rest) < 3 || rest[0]|0x20 != 'e' || rest[1] != '-' && rest[1] != '+':
		return reading{whole: whole, rest: float64(fraction) / pow10[places]}, length
	}
	power, width := digits(rest[2:])
	if rest[1] == '-' {
		power = -power
	}
	power -= int64(places)
	length += 2 + width
	all := float64(whole)*pow10[places] + float64(fraction)
	switch {
	case n+places > exact || width == 0 || max(power, -power) >= int64(len(pow10)):
		return reading{}, 0
	case power < 0:
		return reading{rest: all / pow10[-power]}, length
	}
	return reading{rest: all * pow10[power]}, length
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
	dataLike  = regexp.MustCompile(`(?i)^([-+−]?[.,]?\d[-+−\d.,:/'’eTZ_\pZ]*([ap]m|[nuµm]?s)?|[-+]?(nan|inf)|n/?a|null)$`)
	dateLike  = regexp.MustCompile(`^(\d{1,2}[-./]\d{1,2}[-./]|\d{1,2}\.?[- ]\pL{3,}\.?[- ]|\pL{3,} \d{1,2},? )\d{2,4}\b`)
	shortYear = regexp.MustCompile(`^\d\d?[-./](\d\d?|\pL{3})[-./]\d\d( |$)`)
)

// datum reports whether a field was meant as a number or a time, rightly written or not.
func datum(field string) bool {
	if _, ok := (dialect{}).quick(field); ok {
		return true
	}
	var m moment
	if m.add(field) && (m.has&hasClock != 0 || m.has&hasDate == hasDate) {
		return true
	}
	return dataLike.MatchString(width.Narrow.String(field)) || sheetError.MatchString(field)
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
