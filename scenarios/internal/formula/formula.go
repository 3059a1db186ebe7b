// Package formula turns a user's arithmetic into a function of a row's x and t.
//
// The syntax and its parser are those of expr-lang/expr. Its machine is not used: there whole
// numbers wrap around at 2⁶³, a comparison with NaN quietly takes the second branch, and ranges and
// builtins loop and allocate. Here every number is a float64, each part of a formula is worked out
// at most once for a row, and nothing but the tables of operators and functions can be called.
package formula

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"

	"github.com/burstq/burstq/internal/limits"
)

// Value is a number from outside a formula, which may depend on arguments. Its error says why there is none.
type Value func(arguments []float64) (float64, error)

// Scope says what the names in a formula stand for.
type Scope struct {
	Let        map[string]string // further formulas, which may use one another
	HasX, HasT bool
	// Lookup finds a dotted name that is called with so many arguments, or none.
	Lookup func(name string, arguments int) (Value, error)
}

// Error is a fault in a formula, or the reason why it has no value.
type Error struct {
	Let          string // the entry of Scope.Let that it lies in; empty for the formula itself
	Line, Column int    // from 1, in characters; Line is 0 in a formula of one line
	Text         string
}

func (e *Error) Error() string { return "at " + e.Place() + ": " + e.Text }

// Place returns the line and the column in words.
func (e *Error) Place() string {
	if e.Line > 0 {
		return fmt.Sprintf("line %d, column %d", e.Line, e.Column)
	}
	return fmt.Sprintf("column %d", e.Column)
}

// Formula is a compiled formula.
type Formula struct {
	Steps int // the most that one value takes

	root step
	lets int
}

// Compile checks a formula and all of its scope's Let, used or not. Its error is an [*Error].
func Compile(text string, scope Scope) (*Formula, error) {
	c := compiler{Scope: scope, compiled: map[string]step{}}
	for _, name := range slices.Sorted(maps.Keys(scope.Let)) {
		if err := checkLetName(name); err != nil {
			return nil, err
		}
		if _, err := c.let(name); err != nil {
			return nil, err
		}
	}
	root, err := c.whole(source{text: text})
	if err != nil {
		return nil, err
	}
	return &Formula{Steps: c.steps, root: root, lets: c.lets}, nil
}

// At returns the value for a row, which may be infinite. If there is none, the error says why.
func (f *Formula) At(x, t float64) (float64, *Error) {
	r := row{x: x, t: t, lets: make([]*float64, f.lets)}
	v := f.root(&r)
	return v, r.err
}

// row is the state of one evaluation.
type row struct {
	x, t float64
	lets []*float64 // those worked out so far
	err  *Error     // the first; what is computed after it means nothing
}

// step works out one part of a formula. A condition is 1 or 0.
type step func(*row) float64

// source is the text of a formula, or of an entry of Let.
type source struct{ let, text string }

// fault returns an error at a character, counted from 0.
func (s source) fault(character int, text string) *Error {
	runes := []rune(s.text)
	before := string(runes[:min(max(character, 0), len(runes))])
	e := &Error{Let: s.let, Text: text}
	e.Column = 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	if strings.Contains(strings.TrimRight(s.text, " \t\n"), "\n") {
		e.Line = 1 + strings.Count(before, "\n")
	}
	return e
}

// parse reads the text. The limit on its length also bounds the parser's depth and memory.
func (s source) parse() (ast.Node, error) {
	if strings.TrimSpace(s.text) == "" {
		return nil, s.fault(0, "it is empty; write one such as 1 / (1 - source.a.load)")
	}
	if utf8.RuneCountInString(s.text) > limits.FormulaLength {
		return nil, s.fault(limits.FormulaLength, fmt.Sprintf(
			"it is longer than %d characters; name its parts under let, or give its values in a file",
			limits.FormulaLength,
		))
	}
	// To the parser these begin comments, so Python's a // b would silently be a.
	for _, comment := range []string{"//", "/*"} {
		if before, _, found := strings.Cut(s.text, comment); found {
			return nil, s.fault(
				utf8.RuneCountInString(before),
				comment+" is no operator; write floor(a / b) for whole division, and comments outside the quotes",
			)
		}
	}
	tree, err := parser.Parse(s.text)
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		return nil, s.syntaxFault(syntax)
	}
	if err != nil {
		return nil, s.fault(0, err.Error())
	}
	return tree.Node, nil
}

// syntaxFault words the parser's complaint for one who has not read its grammar.
func (s source) syntaxFault(e *file.Error) *Error {
	runes := []rune(s.text)
	from := min(max(e.From, 0), len(runes))
	token := string(runes[from:min(max(e.To, from), len(runes))])
	opened := strings.Count(s.text, "(") - strings.Count(s.text, ")")
	switch ended := strings.Contains(e.Message, "EOF") || strings.Contains(e.Message, "end of expression"); {
	case ended && opened > 0:
		return s.fault(len(runes), "a bracket is still open; add the missing )")
	case ended:
		return s.fault(len(runes), "it ends too early; complete it, and write a choice as condition ? a : b")
	case strings.HasPrefix(e.Message, "unrecognized character"):
		return s.fault(from, e.Message+"; write + - * / ^ and brackets as plain ASCII")
	case strings.HasPrefix(e.Message, "bad number"):
		return s.fault(from, e.Message+"; write a product with its *, as in 2 * x")
	case strings.Contains(e.Message, " literal"):
		return s.fault(from, "this is no number that can be read; write one up to 1e308, a large one with an exponent")
	case !strings.HasPrefix(e.Message, "unexpected token"):
		return s.fault(from, e.Message+"; "+onlyArithmetic)
	}
	cure := "look for a missing operator or number before it, and write a product with its *"
	switch {
	case token == ")" && opened < 0:
		cure = "remove it, or add the missing ("
	case token == ",":
		cure = "write decimals with a point, as in 0.75"
	case token == "=":
		cure = "write only the right-hand side, and compare with =="
	case len(token) > 1 && token[0] == '.':
		cure = "write an entry of a list in brackets, as in source.a.rates[0]"
	}
	return s.fault(from, fmt.Sprintf("%q is not expected; %s", token, cure))
}

const onlyArithmetic = "a formula has only numbers, names, + - * / ^, functions such as exp, and condition ? a : b"
