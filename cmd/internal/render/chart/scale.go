package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// scale maps values to [0, 1]. gonum/plot only ever sees that range, since its own
// log scale panics at zero and its tick search can run on without end.
type scale struct {
	low, high float64 // logarithms, on a log scale
	log       bool
	whole     bool // it has no values between whole numbers
}

// newScale returns a scale that holds the values, with a margin as a fraction of their span.
func newScale(values []float64, log bool, margin float64) scale {
	if len(values) == 0 {
		return scale{high: 1, log: log}
	}
	low, high := slices.Min(values), slices.Max(values)
	if log {
		low, high = math.Log10(low), math.Log10(high)
		room := max(margin*(high-low), (0.3-(high-low))/2)
		return scale{low: low - room, high: high + room, log: true}
	}
	room := margin * (high - low)
	if size := max(-low, high); size < 1/huge {
		return scale{low: -margin, high: 1}
	} else if high-low < 1e-6*size {
		room = size / 10
	}
	return scale{low: low - room, high: high + room}
}

// at returns the position of v, or the nearer end if v is off the scale.
func (s scale) at(v float64) float64 {
	if s.log {
		v = math.Log10(v)
	}
	if !(v > s.low) {
		return 0
	}
	return min((v-s.low)/(s.high-s.low), 1)
}

// ticks returns about so many labelled ticks, and on a log scale minor ones too.
func (s scale) ticks(most int) []plot.Tick {
	switch {
	case !s.log:
		return s.evenTicks(s.low, s.high, most)
	case s.high-s.low < 0.9 && s.low > -300:
		return s.evenTicks(math.Pow(10, s.low), math.Pow(10, s.high), min(most, 5))
	}
	span := s.high - s.low
	stride := max(roundStep(span/float64(most+2)), 1)
	var ticks []plot.Tick
	for power := math.Floor(s.low); power <= s.high; power++ {
		for digit := 1.0; digit < 10; digit++ {
			at := (power + math.Log10(digit) - s.low) / span
			labelled := digit == 1 && math.Mod(power, stride) == 0 || span < 2 && (digit == 2 || digit == 5)
			switch {
			case at < 0 || at > 1:
			case labelled && s.low > -3 && s.high < 4 && span < 3:
				ticks = append(ticks, plot.Tick{Value: at, Label: decimal(digit * math.Pow(10, power))})
			case labelled:
				ticks = append(ticks, plot.Tick{Value: at, Label: scientific(decimal(digit), int(power))})
			case span <= 7 || digit == 1 && span <= 50:
				ticks = append(ticks, plot.Tick{Value: at})
			}
		}
	}
	return ticks
}

// evenTicks returns ticks at the multiples of a round step.
func (s scale) evenTicks(low, high float64, most int) (ticks []plot.Tick) {
	step, size := roundStep((high-low)/float64(most)), max(-low, high)
	if s.whole {
		step = max(step, 1)
	}
	for i := range most + 1 {
		v := (math.Ceil(low/step) + float64(i)) * step
		if v > high {
			break
		}
		label := decimal(v)
		if v != 0 && (size < 2e-3 || size >= 1e6) {
			digits, power, _ := strings.Cut(strconv.FormatFloat(v, 'e', 9, 64), "e")
			exponent, _ := strconv.Atoi(power)
			label = scientific(strings.TrimRight(strings.TrimRight(digits, "0"), "."), exponent)
		}
		ticks = append(ticks, plot.Tick{Value: s.at(v), Label: strings.ReplaceAll(label, "-", "−")})
	}
	return ticks
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that reaches least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, digit := range []float64{1, 2, 5} {
		if digit*power >= least {
			return digit * power
		}
	}
	return 10 * power
}

// decimal returns v without an exponent or rounding noise.
func decimal(v float64) string {
	if v == 0 {
		return "0"
	}
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 9, 64), 64)
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func scientific(digits string, exponent int) string {
	power := "10" + raise + strings.ReplaceAll(strconv.Itoa(exponent), "-", "−")
	switch {
	case exponent == 0:
		return digits
	case digits == "1":
		return power
	}
	return digits + "×" + power
}
