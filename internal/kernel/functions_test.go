package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"

	"github.com/kfest/kfest/internal/graph"
)

// compileFunction returns f as a function of numbers, with its two derivatives.
func compileFunction(f func(x, y graph.Num) graph.Num) func(x, y float64) []float64 {
	g := graph.New()
	in := g.Inputs(0, 0, 2)
	value := []graph.Num{f(in[0], in[1])}
	results := append(value, g.Gradient(value, []graph.Num{g.Const(1)}, in)...)
	results = append(results, g.Tangent(value, in, []graph.Num{g.Const(2), g.Const(3)})...)
	p := Compile(g, Store(1, 0, results), graph.Replay{}, Target{Best(), 1})
	shared, w := p.Prepare(nil, nil), new(Workspace)
	return func(x, y float64) []float64 {
		out := make([]float64, len(results))
		p.Run(w, shared, 1, Bank{Data: []float64{x, y}}, Bank{Data: out})
		return out
	}
}

func ulps(got, want float64) float64 {
	if got == want || same(got, want) {
		return 0
	}
	return math.Abs(got-want) / (math.Nextafter(math.Abs(want), math.Inf(1)) - math.Abs(want))
}

const precision = 1400

func exact(x float64) *big.Float { return new(big.Float).SetPrec(precision).SetFloat64(x) }

func rounded(x *big.Float) float64 {
	f, _ := x.Float64()
	return f
}

// exactExp sums the series for x/2¹² and squares the result twelve times.
func exactExp(x *big.Float) *big.Float {
	small, sum, term := exact(0).SetMantExp(x, -12), exact(1), exact(1)
	for n := 1.0; n < 30; n++ {
		sum.Add(sum, term.Quo(term.Mul(term, small), exact(n)))
	}
	for range 12 {
		sum.Mul(sum, sum)
	}
	return sum
}

// exactLog takes one Newton step from an estimate, which doubles its digits.
func exactLog(x float64) *big.Float {
	fraction, exponent := math.Frexp(x)
	y := exact(math.Log(fraction) + float64(exponent)*math.Ln2)
	step := exact(x)
	return y.Add(y, step.Sub(step.Quo(step, exactExp(y)), exact(1)))
}

// exactTurn is 2π, by the iteration of Gauss and Legendre.
var exactTurn = func() *big.Float {
	a, b, t := exact(1), exact(0).Sqrt(exact(0.5)), exact(0.25)
	for i := range 11 {
		mean := exact(0).Quo(exact(0).Add(a, b), exact(2))
		gap := exact(0).Sub(a, mean)
		t.Sub(t, gap.SetMantExp(gap.Mul(gap, gap), i))
		a, b = mean, b.Sqrt(b.Mul(a, b))
	}
	a.Add(a, b)
	return a.Quo(a.Mul(a, a), t.Mul(t, exact(2)))
}()

// exactWave sums the series of the sine (first power 1) or cosine (0).
func exactWave(x, first float64) float64 {
	turns, _ := exact(0).Quo(exact(x), exactTurn).Int(nil)
	r := exact(0).SetInt(turns)
	r.Sub(exact(x), r.Mul(r, exactTurn))
	sum, term := exact(0), exact(1)
	if first == 1 {
		term.Set(r)
	}
	for n := first; n < 90; n += 2 {
		sum.Add(sum, term)
		term.Quo(term.Mul(term.Mul(term, r), r), exact(-(n+1)*(n+2)))
	}
	return rounded(sum)
}

var edgeCases = []float64{
	0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 5e-324, 1e-310, 0x1p-1022, math.MaxFloat64, -math.MaxFloat64,
	math.Inf(1), math.Inf(-1), math.NaN(), 709.78, 709.79, -745.1, -745.2, -720, 0.35, -0.35,
	math.Pi, math.Pi / 2, math.Sqrt2, 6381956970095103 * 0x1p797,
}

