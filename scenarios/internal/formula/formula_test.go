package formula

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/burstq/burstq/internal/limits"
)

func scopeWith(let map[string]string) Scope {
	known := map[string]float64{"q.load": 0.8, "q.capacity": math.Inf(1), "q.my list.1": 7}
	return Scope{Let: let, HasX: true, Lookup: func(name string, _ int) (Value, error) {
		v, ok := known[name]
		if !ok {
			return nil, errors.New(name + " is unknown")
		}
		return func([]float64) (float64, error) { return v, nil }, nil
	}}
}

func TestValues(t *testing.T) {
	let := map[string]string{"rho": "q.load", "idle": "1 - rho", "λ": "2", "never": "1 / 0"}
	for text, want := range map[string]float64{
		"1 + rho / (2 * idle)":            3,
		"1 / 2":                           0.5,
		"9223372036854775807 + 1":         0x1p63,
		"4294967296 * 4294967296":         0x1p64,
		"-2^2":                            -4,
		"2^3^2":                           512,
		"2**-1 * λ":                       1,
		"7.5 % 2":                         1.5,
		"1 < x < 4 and not (x == 2)? 1:2": 1,
		"x > 0 or never > 0 ? 5 : never":  5,
		"if x < 0 { never } else { x }":   3,
		"rho ^ q.capacity":                0,
		"q.capacity == inf ? 1 : 0":       1,
		`q["my list"][1]`:                 7,
		"max(1, x, 2) - min(4, -1)":       4,
		"choose(52, 5)":                   2598960,
		"factorial(10)":                   3628800,
		"exp(lgamma(0.5))^2":              math.Pi,
		"log(2^-1074)":                    -1074 * math.Ln2,
		"log10(2^-1070)":                  -1070 * math.Ln2 / math.Ln10,
		"erfc(x / sqrt(2)) / 2":           1.3498980316300945e-3, // the normal tail at 3
		"round(2.5) + floor(-0.5)":        2,
	} {
		f, err := Compile(text, scopeWith(let))
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if got, why := f.At(3, 0); why != nil || math.Abs(got-want) > 1e-13*math.Abs(want) {
			t.Errorf("%s = %v, %v; want %v", text, got, why, want)
		}
	}
}

func TestWhatIsUndefinedIsNeverANumber(t *testing.T) {
	for text, want := range map[string]string{
		"1 / (x - 3)":                  "at column 3: 1 / 0 is not",
		"1 / (1 / (x - 3))":            "at column 8: 1 / 0 is not",
		"sqrt(-x) > 0 ? 1 : 2":         "at column 1: sqrt(-3) is not",
		"max(1, log(0))":               "at column 8: log(0) is not",
		"(-8)^(1/3)":                   "at column 5",
		"50^180 / factorial(180)":      "at column 10: factorial(180) is not",
		"q.capacity - q.capacity":      "at column 12",
		"x % 0":                        "at column 3",
		"choose(2.5, 1)":               "at column 1",
		"1 +\n  0^(0 * sqrt(1 - x))\n": "at line 2, column 10",
	} {
		f, err := Compile(text, scopeWith(nil))
		if err != nil {
			t.Errorf("%s: %v", text, err)
			continue
		}
		if got, why := f.At(3, 0); why == nil || !strings.HasPrefix(why.Error(), want) {
			t.Errorf("%s = %v, %v; want %s", text, got, why, want)
		}
	}
}

func TestFaultsHaveAPlaceAndACure(t *testing.T) {
	for text, want := range map[string]string{
		" ":                        "1: it is empty",
		"1 / (1 - x":               "11: a bracket is still open",
		"1 +":                      "4: it ends too early",
		"x)":                       `2: ")" is not expected; remove it`,
		"2x":                       "2 * x",
		"2 (x)":                    "3: \"(\" is not expected",
		"rho(1 - x)":               "1: rho is a number",
		"0,5 * x":                  "2: \",\" is not expected; write decimals with a point",
		"y = x":                    "3: \"=\" is not expected; write only the right-hand side",
		"rho − 1":                  "plain ASCII",
		"x // 2":                   "3: // is no operator",
		"rho + roh":                `7: "roh" is not known; did you mean "rho"?`,
		"1 + sqr(x)":               `5: "sqr" is not a function; did you mean "sqrt"?`,
		"log(x, 2)":                "1: log has 2 arguments",
		"x > 0 ? 1 : q.lod":        "13: q.lod is unknown",
		"t":                        "1: this row has no t",
		"x > 1":                    "3: a condition stands where a number belongs",
		"x ? 1 : 2":                "1: a condition belongs here",
		"[1 + x] * 2":              "1: square brackets",
		"1..1000000000":            "2: .. is not allowed",
		"sum(1..9, # * 2)":         `1: "sum" is not a function`,
		`len(repeat("a", 1000))`:   `1: "len" is not a function`,
		"now()":                    `1: "now" is not a function`,
		"$env":                     `1: "$env" is not known`,
		`"1"`:                      "1: this is not a number",
		"let a = 1; a":             "cannot define names",
		"q[x]":                     "1: this is not a key",
		"99999999999999999999":     "with an exponent",
		strings.Repeat("(", 1<<20): "longer than",
	} {
		_, err := Compile(text, scopeWith(map[string]string{"rho": "0.5"}))
		if _, ok := errors.AsType[*Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %s", text, err, want)
		}
	}
}

