package trace

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/burstq/burstq/internal/bad"
)

// logForm is the output of a program, whose lines have named fields and no header.
type logForm struct {
	name  string
	line  *regexp.Regexp // matches at least a third of the lines that begin at the margin
	names []string       // of its fields: the time, the size, the flow, and any others
	// frames matches a line whose size is that of a frame on the wire.
	frames *regexp.Regexp
	// cut fills in the fields, and reports whether it is a line of this form.
	cut func(line string, fields *logFields) bool
}

type logFields [5]string

const logTime = `(\d{4}-\d\d-\d\d )?(\d\d:\d\d:\d\d|\d+)[.,]\d+ `

var logForms = []logForm{
	{
		name:   "tshark's text",
		line:   regexp.MustCompile(`^ *\d+ +` + logTime + `.* (→|->) `),
		names:  []string{"time", "length", "addresses", "protocol"},
		frames: regexp.MustCompile(``),
		cut:    cutTshark,
	},
	{
		name: "tcpdump's text",
		line: regexp.MustCompile(`^ *(\d+  +)?` + logTime + `(\S+ +(In|Out|B|M|P) +)?` +
			`(IP6? (\(|\S+ > \S+:)|ARP, |ifindex \d|\S+:\S\S (\(oui [^)]*\) )?> )`),
		names:  []string{"time", "length", "addresses"},
		frames: regexp.MustCompile(`(ethertype \S+ \(0x\w+\)|> (\S+:\w\w( \(oui [^)]*\))?|Broadcast), \S+), length \d+: `),
		cut:    cutTcpdump,
	},
	{
		name:  "a web server's log",
		line:  regexp.MustCompile(`^\S+ .*\[\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d[^]]*] ".*" \d{3} (\d+|-)`),
		names: []string{"time", "bytes", "client", "method", "status"},
		cut:   cutWebLog,
	},
}

// chatter matches what tcpdump and tshark say beside their packets.
var chatter = regexp.MustCompile(`^(\d+ packets? (captured|received|dropped)|reading from file |listening on |` +
	`tcpdump: |dropped privs |Warning: |Running as user |Capturing on |\^C$)`)

// logLayout returns the layout of a log or a dump of packets, or nil if the file or the options do not fit one.
func logLayout(f *Format, rows []row) (*layout, error) {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return chatter.MatchString(r.text) })
	for i := range logForms {
		form := &logForms[i]
		lines := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return !form.line.MatchString(r.text) })
		others := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return form.line.MatchString(r.text) || continued(r.text) })
		if len(lines) == 0 || 2*len(lines) < len(others) || f.Values == Counts || f.Separator != "" && mark(f.Separator) != " " {
			continue
		}
		var fields logFields
		if !form.cut(lines[0].text, &fields) {
			continue
		}
		// A main column that is not the time makes the file a table like any other.
		words := split(nil, lines[0].text, ' ')
		if n, err := strconv.Atoi(f.Column); err == nil &&
			(n < 1 || n > len(words) || !strings.Contains(fields[0], strings.Trim(words[n-1], "[]")) || len(words[n-1]) < 3) {
			return nil, nil
		}
		return form.layout(f, lines[0].text)
	}
	return nil, nil
}

func (form *logForm) layout(f *Format, example string) (*layout, error) {
	l := &layout{order: f.DateOrder, frames: form.frames != nil && form.frames.MatchString(example)}
	if decimalComma.MatchString(example) {
		l.dialect = dialect{comma: true, settled: true}
	}
	pattern := logCutter{form: form, from: [...]int{0, -1, -1, 2}}
	for i, name := range []string{f.Column, f.SizeColumn, f.ClassColumn, f.FlowColumn} {
		n, err := strconv.Atoi(name)
		switch matches := named(form.names, name); {
		case name == "" || err == nil && i == 0:
		case err == nil && n >= 1:
			pattern.from[i] = len(logFields{}) + n - 1
		case len(matches) == 1 && (i > 0 || matches[0] == 0):
			pattern.from[i] = matches[0]
		case i == 0:
			return nil, f.fault("column", 0, `is %s, whose main column is "time"; remove the key`, form.name)
		default:
			return nil, f.fault(columnKeys[i], 0, "is %s, which has no field %s; %s", form.name, brief(name),
				bad.Suggest(name, form.names[1:]))
		}
	}
	if l.frames && f.Column == "" && f.SizeColumn == "" { // as for a capture
		pattern.from[1] = 1
	}
	l.sized = pattern.from[1] >= 0
	l.frames = l.frames && pattern.from[1] == 1
	if !l.frames && form.frames != nil && pattern.from[1] == 1 {
		l.warning = "is tcpdump's text without -e, whose lengths leave out headers; print it with tcpdump -e, or give the capture"
	}
	l.newCutter = func(lines *lines) cutter {
		c := pattern
		c.lines = lines
		return &c
	}
	return l, nil
}

var decimalComma = regexp.MustCompile(`^ *\d+ +\d+,\d+ `)

// continued holds for the further lines of a packet, as tcpdump -v and -x print them.
func continued(line string) bool {
	return strings.HasPrefix(line, "\t") || strings.HasPrefix(line, "    ")
}

// logCutter cuts the lines of a logForm.
type logCutter struct {
	*lines
	form *logForm
	// from has the field of the time, the size, the label and the flow, or -1.
	// Beyond the named fields, it counts the words of the line.
	from   [4]int
	fields logFields
	words  []string
}

