package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model/params"
)

// Family is a kind of transition function whose parameters are laid out alike.
type Family int

// The families, with their parameters for n inputs.
const (
	Unchanged  Family = iota // none
	Polynomial               // one for each of Monomials
	CES                      // n weights, phi, and perhaps a constant
	GeneralCES               // n weights, n exponents, tfp
	Formula                  // as declared
)

// Function is a factor's transition function.
type Function struct {
	Name       string
	Family     Family
	Inputs     []int    // positions in the model's InputNames
	Parameters []string // their name2
	// Monomials are products of two inputs, by position in Inputs; One stands for no input.
	Monomials [][2]int
	starts    []float64
	declared  []params.Key // the model's own parameters that a formula reads; apply takes them after its Parameters
	unread    []int        // the Inputs that a formula does not name
	apply     func(g *graph.Graph, p, x []graph.Num) graph.Num
}

// Reads reports whether the function depends on an input.
func (f *Function) Reads(input int) bool {
	return slices.Contains(f.Inputs, input) && !slices.Contains(f.unread, input)
}

// One is the factor 1 in a monomial.
const One = -1

// builtIn sets up each named function for inputs of the given names.
var builtIn = map[string]func(f *Function, inputs []string){
	"constant": func(f *Function, _ []string) {
		f.apply = func(_ *graph.Graph, _, x []graph.Num) graph.Num { return x[0] }
	},
	"linear":                polynomial{}.define,
	"linear_and_squares":    polynomial{squares: true}.define,
	"translog":              polynomial{squares: true, products: true}.define,
	"robust_translog":       polynomial{squares: true, products: true, clip: 1e12}.define,
	"translog_af":           polynomial{products: true}.define,
	"log_ces":               defineCES,
	"log_ces_af":            defineCES,
	"log_ces_with_constant": defineCESWithConstant,
	"log_ces_general":       defineGeneralCES,
}

// FunctionNames returns the names of the built-in transition functions.
func FunctionNames() []string {
	var names []string
	for name := range builtIn {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

type polynomial struct {
	squares, products bool
	clip              float64
}

func (form polynomial) define(f *Function, inputs []string) {
	f.Family = Polynomial
	add := func(name string, i, j int) {
		f.Parameters, f.Monomials = append(f.Parameters, name), append(f.Monomials, [2]int{i, j})
	}
	for i, name := range inputs {
		add(name, i, One)
	}
	for i := 0; form.squares && i < len(inputs); i++ {
		add(inputs[i]+" ** 2", i, i)
	}
	for i := 0; form.products && i < len(inputs); i++ {
		for j := i + 1; j < len(inputs); j++ {
			add(inputs[i]+" * "+inputs[j], i, j)
		}
	}
	add(params.Intercept, One, One)

	// c + Σⱼ xⱼ·(bⱼ + Σ_{i≤j} dᵢⱼxᵢ): sigma points that agree in their first inputs share the first terms.
	f.apply = func(g *graph.Graph, p, x []graph.Num) graph.Num {
		for i := 0; form.clip > 0 && i < len(x); i++ {
			x[i] = g.Const(form.clip).Min(g.Const(-form.clip).Max(x[i]))
		}
		slopes := slices.Clone(p[:len(x)])
		for k, m := range f.Monomials {
			if m[1] != One {
				slopes[m[1]] = slopes[m[1]].Add(p[k].Mul(x[m[0]]))
			}
		}
		y := p[len(p)-1]
		for j := range x {
			y = y.Add(x[j].Mul(slopes[j]))
		}
		return y
	}
}

func defineCES(f *Function, inputs []string) {
	f.Family, f.Parameters = CES, append(slices.Clone(inputs), "phi")
	f.apply = func(g *graph.Graph, p, x []graph.Num) graph.Num { return logCES(g, p[:len(x)], p[len(x)], x) }
}

func defineCESWithConstant(f *Function, inputs []string) {
	defineCES(f, inputs)
	f.Parameters = append(f.Parameters, params.Intercept)
	ces := f.apply
	f.apply = func(g *graph.Graph, p, x []graph.Num) graph.Num { return ces(g, p, x).Add(p[len(p)-1]) }
}

// logCES returns ln(Σ γᵢe^{φxᵢ})/φ. With x̄ = Σ γᵢxᵢ, zᵢ = φ(xᵢ − x̄) and
// R(z) = eᶻ − 1 − z, that is x̄ + ln(1 + Σ γᵢR(zᵢ))/φ, in which nothing cancels
// as φ passes through zero. A shift c, ordinarily zero, keeps eᶻ finite.
func logCES(g *graph.Graph, weights []graph.Num, phi graph.Num, x []graph.Num) graph.Num {
	const nearZero, largestExponent = 1e-60, 600
	zero := g.Const(0)
	total := zero
	for _, weight := range weights {
		total = total.Add(weight)
	}
	gamma := make([]graph.Num, len(x))
	for i, weight := range weights {
		gamma[i] = weight.Div(total)
	}
	mean := g.Dot(gamma, x)
	if len(x) == 1 {
		return mean
	}
	phi = phi.Add(phi.Abs().Less(g.Const(nearZero)).Keep(g.Const(2 * nearZero)))
	z, largest := make([]graph.Num, len(x)), g.Const(largestExponent)
	for i := range x {
		// An input without weight must not set the shift, but the derivative in its weight needs its exponent.
		z[i] = zero.Less(gamma[i]).Select(g.Const(math.Inf(1)), g.Const(largestExponent/2)).Min(x[i].Sub(mean).Mul(phi))
		largest = largest.Max(z[i])
	}
	c := largest.Detach().Plus(-largestExponent)
	sum := c.Neg()
	for i := range x {
		sum = sum.Add(gamma[i].Mul(z[i].Sub(c).ExpRemainder()))
	}
	return mean.Add(sum.Log1p().Add(c).Mul(phi.Inv()))
}

// defineGeneralCES sets up tfp·ln Σ γᵢe^{σᵢxᵢ}, taking out the largest exponent that has weight.
func defineGeneralCES(f *Function, inputs []string) {
	f.Family, f.Parameters = GeneralCES, slices.Clone(inputs)
	for _, name := range inputs {
		f.Parameters = append(f.Parameters, "sigma_"+name)
	}
	f.Parameters = append(f.Parameters, "tfp")
	f.apply = func(g *graph.Graph, p, x []graph.Num) graph.Num {
		n, zero, none := len(x), g.Const(0), g.Const(math.Inf(-1))
		largest := none
		for i := range x {
			x[i] = p[n+i].Mul(x[i])
			largest = largest.Max(x[i].Add(zero.Less(p[i]).Select(zero, none)))
		}
		largest = largest.Detach()
		sum := zero
		for i := range x {
			sum = sum.Add(p[i].Mul(g.Const(300).Min(x[i].Sub(largest)).Exp()))
		}
		return p[2*n].Mul(sum.Log().Add(largest))
	}
}
