package graph

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
)

func Example() {
	g := New()
	b, x := g.Param(0), g.Input(0, 0)
	y := b.Exp().Mul(x).Add(x.Mul(g.Const(0)))
	d := g.Gradient([]Num{y}, []Num{g.Const(1)}, []Num{x})
	program := g.Lower(d, Replay{})
	at := map[Node]float64{{Op: Param}: 1}
	fmt.Printf("%v %.3f\n", d[0] == b.Exp(), program.Run(func(leaf Node) float64 { return at[leaf] }))
	// Output: true [2.718]
}

func TestSimplification(t *testing.T) {
	g := New()
	c, x, y := g.Const, g.Input(0, 0), g.Input(0, 1)
	mask := x.Less(y)
	for i, pair := range [][2]Num{
		{x.Add(c(0)), x}, {x.Mul(c(0)), c(0)}, {x.Mul(c(1)), x}, {x.Sub(x), c(0)}, {x.Neg().Neg(), x}, {x.Div(c(1)), x},
		{x.Add(y), y.Add(x)}, {x.Mul(y), y.Mul(x)}, {x.Add(y.Neg()), x.Sub(y)}, {x.Neg().Mul(y.Neg()), x.Mul(y)},
		{c(2).Mul(c(3)).Plus(1), c(7)}, {c(0).Exp(), c(1)}, {x.Pow(c(2)), x.Square()}, {x.Pow(c(0.5)), x.Sqrt()}, {x.Pow(c(-1)), x.Inv()},
		{mask.Select(x, x), x}, {g.True().Select(x, y), x}, {c(0).Select(x, y), y}, {mask.And(g.True()), mask},
	} {
		if pair[0] != pair[1] {
			t.Errorf("pair %d is two expressions", i)
		}
	}
	if x.Sub(y) == y.Sub(x) || x.Min(y) == y.Min(x) {
		t.Error("operands changed places")
	}
}

func TestEveryDerivativeRule(t *testing.T) {
	unary := func(f func(Num) Num) func(x, y Num) Num { return func(x, y Num) Num { return f(x.Mul(y)) } }
	for i, f := range []func(x, y Num) Num{
		Num.Add, Num.Sub, Num.Mul, Num.Div, Num.Pow, Num.Min, Num.Max, Num.Atan2, absorbingMul,
		func(x, y Num) Num { return x.Mul(y).Add(x) }, func(x, y Num) Num { return x.Mul(y).Sub(x) }, func(x, y Num) Num { return x.Sub(x.Mul(y)) },
		func(x, y Num) Num { return x.Less(y).Select(x.Square(), y.Exp()) }, func(x, y Num) Num { return x.Sub(y).Abs() },
		unary(Num.Neg), unary(Num.Inv), unary(Num.Sqrt), unary(Num.Rsqrt), unary(Num.Exp), unary(Num.ExpRemainder), unary(Num.Log),
		unary(Num.Log1p), unary(Num.Tanh), unary(Num.Sin), unary(Num.Cos), unary(Num.Atan), unary(Num.Mills), unary(Num.MillsRemainder),
	} {
		for _, guarded := range []bool{false, true} {
			run := Interpret(2, func(g *Graph, x []Num) []Num {
				y := []Num{f(x[0], x[1])}
				if guarded {
					y[0].Guard(x...)
				}
				return slices.Concat(y, g.Gradient(y, []Num{g.Const(1)}, x), g.Tangent(y, x, []Num{g.Const(2), g.Const(3)}))
			})
			for _, at := range [][2]float64{{0.7, 1.3}, {1.9, 0.4}} {
				const h = 1e-6
				x, y := at[0], at[1]
				dx, dy := (run(x+h, y)[0]-run(x-h, y)[0])/(2*h), (run(x, y+h)[0]-run(x, y-h)[0])/(2*h)
				for k, want := range []float64{dx, dy, 2*dx + 3*dy} {
					if got := run(x, y)[k+1]; !(math.Abs(got-want) < 1e-7) {
						t.Errorf("function %d, guarded %v: derivative %d at %v is %v, want %v", i, guarded, k, at, got, want)
					}
				}
			}
		}
	}
}

func TestDetachedValuesHaveNoSlope(t *testing.T) {
	if got := withSlope(func(x Num) Num { return x.Mul(x.Detach()) })(3); got[0] != 9 || got[1] != 3 {
		t.Errorf("the value and the slope are %v", got)
	}
}

func TestSlopesTellAffineFunctionsFromOthers(t *testing.T) {
	g := New()
	p := g.Param(0)
	slopes, affine := g.Slopes(3, func(x []Num) Num { return p.Exp().Mul(x[0]).Sub(x[2].Div(p)).Add(p) })
	if !affine || !slices.Equal(slopes, []Num{p.Exp(), g.Const(0), g.Const(-1).Div(p)}) {
		t.Errorf("the slopes are %v", slopes)
	}
	for i, f := range []func(a, b Num) Num{Num.Mul, Num.Div, Num.Max, func(a, _ Num) Num { return a.Exp() }} {
		if _, affine := g.Slopes(2, func(x []Num) Num { return f(x[0], x[1]) }); affine {
			t.Errorf("function %d is called affine", i)
		}
	}
}

func TestWhatIsSharedAndWhatIsSaved(t *testing.T) {
	g := New()
	p, x := g.Param(0), g.Input(0, 0)
	root := p.Exp().Mul(x).Sqrt()
	forward := g.Len()
	y := []Num{root.Mul(x).Log()}
	if !slices.Equal(g.Shared(y), []Num{p.Exp()}) || !slices.Equal(g.Costly(y, forward), []Num{root}) {
		t.Errorf("shared are %v, and costly %v", g.Shared(y), g.Costly(y, forward))
	}
	replayed := g.Lower(y, Replay{Forward: forward, Saved: map[Num]Num{root: g.Input(1, 0)}})
	if slices.ContainsFunc(replayed.Nodes, func(n Node) bool { return n.Op == Sqrt || n.Op == Param }) {
		t.Error("a saved value is computed again")
	}
	if got := replayed.Run(func(leaf Node) float64 { return []float64{2, 3}[leaf.A] })[0]; !near(got, math.Log(6), 1e-15) {
		t.Errorf("the replay gives %v", got)
	}
}

func TestFingerprintsTellProgramsApart(t *testing.T) {
	of := func(c float64) string {
		g := New()
		return g.Fingerprint([]Num{g.Param(0).Plus(c)})
	}
	if first := of(1); first != of(1) || first == of(2) {
		t.Error("fingerprints do not follow the program")
	}
}

func TestAGraphHasALimit(t *testing.T) {
	defer func() {
		if err, _ := recover().(error); !errors.Is(err, ErrTooLarge) {
			t.Errorf("the panic is %v", err)
		}
	}()
	New().Symbols(MaxNodes + 1)
}
