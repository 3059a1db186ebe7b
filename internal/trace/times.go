package trace

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// timeReader reads the dates and times of consecutive lines, and refuses
// what would make the distance between two of them a guess.
type timeReader struct {
	*lines
	order    DateOrder
	calendar calendar
	begun    bool
	first    moment
	unread   string // on the first line
	latest   int64
	minute   minute
}

// minute is the latest time that was read in full. Most lines differ from it only in their seconds.
type minute struct {
	start         reading
	parts         []string // none if it has no seconds
	field         int      // the part with the seconds
	before, after string   // them
}

func (m *minute) set(parts []string, parsed *moment, r reading) {
	if m.parts = m.parts[:0]; parsed.has&hasSeconds != 0 {
		text := parts[parsed.field]
		m.start, m.parts = reading{whole: r.whole - int64(parsed.second), kind: r.kind}, append(m.parts, parts...)
		m.field, m.before, m.after = parsed.field, text[:len(text)-parsed.beforeSeconds], text[len(text)-parsed.afterSeconds:]
	}
}

// read reads a time within the minute.
func (m *minute) read(parts []string) (r reading, ok bool) {
	if len(parts) != len(m.parts) {
		return r, false
	}
	for i := range parts {
		if i != m.field && parts[i] != m.parts[i] {
			return r, false
		}
	}
	text, same := strings.CutPrefix(parts[m.field], m.before)
	second, fraction, rest, ok := seconds(text)
	return reading{m.start.whole + int64(second), fraction, m.start.kind}, same && ok && rest == m.after
}

var errNoTime = errors.New("not a time")

func (t *timeReader) read(p *picked) (reading, error) {
	m := moment{order: t.order}
	if !m.addAll(p.main) {
		return reading{}, errNoTime
	}
	r, ok := m.reading(&t.calendar)
	if !ok || t.format.Values == Gaps && m.has&^hasDays != hasClock|hasSeconds {
		return r, errNoTime
	}
	if !t.begun {
		t.begun, t.first, t.unread, t.latest = true, m, strings.Clone(p.unread), r.whole
	}
	t.minute.set(p.main, &m, r)
	if t.format.Values == Gaps {
		return r, nil
	}
	back := t.latest - r.whole
	t.latest = max(t.latest, r.whole)
	const cure = "give every time its date, as in 2024-03-01T23:59:59.5, or print Unix times"
	switch first := &t.first; {
	case m.guessed && (m.day != first.day || m.month != first.month):
		return r, t.fault("date_order", `%s may have the day or the month first; set date_order to "dmy" or "mdy"`,
			brief(strings.Join(p.main, " ")))
	case m.zone != first.zone:
		return r, t.fault("file", "changes between the zones %q and %q, and such a name has several meanings; "+
			"write the offset, as in -0500", first.zone, m.zone)
	case p.unread != t.unread:
		return r, t.fault("file", "changes from %s to %s in what seems to be a part of the time, and cannot be read; "+cure,
			brief(trim(t.unread)), brief(trim(p.unread)))
	case r.kind == ofDay && back > day/2:
		return r, t.fault("column", "has a time of day that may lie on another day than the one before; "+cure)
	case r.kind == yearless && (back > 180*day || (m.month > 2) != (first.month > 2)):
		return r, t.fault("column", "passes the end of a year or of February, and its dates have no year; "+cure)
	}
	return r, nil
}

// assumed returns the parts of the times that were not understood, and did not matter since they never changed.
func (t *timeReader) assumed() string {
	text := t.first.zone + t.unread
	if t.first.guessed && t.first.shown == AnyOrder {
		text += fmt.Sprint(t.first.day, t.first.month)
	}
	return text
}

// mostParts is the most fields that one time can fill, as in Tue May 6 10:00:00 AM +0200 CEST 2031.
const mostParts = 8

// timeRun returns the longest run of fields around field i that is one time, and leaves out field but.
func timeRun(order DateOrder, fields []string, i, but int) (from, to int) {
	from, to = i, i+1
	for a := max(i+1-mostParts, 0); a <= i && i < len(fields); a++ {
		for b := i + 1; b <= min(a+mostParts, len(fields)); b++ {
			// Of two runs as long, the one with the date first is meant: Date, Time, Date, Time.
			better := b-a > to-from || b-a == to-from && strings.Contains(fields[from], ":")
			if better && (but < a || but >= b) && !slices.Contains(fields[a:b], "") {
				if _, ok := parseMoment(order, fields[a:b]...); ok {
					from, to = a, b
				}
			}
		}
	}
	return from, to
}

