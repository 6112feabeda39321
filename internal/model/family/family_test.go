package family

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

func read(entry string) (f Family, err error) {
	err = yamlfile.Read("model.yaml", []byte("y: "+entry), func(root yamlfile.Node) { f = Read(root, []string{"y", "other"}).Of("y") })
	return f, err
}

// measure is a family with its parameters, some data, and its density as a textbook has it.
type measure struct {
	entry    string
	numbers  Numbers
	data     []float64
	textbook func(y, index float64) float64
}

// logTail returns ln Φ(−t), by its asymptotic series where Erfc underflows.
func logTail(t float64) float64 {
	if u := 1 / (t * t); t > 30 {
		return -t*t/2 - graph.LogRootTwoPi - math.Log(t) + math.Log1p(u*(-1+u*(3+u*(-15+u*(105-945*u)))))
	}
	return math.Log(normalCDF(-t))
}

func logLogisticTail(t float64) float64 { return -max(t, 0) - math.Log1p(math.Exp(-math.Abs(t))) }

func logRange(tail func(float64) float64, lo, hi float64) float64 {
	if lo+hi < 0 {
		lo, hi = -hi, -lo
	}
	return tail(lo) + math.Log(-math.Expm1(tail(hi)-tail(lo)))
}

func ordered(tail func(float64) float64, codes []float64, cuts ...float64) func(y, index float64) float64 {
	cuts = slices.Concat([]float64{math.Inf(-1)}, cuts, []float64{math.Inf(1)})
	return func(y, index float64) float64 {
		k := slices.Index(codes, y)
		return logRange(tail, cuts[k]-index, cuts[k+1]-index)
	}
}

func lgamma(x float64) float64 { y, _ := math.Lgamma(x); return y }

func negativeBinomial(alpha float64) func(y, index float64) float64 {
	return func(y, index float64) float64 {
		r, x := 1/alpha, index+math.Log(alpha)
		return lgamma(y+r) - lgamma(r) - lgamma(y+1) + y*logLogisticTail(-x) + r*logLogisticTail(x)
	}
}

func binomialOf(n float64) func(y, index float64) float64 {
	return func(y, index float64) float64 {
		return lgamma(n+1) - lgamma(y+1) - lgamma(n-y+1) + y*logLogisticTail(-index) + (n-y)*logLogisticTail(index)
	}
}

func poisson(y, index float64) float64 { return y*index - math.Exp(index) - lgamma(y+1) }

func censored(y, index float64) float64 {
	switch {
	case y <= -1:
		return logTail((index + 1) / 0.7)
	case y >= 2:
		return logTail((2 - index) / 0.7)
	}
	return distuv.Normal{Mu: index, Sigma: 0.7}.LogProb(y)
}

func inInterval(lo, hi float64) measure {
	ends := []float64{lo + 0*lo, hi + 0*hi} // an open end is NaN
	return measure{"{family: tobit, interval_columns: [a, b]}", Numbers{SD: 0.7, Extra: ends}, []float64{math.NaN()},
		func(_, index float64) float64 { return logRange(logTail, (lo-index)/0.7, (hi-index)/0.7) }}
}

var (
	binary, codes = []float64{0, 1}, []float64{1, 2, 5, 7}
	cutpoints     = []float64{0, 0.1, 6}
	measures      = []measure{
		{"{family: probit}", Numbers{}, binary, ordered(logTail, binary, 0)},
		{"{family: logit}", Numbers{}, binary, ordered(logLogisticTail, binary, 0)},
		{"{family: ordered_probit, categories: [1, 2, 5, 7]}", Numbers{Rows: cutpoints}, codes, ordered(logTail, codes, cutpoints...)},
		{"{family: ordered_logit, categories: [1, 2, 5, 7]}", Numbers{Rows: cutpoints}, codes, ordered(logLogisticTail, codes, cutpoints...)},
		{"{family: tobit, lower: -1, upper: 2}", Numbers{SD: 0.7}, []float64{-3, -1, 0.5, 2}, censored},
		{"{family: tobit, lower: -1, upper: 2, interval_columns: [a, b]}", Numbers{SD: 0.7, Extra: []float64{5, math.NaN()}}, []float64{-1, 0.5, 3}, censored},
		inInterval(-1, 0.5), inInterval(1, 1.01), inInterval(math.Inf(-1), 3), inInterval(1, math.Inf(1)),
		{"{family: poisson}", Numbers{}, []float64{0, 1, 12, 3e6}, poisson},
		{"{family: negative_binomial}", Numbers{Rows: []float64{0}}, []float64{0, 3e6}, poisson},
		{"{family: negative_binomial}", Numbers{Rows: []float64{0.01}}, []float64{0, 4, 3e6}, negativeBinomial(0.01)},
		{"{family: negative_binomial}", Numbers{Rows: []float64{3}}, []float64{0, 4, 3e6}, negativeBinomial(3)},
		{"{family: binomial, trials: 20}", Numbers{}, []float64{0, 7, 20}, binomialOf(20)},
		{"{family: binomial, trials: n}", Numbers{Extra: []float64{5e6}}, []float64{0, 2, 4e6}, binomialOf(5e6)},
	}
)

