package study

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

func TestEffectsOnMeasuresLeaveTheControlFunctionAlone(t *testing.T) {
	m := modeltest.Parse(t, `{periods: 2, observed_factors: [price], factors: {
 skill: {measurements: [score, reads], transition_function: linear},
 care: {is_endogenous: true, measurements: [[c], []], transition_function: linear, correction: {instruments: [price]}}},
measurement_models: {reads: {family: probit}}}`)
	values := valuesOf(m, map[string]float64{params.Loadings: 1, params.MeasurementSDs: 1, params.ShockSDs: 1, "loadings,1,score,skill": 3,
		"transition,0,care,price": -2, "transition,0,skill,care": 0.5, "kappa,0,skill,cf": 0.5})
	price, err := simulate.ParseDraw("price=0", false)
	modeltest.Check(t, err)
	for _, v := range []simulate.Intervention{{Name: "care", Amount: 2, Below: 1}, {Name: "price", Amount: -1, Set: true, Below: 1}} {
		policy := Policy{Design: &simulate.Design{Model: m, Series: 5000, Steps: 2, Draws: []simulate.Draw{price}},
			Interventions: []simulate.Intervention{v}, Measures: []string{"score", "reads"}, Values: values, Backend: kernel.Best()}
		study, err := NewEffects(policy, Options{Seed: 1})
		modeltest.Check(t, err)
		s := runOn(t, study, 1)
		near(t, "the effect on skill", rowOf(t, s, "1,factor,skill")["effect"], 1, 1e-12)
		near(t, "the effect on the score", rowOf(t, s, "1,measure,score")["effect"], 3, 1e-12)
		// Skill is cf + shock without the policy, with variance 2.
		near(t, "the effect on the probability", rowOf(t, s, "1,measure,reads")["effect"], distuv.UnitNormal.CDF(1/math.Sqrt(3))-0.5, 0.005)
		if table := textOf(t, s, io.CSV); strings.Contains(table, "1,factor,care") || strings.Contains(table, "cf") {
			t.Errorf("the table has a state that does not exist, or a hidden one:\n%s", table)
		}
	}
}

func TestBothRootsGiveBackASingularCorrelation(t *testing.T) {
	for _, rootOf := range []func(*mat.SymDense) *mat.Dense{eigenRoot, choleskyRoot} {
		singular := func() *mat.SymDense { return mat.NewSymDense(3, []float64{1, -1, 0.3, -1, 1, -0.3, 0.3, -0.3, 1}) }
		var product mat.Dense
		root := rootOf(singular())
		if product.Mul(root, root.T()); !mat.EqualApprox(&product, singular(), 1e-12) {
			t.Errorf("the root gives %v", mat.Formatted(&product))
		}
		if rootOf(mat.NewSymDense(2, []float64{1, 1.1, 1.1, 1})) != nil {
			t.Error("a correlation of 1.1 has a root")
		}
	}
}
