package modeltest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
)

// UserFormula stands for a transition that is written as a formula.
const UserFormula = "formula"

// RandomFactorModel returns an identified model with one of the given transition
// functions for each factor. It may have a control, an observed factor, stages,
// a cross-loading, an anchor and two mixture components.
func RandomFactorModel(t T, r *rand.Rand, factors, periods int, functions []string) *model.Model {
	t.Helper()
	var text strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&text, format+"\n", args...) }
	sometimes := func(share float64) bool { return r.Float64() < share }
	observed, shared := sometimes(0.3), factors > 1 && sometimes(0.2)
	line("periods: %d\nfactors:", periods)
	for f := range factors {
		function, name := functions[r.IntN(len(functions))], fmt.Sprintf("f%d", f)
		var measures []string
		for j := range 3 + r.IntN(3) {
			measures = append(measures, fmt.Sprintf("y%d_%d", f, j))
		}
		if shared && f < 2 {
			measures = append(measures, "both")
		}
		inputs := []string{name}
		for _, other := range r.Perm(factors) {
			if other != f && len(inputs) < 3 {
				inputs = append(inputs, fmt.Sprintf("f%d", other))
			}
		}
		if observed || len(inputs) == 1 && strings.HasPrefix(function, "log_ces") {
			inputs, observed = append(inputs, "income"), true
		}
		if function == UserFormula {
			function = fmt.Sprintf("{formula: a + b * %s + c * tanh(%s), parameters: {a: 0, b: 0.5, c: 0.1}}", name, inputs[len(inputs)-1])
		}
		line("  %s:\n    measurements: [%s]\n    transition_function: %s\n    inputs: [%s]", name, strings.Join(measures, ", "), function, strings.Join(inputs, ", "))
		line("    normalizations: {loadings: {%s: 1}, intercepts: {%[1]s: 0}}", measures[0])
	}
	if observed {
		line("observed_factors: [income]")
	}
	if sometimes(0.4) {
		line("controls: [age]")
	}
	if sometimes(0.4) {
		line("stagemap: [%s]", strings.TrimSuffix(strings.Repeat("0, ", periods-1), ", "))
	}
	if sometimes(0.15) {
		line("anchoring: {outcomes: {f0: wage}, free_loadings: true, free_constant: true, ignore_constant_when_anchoring: true}")
		line("constraints: [{equal_across_periods: {name1: wage_f0}}]")
	}
	if sometimes(0.15) {
		line("n_mixtures: 2")
	}
	return Parse(t, text.String())
}

// RandomValues returns plausible parameters for a factor model. Measures that
// are not normalised get units from 0.01 to 100, and a fifth are reversed.
func RandomValues(r *rand.Rand, m *model.Model) []float64 {
	values := m.Params.Defaults()
	between := func(low, high float64) float64 { return low + (high-low)*r.Float64() }
	set := func(row int, value float64) {
		if p := m.Params.Rows[row]; !p.Fixed {
			if values[row] = value; p.Class != row {
				values[row] = values[p.Class]
			}
		}
	}
	for _, measure := range slices.Concat(factor.Of(m).Measures...) {
		unit, sign := 1.0, 1.0
		if !m.Params.Rows[measure.Loadings[0]].Fixed && !measure.Anchor {
			unit, sign = math.Pow(10, between(-2, 2)), math.Copysign(1, r.Float64()-0.2)
		}
		for _, row := range measure.Loadings {
			set(row, sign*unit*between(0.7, 1.3))
		}
		for _, row := range measure.Slopes {
			set(row, unit*between(-0.5, 0.5))
		}
		set(measure.Intercept, unit*between(-5, 5))
		set(measure.SD, unit*between(0.4, 0.9))
	}
	for _, growths := range factor.Of(m).Transitions {
		for latent, growth := range growths {
			set(growth.Shock, between(0.35, 0.6))
			for k, value := range randomTransition(growth.Function, latent, between) {
				set(growth.Rows[k], value)
			}
		}
	}
	weight := between(0.35, 0.65)
	for k, component := range factor.Of(m).Mixture {
		if len(m.Components) > 1 {
			set(component.Weight, weight)
			weight = 1 - weight
		}
		for i, rows := range component.Cholesky {
			set(component.Means[i], between(-0.3, 0.3)+float64(2*k+1-len(m.Components))*between(0.8, 1.2))
			for _, row := range rows {
				set(row, between(-0.1, 0.3))
			}
			set(rows[i], between(0.7, 1.1)/math.Sqrt(float64(len(m.Components))))
		}
	}
	return values
}

func randomTransition(f *factor.Function, latent int, between func(low, high float64) float64) []float64 {
	p, n, total := make([]float64, len(f.Parameters)), len(f.Inputs), 0.0
	signed := func(low, high float64) float64 { return math.Copysign(between(low, high), between(-1, 1)) }
	if f.Family == factor.Unchanged {
		return p
	}
	for k := range p {
		p[k] = between(-0.04, 0.04)
	}
	if f.Family == factor.Formula {
		for k := range p {
			p[k] += []float64{0.1, 0.6, 0.3}[k%3]
		}
		return p
	}
	for k, input := range f.Inputs {
		if p[k] = between(0.1, 0.25); input == latent {
			p[k] = between(0.45, 0.7)
		}
		total += p[k]
	}
	for k := 0; f.Family != factor.Polynomial && k < n; k++ {
		p[k] /= total
	}
	switch f.Family {
	case factor.CES:
		p[n] = signed(0.2, 1.2)
	case factor.GeneralCES:
		sigma := signed(0.7, 1.2)
		for k := range n {
			p[n+k] = sigma * between(0.8, 1.2)
		}
		p[2*n] = between(0.7, 1) / sigma
	}
	return p
}
