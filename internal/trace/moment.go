package trace

import (
	"slices"
	"strings"
	"time"
)

// part is a set of the parts of a date and time.
type part uint16

const (
	hasYear part = 1 << iota
	hasMonth
	hasDay
	hasWeekday
	hasClock
	hasSeconds
	hasMeridiem
	hasOffset
	hasZone
	hasDays // whole days of a duration

	hasDate = hasYear | hasMonth | hasDay
)

// moment gathers a date and a time from their parts, which may stand in several fields. Every
// word must be a part, and no part may come twice, so nothing that is written is ever dropped.
type moment struct {
	order DateOrder // for a date such as 01/02/2024
	has   part

	year, month, day, weekday, days int
	hour, minute, second            int
	fraction                        float64
	pm                              bool
	offset                          int // seconds east of Greenwich

	// The seconds stand in this field, and so many of its bytes are left before and after them.
	field, beforeSeconds, afterSeconds int

	afterT  bool      // a T or an underscore has said that a time of day follows the date
	zone    string    // a name that may stand for several offsets
	guessed bool      // the order of day and month was not given
	shown   DateOrder // the order that a number above 12 shows
}

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return c|0x20-'a' <= 'z'-'a' }

func startsWithDigit(text string) bool { return text != "" && isDigit(text[0]) }

// digits reads up to 18 of them, and returns their value and how many they were.
func digits(text string) (value int64, n int) {
	for n < len(text) && n < 18 && isDigit(text[n]) {
		value = 10*value + int64(text[n]-'0')
		n++
	}
	return value, n
}

func letters(text string) (word, rest string) {
	n := 0
	for n < len(text) && isLetter(text[n]) {
		n++
	}
	return text[:n], text[n:]
}

// gain notes parts, and reports whether they are new.
func (m *moment) gain(p part) bool {
	isNew := m.has&p == 0
	m.has |= p
	return isNew
}

// add reads more parts, and reports whether the text holds nothing else.
func (m *moment) add(text string) bool {
	ok, before := true, m.has
	for ok && text != "" {
		switch c := text[0]; {
		case isDigit(c):
			text, ok = m.number(text)
		case c == ' ' || c == ',' || c == '[' || c == ']' || c == '(' || c == ')':
			text = text[1:]
		case (c == 'T' || c == '_') && m.has&hasDay != 0 && startsWithDigit(text[1:]):
			text, m.afterT = text[1:], true
		case isLetter(c):
			text, ok = m.word(text)
		case c == '+' || c == '-':
			text, ok = m.readOffset(text)
		default: // a space of another width, as before PM in newer locales
			rest := trim(text)
			text, ok = rest, !strings.HasPrefix(text, rest) || rest == ""
		}
	}
	return ok && m.has != before
}

// number reads what begins with a digit: a time of day, a date, or a year or a day by itself.
func (m *moment) number(text string) (rest string, ok bool) {
	value, n := digits(text)
	v, rest := int(value), text[n:]
	switch {
	case len(rest) > 1 && rest[0] == ':' && n <= 6:
		return m.clock(v, rest[1:])
	case n == len("20240301115950") && m.has == 0:
		_, ok = m.number(text[:len("20240301")])
		rest, valid := m.packedClock(text[len("20240301"):])
		return rest, ok && valid
	case n == len("115950") && m.has == hasDate && m.afterT:
		return m.packedClock(text)
	case len(rest) > 1 && (rest[0] == '-' || rest[0] == '/' || rest[0] == '.') && rest[1] != ' ' && m.has&hasDay == 0:
		return m.date(text)
	case strings.HasPrefix(rest, " day") && n <= 6:
		m.days = v
		return strings.TrimPrefix(rest[len(" day"):], "s"), m.gain(hasDays)
	case n == 8 && v >= 19700101 && v < 21000000:
		m.year, m.month, m.day = v/10000, v/100%100, v%100
		return rest, m.gain(hasDate)
	case n == 4:
		m.year = v
		// A number after the time is a year only as date(1) writes it, with a weekday to check it by.
		return rest, m.gain(hasYear) && (m.has&hasClock == 0 || m.has&hasWeekday != 0)
	case n <= 2:
		m.day = v
		return strings.TrimPrefix(rest, "."), m.gain(hasDay) && m.has&hasClock == 0
	}
	return rest, false
}