var (
	dateName     = regexp.MustCompile(`(?i)date|datum|fecha|(^|[^a-z])(day|tag|jour|month|year)($|[^a-z])`)
	zoneName     = regexp.MustCompile(`(?i)^(tz|time.?zone|utc.?offset)$`)
	clockName    = regexp.MustCompile(`(?i)time|zeit|heure|hora`)
	secondsName  = regexp.MustCompile(`(?i)(^|[_. ])sec(ond)?s?$`)
	fractionName = regexp.MustCompile(`(?i)(?:^|[_. ])(m|u|µ|n|milli|micro|nano)(?:sec(?:ond)?s?|s)$`)
	perFractions = map[string]float64{"m": 1e3, "milli": 1e3, "u": 1e6, "µ": 1e6, "micro": 1e6, "n": 1e9, "nano": 1e9}
)

func (s *sniffer) name(column int) string {
	if column < 0 || column >= len(s.header) {
		return ""
	}
	return s.header[column]
}

// findTime gathers the columns that hold parts of the time: first the neighbours of the main one, then any others.
func (s *sniffer) findTime() {
	s.main, s.order, s.fraction = []int{s.column}, s.DateOrder, -1
	if s.Values == Counts {
		return
	}
	const looked = 25
	rows := s.table[:min(len(s.table), looked)]
	votes := map[[2]int]int{}
	most := 0
	for _, fields := range rows {
		from, to := timeRun(s.order, fields, s.column, s.size)
		run := [2]int{from, to}
		if votes[run]++; votes[run] > most {
			most, s.main = votes[run], s.main[:0]
			for i := from; i < to; i++ {
				s.main = append(s.main, i)
			}
		}
	}
	if s.Values == Timestamps {
		if _, ok := s.momentOf(s.table[0], s.main); ok {
			s.findFarParts(rows)
			s.findOrder()
			s.findPacked(rows)
		}
		s.findFraction()
		s.doubtSerialDates(rows)
	}
}

// doubtSerialDates warns of numbers that look like a spreadsheet's dates, which count days from 1900:
// they have many decimals, and yet each is a whole number of seconds.
func (s *sniffer) doubtSerialDates(rows [][]string) {
	const from1970, to2100, manyDecimals, fewest = 25569, 73051, 6, 4
	long := 0
	for _, fields := range rows {
		if s.column >= len(fields) {
			return
		}
		whole, decimals, _ := strings.Cut(strings.Replace(fields[s.column], ",", ".", 1), ".")
		days, _ := strconv.ParseFloat(whole+"."+decimals, 64)
		if days < from1970 || days > to2100 || math.Abs(math.Remainder(days*day, 1)) > 0.05 {
			return
		}
		if len(strings.TrimRight(decimals, "0")) >= manyDecimals {
			long++
		}
	}
	if long >= fewest && s.TimeUnit == 0 {
		s.warning = `has times that look like a spreadsheet's dates, which count days; if they are, set time_unit = "d"`
	}
}

var packedTime = regexp.MustCompile(`^(19|20)\d{6}[T_]?\d{6}`)

// findPacked notes dates that are written without signs. As numbers they would jump at the end of each minute.
func (s *sniffer) findPacked(rows [][]string) {
	s.packed = !slices.ContainsFunc(rows, func(fields []string) bool {
		_, valid := s.momentOf(fields, s.main)
		return !valid || !packedTime.MatchString(fields[s.column])
	})
}

var (
	clockPartName = regexp.MustCompile(`(?i)^(hh|hours?|mm|min(ute)?s?|ss|sec(ond)?s?)$`)
	hourName      = regexp.MustCompile(`(?i)^(hh|hours?)$`)
)

// checkSplitClock refuses a time whose hours, minutes and seconds are numbers in columns of their own.
func (s *sniffer) checkSplitClock() error {
	hour := slices.IndexFunc(s.header, hourName.MatchString)
	split := hour >= 0 && clockPartName.MatchString(s.name(hour+1)) && clockPartName.MatchString(s.name(s.column))
	if s.Values != Timestamps || !split || s.column > hour+2 {
		return nil
	}
	return s.fault("column", s.first, "has the parts of its times in several columns, and %s is only one of them; "+
		"join them, as in 13:00:00.5", brief(s.name(s.column)))
}

