package formula

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/expr-lang/expr/ast"

	"github.com/burstq/burstq/internal/bad"
	"github.com/burstq/burstq/internal/limits"
)

// compiler turns the parser's trees into steps. It refuses every kind of node that it does not name.
type compiler struct {
	Scope
	source                   // that is being compiled
	compiled map[string]step // the entries of Let; nil while one is being compiled
	lets     int
	steps    int
}

// whole compiles a text whose value is a number.
func (c *compiler) whole(s source) (step, error) {
	outer := c.source
	defer func() { c.source = outer }()
	c.source = s
	node, err := s.parse()
	if err != nil {
		return nil, err
	}
	return c.number(node)
}

func (c *compiler) refuse(n ast.Node, text string) error { return c.fault(start(n), text) }

// start returns the character that a message about a node points at: for a dotted name, its first.
func start(n ast.Node) int {
	switch n := n.(type) {
	case *ast.MemberNode:
		return start(n.Node)
	case *ast.CallNode:
		return start(n.Callee)
	}
	return n.Location().From
}

// count charges for a node. The parser shares the middle of a < b < c between two comparisons,
// so that a short text can stand for a huge tree.
func (c *compiler) count(n ast.Node) error {
	c.steps++
	if c.steps > limits.FormulaSteps {
		return c.refuse(n, fmt.Sprintf(
			"the formula and its let have more than %d numbers, names and operations; give its values in a file",
			limits.FormulaSteps,
		))
	}
	return nil
}

func constant(v float64) step { return func(*row) float64 { return v } }

// number compiles a node whose value must be a number.
func (c *compiler) number(node ast.Node) (step, error) {
	if err := c.count(node); err != nil {
		return nil, err
	}
	if isCondition(node) {
		return nil, c.refuse(node, "a condition stands where a number belongs; write (condition ? 1 : 0)")
	}
	switch n := node.(type) {
	case *ast.IntegerNode:
		return constant(float64(n.Value)), nil
	case *ast.FloatNode:
		return constant(n.Value), nil
	case *ast.IdentifierNode:
		return c.word(n)
	case *ast.MemberNode:
		return c.outside(n, nil)
	case *ast.UnaryNode:
		return c.apply(n, n.Operator, signs[n.Operator], n.Node)
	case *ast.BinaryNode:
		if f, ok := operators[n.Operator]; ok {
			return c.apply(n, n.Operator, f, n.Left, n.Right)
		}
		return nil, c.refuse(n, n.Operator+" is not allowed; "+onlyArithmetic)
	case *ast.BuiltinNode:
		return c.call(n, n.Name, n.Arguments)
	case *ast.CallNode:
		if name, ok := n.Callee.(*ast.IdentifierNode); ok {
			return c.call(n, name.Value, n.Arguments)
		}
		return c.outside(n.Callee, n.Arguments)
	case *ast.ConditionalNode:
		return c.choice(n)
	case *ast.VariableDeclaratorNode:
		return nil, c.refuse(n, `a formula cannot define names; add a line such as let = { rho = "source.a.load" }`)
	case *ast.ArrayNode:
		return nil, c.refuse(n, "square brackets make a list; group with round ones")
	}
	return nil, c.refuse(node, "this is not a number; "+onlyArithmetic)
}

func isCondition(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.UnaryNode:
		return n.Operator == "!" || n.Operator == "not"
	case *ast.BinaryNode:
		_, compares := comparisons[n.Operator]
		_, joins := deciding[n.Operator]
		return compares || joins
	}
	return false
}

// condition compiles a node whose value must be true or false.
func (c *compiler) condition(node ast.Node) (step, error) {
	if err := c.count(node); err != nil {
		return nil, err
	}
	if !isCondition(node) {
		return nil, c.refuse(node, "a condition belongs here; compare two numbers, as in (x > 0)")
	}
	n, isBinary := node.(*ast.BinaryNode)
	if !isBinary {
		inner, err := c.condition(node.(*ast.UnaryNode).Node)
		return func(r *row) float64 { return 1 - inner(r) }, err
	}
	if f, ok := comparisons[n.Operator]; ok {
		return c.apply(n, n.Operator, f, n.Left, n.Right)
	}
	left, err := c.condition(n.Left)
	if err != nil {
		return nil, err
	}
	right, err := c.condition(n.Right)
	decides := deciding[n.Operator]
	return func(r *row) float64 {
		if left(r) == decides {
			return decides
		}
		return right(r)
	}, err
}

// choice works out only the branch that is taken, so that a condition can guard a division.
func (c *compiler) choice(n *ast.ConditionalNode) (step, error) {
	holds, err := c.condition(n.Cond)
	if err != nil {
		return nil, err
	}
	branches, err := c.numbers([]ast.Node{n.Exp1, n.Exp2})
	return func(r *row) float64 {
		if holds(r) == 1 {
			return branches[0](r)
		}
		return branches[1](r)
	}, err
}

func (c *compiler) numbers(nodes []ast.Node) (steps []step, err error) {
	steps = make([]step, len(nodes))
	for i, n := range nodes {
		if steps[i], err = c.number(n); err != nil {
			return nil, err
		}
	}
	return steps, nil
}

