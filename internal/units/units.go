// Package units reads and writes quantities such as "10 Gb/s". Their values are in seconds, bytes and packets.
package units

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Unit is what a value counts, as result rows name it.
type Unit string

// The units that a quantity can have.
const (
	None           Unit = "" // a bare number
	Seconds        Unit = "s"
	Bytes          Unit = "B"
	Packets        Unit = "packets"
	BytesPerSecond Unit = "B/s"
	PerSecond      Unit = "1/s"
)

// Squared returns the unit of a variance.
func (u Unit) Squared() Unit { return "(" + u + ")^2" }

// Noun says what the unit measures, for a message.
func (u Unit) Noun() string {
	switch u {
	case None:
		return "a bare number"
	case Seconds:
		return "a time"
	case Bytes:
		return "a size"
	case Packets:
		return "a number of packets"
	case BytesPerSecond:
		return "a rate in bits"
	case PerSecond:
		return "a rate in packets"
	}
	return "the square of a rate"
}

// Quantity is a value with its unit.
type Quantity struct {
	Value float64
	Unit  Unit
}

// ErrNoQuantity is the error of a text that is not even a number followed by something.
var ErrNoQuantity = errors.New(`is not a number with a unit, such as "10 Gb/s", "150 kB" or "50 us"`)

var (
	form    = regexp.MustCompile(`^([+-]?(?:\d[\d_,.]*|\.\d+)(?:[eE][+-]?\d+)?) *((?:[\pL(/]|1/).*)?$`)
	squared = regexp.MustCompile(`^\((.+)\)\^?2$`)
)

// Parse reads a number and, if one follows, its unit. Its errors go on from the text, as in `"1 mb" could mean ...`.
func Parse(text string) (Quantity, error) {
	const longest = 200
	if len(text) > longest {
		return Quantity{}, ErrNoQuantity
	}
	parts := form.FindStringSubmatch(strings.Join(strings.Fields(norm.NFKC.String(text)), " "))
	if parts == nil {
		return Quantity{}, ErrNoQuantity
	}
	digits, symbol := parts[1], strings.ReplaceAll(parts[2], " ", "")
	if symbol == "1/s" && !strings.Contains(parts[0], " ") { // "21/s" is 21 a second
		digits, symbol = digits+"1", "/s"
	}
	v, err := strconv.ParseFloat(strings.ReplaceAll(digits, "_", ""), 64)
	switch {
	case strings.Contains(digits, ","):
		return Quantity{}, errors.New("holds a comma, which may mark decimals or thousands; write a point, or no mark")
	case err != nil:
		return Quantity{}, errors.New("does not begin with a finite number; write one such as 1.5 or 2e-3")
	case symbol == "":
		return Quantity{Value: v}, nil
	}
	factor, unit, err := readUnit(symbol)
	if err != nil {
		return Quantity{}, err
	}
	// Exact decimals make "50 us" the same number as 5e-5, and "0.1 kB" whole.
	v, _ = factor.Mul(factor, decimal(v)).Float64()
	if math.IsInf(v, 0) {
		return Quantity{}, errors.New("is too large for a number; give a smaller one")
	}
	return Quantity{v, unit}, nil
}

func decimal(v float64) *big.Rat {
	exact, _ := new(big.Rat).SetString(strconv.FormatFloat(v, 'g', -1, 64))
	return exact
}

var (
	times = map[string]float64{
		"ps": 1e-12, "ns": 1e-9, "nsec": 1e-9, "us": 1e-6, "μs": 1e-6, "usec": 1e-6, "μsec": 1e-6,
		"ms": 1e-3, "msec": 1e-3, "s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86400,
		"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "minute": 60, "hour": 3600, "day": 86400,
	}
	prefixes = map[string]float64{
		"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "m": 1e6, "g": 1e9, "t": 1e12,
		"Ki": 1 << 10, "ki": 1 << 10, "Mi": 1 << 20, "Gi": 1 << 30, "Ti": 1 << 40,
	}
	amounts = map[string]Quantity{
		"b": {0.125, Bytes}, "bit": {0.125, Bytes}, "B": {1, Bytes}, "byte": {1, Bytes}, "octet": {1, Bytes},
		"p": {1, Packets}, "pkt": {1, Packets}, "packet": {1, Packets}, "cell": {1, Packets},
	}
	amountForm = regexp.MustCompile(`^([kKMGT]i|[kKMGTmgt]|)(b|B|p|(?i:bit|byte|octet|pkt|packet|cell)s?)$`)
	// In these the case of the letters says nothing: tc takes "mbps" for bytes, and most people for bits.
	caseless = regexp.MustCompile(`^(?:[mgt]i?[bB](?:ps|/.+)?|[KMGT]?BPS|[KMGT]?B/S)$`)
)