// clock reads what follows the hours and their colon.
func (m *moment) clock(hour int, text string) (rest string, ok bool) {
	minute, n := digits(text)
	m.hour, m.minute, rest = hour, int(minute), text[n:]
	if n != 2 || minute > 59 || !m.gain(hasClock) {
		return rest, false
	}
	if rest == "" || rest[0] != ':' {
		return rest, rest == "" || rest[0] != '.'
	}
	m.beforeSeconds = len(rest) - 1
	m.second, m.fraction, rest, ok = seconds(rest[1:])
	m.afterSeconds = len(rest)
	m.has |= hasSeconds
	return rest, ok
}

// packedClock reads a time of day without colons, such as 115950.
func (m *moment) packedClock(text string) (rest string, ok bool) {
	hour, _ := digits(text[:2])
	return m.clock(int(hour), text[2:4]+":"+text[4:])
}

// seconds reads two digits, and any fraction.
func seconds(text string) (whole int, fraction float64, rest string, ok bool) {
	second, n := digits(text)
	rest = text[n:]
	if len(rest) > 1 && (rest[0] == '.' || rest[0] == ',') && isDigit(rest[1]) {
		value, places := digits(rest[1:])
		fraction, rest = float64(value)/pow10[places], rest[1+places:]
	}
	return int(second), fraction, rest, n == 2 && second < 60
}

// date reads three parts with one sign between them, such as 2024-03-01, 1.3.2024 or 01/Mar/2024.
func (m *moment) date(text string) (rest string, ok bool) {
	var value, width [3]int
	var sign byte
	named := false
	for i := range value {
		if i == 1 {
			sign = text[0]
		}
		if i > 0 {
			if text == "" || text[0] != sign {
				return text, false
			}
			text = text[1:]
		}
		v, n := digits(text)
		if named = named || n == 0; n == 0 && i == 1 {
			word, _ := letters(text)
			v, n = int64(nameAmong(word, monthNames)+1), len(word)
		}
		if n == 0 || v > 9999 {
			return text, false
		}
		value[i], width[i], text = int(v), n, text[n:]
	}
	if named && width[2] == 4 && strings.HasPrefix(text, ":") { // as in web logs
		text = text[1:]
	}
	order := m.order
	switch {
	case width[0] == 4:
		order = YearFirst
	case width[2] != 4:
		if order == AnyOrder || width[2] != 2 { // 01/02/03 has three readings
			return text, false
		}
	case named, sign == '.' && order == AnyOrder:
		order = DayFirst
	case order == AnyOrder:
		order = m.guessOrder(value[0], value[1])
	}
	return text, m.setDate(order, value)
}

// guessOrder settles the order of a date by its own numbers, if they can.
func (m *moment) guessOrder(first, second int) DateOrder {
	m.guessed = true
	if first > 12 {
		m.shown = DayFirst
	} else if second > 12 {
		m.shown = MonthFirst
	}
	return max(m.shown, DayFirst)
}

func (m *moment) setDate(order DateOrder, v [3]int) bool {
	switch order {
	case YearFirst:
		m.year, m.month, m.day = v[0], v[1], v[2]
	case MonthFirst:
		m.month, m.day, m.year = v[0], v[1], v[2]
	default:
		m.day, m.month, m.year = v[0], v[1], v[2]
	}
	if m.year < 69 { // as strptime takes it
		m.year += 2000
	} else if m.year < 100 {
		m.year += 1900
	}
	return m.gain(hasDate)
}

var (
	monthNames = strings.Fields("January February March April May June July August September October November December")
	dayNames   = strings.Fields("Sunday Monday Tuesday Wednesday Thursday Friday Saturday")
)

// nameAmong returns the place of the name that begins with a word of three letters or more, or -1.
func nameAmong(word string, names []string) int {
	return slices.IndexFunc(names, func(name string) bool {
		return len(word) >= 3 && len(word) <= len(name) && word[0]&^0x20 == name[0] && strings.EqualFold(name[:len(word)], word)
	})
}

// zones holds the minutes east of Greenwich of the names that have one meaning.
var zones = map[string]int{
	"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 60, "CET": 60, "CEST": 120, "EET": 120, "EEST": 180, "MSK": 180,
	"SAST": 120, "SGT": 480, "HKT": 480, "AWST": 480, "JST": 540, "KST": 540, "ACST": 570, "ACDT": 630, "AEST": 600,
	"AEDT": 660, "NZST": 720, "NZDT": 780, "EDT": -240, "EST": -300, "MDT": -360, "MST": -420, "PDT": -420,
	"PST": -480, "AKDT": -480, "AKST": -540, "HST": -600,
}

// vagueZones have several meanings: CST is in Chicago, Havana and Beijing.
var vagueZones = []string{"CST", "CDT", "IST", "IDT", "BST", "AST", "ADT", "GST", "NST", "NDT"}

