package trace

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// grid is where a file of columns has its data. Columns count from 0, and -1 is none.
type grid struct {
	separator                   byte
	fields                      int   // on the first line of data
	main                        []int // the count, the gap, or the parts of the time
	fraction, size, label, flow int
	unread                      []int // parts of the time that cannot be read

	// What nearly all of the first rows have in common.
	numeric, worded []bool // by column
	totalsNamed     []bool // by column: "total" is one of its usual values
	even            bool   // they have as many fields
	led             bool   // their first field is filled
	totalsUsual     bool   // a word such as "count" is common in their first field
}

// table cuts the lines of a file of columns.
type table struct {
	*lines
	*grid
	first  int // the line on which the data begin
	row    []string
	others []int // the columns that are not read as numbers

	// Lines that are a little unlike the rest are data if they occur among them, and a footer at the end.
	odd     int // the first of the latest run of such lines, or 0
	oddText string
	usual   bool // such a run has been followed by a normal line
}

func newTable(l *lines, g *grid, first int) *table {
	t := &table{lines: l, grid: g, first: first}
	for i := range g.numeric {
		if !slices.Contains(g.main, i) && i != g.size {
			t.others = append(t.others, i)
		}
	}
	return t
}

func (t *table) cut(p *picked) error {
	line, err := t.lines.row()
	for err == nil && (t.number < t.first || !startsWithDigit(line) && empty(line)) {
		line, err = t.lines.row()
	}
	if err != nil {
		if ended(err) && t.odd > 0 && !t.usual {
			return t.unlike(t.odd, t.oddText)
		}
		return err
	}
	t.row = splitFast(t.row[:0], line, t.separator)
	// A stray comma would shift the columns, and a column that nobody chose may be half a number.
	if len(t.row) > len(t.main) {
		n := len(filled(t.row))
		if t.separator == ',' && n > t.fields || t.format.Column == "" && n > max(len(t.main), t.fraction+1) {
			return t.fault(
				"file", "%s has more columns than line %d; mend it, or begin it with # to leave it out", brief(trim(line)),
				t.first,
			)
		}
	}
	p.line = line
	if err := t.pick(p); err != nil {
		return err
	}
	if len(t.others) > 0 || len(t.row) != t.fields {
		return t.compare(line)
	}
	t.usual, t.odd = t.usual || t.odd > 0, 0
	return nil
}

func (t *table) field(column int) string {
	if column < 0 || column >= len(t.row) {
		return ""
	}
	return t.row[column]
}

func (t *table) pick(p *picked) error {
	missing := func(column int) error {
		return t.fault("file", "has nothing in column %d; fill it in, or begin the line with # to leave it out", column+1)
	}
	p.main = p.main[:0]
	for _, i := range t.main {
		if t.field(i) == "" {
			return missing(i)
		}
		p.main = append(p.main, t.row[i])
	}
	if t.size >= 0 {
		if p.size = t.field(t.size); p.size == "" {
			return missing(t.size)
		}
	}
	if t.label >= 0 || t.flow >= 0 {
		p.label, p.flow = t.field(t.label), t.field(t.flow)
	}
	if t.fraction >= 0 {
		p.fraction, _, _ = strings.Cut(t.field(t.fraction), " ")
	}
	if t.unread != nil {
		p.unread = ""
		for _, i := range t.unread {
			p.unread += " " + t.field(i)
		}
	}
	// This line may have a part of its time that the first ones lack.
	if last := t.main[len(t.main)-1]; len(t.row) > last+1 && last+1 != t.size && t.continues(last+1) {
		if m := (moment{has: hasClock}); m.add(t.row[last+1]) && m.has&(hasMeridiem|hasOffset|hasZone) != 0 {
			p.main = append(p.main, t.row[last+1])
		}
	}
	return nil
}

// continues reports whether a field could be AM, PM or a zone, in a column that is not one of numbers.
func (t *table) continues(column int) bool {
	text := t.row[column]
	if text == "" || isDigit(text[0]) || len(text) > len("+00:00") || !strings.Contains(t.row[column-1], ":") {
		return false
	}
	return isLetter(text[0]) || len(t.row) > t.fields || len(text) >= len("+0000") && text[0] == '+'
}

var (
	totalWord = regexp.MustCompile(`(?i)^\W*(grand |sub-?)?(totals?|totale|sum|summe|summary|somme|suma|gesamt\pL*|` +
		`mean|average|avg|median|mittelwert|moyenne|min(imum)?|max(imum)?|count|std\pL*|合計|合计|итого)($|[\s:=(])`)
	// missingValue is what stands in a column of numbers where there is none.
	missingValue = regexp.MustCompile(`(?i)^([-+]?(nan|inf(inity)?)|n/?a|null|none|nil|[-?*.]+|#.*)$`)
)

