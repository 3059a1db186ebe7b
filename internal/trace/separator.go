package trace

import (
	"regexp"
	"slices"
	"strings"
)

func (s *sniffer) findSeparator() error {
	if given := mark(s.Separator); given != "" {
		s.separator = given[0]
	}
	if s.separator != 0 {
		return nil
	}
	rows := s.withNumbers()
	rows = rows[len(rows)/4:] // titles may hold numbers too
	cuts := func(separator byte) (n int) {
		for _, r := range rows {
			if len(split(nil, trim(r.text), separator)) > 1 {
				n++
			}
		}
		return n
	}
	for _, s.separator = range []byte(";|\t") {
		// A tab may be the mere padding of a comma, or be mixed with spaces.
		if 2*cuts(s.separator) > len(rows) && (s.separator != '\t' || !slices.ContainsFunc(rows, padded)) {
			return nil
		}
	}
	s.separator = ' '
	for i := range rows { // a comma inside a date separates nothing
		rows[i].text = dateComma.ReplaceAllString(rows[i].text, "$1 ")
	}
	if cuts(',') == 0 {
		return nil
	}
	return s.settleComma(rows)
}

var dateComma = regexp.MustCompile(
	`\b((?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)\pL*\.? +\d\d?|(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)\pL*|\d days?), `,
)

var paddedTab = regexp.MustCompile(`,\t|^\s*[\d.]+ +[\d.]*\.\d|\t[\d.]+ +[\d.]*\.\d`)

func padded(r row) bool { return paddedTab.MatchString(r.text) }

// commaNumber is a number that holds a decimal comma or commas between thousands.
var commaNumber = regexp.MustCompile(
	`^[-+]?(\d*,\d+([eE][-+]?\d+)?|[1-9]\d{0,2}(\.\d{3})+,\d+|[1-9]\d{0,2}(,\d{3})+(\.\d+)?|\d\d:\d\d:\d\d,\d+)$`,
)

// settleComma decides whether commas separate fields or stand inside numbers.
func (s *sniffer) settleComma(rows []row) error {
	example := rows[0]
	columns := len(split(nil, example.text, ','))
	inside := false // some line shows that they stand inside numbers
	for _, r := range rows {
		if slices.ContainsFunc(split(nil, r.text, ' '), func(word string) bool {
			return strings.Contains(word, ",") && !commaNumber.MatchString(word)
		}) {
			s.separator = ','
			return nil
		}
		fields := split(nil, r.text, ',')
		last := fields[len(fields)-1]
		inside = inside || len(fields) != columns || len(fields) > 1 && decimalsOnly.MatchString(last)
	}
	names, isRow := s.lineAbove(example)
	second := s.SizeColumn != "" || s.Column != "" && s.Column != "1"
	switch {
	case mark(s.Decimal) == ",":
	case len(names) == columns && columns > 1 && (!inside || second):
		s.separator = ','
	case inside || len(split(nil, example.text, ' ')) > 1 && s.Values != Timestamps:
	case second || s.Decimal != "" && s.Column != "":
		s.separator = ','
	case s.Decimal != "":
	case isRow && len(names) == 1 && !strings.Contains(names[0], " ") && s.Column == "" && s.Values != Counts:
		// A header of one word names one column. Counts have no decimals, so there it may be a title.
	default:
		return s.fault(
			"separator", example.number,
			`%s may be one number with a comma, or two columns; set decimal to "," for the first, or separator to "," for the second`,
			brief(trim(example.text)),
		)
	}
	return nil
}

// decimalsOnly is what follows a comma in 0,05 or in 1,5 64, and would be odd as a field.
var decimalsOnly = regexp.MustCompile(`^(0\d|\d+\s)`)

// lineAbove returns the fields, between commas, of the row or else the comment above the first row like this one.
func (s *sniffer) lineAbove(like row) (names []string, isRow bool) {
	i := slices.IndexFunc(
		s.rows, func(r row) bool {
			return r.number == like.number || slices.ContainsFunc(split(nil, r.text, ','), datum)
		},
	)
	if i == 0 {
		return split(nil, s.rows[0].remark, ','), false
	}
	return split(nil, s.rows[i-1].text, ','), true
}