// compile returns results as a function of y, a mean, a variance, and optionally the last of the shape's numbers.
func (m measure) compile(t *testing.T, results func(f Family, y Value, p Shape, x []graph.Num) []graph.Num) func(x ...float64) []float64 {
	f, err := read(m.entry)
	if err != nil {
		t.Fatal(err)
	}
	last := m.numbers.SD
	if rows := m.numbers.Rows; rows != nil {
		last = rows[len(rows)-1]
	}
	run := graph.Interpret(4, func(g *graph.Graph, x []graph.Num) []graph.Num {
		p := Shape{SD: x[3]}
		for _, row := range m.numbers.Rows {
			p.Rows = append(p.Rows, g.Const(row))
		}
		if p.Rows != nil {
			p.Rows[len(p.Rows)-1] = x[3]
		}
		for _, extra := range m.numbers.Extra {
			p.Extra = append(p.Extra, g.Const(extra))
		}
		return results(f, Value{x[0], p.Extra}, p, x[1:])
	})
	return func(x ...float64) []float64 { return run(append(x, last)...) }
}

func match(f Family, y Value, p Shape, x []graph.Num) []graph.Num {
	posterior := f.Match(y, x[0], x[1], p)
	return []graph.Num{posterior.LogDensity, posterior.Score, posterior.Curvature, posterior.Remaining}
}

func logDensity(f Family, y Value, p Shape, x []graph.Num) []graph.Num {
	return []graph.Num{f.LogDensity(y, x[0], p)}
}

func near(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*(1+math.Abs(want))
}

func TestDensitiesAreTheTextbooks(t *testing.T) {
	for _, m := range measures {
		f := m.compile(t, logDensity)
		for _, y := range m.data {
			for _, index := range []float64{-60, -7, -0.3, 0, 0.05, 2, 14.9, 60} {
				// The textbook's own terms are as large as y·ln y.
				tolerance := 1e-12 + 1e-14*slices.Max(append([]float64{math.Abs(y)}, m.numbers.Extra...))
				if math.IsNaN(tolerance) {
					tolerance = 1e-12
				}
				if got, want := f(y, index, 0)[0], m.textbook(y, index); !near(got, want, tolerance) {
					t.Errorf("%s %v: ln p(%v | %v) = %v, want %v", m.entry, m.numbers, y, index, got, want)
				}
			}
		}
	}
}

// integrate returns the logarithm of the mass of a function with one peak, and its mean and variance, by brute force.
func integrate(logF func(float64) float64, lo, hi float64) (logMass, mean, variance float64) {
	a, b := lo, hi
	for range 100 {
		if c, d := a+(b-a)/3, b-(b-a)/3; logF(c) < logF(d) {
			a = c
		} else {
			b = d
		}
	}
	peak := logF(a)
	var moments [3]float64
	nodes, weights := make([]float64, 12), make([]float64, 12)
	quad.Legendre{}.FixedLocations(nodes, weights, 0, 1)
	for _, direction := range []float64{-1, 1} {
		for start, width := 0.0, 1e-6; logF(a+direction*start) > peak-40; start, width = start+width, min(1.3*width, 0.5+start/50) {
			for i, u := range nodes {
				offset := direction * (start + u*width)
				w := weights[i] * width * math.Exp(logF(a+offset)-peak)
				moments[0], moments[1], moments[2] = moments[0]+w, moments[1]+w*offset, moments[2]+w*offset*offset
			}
		}
	}
	shift := moments[1] / moments[0]
	return peak + math.Log(moments[0]), a + shift, moments[2]/moments[0] - shift*shift
}

