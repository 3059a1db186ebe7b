// Package sheet reads values that were computed elsewhere, from a CSV file in the columns that burstq writes.
package sheet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/charset"
	"github.com/burstq/burstq/internal/rowname"
	"github.com/burstq/burstq/internal/trace"
	"github.com/burstq/burstq/scenarios/internal/tree"
)

// The columns that a file must have, may have, and may have without their being read.
var (
	required = []string{"place", "metric", "value"}
	optional = []string{"class", "x", "t", "method", "kind"}
	unread   = []string{"low", "high", "error", "verdict", "std_error", "samples", "flag", "unit", "peak_at"}
)

// blanks are what programs write where there is no value.
var blanks = []string{"", "nan", "-nan", "na", "n/a", "null", "none", "missing", "inf", "+inf", "-inf", "infinity"}

// Sheet is a file of values.
type Sheet struct {
	File    string
	Header  int      // the number of its line
	Columns []string // those that are not burstq's own, and may be keys of the scenario

	lines   []keyed
	indexes map[string]index // by the columns that are keys
	mu      sync.Mutex
	number  func(string) (float64, bool)
}

// Line is one value.
type Line struct {
	Number int
	Name   rowname.Name // not yet resolved
	Value  *float64     // nil if the file gives none
}

// record is a line as text, by column.
type record struct {
	line   int
	fields []string
}

// reader is one call of Read.
type reader struct {
	*Sheet
	columns map[string]int
	records []record
}

// Read reads a file. If some of its lines have this method, it leaves out the others.
func Read(file string, raw []byte, method string) (*Sheet, error) {
	r := reader{Sheet: &Sheet{File: file, indexes: map[string]index{}}, columns: map[string]int{}}
	text, _, err := charset.Decode(raw)
	if err != nil {
		return nil, r.fault(0, err.Error())
	}
	if err := r.split(text); err != nil {
		return nil, err
	}
	r.number = trace.NumberReader(r.numericFields)
	ofMethod := func(rec record) bool { return r.field(rec, "method") == method }
	chosen := slices.ContainsFunc(r.records, ofMethod)
	for _, rec := range r.records {
		if chosen && !ofMethod(rec) || strings.EqualFold(r.field(rec, "kind"), "bound") {
			continue
		}
		line, err := r.line(rec)
		if err != nil {
			return nil, r.fault(rec.line, err.Error())
		}
		cells := make([]string, len(r.Columns))
		for i, key := range r.Columns {
			cells[i] = r.field(rec, key)
		}
		r.lines = append(r.lines, keyed{line, cells})
	}
	if r.lines == nil {
		return nil, r.fault(r.Header, "has no values under this header; add a line for each")
	}
	return r.Sheet, nil
}

func (s *Sheet) fault(line int, text string) error {
	return &bad.Input{File: s.File, Line: line, Text: text}
}

func newCSV(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma = separator
	r.FieldsPerRecord = -1
	r.TrimLeadingSpace = separator != '\t'
	r.LazyQuotes = true
	return r
}

// findHeader returns the text from the header on. The header is the first line that some separator
// cuts into the required columns, so that titles above it are passed over.
func (r *reader) findHeader(text string) (rest string, separator rune, err error) {
	const searched = 100
	for line := range strings.Lines(text) {
		r.Header++
		for _, separator := range ",;\t|" {
			names, _ := newCSV(strings.ToLower(line), separator).Read() // a line that cannot be read is no header
			for i := range names {
				names[i] = tidy(names[i])
			}
			if !slices.ContainsFunc(required, func(name string) bool { return !slices.Contains(names, name) }) {
				return text, separator, nil
			}
		}
		if r.Header == searched {
			break
		}
		text = text[len(line):]
	}
	return "", 0, r.fault(0, "has no header with the columns place, metric and value; "+
		"save it as CSV, with a first line such as place,class,metric,x,t,value")
}

// tidy takes off the padding of a field, and the apostrophe that keeps a spreadsheet from running it.
func tidy(field string) string {
	field = strings.TrimFunc(field, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	if len(field) > 1 && field[0] == '\'' && strings.ContainsRune("=+-@", rune(field[1])) {
		field = field[1:]
	}
	return tree.Name(field)
}

// split cuts the text into columns and records.
func (r *reader) split(text string) error {
	text, separator, err := r.findHeader(text)
	if err != nil {
		return err
	}
	var header []string
	for table := newCSV(text, separator); ; {
		fields, err := table.Read()
		if errors.Is(err, io.EOF) {
			return r.nameColumns(header)
		}
		if err != nil {
			return r.fault(0, "is not CSV ("+err.Error()+"); save it again")
		}
		line, _ := table.FieldPos(0)
		line += r.Header - 1
		for i := range fields {
			fields[i] = tidy(fields[i])
		}
		switch {
		case header == nil:
			header = fields
		case strings.Join(fields, "") == "", slices.Equal(fields, header): // files may have been joined
		case strings.HasPrefix(fields[0], "#") && !trace.IsSheetError(fields[0]):
		case len(fields) > len(header) && strings.Join(fields[len(header):], "") != "":
			return r.fault(line, fmt.Sprintf(
				"has %d fields, and the header has %d; write decimals with a point, or put them in quotes",
				len(fields), len(header),
			))
		default:
			r.records = append(r.records, record{line, fields})
		}
	}
}

func (r *reader) nameColumns(header []string) error {
	own := slices.Concat(required, optional, unread)
	for i, name := range header {
		if name == "" { // such as the index that pandas and R write
			continue
		}
		if lower := strings.ToLower(name); slices.Contains(own, lower) {
			name = lower
		} else {
			r.Columns = append(r.Columns, name)
		}
		if _, twice := r.columns[name]; twice {
			return r.fault(r.Header, fmt.Sprintf("has the column %q twice; remove one", tree.Brief(name)))
		}
		r.columns[name] = i
	}
	return nil
}

func (r *reader) field(rec record, column string) string {
	if i, ok := r.columns[column]; ok && i < len(rec.fields) {
		return rec.fields[i]
	}
	return ""
}

// numericFields yields the fields that may show the file's decimal mark.
func (r *reader) numericFields(yield func(string) bool) {
	keys := slices.DeleteFunc(slices.Clone(r.Columns), func(name string) bool { return !strings.Contains(name, ".") })
	for _, column := range append([]string{"value", "x", "t"}, keys...) {
		for _, rec := range r.records {
			if !yield(r.field(rec, column)) {
				return
			}
		}
	}
}

func notANumber(column, field string) error {
	return fmt.Errorf(
		"%s is %q; write a plain number such as 0.25 or 1e-9, with one decimal mark throughout the file",
		column, tree.Brief(field),
	)
}

func (r *reader) line(rec record) (Line, error) {
	var numbers [3]*float64
	for i, column := range []string{"x", "t", "value"} {
		field := r.field(rec, column)
		if slices.Contains(blanks, strings.ToLower(field)) || trace.IsSheetError(field) {
			continue
		}
		v, ok := r.number(field)
		if !ok {
			return Line{}, notANumber(column, field)
		}
		numbers[i] = &v
	}
	words := strings.Split(r.field(rec, "place"), ".")
	if class := r.field(rec, "class"); class != "" {
		words = append(words, class)
	}
	name, err := rowname.New(words, r.field(rec, "metric"), numbers[0], numbers[1])
	if err == nil && name.TakesX() && name.X == nil {
		err = errors.New(name.Metric + " needs its x; give it in a column x")
	}
	return Line{Number: rec.line, Name: name, Value: numbers[2]}, err
}