// word reads a month, a weekday, AM or PM, or a zone.
func (m *moment) word(text string) (rest string, ok bool) {
	word, rest := letters(text)
	if m.has&hasClock != 0 {
		if len(word) == 1 && len(rest) >= 3 && strings.EqualFold(rest[:3], ".m.") {
			word, rest = word+"m", rest[3:]
		}
		if m.pm = m.pm || strings.EqualFold(word, "pm"); strings.EqualFold(word, "pm") || strings.EqualFold(word, "am") {
			return rest, m.gain(hasMeridiem)
		}
		if minutes, known := zones[word]; known {
			if m.has&hasOffset == 0 { // beside an offset, a name is only a remark
				m.offset = 60 * minutes
			}
			return rest, m.gain(hasZone)
		}
		if slices.Contains(vagueZones, word) {
			if m.has&hasOffset == 0 {
				m.zone = word
			}
			return rest, m.gain(hasZone)
		}
	}
	rest = strings.TrimPrefix(rest, ".")
	if i := nameAmong(word, monthNames); i >= 0 {
		m.month = i + 1
		return rest, m.gain(hasMonth)
	}
	m.weekday = nameAmong(word, dayNames)
	return rest, m.weekday >= 0 && m.gain(hasWeekday)
}

// readOffset reads +02:00, +0200 or +02.
func (m *moment) readOffset(text string) (rest string, ok bool) {
	hours, n := digits(text[1:])
	minutes, rest := int64(0), text[1+n:]
	switch {
	case n == 4:
		hours, minutes = hours/100, hours%100
	case len(rest) >= 3 && rest[0] == ':':
		minutes, n = digits(rest[1:])
		rest = rest[1+n:]
	case n == 1 && m.has&hasZone != 0: // as in UTC+2
		n = 2
	}
	m.offset, m.zone = int(3600*hours+60*minutes), ""
	if text[0] == '-' {
		m.offset = -m.offset
	}
	return rest, (n == 2 || n == 4) && hours <= 14 && minutes < 60 && minutes%15 == 0 && m.has&hasClock != 0 &&
		m.gain(hasOffset)
}

// calendar remembers the latest date, since most lines share theirs with the line before.
type calendar struct {
	year, month, day int
	midnight         time.Time
	valid            bool
}

func (c *calendar) turn(year, month, day int) {
	if year != c.year || month != c.month || day != c.day {
		t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
		*c = calendar{year, month, day, t, t.Day() == day && int(t.Month()) == month}
	}
}

// leapYear stands in for the year of dates that have none.
const leapYear = 2000

const day = 24 * 3600

// reading returns the moment in seconds, and whether its parts make a whole.
func (m *moment) reading(c *calendar) (reading, bool) {
	hour, ok := m.hour, true
	if m.has&hasMeridiem != 0 {
		hour, ok = hour%12, m.pm && hour >= 1 && hour < 24 || !m.pm && hour <= 12
		if m.pm {
			hour += 12
		}
	}
	r := reading{whole: int64(m.days)*day + int64(hour)*3600 + int64(60*m.minute+m.second-m.offset), rest: m.fraction}
	switch m.has & (hasDate | hasWeekday | hasDays) {
	case hasDays:
		r.kind = ofDay
		return r, m.has == hasDays|hasClock|hasSeconds
	case 0:
		r.kind = ofDay
		return r, m.has&(hasSeconds|hasMeridiem) != 0 && ok // 10:30 may be minutes and seconds
	case hasMonth | hasDay, hasMonth | hasDay | hasWeekday:
		r.kind = yearless
		c.turn(leapYear, m.month, m.day)
		ok = ok && m.has&hasClock != 0
	case hasDate, hasDate | hasWeekday:
		r.kind = dated
		c.turn(m.year, m.month, m.day)
		ok = ok && (m.has&hasWeekday == 0 || int(c.midnight.Weekday()) == m.weekday)
	default:
		return r, false
	}
	r.whole += c.midnight.Unix()
	return r, ok && c.valid && hour < 24
}

// parseMoment reads fields as one moment.
func parseMoment(order DateOrder, fields ...string) (m moment, ok bool) {
	m.order = order
	if !m.addAll(fields) {
		return m, false
	}
	_, ok = m.reading(&calendar{})
	return m, ok
}

func (m *moment) addAll(fields []string) bool {
	for i, field := range fields {
		if m.has&hasSeconds == 0 {
			m.field = i
		}
		if field == "days" || field == "day" || field == "day," { // a space has cut them from their number
			if i != 1 || m.has != hasDay {
				return false
			}
			m.has, m.days = hasDays, m.day
		} else if !m.add(field) {
			return false
		}
	}
	return true
}
