package formula

import (
	"math"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/graph"
)

// value evaluates a formula with every name as 2.
func value(f *Formula) float64 {
	g := graph.New()
	y := f.Evaluate(g, func(int) graph.Num { return g.Const(2) })
	listing := g.Lower([]graph.Num{y}, graph.Replay{})
	return listing.Nodes[listing.Outputs[0]].Value()
}

func TestValues(t *testing.T) {
	for text, want := range map[string]float64{
		"1 + 2 * 3": 7, "8 / 4 / 2": 1, "8 - 4 - 2": 2, "-a^2": -4, "2^3^2": 512, "a ** -1": 0.5, "2 * a ** 3": 16,
		"(1 + a) * 3": 9, "1e-3 * 1E+3": 1, ".5 + 5.": 5.5, "--a": 2, "min(3, a, 4)": 2, "max(-1, -a)": -1,
		"abs(-größe) + `any name`": 4, "sqrt(a^2)": 2, "a^1.5": math.Sqrt(8), "log(exp(a))": 2, "x.1 - 1": 1,
		"sin(a)^2 + cos(a)^2": 1, "4 * atan(1)": math.Pi, "tanh(0)": 0, "atan2(a, -a)": 0.75 * math.Pi, "min(log(-1), 1)": math.NaN(), "max(1, sqrt(-1))": math.NaN(),
	} {
		f, err := Parse(text)
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := value(f); math.Abs(got-want) > 1e-14 || math.IsNaN(got) != math.IsNaN(want) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"": "ends where a number", "a +": "ends where", "a // b": "character 4 is '/'", "a b": "an operator", "2a": "an operator",
		"(a": `")"`, "ln(a)": `no function "ln"`, "exp(a, b)": "one argument", "min(a)": "two or more", "atan2(a)": "two arguments", "1e999": "not a finite",
		"1.2.3": "not a finite", "`a": "\"`\"", "a\x00": "character 2", "a * * b": "character 5",
		strings.Repeat("(", MaxDepth+1) + "a": "nested deeper", strings.Repeat("a+", MaxLength): "longer than",
	} {
		if _, err := Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: the error is %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"a + b * exp(-c) ^ 2", "min(1e3, `x y`, .5) ** -z", "((1)/0)"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := Parse(text)
		if err != nil {
			return
		}
		bracketed, err := Parse("(" + text + ")")
		if err != nil {
			if !strings.Contains(err.Error(), "limit") {
				t.Fatalf("in brackets: %v", err)
			}
			return
		}
		if a, b := value(parsed), value(bracketed); a != b && !math.IsNaN(a) {
			t.Fatalf("%v alone, but %v in brackets", a, b)
		}
	})
}