func TestFunctionsAreAccurateOverTheirWholeRange(t *testing.T) {
	ordinary := func(x, limit float64) bool { return math.Abs(x) <= limit }
	wave := func(first float64) func(float64) float64 {
		return func(x float64) float64 {
			if !ordinary(x, math.MaxFloat64) {
				return math.NaN()
			}
			return exactWave(x, first)
		}
	}
	for name, c := range map[string]struct {
		symbolic  func(graph.Num) graph.Num
		reference func(float64) float64
		ulps      float64
	}{
		"exp": {graph.Num.Exp, func(x float64) float64 {
			if !ordinary(x, 800) {
				return math.Exp(x)
			}
			return rounded(exactExp(exact(x)))
		}, 2},
		"exp remainder": {graph.Num.ExpRemainder, func(x float64) float64 {
			if !ordinary(x, 800) {
				return math.Exp(x) - 1 - min(x, 0)
			}
			y := exactExp(exact(x))
			return math.Abs(rounded(y.Sub(y.Sub(y, exact(1)), exact(x))))
		}, 16}, // just past ½·ln 2, eˣ is twenty times the remainder
		"log": {graph.Num.Log, func(x float64) float64 {
			if x <= 0 || x == 1 || !ordinary(x, math.MaxFloat64) {
				return math.Log(x)
			}
			return rounded(exactLog(x))
		}, 2},
		"log1p": {graph.Num.Log1p, math.Log1p, 3},
		"tanh":  {graph.Num.Tanh, math.Tanh, 4},
		"sin":   {graph.Num.Sin, wave(1), 2},
		"cos":   {graph.Num.Cos, wave(0), 2},
		"atan":  {graph.Num.Atan, math.Atan, 3},
	} {
		f := compileFunction(func(x, _ graph.Num) graph.Num { return c.symbolic(x) })
		r := rand.New(rand.NewPCG(3, 4))
		points := append([]float64(nil), edgeCases...)
		for range 400 {
			points = append(points, math.Float64frombits(r.Uint64()), r.NormFloat64(), 300*r.NormFloat64())
		}
		for _, x := range points {
			if got, want := f(x, 0)[0], c.reference(x); !(ulps(got, want) <= c.ulps) {
				t.Errorf("%s(%v) = %v, want %v", name, x, got, want)
			}
		}
	}
}

func TestPowIsAccurateOverItsWholeRange(t *testing.T) {
	f := compileFunction(graph.Num.Pow)
	check := func(x, y float64) {
		want := math.Pow(x, y)
		if logarithm := y * math.Log(math.Abs(x)); math.Abs(logarithm) < 800 && logarithm != 0 && !math.IsNaN(want) {
			l := exactLog(math.Abs(x))
			want = math.Copysign(rounded(exactExp(l.Mul(l, exact(y)))), want)
		}
		if got := f(x, y)[0]; !(ulps(got, want) <= 3) {
			t.Errorf("%v^%v = %v, want %v", x, y, got, want)
		}
	}
	for _, x := range edgeCases {
		for _, y := range edgeCases {
			check(x, y)
		}
	}
	r := rand.New(rand.NewPCG(5, 6))
	for range 500 {
		x := math.Exp(r.NormFloat64())
		check(x, 1400*(r.Float64()-0.5)/math.Log(x))
	}
}

func TestDerivativesAgreeWithCentralDifferences(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		f := compileFunction(func(x, y graph.Num) graph.Num {
			inner := randomOperation(r, x, y, x.Mul(y).Plus(0.37))
			return randomOperation(r, inner.Atan().Plus(2), y, x).Mul(inner.Tanh())
		})
		const h = 1e-6
		x, y := 0.3+r.Float64(), -0.3-r.Float64()
		got := f(x, y)
		dx, dy := (f(x+h, y)[0]-f(x-h, y)[0])/(2*h), (f(x, y+h)[0]-f(x, y-h)[0])/(2*h)
		for i, want := range []float64{dx, dy, 2*dx + 3*dy} {
			if !(math.Abs(got[i+1]-want) <= 1e-6*(1+math.Abs(want))) {
				t.Fatalf("derivative %d is %v, want %v", i, got[i+1], want)
			}
		}
	})
}
