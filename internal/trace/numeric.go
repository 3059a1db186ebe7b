package trace

import (
	"slices"

	"github.com/burstq/burstq/internal/limits"
)

// onlyNumbers reports whether a line that has a number in each column needs none of a table's checks.
func (s *sniffer) onlyNumbers() bool {
	oneNumber := len(s.main) == 1 && !s.packed && s.fraction < 0 && s.unread == nil
	chosen := s.Column != "" || s.fields == 1
	marksDiffer := s.separator != ',' || !s.layout.dialect.comma
	return oneNumber && chosen && marksDiffer && s.label < 0 && s.flow < 0 && !slices.Contains(s.numeric, false)
}

// cutNumbers is cut and the reading of its texts in one pass, for a table of onlyNumbers whose data have
// begun. It takes a line that has a common number in each column and nothing else, and leaves any other.
func (t *table) cutNumbers(d dialect, main, size *reading) bool {
	text, i := t.block, 0
	for column := range t.fields {
		for i < len(text) && text[i] == ' ' {
			i++
		}
		value, n := d.leading(text[i:])
		if i += n; n == 0 || i == len(text) || !t.endsField(column, text[i]) {
			return false
		}
		i++
		if column == t.main[0] {
			*main = value
		}
		if column == t.size {
			*size = value
		}
	}
	if i > limits.TraceLine || t.odd > 0 {
		return false
	}
	t.block = text[i:]
	t.number++
	return true
}

func (t *table) endsField(column int, c byte) bool {
	if column == t.fields-1 {
		return c == '\n'
	}
	return c == t.separator || c == '\t' && t.separator == ' '
}
