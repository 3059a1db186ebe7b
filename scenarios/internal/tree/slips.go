package tree

import (
	"regexp"
	"strconv"
	"strings"
)

const (
	curlyQuotes = "“”„‟‘’‚‛«»‹›″′`´＂「」"
	curlyCure   = `has curly quotes, as a word processor types them; use straight quotes, as in "text"`
)

var (
	escape = regexp.MustCompile(`^([btnfre"\\ \t\n]|x[[:xdigit:]]{2}|u[[:xdigit:]]{4}|U[[:xdigit:]]{8})`)
	// number is TOML's grammar of numbers.
	number = regexp.MustCompile(
		`^([-+]?(0|[1-9](_?\d)*)(\.\d(_?\d)*)?([eE][-+]?\d(_?\d)*)?|0x[[:xdigit:]](_?[[:xdigit:]])*|0o[0-7](_?[0-7])*|0b[01](_?[01])*)$`,
	)
	// numberLike is what was meant as a number, rightly typed or not.
	numberLike  = regexp.MustCompile(`^([-+−–]?[.,]?\d[\d.,_]*([eE][-+−–]?\d+)?%?|0[xob][[:xdigit:]_]+)$`)
	commaDigits = regexp.MustCompile(`^(,\d+)+(\.\d+)?([eE][-+]?\d+)?`)
	// commaPairs is a list such as 0,7, 0,8: tight commas and spaced ones in turn.
	commaPairs = regexp.MustCompile(`^\s*(-?\d+,\d+|\d+)(,\s+(-?\d+,\d+|\d+))+,?\s*\]`)
	commaZero  = regexp.MustCompile(`^[^\]]*?\b0,\d`)
	tightComma = regexp.MustCompile(`-?\d+,\d+`)
)

// keyword reports whether word is a value of TOML, in any letter case.
func keyword(word string) bool {
	switch strings.ToLower(word) {
	case "true", "false", "inf", "+inf", "-inf", "nan", "+nan", "-nan":
		return true
	}
	return false
}

// curly steps over a text in curly quotes.
func (s *scanner) curly() string {
	s.slip(curlyCure)
	s.text = s.text[len(firstRune(s.text)):]
	text := s.until(func(r rune) bool { return r == '\n' || r == '"' || r == '\'' || strings.ContainsRune(curlyQuotes, r) })
	if !strings.HasPrefix(s.text, "\n") {
		s.text = s.text[len(firstRune(s.text)):]
	}
	return text
}

// bare reads a value without quotes: a number, true or false, or a slip.
func (s *scanner) bare(n *Node) error {
	word := s.until(func(r rune) bool {
		return r == ',' || r == '\n' || r == ']' || r == '}' || r == '#' || r == ';' || blank(r)
	})
	switch {
	case word == "":
		return s.unexpected("a value")
	case plainDigits(word) || number.MatchString(word):
		n.Kind = Number
	case keyword(word):
		word, n.Kind = strings.ToLower(word), Number
		if word == "true" || word == "false" {
			n.Kind = Flag
		}
	case numberLike.MatchString(word):
		n.Kind = Number
		s.slip(Brief(word) + numberCure(word))
	case s.bareWords:
		word = string(appendString(nil, word))
	case strings.ContainsAny(word, curlyQuotes):
		s.slip(curlyCure)
	case word[0] >= '0' && word[0] <= '9':
		s.slip(
			Brief(
				word,
			) + " is not a number; write one such as 0.75 or 1e7, without a unit or arithmetic, or put a text in quotes",
		)
	default:
		word += s.until(func(r rune) bool { return strings.ContainsRune(",\n]}#", r) })
		word = Brief(strings.TrimSpace(word))
		s.slip(word + " has no quotes; write a text as " + strconv.Quote(word) + ", a switch as true or false")
	}
	s.out.WriteString(word)
	return nil
}

// plainDigits spares most numbers the regular expression.
func plainDigits(word string) bool {
	whole, fraction, point := strings.Cut(word, ".")
	return whole != "" && (whole[0] != '0' || len(whole) == 1) && point == (fraction != "") &&
		strings.Trim(whole, "0123456789") == "" && strings.Trim(fraction, "0123456789") == ""
}

func numberCure(word string) string {
	digits := strings.TrimLeft(word, "+-")
	switch {
	case strings.ContainsAny(word, "−–"):
		return " has a typographic dash; use the minus sign of the keyboard, -"
	case strings.HasSuffix(word, "%"):
		return " is a percentage; write a fraction, such as 0.75 for 75%"
	case strings.Count(word, ".") > 1:
		return " has several points; write a number without separators of thousands, or put a text in quotes"
	case digits[0] == '.':
		return " has no digit before its decimal point; write " + Brief(strings.Replace(word, ".", "0.", 1))
	case strings.HasSuffix(word, ".") || strings.Contains(strings.ToLower(word), ".e"):
		return " has no digit after its decimal point; write " + Brief(strings.Replace(word, ".", ".0", 1))
	case digits[0] == '0':
		return " has a leading zero; remove it or, if it follows a decimal comma, write a decimal point"
	}
	return " is not a number; write one such as 0.75 or 1e7"
}

// commaAfterNumber names the slip in load = 0,75. In braces the digits may begin the next key.
func (s *scanner) commaAfterNumber(key string, inline bool) {
	if !strings.HasPrefix(s.text, ",") {
		return
	}
	digits := commaDigits.FindString(s.text)
	rest := strings.TrimLeftFunc(s.text[len(digits):], blank)
	if digits == "" || inline && rest != "" && !strings.ContainsAny(rest[:1], ",;}\n#") {
		return
	}
	written := s.out.String()
	written = written[strings.LastIndexByte(written, '=')+1:] + digits
	cure := " has a decimal comma; write " + Brief(strings.Replace(written, ",", ".", 1))
	if thousands := len(digits) == 4 &&
		written[0] != '0'; thousands || strings.Count(digits, ",") > 1 ||
		strings.Contains(digits, ".") {
		cure = " has a comma; write decimals with a point, thousands without a separator, and a list in [brackets]"
	}
	s.slip(Brief(key) + " = " + Brief(written) + cure)
	s.text = rest
}

// commasInList names the slip in [0,7, 0,8], and marks a list in which it is only possible.
// text is what follows the opening bracket.
func (s *scanner) commasInList(n *Node, text string) {
	text = text[:min(len(text)-len(s.text), 400)]
	if pair := tightComma.FindString(commaPairs.FindString(text)); pair != "" {
		s.slip(
			pair + " has a decimal comma; write " + strings.Replace(
				pair, ",", ".", 1,
			) + ", or put a space after every comma of the list",
		)
	}
	n.Commas = !strings.Contains(text, ".") && commaZero.MatchString(text)
}