// readUnit returns what a symbol is worth in its base unit.
func readUnit(symbol string) (*big.Rat, Unit, error) {
	if inner := squared.FindStringSubmatch(symbol); inner != nil && !strings.Contains(inner[1], "(") {
		factor, unit, err := readUnit(inner[1])
		if err != nil {
			return nil, None, err
		}
		return factor.Mul(factor, factor), unit.Squared(), nil
	}
	if caseless.MatchString(symbol) {
		return nil, None, ambiguous(symbol)
	}
	if seconds, ok := readTime(symbol); ok {
		return decimal(seconds), Seconds, nil
	}
	if amount, ok := readAmount(symbol); ok {
		return decimal(amount.Value), amount.Unit, nil
	}
	if factor, unit, ok := readRate(symbol); ok {
		return factor, unit, nil
	}
	switch _, bare := prefixes[symbol]; {
	case symbol == "m":
		return nil, None, errors.New("could mean minutes or milliseconds; write min or ms")
	case bare:
		return nil, None, fmt.Errorf("has a prefix and no unit; write %[1]sB for bytes, or %[1]sb/s for bits a second", symbol)
	}
	return nil, None, fmt.Errorf(
		"has the unknown unit %.20q; write a time as ns, us, ms or s, a size as B, kB, KiB or Mb, "+
			"and a rate as Mb/s, Gb/s or pps", symbol,
	)
}

func ambiguous(symbol string) error {
	prefix := strings.ToUpper(symbol[:1]) + symbol[1:max(strings.IndexAny(symbol, "bB"), 1)]
	if prefix == "B" {
		prefix = ""
	}
	per := ""
	if len(symbol) > len(prefix)+1 {
		per = "/s"
	}
	return fmt.Errorf("could mean bits or bytes; write %[1]sb%[2]s for bits, or %[1]sB%[2]s for bytes", prefix, per)
}

func readTime(symbol string) (seconds float64, ok bool) {
	if seconds, ok = times[symbol]; !ok && len(symbol) > 3 {
		seconds, ok = times[strings.TrimSuffix(strings.ToLower(symbol), "s")]
	}
	return seconds, ok
}

func readAmount(symbol string) (Quantity, bool) {
	parts := amountForm.FindStringSubmatch(symbol)
	if parts == nil {
		return Quantity{}, false
	}
	name := parts[2]
	if len(name) > 1 {
		name = strings.TrimSuffix(strings.ToLower(name), "s")
	}
	amount := amounts[name]
	amount.Value *= prefixes[parts[1]]
	return amount, true
}

// readRate reads an amount over a time, as in Gb/s, Gbps, /ms and kHz.
func readRate(symbol string) (*big.Rat, Unit, bool) {
	what, per, divided := strings.Cut(symbol, "/")
	if !divided {
		per = "s"
		if what, divided = strings.CutSuffix(symbol, "ps"); !divided {
			what, divided = strings.CutSuffix(symbol, "Hz")
		}
	}
	amount, counted := readAmount(what)
	if what == "1" {
		what = ""
	}
	if factor, bare := prefixes[what]; bare && what != "m" {
		amount, counted = Quantity{factor, Packets}, true
	}
	seconds, timed := readTime(per)
	if !divided || !counted || !timed {
		return nil, None, false
	}
	factor := new(big.Rat).Quo(decimal(amount.Value), decimal(seconds))
	if amount.Unit == Bytes {
		return factor, BytesPerSecond, true
	}
	return factor, PerSecond, true
}
