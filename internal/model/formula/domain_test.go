package formula

import (
	"math"
	"slices"
	"testing"

	"github.com/kfest/kfest/internal/graph"
)

// slopes returns a formula's derivatives by the parameters p and n and the state s,
// first in reverse and then forward. The name x is data.
func slopes(t *testing.T, text string, p, n, s, x float64) []float64 {
	f, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	g := graph.New()
	names := []graph.Num{g.Param(0), g.Param(1), g.Input(2, 0), g.Input(3, 0)}
	y := []graph.Num{f.Evaluate(g, func(i int) graph.Num { return names[slices.Index([]string{"p", "n", "s", "x"}, f.Names[i])] })}
	one := []graph.Num{g.Const(1)}
	d := g.Gradient(y, one, names[:3])
	for i := range 3 {
		d = append(d, g.Tangent(y, names[i:i+1], one)...)
	}
	return g.Lower(d, graph.Replay{}).Run(func(leaf graph.Node) float64 { return []float64{p, n, s, x}[leaf.A] })
}

func TestDerivativesWhereTheDataAreAtAnEdge(t *testing.T) {
	for text, want := range map[string][3]float64{
		"sqrt(p*x)": {}, "(x/p)^n": {}, "(p*x)^0.3": {}, "sqrt((p*x)^3)": {}, "sqrt(1 - exp(-p*x))": {}, "sqrt(sqrt(p*x))": {},
		"p + s + 4*(x/p)^n/(1+(x/p)^n)": {1, 0, 1}, "1/(1 + (p/x)^n)": {}, "1/(1 + (x/p)^-n)": {}, "exp(n*log(x))": {},
		"s*exp(-p/x) + n": {0, 1, 0}, "max(n*log(p*x), -5)": {}, "sqrt(s*x)*p": {}, "atan(p/x)": {}, "sqrt(-(-p*x))": {},
		"sqrt(abs(p*s - 6))": {}, "sqrt(max(0, s - 3))": {}, "sqrt(max(s - 3, 0))": {}, "sqrt((s-3)^2 + (p*x)^2)": {},
		"(p*x)^(n - 0.5 + 1)": {}, "s*sqrt(p*(x+2))": {1.5, 0, 2}, "min(p, s)/(x+1)": {1, 0, 0}, "max(p, s)/(x+1)": {0, 0, 1},
	} {
		for i, got := range slopes(t, text, 2, 0.5, 3, 0) {
			if !(math.Abs(got-want[i%3]) < 1e-15) {
				t.Errorf("%s: derivative %d is %v, want %v", text, i, got, want[i%3])
			}
		}
	}
}

func TestAnInfiniteSlopeIsNotCalledZero(t *testing.T) {
	for _, text := range []string{"sqrt(p*x)", "sqrt(p)*x", "(p*x)^n"} {
		if got := slopes(t, text, 0, 0.5, 3, 1)[0]; !math.IsInf(got, 1) {
			t.Errorf("%s has the slope %v at p = 0", text, got)
		}
	}
}

func TestAGuardedFormulaStaysAffineInTheState(t *testing.T) {
	f, _ := Parse("s*p/x + sqrt(p*x)")
	g := graph.New()
	h, affine := g.Slopes(1, func(s []graph.Num) graph.Num {
		return f.Evaluate(g, func(i int) graph.Num { return []graph.Num{s[0], g.Param(0), g.Input(1, 0)}[i] })
	})
	if !affine {
		t.Fatal("it is not affine")
	}
	if got := g.Lower(h, graph.Replay{}).Run(func(leaf graph.Node) float64 { return []float64{3, 4}[leaf.A] }); got[0] != 0.75 {
		t.Errorf("the slope is %v", got)
	}
}

func TestFaultNamesThePartThatLeavesItsDomain(t *testing.T) {
	for text, want := range map[string]string{
		"1 + 2*log(x - 3)":          "log(x - 3) takes the logarithm of -2",
		"log(x-1) + sqrt(-x)":       "sqrt(-x) takes the root of -1",
		"exp(log(x-1)) + 3 / (x-1)": "3 / (x-1) divides 3 by 0",
		"max(1, 2, (x - 2)^0.3)":    "(x - 2)^0.3 raises -1 to the power 0.3",
		"x - exp(1000*x)":           "exp(1000*x) is too large for a number",
		"x + gap":                   "gap has no finite value",
		"exp(log(x-1))":             "",
	} {
		f, _ := Parse(text)
		if got := f.Fault([]float64{1, math.NaN()}); got != want {
			t.Errorf("%s: %q, want %q", text, got, want)
		}
	}
}
