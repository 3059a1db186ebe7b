package sizing

import (
	"math"
	"strings"

	"github.com/burstq/burstq/internal/units"
)

// valid reports whether a value gives a model. The values that do are taken to form one range.
func (s *search) valid(value float64) bool {
	_, err := s.model(value)
	return err == nil
}

// start returns a value that gives a model: a small capacity, since that is
// cheap to answer, or else the nearest to the scenario's own value.
func (s *search) start() (float64, error) {
	up, down := s.own, s.own
	if s.whole && !s.Largest && strings.HasSuffix(s.Key, ".capacity") {
		up, down = s.least, s.least
	}
	for {
		for _, value := range []float64{up, down} {
			if s.valid(value) {
				return value, nil
			}
		}
		if up == s.most && down == s.least {
			_, err := s.model(s.own)
			return 0, err
		}
		up, down = s.scaled(up, 2), s.scaled(down, 0.5)
	}
}

// stride moves up or down within the range, by a factor that grows as the search goes on.
func (s *search) stride(value float64, up bool) float64 {
	const short = 8 // strides of each length
	factor := math.Pow(2, math.Min(math.Pow(2, float64(len(s.tried)/short)), 6))
	if !up {
		factor = 1 / factor
	}
	return s.scaled(value, factor)
}

func (s *search) scaled(value, factor float64) float64 {
	next := s.round(value*factor, simulateDigits)
	switch {
	case value == 0 && factor > 1 && s.whole:
		next = 1
	case value == 0 && factor > 1:
		next = s.own
	case next < s.own/reach:
		next = 0
	}
	return min(max(next, s.least), s.most)
}

// validStride is stride, but stops at the last value that gives a model.
func (s *search) validStride(inside float64, up bool) float64 {
	outside := s.stride(inside, up)
	if s.valid(outside) {
		return outside
	}
	for {
		value, ok := s.between(inside, outside, false)
		switch {
		case !ok:
			return inside
		case s.valid(value):
			inside = value
		default:
			outside = value
		}
	}
}

// between returns a value between two, unless they are as close as is worth telling apart.
func (s *search) between(a, b float64, simulated bool) (value float64, ok bool) {
	low := min(a, b)
	high := max(a, b)
	digits := exactDigits
	if simulated {
		digits = simulateDigits
	}
	value = (low + high) / 2
	if low > 0 && high > 4*low {
		value = math.Sqrt(low * high)
	}
	value = s.round(value, digits)
	return value, low < value && value < high && (s.whole || value > s.own/reach)
}

func (s *search) round(v float64, digits int) float64 {
	switch {
	case s.whole && (s.unit != units.Bytes || digits == exactDigits):
		return math.Floor(v)
	case s.whole: // simulation cannot tell one byte from the next
		return math.Floor(units.Round(v, digits))
	case s.unit == units.BytesPerSecond: // which are shown in bits
		return units.Round(8*v, digits) / 8
	}
	return units.Round(v, digits)
}
