package tree

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/BurntSushi/toml"
	"golang.org/x/text/unicode/norm"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// scanner outlines a TOML text and writes it again, line for line, as strict TOML.
// Its methods return a fault that ends the scan; slips that it can step over go to faults.
type scanner struct {
	maker
	text      string // what is left
	line      int
	bareWords bool // a word without quotes is a text
	out       strings.Builder
	index     map[member]*Node
	// aliases gives each key a number to go by in the output. The library
	// copies a key's whole path at every use, so long ones would take gigabytes.
	aliases map[string]string
	opened  map[*Node]bool // the tables that have had a header
	faults  bad.List
}

// member names a key of a table.
type member struct {
	table *Node
	key   string
}

func (s *scanner) fault(text string) error { return Origin{s.file, s.line}.Fault("", text) }

func (s *scanner) slip(text string) {
	if len(s.faults) < limits.Faults {
		s.faults = append(s.faults, s.fault(text))
	}
}

// take copies token to the output if it comes next.
func (s *scanner) take(token string) bool {
	rest, ok := strings.CutPrefix(s.text, token)
	if ok {
		s.text = rest
		s.out.WriteString(token)
	}
	return ok
}

// until cuts the text before the first character that ends it.
func (s *scanner) until(ends func(rune) bool) string {
	n := strings.IndexFunc(s.text, ends)
	if n < 0 {
		n = len(s.text)
	}
	token := s.text[:n]
	s.text = s.text[n:]
	return token
}

// blank holds for spaces of every width, for a stray byte-order mark, and for the end-of-file mark of DOS.
func blank(r rune) bool {
	return r != '\n' && unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\u2060' || r == '\u200e' ||
		r == '\u200f' ||
		r == '\x1a'
}

func (s *scanner) skipBlanks() { s.until(func(r rune) bool { return !blank(r) }) }

// skipRemark skips blanks and a comment, up to the end of the line.
func (s *scanner) skipRemark() {
	s.skipBlanks()
	if strings.HasPrefix(s.text, "#") {
		s.until(func(r rune) bool { return r == '\n' })
	}
}

func (s *scanner) skipLines() {
	for s.skipRemark(); s.take("\n"); s.skipRemark() {
		s.line++
	}
}

// unexpected says what stands where something else should.
func (s *scanner) unexpected(wanted string) error {
	found, _, _ := strings.Cut(s.text, "\n")
	switch {
	case s.text == "":
		return s.fault("the text ends; expected " + wanted)
	case found == "":
		return s.fault("the line ends; expected " + wanted)
	case strings.HasPrefix(found, "//") || strings.ContainsAny(found[:1], ";%"):
		wanted += "; a comment begins with #"
	}
	return s.fault("found " + strconv.Quote(Brief(found)) + "; expected " + wanted)
}

func (s *scanner) document(root *Node) (err error) {
	table, depth := root, 0
	for s.skipLines(); s.text != ""; s.skipLines() {
		if strings.HasPrefix(s.text, "```") {
			return s.fault("has a fence of Markdown; remove the lines that begin with ```")
		}
		if s.take("[") {
			table, depth, err = s.header(root)
		} else {
			err = s.assignment(table, depth, false)
		}
		if err != nil {
			return err
		}
		s.skipRemark()
		if s.text != "" && s.text[0] != '\n' {
			return s.unexpected("the end of the line")
		}
	}
	return nil
}

// header reads [a.b] or [[a.b]], after its first bracket, and returns the table that it opens.
func (s *scanner) header(root *Node) (table *Node, depth int, err error) {
	kind, end := Table, "]"
	if s.take("[") {
		kind, end = List, "]]"
	}
	parent, key, depth, err := s.path(root, 0)
	if err != nil {
		return nil, 0, err
	}
	if !s.take(end) {
		return nil, 0, s.unexpected(end + `; a name with spaces or signs needs quotes, as in [source."my video"]`)
	}
	found := s.index[member{parent, key}]
	if found == nil {
		if found, err = s.node(kind, s.line, depth); err != nil {
			return nil, 0, err
		}
		s.put(parent, key, found)
	} else if found.Kind != kind || found.Inline {
		return nil, 0, s.twice(key, found)
	}
	if kind == List {
		table, err = s.node(Table, s.line, depth)
		found.Items = append(found.Items, table)
		return table, depth, err
	}
	if s.opened[found] {
		return nil, 0, s.twice(key, found)
	}
	s.opened[found] = true
	return found, depth, nil
}

func (s *scanner) put(table *Node, key string, value *Node) {
	s.index[member{table, key}] = value
	table.Add(key, value)
}

func (s *scanner) twice(key string, first *Node) error {
	return s.fault(
		fmt.Sprintf("%q was already given on line %d; remove or rename one of the two", Brief(key), first.At.Line),
	)
}

// path reads a dotted key, and returns its last part with the table that the others lead to.
func (s *scanner) path(table *Node, depth int) (*Node, string, int, error) {
	for {
		key, err := s.key()
		depth++
		if err != nil || !s.take(".") {
			return table, key, depth, err
		}
		inner := s.index[member{table, key}]
		switch {
		case inner == nil:
			if inner, err = s.node(Table, s.line, depth); err != nil {
				return nil, "", 0, err
			}
			s.put(table, key, inner)
		case inner.Inline || inner.Kind != Table && inner.Kind != List:
			return nil, "", 0, s.twice(key, inner)
		case inner.Kind == List:
			inner = inner.Items[len(inner.Items)-1]
		}
		table = inner
	}
}