func (c *compiler) call(n ast.Node, name string, arguments []ast.Node) (step, error) {
	f, known := functions[name]
	_, isLet := c.Let[name]
	switch {
	case !known && (isLet || name == "x" || name == "t"):
		return nil, c.refuse(n, fmt.Sprintf("%s is a number, not a function; write a product as %[1]s * (...)", name))
	case !known:
		hint := bad.Suggest(name, slices.Sorted(maps.Keys(functions)))
		return nil, c.refuse(n, fmt.Sprintf("%q is not a function; %s", name, hint))
	case f.takes == many && len(arguments) < 2:
		return nil, c.refuse(n, name+" takes two numbers or more; give them with commas between")
	case f.takes != many && len(arguments) != f.takes:
		return nil, c.refuse(n, fmt.Sprintf(
			"%s has %d arguments; write it as %[1]s(%[3]s), and decimals with a point",
			name, len(arguments), []string{1: "a", 2: "a, b"}[f.takes],
		))
	}
	c.steps += loops[name]
	return c.apply(n, name, f, arguments...)
}

// apply compiles an operator or a function. An infinity that comes from finite numbers is no value:
// carried on, it would make 50^180 / factorial(180) exactly 0. One that comes from a key, such as an
// unlimited capacity, stands for the limit.
func (c *compiler) apply(n ast.Node, name string, f function, operands ...ast.Node) (step, error) {
	return c.withOperands(n, operands, func(in []float64) (float64, error) {
		v := f.of(in)
		infinite := func(v float64) bool { return math.IsInf(v, 0) }
		if math.IsNaN(v) || infinite(v) && !slices.ContainsFunc(in, infinite) {
			return 0, errors.New(written(name, in) + " is not a finite number")
		}
		return v, nil
	})
}

// withOperands returns the step that gives value the numbers of some nodes.
func (c *compiler) withOperands(n ast.Node, operands []ast.Node, value Value) (step, error) {
	steps, err := c.numbers(operands)
	s, at := c.source, start(n)
	return func(r *row) float64 {
		in := make([]float64, len(steps))
		for i, operand := range steps {
			in[i] = operand(r)
		}
		if r.err != nil {
			return 0
		}
		v, err := value(in)
		if err != nil {
			r.err = s.fault(at, err.Error())
		}
		return v
	}, err
}

// written shows an operation with its numbers.
func written(name string, in []float64) string {
	numbers := make([]string, len(in))
	for i, v := range in {
		numbers[i] = bad.Number(v)
	}
	if _, ok := operators[name]; ok {
		return strings.Join(numbers, " "+name+" ")
	}
	return name + "(" + strings.Join(numbers, ", ") + ")"
}

// word compiles a name without dots.
func (c *compiler) word(n *ast.IdentifierNode) (step, error) {
	name := n.Value
	if _, ok := c.Let[name]; ok {
		if begun, seen := c.compiled[name]; seen && begun == nil {
			return nil, c.refuse(n, name+" is defined in terms of itself; break the circle")
		}
		return c.let(name)
	}
	if v, ok := constants[name]; ok {
		return constant(v), nil
	}
	switch _, isFunction := functions[name]; {
	case name == "x" && c.HasX:
		return func(r *row) float64 { return r.x }, nil
	case name == "t" && c.HasT:
		return func(r *row) float64 { return r.t }, nil
	case name == "x":
		return nil, c.refuse(n, "this row has no x; use x with a metric that takes one, such as tail")
	case name == "t":
		return nil, c.refuse(n, "this row has no t; give times under [measure] for a transient")
	case isFunction:
		return nil, c.refuse(n, fmt.Sprintf("%s is a function; write %[1]s(...), or define it under let", name))
	}
	hint := bad.Suggest(name, slices.Sorted(maps.Keys(c.Let)))
	if !strings.HasPrefix(hint, "did you mean") {
		hint = "define it under let, or write a whole key, such as source.NAME.load"
	}
	return nil, c.refuse(n, fmt.Sprintf("%q is not known; %s", name, hint))
}

// let compiles an entry of Let once. Its value is kept for the row, or else a = b + b, b = c + c, ...
// would double the time with each entry.
func (c *compiler) let(name string) (step, error) {
	if done := c.compiled[name]; done != nil {
		return done, nil
	}
	slot := c.lets
	c.lets++
	c.compiled[name] = nil
	value, err := c.whole(source{let: name, text: c.Let[name]})
	c.compiled[name] = func(r *row) float64 {
		if r.lets[slot] == nil {
			r.lets[slot] = new(value(r))
		}
		return *r.lets[slot]
	}
	return c.compiled[name], err
}

var (
	identifier = regexp.MustCompile(`^[\pL_][\pL\p{Nd}_]*$`)
	reserved   = strings.Fields("x t and or not if else in let true false nil matches contains startsWith endsWith")
)

func checkLetName(name string) error {
	s := source{let: name}
	if !identifier.MatchString(name) {
		return s.fault(0, strconv.Quote(name)+" cannot stand in a formula; use letters, digits and _, a letter first")
	}
	if slices.Contains(reserved, name) {
		return s.fault(0, name+" has a meaning already; choose another name")
	}
	return nil
}

// outside compiles a dotted name, with its arguments if it is called.
func (c *compiler) outside(n ast.Node, arguments []ast.Node) (step, error) {
	name, ok := dotted(n)
	if !ok {
		return nil, c.refuse(n, `this is not a key; write one such as source.a.rates[0] or source["my video"].load`)
	}
	value, err := c.Lookup(name, len(arguments))
	if err != nil {
		return nil, c.refuse(n, err.Error())
	}
	return c.withOperands(n, arguments, value)
}

// dotted returns a name such as source["a"].rates[0] as source.a.rates.0.
func dotted(node ast.Node) (name string, ok bool) {
	switch n := node.(type) {
	case *ast.IdentifierNode:
		return n.Value, true
	case *ast.MemberNode:
		name, ok = dotted(n.Node)
		switch part := n.Property.(type) {
		case *ast.StringNode:
			return name + "." + part.Value, ok
		case *ast.IntegerNode:
			return name + "." + strconv.Itoa(part.Value), ok
		}
	}
	return "", false
}
