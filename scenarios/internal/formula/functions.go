package formula

import (
	"math"
	"slices"

	"github.com/burstq/burstq/internal/dist"
)

// function is an operator or a function. Each takes a bounded time.
type function struct {
	takes int // arguments
	of    func([]float64) float64
}

const many = -1

func unary(f func(float64) float64) function {
	return function{1, func(in []float64) float64 { return f(in[0]) }}
}

func binary(f func(a, b float64) float64) function {
	return function{2, func(in []float64) float64 { return f(in[0], in[1]) }}
}

func comparison(holds func(a, b float64) bool) function {
	return binary(func(a, b float64) float64 {
		if holds(a, b) {
			return 1
		}
		return 0
	})
}

var constants = map[string]float64{"pi": math.Pi, "e": math.E, "inf": math.Inf(1)}

var signs = map[string]function{
	"+": unary(func(a float64) float64 { return a }),
	"-": unary(func(a float64) float64 { return -a }),
}

var operators = map[string]function{
	"+":  binary(func(a, b float64) float64 { return a + b }),
	"-":  binary(func(a, b float64) float64 { return a - b }),
	"*":  binary(func(a, b float64) float64 { return a * b }),
	"/":  binary(func(a, b float64) float64 { return a / b }),
	"%":  binary(math.Mod),
	"^":  binary(math.Pow),
	"**": binary(math.Pow),
}

var comparisons = map[string]function{
	"<":  comparison(func(a, b float64) bool { return a < b }),
	"<=": comparison(func(a, b float64) bool { return a <= b }),
	">":  comparison(func(a, b float64) bool { return a > b }),
	">=": comparison(func(a, b float64) bool { return a >= b }),
	"==": comparison(func(a, b float64) bool { return a == b }),
	"!=": comparison(func(a, b float64) bool { return a != b }),
}

// deciding holds, for the operators that join conditions, the left value that settles the answer.
var deciding = map[string]float64{"and": 0, "&&": 0, "or": 1, "||": 1}

var functions = map[string]function{
	"abs":   unary(math.Abs),
	"floor": unary(math.Floor),
	"ceil":  unary(math.Ceil),
	"round": unary(math.Round),
	"min":   {many, slices.Min[[]float64]},
	"max":   {many, slices.Max[[]float64]},

	"sqrt":  unary(math.Sqrt),
	"pow":   binary(math.Pow),
	"exp":   unary(math.Exp),
	"expm1": unary(math.Expm1),
	"log":   unary(log),
	"ln":    unary(log),
	"log1p": unary(math.Log1p),
	"log2":  unary(math.Log2),
	"log10": unary(log10),

	"sin":  unary(math.Sin),
	"cos":  unary(math.Cos),
	"tan":  unary(math.Tan),
	"asin": unary(math.Asin),
	"acos": unary(math.Acos),
	"atan": unary(math.Atan),
	"sinh": unary(math.Sinh),
	"cosh": unary(math.Cosh),
	"tanh": unary(math.Tanh),

	"erf":       unary(math.Erf),
	"erfc":      unary(math.Erfc),
	"gamma":     unary(math.Gamma),
	"lgamma":    unary(logGamma),
	"factorial": unary(factorial),
	"choose":    binary(choose),
}

// loops holds the further steps that a function is charged for. A binomial coefficient
// multiplies until it overflows, which takes up to about 500 factors.
var loops = map[string]int{"choose": 100}

// subnormal reports whether a is too small for full precision, where math.Log is wrong on amd64.
func subnormal(a float64) bool { return a > 0 && a < 0x1p-1022 }

func log(a float64) float64 {
	if subnormal(a) {
		return math.Log2(a) * math.Ln2
	}
	return math.Log(a)
}

func log10(a float64) float64 {
	if subnormal(a) {
		return log(a) / math.Ln10
	}
	return math.Log10(a)
}

// logGamma is the logarithm of |Γ(a)|.
func logGamma(a float64) float64 {
	v, _ := math.Lgamma(a)
	return v
}

func factorial(n float64) float64 {
	if n < 0 {
		return math.NaN()
	}
	return math.Gamma(n + 1)
}

// choose is the binomial coefficient of whole numbers.
func choose(n, k float64) float64 {
	const largest = 1 << 53
	switch {
	case n < 0 || n > largest || n != math.Trunc(n) || k != math.Trunc(k):
		return math.NaN()
	case k < 0 || k > n:
		return 0
	}
	return dist.Choose(n, k)
}
