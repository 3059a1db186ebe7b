package trace

import (
	"regexp"
	"strings"
	"unicode"
)

// trim removes spaces of every width, a stray byte-order mark and the end-of-file mark of DOS.
func trim(text string) string {
	for text != "" && text[0] == ' ' {
		text = text[1:]
	}
	if n := len(text); n == 0 || text[0] > ' ' && text[0] < 0x7f && text[n-1] > ' ' && text[n-1] < 0x7f {
		return text
	}
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\u200e' || r == '\u200f' || r == '\x1a'
	})
}

// sheetError is what a spreadsheet saves for a failed formula. It is no comment.
var sheetError = regexp.MustCompile(`^(#[A-Z/0¡¿]+[!?]|#N/?A\b|#NV\b)`)

// comment returns the text of a line that is a comment.
func comment(line string) (string, bool) {
	line = trim(line)
	if line != "" && (line[0] == '#' && !sheetError.MatchString(line) || line[0] == '%') || strings.HasPrefix(line, "//") {
		return trim(strings.TrimLeft(line, "#%/")), true
	}
	return "", false
}

// empty holds for a comment, a blank line and a spreadsheet's row of empty cells.
func empty(line string) bool {
	if text := trim(line); text != "" && text[0] >= '0' && text[0] <= '9' {
		return false
	}
	_, isComment := comment(line)
	return isComment || trim(strings.Trim(line, " \t,;|\"")) == "" && line != `""` // which is one empty cell
}

// openQuote matches a line that ends inside a field in quotes.
var openQuote = regexp.MustCompile(`(^|[,;|\t])"([^"]|"")*$`)

// unfinished reports whether a field in quotes goes on in the next line.
func unfinished(line string) bool {
	if strings.Count(line, `"`)%2 == 0 {
		return false
	}
	_, isComment := comment(line)
	return !isComment && openQuote.MatchString(line)
}

// split appends the fields of a line, without their quotes and up to a comment.
// The separator ' ' stands for any run of spaces and tabs.
func split(fields []string, line string, separator byte) []string {
	if separator == ' ' {
		line = trim(line)
	}
	start, quoted := 0, false
	cut := func(end int) {
		field := trim(line[start:end])
		if field == "" && separator == ' ' {
			return
		}
		if n := len(field); n > 1 && field[0] == '"' && field[n-1] == '"' {
			field = trim(strings.ReplaceAll(field[1:n-1], `""`, `"`))
		}
		fields = append(fields, field)
	}
	for i := range len(line) {
		switch c := line[i]; {
		case c == '"':
			quoted = !quoted && (trim(line[start:i]) == "" || line[i-1] == '"')
		case quoted:
		case c == separator || c == '\t' && separator == ' ':
			cut(i)
			start = i + 1
		case c == '#' && i > 0 && (line[i-1] == ' ' || line[i-1] == '\t') && (separator == ' ' || strings.IndexByte(line[i:], separator) < 0):
			cut(i)
			return fields
		}
	}
	cut(len(line))
	return fields
}

// filled returns fields without the empty ones at the end.
func filled(fields []string) []string {
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// plainByte marks the bytes that need no care in a field: ASCII without spaces, quotes and the sign of a comment.
var plainByte = func() (plain [256]bool) {
	for c := '!'; c <= '~'; c++ {
		plain[c] = c != '"' && c != '#'
	}
	return plain
}()

// splitFast is split, with one pass over a line that has only plain bytes, spaces, separators and simple quotes.
func splitFast(fields []string, line string, separator byte) []string {
	given := len(fields)
	for i := 0; ; i++ {
		for i < len(line) && (line[i] == ' ' || line[i] == '\t' && separator == ' ') {
			i++
		}
		if i == len(line) && separator == ' ' {
			return fields
		}
		start, end := i, i
		if i < len(line) && line[i] == '"' {
			end += 1 + strings.IndexByte(line[i+1:], '"')
			if end == i || end+1 < len(line) && line[end+1] != separator {
				return split(fields[:given], line, separator)
			}
			fields = append(fields, trim(line[i+1:end]))
			if i = end + 1; i == len(line) {
				return fields
			}
			continue
		}
		for ; i < len(line) && line[i] != separator; i++ {
			if c := line[i]; plainByte[c] {
				end = i + 1
			} else if c == '\t' && separator == ' ' {
				break
			} else if c != ' ' {
				return split(fields[:given], line, separator)
			}
		}
		fields = append(fields, line[start:end])
		if i == len(line) {
			return fields
		}
	}
}
