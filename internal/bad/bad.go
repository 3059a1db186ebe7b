// Package bad describes faults in what a user supplied, as opposed to failures
// of the program. The command exits with 2 on them, and the scenario reader
// turns their keys into line numbers.
package bad

import (
	"errors"
	"fmt"
	"math"
	"strconv"
)

// Input is one fault. Text says what is wrong and how to cure it.
type Input struct {
	File string // empty until a reader knows it
	Line int    // from 1; 0 if unknown
	Key  string // dotted scenario key, such as "source.video.load"; may be empty
	Text string
}

func (e *Input) Error() string {
	s := e.Text
	if e.Key != "" {
		s = e.Key + ": " + s
	}
	switch {
	case e.File != "" && e.Line > 0:
		return fmt.Sprintf("%s:%d: %s", e.File, e.Line, s)
	case e.File != "":
		return e.File + ": " + s
	}
	return s
}

// Key returns the fault of one key.
func Key(key, text string) error { return &Input{Key: key, Text: text} }

// Is reports whether err holds a fault of the user's input.
func Is(err error) bool {
	var in *Input
	return errors.As(err, &in)
}

// All flattens joined errors into faults. Other errors become faults without a key.
func All(err error) []Input {
	if err == nil {
		return nil
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var all []Input
		for _, e := range joined.Unwrap() {
			all = append(all, All(e)...)
		}
		return all
	}
	if in := (*Input)(nil); errors.As(err, &in) {
		return []Input{*in}
	}
	return []Input{{Text: err.Error()}}
}

// InFile names the file in every fault of err that names none. Other errors pass unchanged.
func InFile(file string, err error) error {
	if !Is(err) {
		return err
	}
	var l List
	for _, in := range All(err) {
		if in.File == "" {
			in.File = file
		}
		l = append(l, &in)
	}
	return l.Err()
}

// List gathers faults, so that all are reported at once.
type List []error

// Add records a fault of key.
func (l *List) Add(key, text string) { *l = append(*l, Key(key, text)) }

// Under records the faults of err, whose keys are relative to prefix.
func (l *List) Under(prefix string, err error) {
	for _, in := range All(err) {
		if in.Key == "" {
			in.Key = prefix
		} else {
			in.Key = prefix + "." + in.Key
		}
		*l = append(*l, &in)
	}
}

// Err joins the faults; it is nil if there are none.
func (l List) Err() error { return errors.Join(l...) }

// Range records a fault unless v is finite and lo ≤ v ≤ hi, and reports whether it is.
func (l *List) Range(key string, v, lo, hi float64) bool {
	if v >= lo && v <= hi && !math.IsInf(v, 0) {
		return true
	}
	if math.IsInf(hi, 1) {
		l.Add(key, "is "+Number(v)+"; give a finite number of at least "+Number(lo))
	} else {
		l.Add(key, "is "+Number(v)+"; give a number from "+Number(lo)+" to "+Number(hi))
	}
	return false
}

// Positive records a fault unless v is above 0 and of a size that products and
// quotients of parameters survive, and reports whether it is.
func (l *List) Positive(key string, v float64) bool {
	if v > 0 && !math.IsInf(v, 0) {
		return l.Range(key, v, 1e-30, 1e30)
	}
	l.Add(key, "is "+Number(v)+"; give a finite number above 0")
	return false
}

// Whole records a fault unless v is a whole number from lo to hi, and reports whether it is.
func (l *List) Whole(key string, v, lo, hi float64) bool {
	if v >= lo && v <= hi && v == math.Trunc(v) {
		return true
	}
	l.Add(key, "is "+Number(v)+"; give a whole number from "+Number(lo)+" to "+Number(hi))
	return false
}

// Number formats v for a message.
func Number(v float64) string { return strconv.FormatFloat(v, 'g', 10, 64) }