// key reads one part of a key, and writes its alias.
func (s *scanner) key() (key string, err error) {
	s.skipBlanks()
	switch first := firstRune(s.text); {
	case first == `"` || first == "'":
		if key, err = s.quoted(); err != nil {
			return "", err
		}
		if key, err = s.unquote(key); err != nil {
			return "", err
		}
	case strings.ContainsAny(first, curlyQuotes):
		key = s.curly()
	default:
		key = s.until(func(r rune) bool {
			joiner := r == '\u200c' || r == '\u200d' ||
				r == '・' // these stand inside words in Persian, Indic scripts and Japanese
			return r != '_' && r != '-' && !joiner && !unicode.In(r, unicode.L, unicode.M, unicode.N)
		})
		if key == "" {
			return "", s.unexpected("a key, as in capacity = 100, or a table, as in [queue.port]")
		}
	}
	key = Name(key)
	if s.aliases[key] == "" {
		s.aliases[key] = strconv.Itoa(len(s.aliases))
	}
	s.out.WriteString(s.aliases[key])
	s.skipBlanks()
	if len(s.index) > limits.FileKeys {
		return "", s.fault(
			fmt.Sprintf(
				"holds more than %d keys; use count for copies, and lists or ranges under [sweep] for points",
				limits.FileKeys,
			),
		)
	}
	if strings.ContainsFunc(key, unicode.IsControl) {
		return "", s.fault("the key " + strconv.Quote(Brief(key)) + " holds a control character; remove it")
	}
	return key, nil
}

// Name returns the one spelling of a name: composed, and with plain spaces.
func Name(name string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII && unicode.Is(unicode.Zs, r) {
			return ' '
		}
		return r
	}, name))
}

func (s *scanner) unquote(quoted string) (string, error) {
	if quoted[0] == '\'' || !strings.Contains(quoted, `\`) {
		return quoted[1 : len(quoted)-1], nil
	}
	var line struct{ V string }
	if _, err := toml.Decode("V = "+quoted, &line); err != nil {
		return "", s.fault("the key " + Brief(quoted) + " holds a backslash that begins no escape; remove it")
	}
	return line.V, nil
}

// assignment reads key = value. The table is in braces if inline.
func (s *scanner) assignment(table *Node, depth int, inline bool) error {
	table, key, depth, err := s.path(table, depth)
	if err != nil {
		return err
	}
	if !s.take("=") {
		return s.unexpected("= after the key " + strconv.Quote(Brief(key)))
	}
	if first := s.index[member{table, key}]; first != nil {
		return s.twice(key, first)
	}
	s.skipBlanks()
	value, err := s.value(depth)
	if err != nil {
		return err
	}
	s.put(table, key, value)
	if value.Kind == Number {
		s.commaAfterNumber(key, inline)
	}
	return nil
}

func (s *scanner) value(depth int) (*Node, error) {
	n, err := s.node(Text, s.line, depth)
	if err != nil {
		return nil, err
	}
	switch first := firstRune(s.text); {
	case s.take("["):
		n.Kind, n.Inline = List, true
		return n, s.list(n, depth)
	case s.take("{"):
		n.Kind, n.Inline = Table, true
		return n, s.items("}", func() error { return s.assignment(n, depth, true) })
	case first == `"` || first == "'":
		quoted, err := s.quoted()
		s.out.WriteString(quoted)
		return n, err
	case strings.ContainsAny(first, curlyQuotes):
		s.curly()
		return n, nil
	}
	return n, s.bare(n)
}

func (s *scanner) list(n *Node, depth int) error {
	before := s.text
	err := s.items("]", func() error {
		item, err := s.value(depth + 1)
		n.Items = append(n.Items, item)
		return err
	})
	if len(n.Items) > 1 && n.Items[0] != nil && n.Items[0].Kind == Number {
		s.commasInList(n, before)
	}
	return err
}

// items reads what stands between commas, up to the closing bracket.
func (s *scanner) items(end string, item func() error) error {
	opened := s.line
	for s.skipLines(); !s.take(end); s.skipLines() {
		if err := item(); err != nil {
			return err
		}
		s.skipLines()
		if !s.take(",") && !strings.HasPrefix(s.text, end) {
			if strings.HasPrefix(s.text, ";") {
				return s.fault("has a semicolon between values; separate them by commas, and write decimals with a point")
			}
			if s.line > opened {
				return s.unexpected(fmt.Sprintf("a comma, or %s to close the bracket on line %d", end, opened))
			}
			return s.unexpected("a comma or " + end)
		}
	}
	return nil
}

// quoted cuts a text of any of TOML's four kinds, with its quotes.
func (s *scanner) quoted() (string, error) {
	quote := s.text[:1]
	if strings.HasPrefix(s.text, quote+quote+quote) {
		quote = s.text[:3]
	}
	i := len(quote)
	for ; i < len(s.text) && (s.text[i] != '\n' || len(quote) == 3); i++ {
		if s.text[i] == '\\' && quote[0] == '"' {
			i++
			if i < len(s.text) && !escape.MatchString(s.text[i:min(i+9, len(s.text))]) {
				s.slip(
					`has a backslash in double quotes; write a path with / or in single quotes, as in 'C:\data\trace.csv'`,
				)
				i += max(strings.IndexAny(s.text[i:], "\"\n"), 0) - 1
			}
		} else if strings.HasPrefix(s.text[i:], quote) {
			for i += len(quote); len(quote) == 3 && strings.HasPrefix(s.text[i:], quote[:1]); {
				i++
			}
			token := s.text[:i]
			s.text, s.line = s.text[i:], s.line+strings.Count(token, "\n")
			return token, nil
		}
	}
	if strings.ContainsAny(s.text[:min(i, len(s.text))], curlyQuotes) {
		return "", s.fault(curlyCure)
	}
	return "", s.fault("opens a text with " + quote + " and does not close it; add the closing quote")
}