// numberLike is quick, and errs toward yes.
func numberLike(field string) bool {
	return field == "" || isDigit(field[0]) || len(field) > 1 && !isLetter(field[0]) && !isLetter(field[1]) && field[0] < 0x80 ||
		missingValue.MatchString(field) || datum(field)
}

// compare refuses a line that is unlike the rest, though the columns that are read hold numbers.
func (t *table) compare(line string) error {
	oddity := t.oddity()
	if oddity > 0 && vouched(line) {
		oddity = 0
	}
	switch {
	case oddity >= foreignLine:
		return t.unlike(t.number, line)
	case oddity == 0 && t.odd > 0:
		t.usual, t.odd = true, 0
	case oddity > 0 && t.odd == 0:
		t.odd, t.oddText = t.number, line
	}
	return nil
}

// foreignLine is the oddity of a line that is no data, wherever it stands.
const foreignLine = 2

// oddity counts the ways in which the row at hand is unlike the rest: in its number of fields, and in what they hold.
func (t *table) oddity() int {
	shape, content := 0, 0
	if t.even && len(t.row) != t.fields && len(filled(t.row)) != t.fields {
		shape = 1
	}
	if len(t.row) > t.fields && isTotal(t.row[t.fields]) {
		return foreignLine
	}
	for _, i := range t.others {
		switch field := t.field(i); {
		case startsWithDigit(field):
		case t.worded[i] && (i > 0 || t.totalsUsual):
			// Among names, "max" or "count" may be one. Only the plainest words mark a total there.
			if !t.totalsNamed[i] && isPlainTotal(field) {
				return foreignLine
			}
		case field == "":
			if i == 0 && t.led {
				content = 1
			}
		case isTotal(field), i == 0 && t.numeric[i] && !numberLike(field):
			return foreignLine
		case t.numeric[i] && !numberLike(field):
			content = 1
		}
	}
	return shape + content
}

// isTotal looks at the first letters before it pays for the regular expression.
func isTotal(field string) bool {
	if len(field) < 3 {
		return false
	}
	if isLetter(field[0]) {
		switch string([]byte{field[0] | 0x20, field[1] | 0x20, field[2] | 0x20}) {
		case "tot", "gra", "sub", "sum", "som", "ges", "mea", "ave", "avg", "med", "mit", "moy", "min", "max", "cou", "std":
		default:
			return false
		}
	} else if field[0] < utf8.RuneSelf && isDigit(field[len(field)-1]) {
		return false
	}
	return totalWord.MatchString(field)
}

func isPlainTotal(field string) bool {
	const word = "total"
	return len(field) >= len(word) && strings.EqualFold(field[len(field)-len(word):], word) && isTotal(field)
}

func (t *table) unlike(number int, line string) error {
	return t.format.fault("file", number, "%s is unlike the other lines, as a total or a footer is; "+leaveOrKeep,
		brief(trim(line)))
}

const leaveOrKeep = `begin the line with # to leave it out, or end it with " # data" to keep it`

// vouched reports whether the user has marked a line as data.
func vouched(line string) bool { return strings.HasSuffix(trim(line), "# data") }

// findShape notes what nearly all of the first rows have in common.
func (s *sniffer) findShape() error {
	rows := s.table
	// A file of a few lines may still end in a footer.
	nearlyAll := func(holds func(fields []string) bool) bool {
		others := 0
		for _, fields := range rows {
			if !holds(fields) {
				others++
			}
		}
		return len(rows) > 2 && others <= min(max(3, len(rows)/20), (len(rows)-1)/2)
	}
	s.even = nearlyAll(func(fields []string) bool { return len(fields) == s.fields })
	s.led = nearlyAll(func(fields []string) bool { return len(fields) > 0 && fields[0] != "" })
	s.totalsUsual = !nearlyAll(func(fields []string) bool { return len(fields) == 0 || !isTotal(fields[0]) })
	for i := range s.fields {
		s.numeric = append(s.numeric, nearlyAll(func(fields []string) bool {
			if i >= len(fields) {
				return false
			}
			_, isNumber := s.layout.dialect.number(fields[i])
			return isNumber
		}))
		s.totalsNamed = append(s.totalsNamed, !nearlyAll(func(fields []string) bool {
			return i >= len(fields) || !isPlainTotal(fields[i])
		}))
		s.worded = append(s.worded, !s.numeric[i] && !nearlyAll(func(fields []string) bool {
			return i >= len(fields) || numberLike(fields[i])
		}))
	}
	return nil
}
