package graph

import (
	"math"
	"math/big"
	"testing"
)

// withSlope returns f as a function of a number that gives its value and its derivative.
func withSlope(f func(Num) Num) func(x ...float64) []float64 {
	return Interpret(1, func(g *Graph, x []Num) []Num {
		y := []Num{f(x[0])}
		return append(y, g.Gradient(y, []Num{g.Const(1)}, x)...)
	})
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// exactRemainder sums the continued fraction 2/(t + 3/(t + …)) from far out, in 100 bits.
func exactRemainder(t float64) float64 {
	x, sum := big.NewFloat(t), new(big.Float).SetPrec(100)
	for k := 40 + math.Ceil(500/(t*t)); k >= 2; k-- {
		sum.Quo(big.NewFloat(k), sum.Add(sum, x))
	}
	c, _ := sum.Float64()
	return c
}

func TestMillsRatioAgreesWithItsContinuedFraction(t *testing.T) {
	remainder, ratio := withSlope(Num.MillsRemainder), withSlope(Num.Mills)
	for x := 0.2; x < 1e19; x *= 1.17 {
		c := exactRemainder(x)
		if got := remainder(x)[0]; !near(got, c, 1e-15) {
			t.Errorf("the remainder at %v is %v, want %v", x, got, c)
		}
		if got, want := ratio(x)[0], 1/(x+1/(x+c)); !near(got, want, 1e-15) {
			t.Errorf("the ratio at %v is %v, want %v", x, got, want)
		}
	}
	if got := ratio(0); !near(got[0], math.Sqrt(math.Pi/2), 1e-15) || got[1] != -1 {
		t.Errorf("the ratio and its slope at 0 are %v", got)
	}
}

func TestSpecialFunctionsAndTheirSlopes(t *testing.T) {
	logistic := func(x Num) Num { p, _ := x.Logistic(); return p }
	// Each row is x, the value and the slope, computed with mpmath in 60 digits.
	for name, c := range map[string]struct {
		f    func(Num) Num
		rows [][3]float64
	}{
		"ln Φ": {Num.LogNormalCDF, [][3]float64{
			{-100, -5005.524208694205, 100.00999800099926},
			{-40, -804.6084420137538, 40.02496884720726},
			{-3, -6.607726221510349, 3.2830986549304364},
			{0, -0.6931471805599453, 0.7978845608028654},
			{0.1, -0.6165050101150263, 0.7353317485057806},
			{1.5, -0.06914345561223398, 0.13878975045885075},
		}},
		"Φ": {Num.NormalCDF, [][3]float64{
			{-15, 3.670966199312751e-51, 5.530709549844416e-50},
			{-1, 0.15865525393145705, 0.24197072451914334},
			{0, 0.5, 0.3989422804014327},
			{2, 0.9772498680518208, 0.05399096651318805},
		}},
		"remainder": {Num.MillsRemainder, [][3]float64{
			{0, 1.2533141373155003, -0.4292036732051034},
			{0.1, 1.2112733937140518, -0.4116894263090382},
			{3, 0.5323375176251605, -0.11960421445320037},
			{12, 0.16335257158573985, -0.01308507832744762},
		}},
		"softplus": {Num.Softplus, [][3]float64{
			{-50, 1.9287498479639178e-22, 1.9287498479639178e-22},
			{0, 0.6931471805599453, 0.5},
			{2, 2.1269280110429727, 0.8807970779778824},
			{800, 800.0, 1.0},
		}},
		"logistic": {logistic, [][3]float64{
			{-60, 8.75651076269652e-27, 8.75651076269652e-27},
			{0, 0.5, 0.25},
			{3, 0.9525741268224333, 0.04517665973091213},
		}},
		"expm1": {Num.Expm1, [][3]float64{
			{-2, -0.8646647167633873, 0.1353352832366127},
			{1e-12, 1.0000000000005e-12, 1.000000000001},
			{5, 147.4131591025766, 148.4131591025766},
		}},
		"bounded exp": {Num.BoundedExp, [][3]float64{
			{-199, 3.761820781096061e-87, 3.761820781096061e-87},
			{0.3, 1.3498588075760032, 1.3498588075760032},
			{199, 2.658287191737602e+86, 2.658287191737602e+86},
		}},
		"log1p ratio": {func(x Num) Num { return x.Log1pRatio(x.Plus(1)) }, [][3]float64{
			{-0.9, 2.5584278811044956, -8.268413465439451},
			{1e-09, 0.9999999995, -0.49999999933333333},
			{0.0099, 0.9950824293307255, -0.4934727391850689},
			{0.02, 0.9901313648089857, -0.48696039731202767},
			{1000000.0, 1.3815511557963774e-05, -1.2815512557962773e-11},
		}},
		"ln Γ": {Num.LogGamma, [][3]float64{
			{1e-06, 13.815509980749432, -1000000.5772140201},
			{0.5, 0.5723649429247001, -1.9635100260214235},
			{3, 0.6931471805599453, 0.9227843350984671},
			{9.9, 12.57717990421988, 2.2411803166063815},
			{10.1, 13.027526738633236, 2.262214357094148},
			{10000000.0, 151180949.3694739, 16.11809560095832},
		}},
		"Stirling": {Num.StirlingError, [][3]float64{
			{1e-09, 8.333333333333334e-11, 0.08333333333333333},
			{0.099, 0.008247312217812323, 0.0832520356674598},
			{2, 0.15342640972002736, 0.06759071136536954},
			{100000.0, 4.837643556460688, 4.998906427375071e-06},
		}},
	} {
		f := withSlope(c.f)
		for _, row := range c.rows {
			if got := f(row[0]); !near(got[0], row[1], 3e-14) || !near(got[1], row[2], 1e-11) {
				t.Errorf("%s at %v is %v, want %v", name, row[0], got, row[1:])
			}
		}
	}
}

func TestAtan2InEveryQuadrant(t *testing.T) {
	f := Interpret(2, func(g *Graph, x []Num) []Num {
		y := []Num{x[0].Atan2(x[1])}
		return append(y, g.Gradient(y, []Num{g.Const(1)}, x)...)
	})
	points := []float64{-1e9, -2, -1, 0, 1e-9, 1, 3}
	for _, y := range points {
		for _, x := range points {
			got, square := f(y, x), x*x+y*y
			if !near(got[0], math.Atan2(y, x), 1e-15) || square > 0 && !(near(got[1], x/square, 1e-14) && near(got[2], -y/square, 1e-14)) {
				t.Errorf("atan2(%v, %v) and its slopes are %v", y, x, got)
			}
		}
	}
	if got := f(math.NaN(), 0)[0] + f(0, math.NaN())[0]; !math.IsNaN(got) {
		t.Errorf("NaN became %v", got)
	}
}

func TestLogOfExpIsAffineInTheExponent(t *testing.T) {
	for i, f := range []func(s, h Num) Num{
		func(_, h Num) Num { return h.Exp() }, func(s, h Num) Num { return s.Square().Mul(h.Exp()) },
		func(s, h Num) Num { return s.Mul(h.Exp()).Square() }, func(s, h Num) Num { return s.Square().Div(h.Exp()) },
		func(s, h Num) Num { return s.Graph().Const(10).Pow(h) },
	} {
		got := Interpret(2, func(g *Graph, x []Num) []Num {
			if _, affine := g.Slopes(1, func(h []Num) Num { return f(x[0], h[0]).LogOfExp() }); !affine {
				t.Errorf("function %d is not affine", i)
			}
			return []Num{f(x[0], x[1]).LogOfExp(), f(x[0], x[1]).Log()}
		})(-3, 0.7)
		if !near(got[0], got[1], 1e-14) {
			t.Errorf("function %d has the logarithm %v, want %v", i, got[0], got[1])
		}
	}
}
