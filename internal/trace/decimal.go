package trace

import (
	"cmp"
	"strings"
)

// findDecimal looks for a number that can be read in one way only, first in the columns to be read.
func (s *sniffer) findDecimal() error {
	if s.Decimal != "" {
		s.layout.dialect = s.Format.dialect()
		return nil
	}
	commas := 0
	for _, size := range s.sizes() {
		commas += min(strings.Count(size, ","), 1)
	}
	rare := 2*commas < len(s.table)
	var doubt error
	elsewhere, doubtful := "", false
	for n, r := range s.body {
		for i, field := range s.table[n] {
			m, sure := markOf(field)
			read := i == s.column || i == s.size
			switch {
			case sure && m == "," && i == s.size && s.separator != ';' && rare: // 98,70 among 98 is two lengths
			case sure && read:
				s.layout.dialect = dialect{comma: m == ",", settled: true}
				return nil
			case sure:
				elsewhere = cmp.Or(elsewhere, m)
			case m != "" && read:
				// A time such as 1.234 has a decimal point, unless semicolons hint at a land of decimal commas.
				doubtful = true
				if doubt == nil && (m == "," || s.separator == ';' || i == s.size || s.Values == Counts) {
					doubt = s.fault(
						"decimal", r.number,
						`%s may have decimals, or a mark between thousands; set decimal to "." or ","`, brief(field),
					)
				}
			}
		}
	}
	if elsewhere != "" && (doubtful || elsewhere == ",") {
		s.layout.dialect = dialect{comma: elsewhere == ",", settled: true}
		return nil
	}
	return doubt
}

// sizes returns the texts of the first sizes.
func (s *sniffer) sizes() (texts []string) {
	for _, fields := range s.table {
		if s.size >= 0 && s.size < len(fields) {
			texts = append(texts, fields[s.size])
		}
	}
	return texts
}

// findGrouping looks for a sign that commas in sizes stand between thousands. 576,548 may be two
// lengths, but 1,514 and 576,048 cannot, and an outer length of two digits has no inner one of three.
func (s *sniffer) findGrouping() error {
	s.grouped = s.Decimal != ""
	short := ""
	for _, size := range s.sizes() {
		first, rest, _ := strings.Cut(size, ",")
		if grouped[","].MatchString(size) {
			s.grouped = s.grouped || len(first) == 1 || rest[0] == '0' || len(first) == 2 && short != "" && short != size
			if len(first) == 2 {
				short = size
			}
		}
	}
	return nil
}
