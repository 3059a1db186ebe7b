package trace

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/burstq/burstq/internal/bad"
)

// layout is what the beginning of a file shows of its shape.
type layout struct {
	separator    byte
	dialect      dialect
	first        int // the line on which the data begin
	fields       int // on that line
	column, size int // from 0; size is -1 without sizes
}

// row is a line that is not empty.
type row struct {
	number int
	text   string
	remark string // the last comment since the row before, which may name the columns
}

// sniffer works a layout out from the first rows of a file.
type sniffer struct {
	*Format
	layout
	rows   []row // titles, header and data
	body   []row // the data
	header []string
}

func sniff(f *Format) (layout, error) {
	s := sniffer{Format: f}
	for _, step := range []func() error{s.sample, s.findSeparator, s.findBody, s.findColumns, s.findDecimal} {
		if err := step(); err != nil {
			return layout{}, err
		}
	}
	return s.layout, nil
}

func (s *sniffer) sample() error {
	const rows, bytes = 2000, 1 << 20
	l, err := openLines(s.Format)
	if err != nil {
		return err
	}
	defer l.close()
	remark := ""
	for size := 0; len(s.rows) < rows && size < bytes; {
		line, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		text, isComment := comment(line)
		switch declared := strings.Trim(line, `"`); {
		case l.number <= s.Skip:
		case l.number == 1 && len(declared) == len("sep=;") && strings.EqualFold(declared[:4], "sep="): // as Excel writes it
			s.separator = declared[4]
		case isComment:
			if strings.Trim(text, "-=*# ") != "" {
				remark = text
			}
		case !empty(line):
			s.rows = append(s.rows, row{l.number, line, remark})
			remark = ""
			size += len(line)
		}
	}
	return nil
}

// numeric returns the rows that hold a number when cut at any separator.
func (s *sniffer) numeric() []row {
	return slices.DeleteFunc(slices.Clone(s.rows), func(r row) bool {
		return !slices.ContainsFunc(
			strings.FieldsFunc(r.text, func(c rune) bool { return strings.ContainsRune("\t;|, \"", c) }),
			func(field string) bool { return datum(trim(field)) },
		)
	})
}

// findBody steps over titles and the header. The data begin with the first row
// that has a number wherever most rows have one.
func (s *sniffer) findBody() error {
	rows := s.numeric()
	var numbers []int // per column, the rows with a number there
	for _, r := range rows {
		for i, field := range split(nil, r.text, s.separator) {
			numbers = append(numbers, make([]int, max(i+1-len(numbers), 0))...)
			if datum(field) {
				numbers[i]++
			}
		}
	}
	start := slices.IndexFunc(s.rows, func(r row) bool {
		fields := split(nil, r.text, s.separator)
		hits, misses := 0, 0
		for i, n := range numbers {
			switch {
			case 2*n < len(rows):
			case i < len(fields) && datum(fields[i]):
				hits++
			case i >= len(fields) || fields[i] != "":
				misses++
			}
		}
		// A title such as "2024 capture" begins with a number, but has more words than the data have fields.
		title := s.separator == ' ' && len(fields) > 1 && !datum(fields[len(fields)-1]) && len(rows) > 2 &&
			r.number < rows[len(rows)/2].number &&
			len(fields) > len(split(nil, rows[len(rows)/2].text, ' ')) &&
			s.Column == ""
		emptyCell := len(numbers) == 1 && r.text == `""`
		return hits > 0 && hits >= misses && !title || emptyCell
	})
	if start < 0 {
		if len(s.rows) == 0 {
			return s.fault("file", 0, "holds no data; give a file with a count, a gap or a time on each line")
		}
		last := s.rows[min(len(s.rows)-1, 1)]
		return s.fault(
			"file", last.number,
			"holds no numbers, only lines such as %s; give a file with a count, a gap or a time on each line, or set its separator",
			brief(last.text),
		)
	}
	s.body = s.rows[start:]
	if start > 0 && s.rows[start-1].number == s.body[0].number-1 {
		// Stepping over a damaged first row as a header would drop it in silence. "Port 1" may well be a header.
		last := s.rows[start-1]
		if m := wordAndNumber.FindStringSubmatch(trim(last.text)); m != nil && (start > 1 || m[1] != "") {
			return s.fault(
				"skip", last.number, "%s may be a header or a damaged number; mend it, or set skip to %d",
				brief(last.text), last.number,
			)
		}
	}
	first := split(nil, s.body[0].text, s.separator)
	s.first, s.fields = s.body[0].number, len(first)
	above := []string{s.body[0].remark}
	for _, r := range slices.Backward(s.rows[max(start-3, 0):start]) { // a line of units may follow the names
		above = slices.Insert(above, len(above)-1, r.text)
	}
	s.findHeader(above, filled(first))
	return nil
}

var wordAndNumber = regexp.MustCompile(`^(?:\pL+ |[~<>≈]\s*)\d+([.,]\d+)?$`)

var wideGap = regexp.MustCompile(`\s*\t\s*|\s{2,}`)

