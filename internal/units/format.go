package units

import (
	"math"
	"strconv"
)

// Prefixed is a unit with a prefix, as people read it.
type Prefixed struct {
	Symbol string
	Worth  float64 // in the base unit
}

var prefixed = map[Unit][]Prefixed{
	Seconds:        {{"ns", 1e-9}, {"µs", 1e-6}, {"ms", 1e-3}, {"s", 1}},
	Bytes:          {{"B", 1}, {"kB", 1e3}, {"MB", 1e6}, {"GB", 1e9}, {"TB", 1e12}},
	BytesPerSecond: {{"b/s", 0.125}, {"kb/s", 125}, {"Mb/s", 125e3}, {"Gb/s", 125e6}, {"Tb/s", 125e9}},
	PerSecond:      {{"pps", 1}, {"kpps", 1e3}, {"Mpps", 1e6}, {"Gpps", 1e9}},
}

// For returns the prefix that leaves a value between 1 and 1,000, as far as there is one.
func (u Unit) For(value float64) Prefixed {
	choices := prefixed[u]
	if choices == nil {
		return Prefixed{string(u), 1}
	}
	if value == 0 {
		value = 1
	}
	chosen := choices[0]
	for _, p := range choices[1:] {
		if math.Abs(value) >= p.Worth*(1-1e-14) {
			chosen = p
		}
	}
	return chosen
}

// After returns a number followed by the symbol, if there is one.
func (p Prefixed) After(number string) string {
	if p.Symbol == "" {
		return number
	}
	return number + " " + p.Symbol
}

// Format writes the quantity to so many significant digits, in a form that [Parse] reads.
func (q Quantity) Format(digits int) string {
	p := q.Unit.For(q.Value)
	if q.Unit != None && digits < 4 { // 120 ms, not 1.2e+02 ms
		return p.After(strconv.FormatFloat(Round(q.Value/p.Worth, digits), 'g', 6, 64))
	}
	return p.After(strconv.FormatFloat(q.Value/p.Worth, 'g', digits, 64))
}

// String writes the quantity to the digits that survive a change of prefix.
func (q Quantity) String() string { return q.Format(15) }

// Round returns v to so many significant digits.
func Round(v float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return rounded
}

// Tidy takes off what rounding adds in a change of unit, so that 3 × 0.1 is 0.3 and whole numbers are whole.
func Tidy(v float64) float64 { return Round(v, 14) }