func TestMatchedMomentsAreThePosteriors(t *testing.T) {
	for _, m := range measures {
		f := m.compile(t, match)
		for _, y := range m.data {
			for _, v := range []float64{1e-4, 0.3, 4, 25, 1e4} {
				for _, z := range []float64{-40, -3, 0, 0.7, 3, 40} {
					mean := z * math.Sqrt(min(v, 9)+1)
					prior := distuv.Normal{Mu: mean, Sigma: math.Sqrt(v)}
					logMass, after, variance := integrate(func(x float64) float64 { return m.textbook(y, x) + prior.LogProb(x) }, -150, 150)
					got, tolerance := f(y, mean, v), 2e-7
					if v > 25 {
						tolerance = 1e-4
					}
					if !near(got[0], logMass, tolerance) || !near((mean+v*got[1]-after)/math.Sqrt(variance), 0, tolerance) ||
						!near(v*got[3]/variance, 1, 5*tolerance) || !near(got[3]+v*got[2], 1, 1e-12) {
						t.Errorf("%s %v: %v under N(%.3g, %v) is off by %.1e, %.1e, %.1e", m.entry, m.numbers, y, mean, v,
							got[0]-logMass, (mean+v*got[1]-after)/math.Sqrt(variance), v*got[3]/variance-1)
					}
				}
			}
		}
	}
}

func withGradient(results func(Family, Value, Shape, []graph.Num) []graph.Num) func(Family, Value, Shape, []graph.Num) []graph.Num {
	return func(f Family, y Value, p Shape, x []graph.Num) []graph.Num {
		g, sum := x[0].Graph(), x[0].Graph().Const(0)
		for k, result := range results(f, y, p, x) {
			sum = sum.Add(result.Scale(float64(k + 1)))
		}
		return append([]graph.Num{sum}, g.Gradient([]graph.Num{sum}, []graph.Num{g.Const(1)}, x)...)
	}
}

func TestDerivativesAgreeWithDifferences(t *testing.T) {
	for _, m := range measures {
		last := slices.Max(append([]float64{m.numbers.SD}, m.numbers.Rows...))
		for _, f := range []func(...float64) []float64{m.compile(t, withGradient(match)), m.compile(t, withGradient(logDensity))} {
			for _, y := range slices.DeleteFunc(slices.Clone(m.data), func(y float64) bool { return y > 1e6 }) {
				for _, mean := range []float64{-4, 0, 1.3} {
					x := []float64{y, mean, 0.8, last}
					for k := 1; k < 4; k++ {
						const h = 1e-5
						up, down := slices.Clone(x), slices.Clone(x)
						up[k], down[k] = x[k]+h, x[k]-h
						want := (f(up...)[0] - f(down...)[0]) / (2 * h)
						if k == 3 && m.numbers.Rows != nil && x[k] == 0 { // a dispersion at its bound
							down[k] = 2 * h
							want = (4*f(up...)[0] - 3*f(x...)[0] - f(down...)[0]) / (2 * h)
						}
						if got := f(x...)[k]; !near(got, want, 1e-5) {
							t.Errorf("%s %v at %v: derivative %d is %v, want %v", m.entry, m.numbers, x, k, got, want)
						}
					}
				}
			}
		}
	}
}

func TestAKnownIndexGivesTheDensityAndItsSlopes(t *testing.T) {
	for _, m := range measures {
		matched, density := m.compile(t, match), m.compile(t, withGradient(logDensity))
		for _, y := range m.data {
			const index, h = 0.4, 1e-4
			got, want := matched(y, index, 0), density(y, index, 0)
			curvature := (density(y, index-h, 0)[1] - density(y, index+h, 0)[1]) / (2 * h)
			if !near(got[0], want[0], 1e-9) || !near(got[1], want[1], 1e-5) || y < 1e6 && want[0] > -1e5 && !near(got[2], curvature, 1e-2) || !near(got[3], 1, 1e-9) {
				t.Errorf("%s %v at %v: %v, want %v and the curvature %v", m.entry, m.numbers, y, got, want[:2], curvature)
			}
		}
	}
}

func TestNothingIsUndefined(t *testing.T) {
	for _, m := range measures {
		for _, f := range []func(...float64) []float64{m.compile(t, withGradient(match)), m.compile(t, withGradient(logDensity))} {
			for _, y := range append([]float64{math.NaN()}, m.data...) {
				for _, mean := range []float64{-1e7, -800, 0, 150, 800, 1e7} {
					for _, v := range []float64{0, 1e-120, 1e-9, 1, 1e12} {
						if got := f(y, mean, v); slices.ContainsFunc(got, func(x float64) bool { return math.IsNaN(x - x) }) {
							t.Errorf("%s %v: %v under N(%v, %v) gives %v", m.entry, m.numbers, y, mean, v, got)
						}
					}
				}
			}
		}
	}
}

func TestCutpointsMustRise(t *testing.T) {
	for _, m := range measures[2:4] {
		for _, f := range []func(...float64) []float64{m.compile(t, match), m.compile(t, logDensity)} {
			if got := f(1, 0, 1, 0.05)[0]; !math.IsNaN(got) {
				t.Errorf("%s has the density %v", m.entry, got)
			}
		}
	}
}

