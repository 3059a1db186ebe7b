// Package trace reads recorded traffic from text files as people save them. It
// streams, so that memory does not grow with a file's length, and where a file
// can be read in two ways it asks for an option instead of choosing.
//
// Its faults carry the key of the option at fault, and the trace's file and line.
package trace

import (
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/burstq/burstq/internal/bad"
)

// Values is the meaning of a trace's main column. Its values are those of sources.TraceValues.
type Values int

// The meanings of the main column.
const (
	Counts Values = iota
	Gaps
	Timestamps
)

// Format says how to read a file. sources.Trace documents its fields.
type Format struct {
	File               string
	Values             Values
	Column, SizeColumn string
	CellSize           float64
	Separator, Decimal string
	Skip               int
}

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
	case f.CellSize != 0 && f.SizeColumn == "" && f.Values != Counts:
		faults.Add("cell_size", "cuts sizes into cells, but no column holds sizes; name the size column too")
	case f.CellSize != 0:
		faults.Positive("cell_size", f.CellSize)
	case f.SizeColumn != "":
		faults.Add(
			"cell_size",
			"is missing; give the size of a cell in the unit of the size column, or 1 if that counts cells",
		)
	}
	if s := mark(
		f.Separator,
	); s != "" &&
		(len(s) > 1 || s[0] >= utf8.RuneSelf || strings.ContainsAny(s, "0123456789.+-eE\"#\r\n")) {
		faults.Add("separator", fmt.Sprintf(`is %q; give one sign, such as "," or ";", or "tab" or "space"`, f.Separator))
	}
	if d := mark(f.Decimal); d != "" && d != "." && d != "," {
		faults.Add("decimal", fmt.Sprintf(`is %q; give "." or ","`, f.Decimal))
	}
	faults.Whole("skip", float64(f.Skip), 0, math.MaxInt32)
	return faults.Err()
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