func TestFaultsInLetAreFoundThoughItIsNotUsed(t *testing.T) {
	for want, let := range map[string]map[string]string{
		"b":    {"a": "b + 1", "b": "2 * a"},
		"c":    {"a": "1", "c": "1 +"},
		"x":    {"x": "1"},
		"my-k": {"my-k": "1"},
	} {
		_, err := Compile("1", scopeWith(let))
		if fault, ok := errors.AsType[*Error](err); !ok || fault.Let != want {
			t.Errorf("%v: got %v, want a fault in %s", let, err, want)
		}
	}
}

func TestAShortTextCannotTakeLong(t *testing.T) {
	let := map[string]string{"a0": "1"}
	for i := 1; i <= 100; i++ {
		let[fmt.Sprint("a", i)] = fmt.Sprintf("a%d + a%[1]d", i-1)
	}
	f, err := Compile("a100", scopeWith(let))
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := f.At(0, 0); got != 0x1p100 {
		t.Errorf("got %v", got)
	}
	nested := strings.Repeat("(0 < ", 100) + "x" + strings.Repeat(" < 2 ? 1 : 0)", 100)
	if _, err := Compile(nested, scopeWith(nil)); err == nil || !strings.Contains(err.Error(), "more than") {
		t.Errorf("a tree of 2¹⁰⁰ nodes gave %v", err)
	}
}

// A sum of signed products and powers, written without brackets, is held to the school's order of operations.
func TestPrecedence(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		text, want := "0", 0.0
		for range 1 + random.IntN(4) {
			sign := random.IntN(2)
			text += []string{" + ", " + -"}[sign]
			product := float64(1 - 2*sign)
			for k := range 1 + random.IntN(3) {
				base, power := 1+random.IntN(9), random.IntN(7)-3
				divides := k > 0 && random.IntN(2) == 0
				factor := math.Pow(float64(base), float64(power))
				switch {
				case divides:
					text, product = text+" / ", product/factor
				case k > 0:
					text, product = text+" * ", product*factor
				default:
					product *= factor
				}
				text += fmt.Sprintf("%d^%d", base, power)
			}
			want += product
		}
		f, err := Compile(text, scopeWith(nil))
		if err != nil {
			t.Fatal(text, err)
		}
		if got, _ := f.At(0, 0); math.Abs(got-want) > 1e-9*max(1, math.Abs(want)) {
			t.Fatalf("%s = %v, want %v", text, got, want)
		}
	}
}

func FuzzFormula(f *testing.F) {
	f.Add("1 + rho / (2 * (1 - rho))", "q.load", 1.0)
	f.Add(`0 < x < 2 and not (x == 1) ? choose(9, x)^-1 : q["my list"][1] % rho`, "if x > 1 { 2 } else { 3 }", 0.0)
	f.Add("map(1..3, # | abs())?.a; 1", "rho", 2.0)
	f.Fuzz(func(t *testing.T, text, rho string, x float64) {
		compiled, err := Compile(text, scopeWith(map[string]string{"rho": rho}))
		if err != nil {
			if fault, ok := errors.AsType[*Error](err); !ok || fault.Column < 1 || fault.Text == "" {
				t.Fatalf("a fault without a place: %v", err)
			}
			return
		}
		if compiled.Steps > limits.FormulaSteps {
			t.Fatalf("%d steps", compiled.Steps)
		}
		if v, why := compiled.At(x, 0); why == nil && math.IsNaN(v) && !math.IsNaN(x) {
			t.Fatal("NaN passed for a value")
		}
	})
}
