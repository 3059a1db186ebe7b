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
	newCutter   func(*lines) cutter
	first       int // the line on which the data of a table begin
	dialect     dialect
	grouped     bool // sizes are known to have commas between thousands
	order       DateOrder
	perFraction float64 // the units of the column of fractions in a second, or 0 without one

	packed             bool // the times are dates without signs, such as 20240301115950, and not numbers
	numbers            bool // it is a table of onlyNumbers
	sized              bool
	frames             bool // the sizes are those of frames
	timeUnit, sizeUnit string
	warning            string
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
	grid
	column int        // the main one
	rows   []row      // titles, header and data
	body   []row      // the data
	table  [][]string // the fields of the body
	header []string
}

func sniff(f *Format) (*layout, error) {
	if l, err := sniffForm(f); l != nil || err != nil {
		return l, err
	}
	s := sniffer{Format: f}
	for _, step := range []func() error{
		s.sample, s.findSeparator, s.findBody, s.findColumns, s.findDecimal, s.findGrouping, s.findShape,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	l, g := s.layout, s.grid // which let go of the sample
	l.numbers = s.onlyNumbers()
	l.newCutter = func(lines *lines) cutter { return newTable(lines, &g, l.first) }
	return &l, nil
}

// sniffForm returns the layout of JSON Lines or of a log, or nil for a table.
func sniffForm(f *Format) (*layout, error) {
	const looked = 100
	l, err := openLines(f)
	if err != nil {
		return nil, err
	}
	defer l.close()
	var rows []row
	for len(rows) < looked {
		line, err := l.one()
		if ended(err) {
			break
		} else if err != nil {
			return nil, err
		}
		if l.number > f.Skip && !empty(line) {
			rows = append(rows, row{number: l.number, text: line})
		}
	}
	if len(rows) == 0 {
		return nil, nil
	}
	if found, err := jsonLayout(f, rows); found != nil || err != nil {
		return found, err
	}
	return logLayout(f, rows)
}

func (s *sniffer) sample() error {
	const rows, bytes = 2000, 1 << 20
	l, err := openLines(s.Format)
	if err != nil {
		return err
	}
	defer l.close()
	remark, declares := "", false
	for size := 0; len(s.rows) < rows && size < bytes; {
		line, err := l.row()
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
			if names := fieldsLine.FindString(text); names != "" {
				remark, declares = text[len(names):], true
			} else if strings.Trim(text, "-=*# ") != "" && !declares {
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

// withNumbers returns the rows that hold a number when cut at any separator.
func (s *sniffer) withNumbers() []row {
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
	rows := s.withNumbers()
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
	for _, r := range s.body {
		s.table = append(s.table, split(nil, r.text, s.separator))
	}
	first := s.table[0]
	s.first, s.fields = s.body[0].number, len(first)
	above := []string{s.body[0].remark}
	for _, r := range slices.Backward(s.rows[max(start-3, 0):start]) { // a line of units may follow the names
		above = slices.Insert(above, len(above)-1, r.text)
	}
	s.findHeader(above, filled(first))
	return nil
}

// fieldsLine begins the comment that names the columns in the logs of IIS and Zeek.
var fieldsLine = regexp.MustCompile(`^(Fields: |fields\t)`)

var wordAndNumber = regexp.MustCompile(`^(?:\pL+ |[~<>≈]\s*)\d+([.,]\d+)?$`)

var wideGap = regexp.MustCompile(`\s*\t\s*|\s{2,}`)

// findHeader takes the first of the lines that names every column, and prefers one with the names asked for.
func (s *sniffer) findHeader(lines, first []string) {
	columns := len(first)
	for _, line := range lines {
		words := split(nil, line, ' ')
		for i, names := range [][]string{filled(split(nil, line, s.separator)), wideGap.Split(trim(line), -1), words} {
			for c := 0; c < len(names) && len(names) < columns; c++ {
				if from, to := timeRun(s.DateOrder, first, c, -1); from == c && len(names)+to-from-1 == columns {
					names = slices.Insert(slices.Clone(names), c+1, make([]string, to-from-1)...) // one name for all its parts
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

// unitOf returns the unit in brackets after a column's name, or after its last underscore.
func unitOf(name string) string {
	if bracketed := unit.FindString(name); bracketed != "" {
		return strings.Trim(bracketed, " []()")
	}
	if i := strings.LastIndexByte(name, '_'); i >= 0 {
		return name[i+1:]
	}
	return ""
}

func (s *sniffer) findColumns() (err error) {
	first := filled(s.table[0])
	if from, to := timeRun(s.DateOrder, first, 0, -1); s.Column == "" && len(first) > to-from {
		return s.fault("column", s.first, "has %d columns; choose the one that holds the %s, by name or number: %s",
			len(first), s.Values.noun(), s.listColumns(first))
	}
	columns := [...]*int{&s.column, &s.size, &s.label, &s.flow}
	for i, name := range []string{cmp.Or(s.Column, "1"), s.SizeColumn, s.ClassColumn, s.FlowColumn} {
		if *columns[i] = -1; name == "" {
			continue
		}
		if *columns[i], err = s.findColumn(columnKeys[i], name, first); err != nil {
			return err
		}
	}
	if s.size == s.column {
		return s.fault(
			"size_column", 0, "has its times in that column; choose the one that holds the sizes: %s",
			s.listColumns(first),
		)
	}
	s.sized = s.size >= 0
	s.timeUnit, s.sizeUnit = unitOf(s.name(s.column)), unitOf(s.name(s.size))
	s.findTime()
	return s.checkSplitClock()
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
	var list []string
	for i, field := range first {
		if i < len(s.header) {
			list = append(list, fmt.Sprintf("%d is %s", i+1, brief(s.header[i])))
		} else {
			list = append(list, fmt.Sprintf("%d begins %s", i+1, brief(field)))
		}
	}
	return firstFew(list)
}