func (s *sniffer) momentOf(fields []string, columns []int) (moment, bool) {
	var parts []string
	for _, i := range columns {
		if i >= len(fields) {
			return moment{}, false
		}
		parts = append(parts, fields[i])
	}
	return parseMoment(s.order, parts...)
}

// findFarParts adds a date, a time of day, AM and PM or a zone that stands apart, if only one column can
// be it. Those that seem to be parts and cannot be added must stay the same on every line.
func (s *sniffer) findFarParts(rows [][]string) {
	for _, wanted := range []struct {
		part part
		name *regexp.Regexp
	}{{hasDay, dateName}, {hasClock, clockName}, {hasMeridiem, nil}, {hasOffset | hasZone, zoneName}} {
		if m, _ := s.momentOf(rows[0], s.main); m.has&(wanted.part|hasDays) != 0 {
			continue
		}
		var fitting, suspect []int
		for i, field := range rows[0] {
			if slices.Contains(s.main, i) || i == s.size {
				continue
			}
			named := wanted.name != nil && wanted.name.MatchString(s.name(i))
			m, fits := s.momentOf(rows[0], append(slices.Clone(s.main), i))
			if fits && m.has&wanted.part != 0 && (named || wanted.name == nil || s.header == nil && wanted.name != zoneName) {
				fitting = append(fitting, i)
			} else if named && wanted.part != hasClock || wanted.part == hasDay && s.header == nil && s.datelike(rows[0], i, field) {
				suspect = append(suspect, i)
			}
		}
		if len(fitting) == 1 {
			s.main = append(s.main, fitting[0])
		} else {
			s.unread = slices.Concat(s.unread, fitting, suspect)
		}
	}
}

// datelike reports whether field i is, or is part of, a date that cannot be read, as one in another language.
func (s *sniffer) datelike(fields []string, i int, field string) bool {
	for from := max(i-2, 0); from <= i && s.separator == ' '; from++ {
		if text := strings.Join(fields[from:min(from+3, len(fields))], " "); dateLike.FindString(text) == text {
			return true
		}
	}
	return dateLike.MatchString(field)
}

// findOrder takes the order of day and month from a number above 12.
func (s *sniffer) findOrder() {
	for _, fields := range s.table {
		if m, _ := s.momentOf(fields, s.main); s.order == AnyOrder {
			s.order = m.shown
		}
	}
}

// ticksWithinSeconds reports whether a column counts parts of the whole second before it: it stays below
// a second, and never falls while that second lasts. A duration, such as a response time, would.
func (s *sniffer) ticksWithinSeconds(column int, perSecond float64) bool {
	second, latest, rises := "", int64(0), 0
	for _, fields := range s.table {
		if column >= len(fields) || !wholeSecond.MatchString(fields[column-1]) {
			return false
		}
		ticks, n := digits(fields[column])
		same := fields[column-1] == second
		if n != len(fields[column]) || float64(ticks) >= perSecond || same && ticks < latest {
			return false
		}
		if same && ticks > latest {
			rises++
		}
		second, latest = fields[column-1], ticks
	}
	const noAccident = 8
	return rises >= noAccident
}

// findFraction looks for the fraction of a second in the next column: one called usec after one called
// sec or after a time of day, or digits that a decimal comma has cut from a time of day, as in 10:00:00,023.
func (s *sniffer) findFraction() {
	last := slices.Max(s.main)
	next := last + 1
	if m := fractionName.FindStringSubmatch(s.name(next)); m != nil {
		perSecond := perFractions[strings.ToLower(m[1])]
		if secondsName.MatchString(s.name(last)) || next != s.size && s.ticksWithinSeconds(next, perSecond) {
			s.fraction, s.perFraction = next, perSecond
			return
		}
	}
	if s.separator != ',' || s.header != nil || next == s.size {
		return
	}
	width, padded := 0, false
	for _, fields := range s.table {
		if next >= len(fields) || !wholeSecond.MatchString(fields[last]) {
			return
		}
		word, _, _ := strings.Cut(fields[next], " ")
		if _, n := digits(word); n != len(word) || n == 0 || width > 0 && n != width {
			return
		}
		width, padded = len(word), padded || word[0] == '0' && len(word) > 1
	}
	if padded || width == 3 && strings.Contains(s.table[0][next], " ") {
		s.fraction, s.perFraction = next, pow10[width]
	}
}

var wholeSecond = regexp.MustCompile(`:\d\d:\d\d$`)