// findHeader takes the first of the lines that names every column, and prefers one with the names asked for.
func (s *sniffer) findHeader(lines, first []string) {
	columns := len(first)
	for _, line := range lines {
		words := split(nil, line, ' ')
		for i, names := range [][]string{filled(split(nil, line, s.separator)), wideGap.Split(trim(line), -1), words} {
			for c := range names {
				if len(names) == columns-1 && s.dateAndTime(first, c) { // one name for both halves
					names = slices.Insert(slices.Clone(names), c+1, "")
				}
			}
			// Names may hold spaces, so those cut at spaces must come out even.
			atSpaces := i == 2 || i == 0 && s.separator == ' '
			if line == "" || len(names) < columns || atSpaces && len(names) > columns {
				continue
			}
			if s.header == nil || len(named(s.header, s.Column)) == 0 && len(named(names, s.Column)) > 0 {
				s.header = names
			}
		}
	}
}

var unit = regexp.MustCompile(`\s*[\[(].*[\])]$`)

// named returns the columns of this name. Letter case, and a unit in brackets, count only where they must.
func named(header []string, name string) (columns []int) {
	loose := func(text string) string {
		return strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(norm.NFC.String(text), "_", " ")), " "))
	}
	for _, same := range []func(string) bool{
		func(h string) bool { return h == name },
		func(h string) bool { return loose(h) == loose(name) },
		func(h string) bool { return loose(unit.ReplaceAllString(h, "")) == loose(name) },
	} {
		for i, h := range header {
			if same(h) && name != "" {
				columns = append(columns, i)
			}
		}
		if columns != nil {
			break
		}
	}
	return columns
}

func (s *sniffer) findColumns() (err error) {
	first := filled(split(nil, s.body[0].text, s.separator))
	s.size = -1
	if s.Column == "" && len(first) > 1 && !s.dateAndTime(first, 0) || s.Column == "" && len(first) > 2 {
		return s.fault("column", s.first, "has %d columns; choose the one that holds the %s, by name or number: %s",
			len(first), [...]string{"counts", "gaps", "times"}[s.Values], s.listColumns(first))
	}
	if s.column, err = s.findColumn("column", cmp.Or(s.Column, "1"), first); err != nil || s.SizeColumn == "" {
		return err
	}
	if s.size, err = s.findColumn("size_column", s.SizeColumn, first); err == nil && s.size == s.column {
		return s.fault(
			"size_column", 0, "has its times in that column; choose the one that holds the sizes: %s",
			s.listColumns(first),
		)
	}
	return err
}

// dateAndTime reports whether a space has cut the timestamp in column i in two.
func (l *layout) dateAndTime(fields []string, i int) bool {
	const date = len("2006-01-02")
	return i+1 < len(fields) && len(fields[i]) == date && strings.ContainsAny(fields[i][4:5], "-/") &&
		strings.Contains(fields[i+1], ":") &&
		datum(fields[i+1])
}

func (s *sniffer) findColumn(key, name string, first []string) (int, error) {
	if n, err := strconv.Atoi(name); err == nil {
		if n < 1 || n > max(s.fields, len(s.header)) {
			return 0, s.fault(key, s.first, "has no column %d; count from 1: %s", n, s.listColumns(first))
		}
		return n - 1, nil
	}
	switch columns := named(s.header, name); {
	case s.header == nil:
		return 0, s.fault(
			key, s.first, "has no header above this line that names a column %s; give its number: %s", brief(name),
			s.listColumns(first),
		)
	case len(columns) == 0:
		return 0, s.fault(key, 0, "has no column %s; %s", brief(name), bad.Suggest(name, s.header))
	case len(columns) > 1:
		return 0, s.fault(
			key, 0, "has %d columns called %s; give a number: %s", len(columns), brief(name), s.listColumns(first),
		)
	default:
		return columns[0], nil
	}
}

func (s *sniffer) listColumns(first []string) string {
	const most = 12
	var list []string
	for i, field := range first[:min(len(first), most)] {
		if i < len(s.header) {
			list = append(list, fmt.Sprintf("%d is %s", i+1, brief(s.header[i])))
		} else {
			list = append(list, fmt.Sprintf("%d begins %s", i+1, brief(field)))
		}
	}
	if len(first) > most {
		list = append(list, "...")
	}
	return strings.Join(list, ", ")
}

// findDecimal looks for a number that can be read in one way only, first in the columns to be read.
func (s *sniffer) findDecimal() error {
	if s.Decimal != "" {
		s.dialect = dialect{comma: mark(s.Decimal) == ",", settled: true}
		return nil
	}
	var doubt error
	elsewhere, doubtful := "", false
	for _, r := range s.body {
		for i, field := range split(nil, r.text, s.separator) {
			m, sure := markOf(field)
			read := i == s.column || i == s.size
			switch {
			case sure && read:
				s.dialect = dialect{comma: m == ",", settled: true}
				return nil
			case sure:
				elsewhere = cmp.Or(elsewhere, m)
			case m != "" && read:
				// A time such as 1.234 has a decimal point, unless semicolons hint at a land of decimal commas.
				doubtful = true
				if doubt == nil && (m == "," || s.separator == ';' || i == s.size || s.Values == Counts) {
					doubt = s.fault(
						"decimal", r.number,
						`%s may have decimals, or a mark between thousands; set decimal to "." or ","`, brief(field),
					)
				}
			}
		}
	}
	if elsewhere != "" && (doubtful || elsewhere == ",") {
		s.dialect = dialect{comma: elsewhere == ",", settled: true}
		return nil
	}
	return doubt
}
