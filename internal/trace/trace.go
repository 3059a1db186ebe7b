// Package trace reads recorded traffic from captures, and from text files as people save them.
// It streams, so that memory does not grow with a file's length, and where a file
// can be read in two ways it asks for an option instead of choosing.
//
// Its faults carry the key of the option at fault, and the trace's file and line.
package trace

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// Values is the meaning of a trace's main column. Its values are those of sources.TraceValues.
type Values int

// The meanings of the main column.
const (
	Counts Values = iota
	Gaps
	Timestamps
)

func (v Values) noun() string { return [...]string{"counts", "gaps", "times"}[v] }

// ClassField is the field of a packet's headers that gives its class. Its values are those of sources.ClassField.
type ClassField int

// The fields that can give a class.
const (
	NoField ClassField = iota
	DSCP
	VLANPriority
)

// DateOrder is the order of the numbers in a date. Its values are those of sources.DateOrder.
type DateOrder int

// The orders of a date.
const (
	AnyOrder DateOrder = iota
	DayFirst
	MonthFirst
	YearFirst
)

// Format says how to read a file. sources.Trace documents most of its fields.
type Format struct {
	File     string
	Values   Values
	CellSize float64
	MTU      float64

	// For text.
	Column, SizeColumn string
	ClassColumn        string
	FlowColumn         string  // gives the flows of a replay that asks for them; logs have their own
	TimeUnit, SizeUnit float64 // multiply the numbers of those columns, unless they are 0
	Separator, Decimal string
	DateOrder          DateOrder
	Skip               int

	// For captures.
	Interface, Filter string
	ClassFrom         ClassField
}

// columnKeys are the keys of the main column, the size, the class and the flow.
var columnKeys = [...]string{"column", "size_column", "class_column", "flow_column"}

// The words that may stand for a separator or a decimal mark.
var markWords = map[string]string{"tab": "\t", `\t`: "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}

func mark(given string) string {
	if m, ok := markWords[strings.ToLower(given)]; ok {
		return m
	}
	return given
}

func (f *Format) check() error {
	var faults bad.List
	if f.File == "" {
		faults.Add("file", "is missing; give the path of the trace")
	}
	if f.Values < Counts || f.Values > Timestamps {
		faults.Add("values", "is not known; choose from counts, gaps, timestamps")
	}
	switch {
	case f.SizeColumn != "" && f.Values == Counts:
		faults.Add(
			"size_column",
			"belongs with gaps or timestamps; for a size in each interval, choose its column as the main one and give a cell size",
		)
	case f.CellSize != 0:
		faults.Positive("cell_size", f.CellSize)
	}
	if f.MTU != 0 {
		faults.Positive("mtu", f.MTU)
	}
	if f.TimeUnit != 0 && f.Values == Counts {
		faults.Add("time_unit", "belongs with gaps or timestamps; for counts, slot is the lines in a unit of time")
	}
	if f.ClassFrom < NoField || f.ClassFrom > VLANPriority {
		faults.Add("class_from", "is not known; choose from dscp, vlan-priority")
	}
	if f.DateOrder < AnyOrder || f.DateOrder > YearFirst {
		faults.Add("date_order", "is not known; choose from dmy, mdy, ymd")
	}
	if _, _, err := parseFilter(f.Filter); err != nil {
		faults = append(faults, err)
	}
	s := mark(f.Separator)
	if s != "" && (len(s) > 1 || s[0] >= utf8.RuneSelf || strings.ContainsAny(s, "0123456789.+-eE\"#\r\n")) {
		faults.Add("separator", fmt.Sprintf(`is %q; give one sign, such as "," or ";", or "tab" or "space"`, f.Separator))
	}
	if d := mark(f.Decimal); d != "" && d != "." && d != "," {
		faults.Add("decimal", fmt.Sprintf(`is %q; give "." or ","`, f.Decimal))
	}
	faults.Whole("skip", float64(f.Skip), 0, math.MaxInt32)
	return faults.Err()
}

// option is a key, and whether it is set.
type option struct {
	key string
	set bool
}

func (f *Format) refuse(text string, options ...option) error {
	var faults bad.List
	for _, o := range options {
		if o.set {
			faults = append(faults, f.fault(o.key, 0, "%s", text))
		}
	}
	return faults.Err()
}

func (f *Format) checkForCapture() error {
	return f.refuse("is a packet capture, which has its own times and sizes, and no columns; remove this key",
		option{"values", f.Values == Gaps}, option{"column", f.Column != ""}, option{"size_column", f.SizeColumn != ""},
		option{"class_column", f.ClassColumn != ""}, option{"flow_column", f.FlowColumn != ""},
		option{"time_unit", f.TimeUnit != 0}, option{"size_unit", f.SizeUnit != 0},
		option{"separator", f.Separator != ""}, option{"decimal", f.Decimal != ""},
		option{"date_order", f.DateOrder != AnyOrder}, option{"skip", f.Skip != 0},
	)
}

func (f *Format) checkForText() error {
	return f.refuse("is text, and this key is for a packet capture; remove it, or give the capture",
		option{"interface", f.Interface != ""}, option{"filter", f.Filter != ""},
		option{"class_from", f.ClassFrom != NoField},
	)
}

// dialect returns the way of writing numbers that the options give, if any.
func (f *Format) dialect() dialect {
	return dialect{comma: mark(f.Decimal) == ",", settled: f.Decimal != ""}
}

// cells cuts a size or a count into cells, of which the last may be partly filled. Without a
// cell size, a line with a size is one packet. It returns -1 for what tooManyCells explains.
func (f *Format) cells(size float64) int {
	switch {
	case f.CellSize > 0:
		size = math.Ceil(size / f.CellSize * (1 - 1e-14)) // 1.1 / 0.1 is 11, not a hair more
	case f.Values != Counts && size > 0:
		return 1
	}
	if size > limits.TraceBatch || size != math.Trunc(size) {
		return -1
	}
	return int(size)
}

func (f *Format) tooManyCells(line int, size float64) error {
	if f.CellSize == 0 && size != math.Trunc(size) {
		return f.fault("values", line, "%v is not a whole number of cells; "+
			"set values to gaps or timestamps if it is a time, or give a cell size if it is an amount", size)
	}
	return f.fault("cell_size", line, "has %.0f cells on one line, and the limit is %d; give a larger cell size",
		math.Ceil(size/cmp.Or(f.CellSize, 1)), limits.TraceBatch)
}

// fault blames an option for what stands on a line of the file; line 0 is the whole file.
func (f *Format) fault(key string, line int, format string, args ...any) error {
	return &bad.Input{File: f.File, Line: line, Key: key, Text: fmt.Sprintf(format, args...)}
}

// brief quotes part of a line for a message.
func brief(text string) string {
	const longest = 60
	if len(text) > longest {
		return fmt.Sprintf("%.*q...", longest, text)
	}
	return fmt.Sprintf("%q", text)
}

// firstFew lists names for a message.
func firstFew(names []string) string {
	const most = 12
	if len(names) > most {
		return strings.Join(names[:most], ", ") + ", ..."
	}
	return strings.Join(names, ", ")
}