// Draws at evenly spread quantiles of the index and of the noise must have the family's moments.
func TestDrawsHaveTheMoments(t *testing.T) {
	for _, m := range measures {
		family, _ := read(m.entry)
		moments := m.compile(t, func(f Family, _ Value, p Shape, x []graph.Num) []graph.Num {
			expected, spread := f.Moments(x[0], x[1], p)
			return []graph.Num{expected, spread}
		})
		const n, golden = 46368, 28657 // Fibonacci numbers, for a lattice
		quantile := func(i int) float64 { return distuv.UnitNormal.Quantile((float64(i%n) + 0.5) / n) }
		for _, prior := range [][2]float64{{0.5, 0}, {-0.5, 0.3}} {
			sum, squares := 0.0, 0.0
			for i := range n {
				y := family.Draw(prior[0]+math.Sqrt(prior[1])*quantile(i*golden), quantile(i), m.numbers)
				sum, squares = sum+y/n, squares+y*y/n
			}
			if want := moments(0, prior[0], prior[1]); !near(sum, want[0], 0.004) || !near((squares-sum*sum)/want[1], 1, 0.015) {
				t.Errorf("%s %v under %v: the moments are %v and %v, want %v", m.entry, m.numbers, prior, sum, squares-sum*sum, want)
			}
		}
	}
}

func TestCountsAreDrawnByInversion(t *testing.T) {
	for _, m := range measures[10:] {
		family, _ := read(m.entry)
		for _, index := range []float64{-9, 1, 5.5, 9.5} {
			for _, z := range []float64{-2.5, 0.1, 2} {
				y, below := family.Draw(index, z, m.numbers), 0.0
				for k := y - 1; k >= max(0, y-6e4) && y < 6e4; k-- {
					below += math.Exp(m.textbook(k, index))
				}
				if u := normalCDF(z); y < 6e4 && (u < below-1e-6 || u > below+math.Exp(m.textbook(y, index))+1e-6) {
					t.Errorf("%s %v: at the index %v the quantile %v is not %v", m.entry, m.numbers, index, u, y)
				}
			}
		}
	}
}

func TestBadEntriesAreRefused(t *testing.T) {
	for entry, want := range map[string]string{
		"probit": "needs a map", "{}": "missing", "{family: probbit}": "no family", "{family: probit, lower: 0}": "unknown key",
		"{family: ordered_logit}": "needs the categories of", "{family: ordered_logit, categories: [2, 1]}": "1 follows 2",
		"{family: ordered_logit, categories: [a]}": "from 2 to", "{family: ordered_logit, categories: [a, a]}": "twice",
		"{family: ordered_probit, n_categories: 3, categories: [1, 2]}": "lists 2", "{family: logit, categories: [1, 2, 3]}": "two categories",
		"{family: tobit, upper: 0}": "not below", "{family: tobit, interval_columns: [a]}": "two ends",
		"{family: tobit, interval_columns: [a, other]}": "already a measure", "{family: binomial}": "missing", "{family: binomial, trials: 2.5}": "2.5 trials",
	} {
		if _, err := read(entry); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: the error is %v, want %s", entry, err, want)
		}
	}
	for entry, want := range map[string]float64{"{family: tobit}": 0, "{family: tobit, lower: null}": math.Inf(-1), "{family: tobit, lower: -.inf}": math.Inf(-1)} {
		if f, err := read(entry); err != nil || f.Spec().Lower != want {
			t.Errorf("%s does not start at %v: %v", entry, want, err)
		}
	}
}

func TestBadDataAreNamed(t *testing.T) {
	none := math.NaN()
	for _, c := range []struct {
		entry, want string
		datum       []float64
	}{
		{"{family: probit}", "2 is none of the categories 0, 1", []float64{2}}, {"{family: probit}", "", []float64{none}},
		{"{family: poisson}", "-1 is not a count", []float64{-1}}, {"{family: poisson}", "1.5 is not a count", []float64{1.5}},
		{"{family: binomial, trials: n}", "4 successes are more than the 3 trials", []float64{4, 3}},
		{"{family: binomial, trials: n}", "its number of trials is missing in n", []float64{4, none}},
		{"{family: tobit, interval_columns: [a, b]}", "the interval from 2 in a to 2 in b is empty", []float64{none, 2, 2}},
		{"{family: tobit, interval_columns: [a, b]}", "", []float64{none, 2, none}},
	} {
		f, _ := read(c.entry)
		if got, _ := f.Spec().Check(c.datum[0], c.datum[1:]); got != c.want {
			t.Errorf("%s %v: %q, want %q", c.entry, c.datum, got, c.want)
		}
	}
}