func (c *logCutter) cut(p *picked) error {
	for {
		line, err := c.one()
		switch {
		case err != nil:
			return err
		case c.number <= c.format.Skip || strings.HasPrefix(line, "#"):
		case c.form.cut(line, &c.fields):
			return c.pick(p, line)
		case !empty(line) && !chatter.MatchString(line) && (c.form.frames == nil || !continued(line) || c.form.line.MatchString(line)):
			return c.fault("file", "%s is unlike the other lines of %s; "+leaveOut, brief(trim(line)), c.form.name)
		}
	}
}

func (c *logCutter) pick(p *picked, line string) error {
	c.words = c.words[:0]
	field := func(i int) string {
		switch {
		case i < 0:
			return ""
		case i < len(c.fields):
			return c.fields[i]
		case len(c.words) == 0:
			c.words = splitFast(c.words, line, ' ')
		}
		if i -= len(c.fields); i < len(c.words) {
			return c.words[i]
		}
		return ""
	}
	p.main = append(p.main[:0], c.fields[0])
	p.size, p.label, p.flow = field(c.from[1]), field(c.from[2]), field(c.from[3])
	if p.size == "-" { // a reply without a body
		p.size = "0"
	}
	if p.size == "" && c.from[1] >= 0 {
		return c.fault("size_column", "has no size on this line; give the capture itself, or print it with tcpdump -e")
	}
	return nil
}

// word cuts the first word from a text.
func word(text string) (first, rest string) {
	for text != "" && text[0] == ' ' {
		text = text[1:]
	}
	end := 0
	for end < len(text) && text[end] != ' ' {
		end++
	}
	return text[:end], text[end:]
}

func whole(text string) bool {
	_, n := digits(text)
	return n > 0 && n == len(text)
}

// leadingTime cuts a time from a line of a dump, which may begin with the number of the packet.
func leadingTime(line string) (time, rest string, ok bool) {
	time, rest = word(line)
	if whole(time) {
		line = rest
		time, rest = word(line)
	} else if strings.HasPrefix(line, "  ") {
		return "", "", false
	}
	if len(time) == len("2006-01-02") && time[4] == '-' {
		_, rest = word(rest)
		time = trim(line[:len(line)-len(rest)])
	}
	return time, rest, startsWithDigit(time) && !whole(time) && rest != ""
}

// cutTcpdump reads "10:00:00.000000 IP 192.0.2.1.5 > 192.0.2.2.6: UDP, length 100".
// The first length on a line is that of the outermost layer that tcpdump shows.
func cutTcpdump(line string, fields *logFields) (ok bool) {
	var rest string
	*fields = logFields{}
	if fields[0], rest, ok = leadingTime(line); !ok {
		return false
	}
	if _, after, found := strings.Cut(rest, " length "); found {
		_, n := digits(after)
		fields[1] = after[:n]
	}
	// The addresses are the last pair, since -e puts those of the link first.
	for at := 0; ; {
		arrow := strings.IndexByte(rest[at:], '>')
		if arrow < 2 {
			return true
		}
		arrow += at
		to, after := word(rest[arrow+1:])
		at = len(rest) - len(after)
		fields[2] = strings.TrimRight(rest[strings.LastIndexByte(rest[:arrow-1], ' ')+1:at], ":,")
		if strings.HasSuffix(to, ":") {
			return true
		}
	}
}

// cutTshark reads "1 0.000000 192.0.2.1 → 192.0.2.2 UDP 142 5 → 6 Len=100".
func cutTshark(line string, fields *logFields) (ok bool) {
	var rest string
	if fields[0], rest, ok = leadingTime(line); !ok {
		return false
	}
	_, after, found := strings.Cut(rest, "→")
	if !found {
		_, after, found = strings.Cut(rest, "->")
	}
	// Addresses and protocols may hold spaces, but no word of theirs is a bare number.
	protocol, protocolAt := "", after
	for found && after != "" {
		next, remains := word(after)
		if whole(next) && protocol != "" {
			fields[1], fields[2], fields[3] = next, trim(rest[:len(rest)-len(protocolAt)]), protocol
			return true
		}
		protocol, protocolAt, after = next, after, remains
	}
	return false
}

// cutWebLog reads the Common Log Format, and whatever follows it on the line:
// 192.0.2.7 - - [06/May/2031:10:00:00 +0000] "GET /a HTTP/1.1" 200 900.
func cutWebLog(line string, fields *logFields) bool {
	open := strings.IndexByte(line, '[')
	for open >= 0 && (len(line) <= open+3 || line[open+3] != '/') { // an IPv6 address may be in brackets too
		next := strings.IndexByte(line[open+1:], '[')
		if next < 0 {
			return false
		}
		open += 1 + next
	}
	shut := strings.IndexByte(line[open+1:], ']')
	if open < 0 || shut < 0 || !strings.HasPrefix(line[open+1+shut:], `] "`) {
		return false
	}
	request := line[open+shut+4:]
	end := 0
	for ; end < len(request) && request[end] != '"'; end++ {
		if request[end] == '\\' {
			end++
		}
	}
	if end >= len(request) {
		return false
	}
	status, rest := word(request[end+1:])
	fields[0], fields[4] = line[open+1:open+1+shut], status
	fields[1], _ = word(rest)
	fields[2], _ = word(line)
	fields[3], _ = word(request[:end])
	return len(status) == 3 && fields[1] != ""
}
