package factor_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
)

// everything is linear, and has each kind of structure.
const everything = `
periods: 3
factors:
  money:
    is_endogenous: true
    measurements: [books, toys]
    transition_function: linear
    correction: {instruments: [price]}
  skill: {measurements: [read, math], transition_function: linear}
  care:
    is_endogenous: true
    measurements: [[talk], [talk]]
    transition_function: linear
    correction: {instruments: [price2, income], targets: [health]}
  health: {measurements: [height, math], transition_function: linear}
incomplete_factors: [income]
initial_controls: [rural]
controls: [age]
correlated_shocks: [[care, money], [skill, health, income]]
correlated_errors: [[read, books], [read@0, read@1], [read@1, read@2], [height@2, toys@0], [math@1, talk@1]]
groups: {column: arm, values: [a, b, c], vary: [{category: [meas_sds, kappa, shock_corrs, initial_states]}, {name2: read@1}]}
parameters: {base: {start: 0.7}, drift: {start: 0.1}}
constraints:
  - {define: {category: loadings, name1: toys}, as: base + drift * period}
  - {define: {category: meas_sds, name1: math}, as: 1.5 * sd, where: {sd: {category: meas_sds, name1: read}}}
`

// affine is a constant, under the empty key, plus weights on named standard normal variables.
type affine map[string]float64

func (a affine) add(weight float64, b affine) {
	for name, x := range b {
		a[name] += weight * x
	}
}

// person writes out the model "everything" from its parameter table alone.
type person struct {
	*model.Model
	values []float64
	data   *panel.Panel
	series int
}

func (p person) column(name string, t int) float64 {
	return p.data.Value(slices.IndexFunc(p.Columns, func(c panel.Column) bool { return c.Name == name }), p.series, t)
}

// value returns a row for the person's group, and 0 if there is none.
func (p person) value(category string, t int, name1, name2 string) float64 {
	switch {
	case category == params.Loadings && name1 == "toys" && name2 == "money":
		return p.value(params.Declared, 0, "base", "-") + p.value(params.Declared, 0, "drift", "-")*float64(t)
	case category == params.MeasurementSDs && name1 == "math":
		return 1.5 * p.value(category, t, "read", "-")
	}
	for _, group := range []string{"", "abc"[p.series%3:][:1]} {
		if row, found := p.Params.Find(params.Key{Category: category, Period: t, Name1: name1, Name2: name2, Group: group}); found {
			return p.values[row]
		}
	}
	return 0
}

// correlation is that of two standard normal variables, named category:name:period.
func (p person) correlation(a, b string) float64 {
	if a == b {
		return 1
	}
	oneWay := func(a, b []string) float64 {
		if a[0] != b[0] {
			return 0
		}
		if a[2] != b[2] {
			b[1] += "@" + b[2]
		}
		return p.value(a[0], int(a[2][0]-'0'), a[1], b[1])
	}
	return oneWay(strings.Split(a, ":"), strings.Split(b, ":")) + oneWay(strings.Split(b, ":"), strings.Split(a, ":"))
}

func (p person) logDensity() float64 {
	ordinary, endogenous, x := []string{"skill", "health", "income"}, []string{"money", "care"}, map[string]affine{}
	for i, name := range ordinary {
		x[name] = affine{"": p.value(params.InitialStates, 0, "mixture_0", name) + p.value(params.InitialControls, 0, name, "rural")*p.column("rural", 0)}
		for _, other := range ordinary[:i+1] {
			x[name]["first:"+other+":0"] = p.value(params.InitialCholcovs, 0, "mixture_0", name+"-"+other)
		}
	}
	shock := func(name string, t int) affine {
		return affine{fmt.Sprintf("%s:%s:%d", params.ShockCorrs, name, t): p.value(params.ShockSDs, t, name, "-")}
	}
	advance := func(names []string, t int) {
		next := map[string]affine{}
		for _, name := range names {
			next[name] = shock(name, t)
			next[name][""] = p.value(params.Transitions, t, name, "constant")
			for input := range x {
				next[name].add(p.value(params.Transitions, t, name, input), x[input])
			}
			for _, corrected := range endogenous {
				next[name].add(p.value(params.Kappas, t, name, "cf_"+corrected), shock(corrected, t))
			}
		}
		for name := range next {
			x[name] = next[name]
		}
	}
	var measures []affine
	var y, mean []float64
	for t := range 3 {
		x["price"], x["price2"] = affine{"": p.column("price", t)}, affine{"": p.column("price2", t)}
		advance(endogenous, t)
		for _, name := range []string{"books", "toys", "read", "math", "talk", "height", "income"} {
			if math.IsNaN(p.column(name, t)) {
				continue
			}
			z := affine{"": p.value(params.Controls, t, name, "constant") + p.value(params.Controls, t, name, "age")*p.column("age", t),
				fmt.Sprintf("%s:%s:%d", params.MeasurementCorrs, name, t): p.value(params.MeasurementSDs, t, name, "-")}
			for factor := range x {
				z.add(p.value(params.Loadings, t, name, factor), x[factor])
			}
			measures, y, mean = append(measures, z), append(y, p.column(name, t)), append(mean, z[""])
			delete(z, "")
		}
		advance(ordinary, t)
	}
	covariance := mat.NewSymDense(len(y), nil)
	for i, a := range measures {
		for j, b := range measures[:i+1] {
			for u := range a {
				for v := range b {
					covariance.SetSym(i, j, covariance.At(i, j)+a[u]*b[v]*p.correlation(u, v))
				}
			}
		}
	}
	normal, _ := distmv.NewNormal(mean, covariance, nil)
	return normal.LogProb(y)
}

func TestLinearStructureHasTheDenseNormalDensity(t *testing.T) {
	m, r := modeltest.Parse(t, everything), rand.New(rand.NewPCG(1, 2))
	values := drawValues(t, m, r, map[string]float64{"meas_corrs,0,read,read@1,a": 0.6, "meas_corrs,1,read,books": -0.4, "shock_corrs,1,care,money,b": 0.7})
	data := draw(t, m, values, 9, 0.2, r)
	l, gradient := likelihood.ByFilter(m, data, modeltest.Machine()), make([]float64, len(values))
	l.Evaluate(values, gradient)
	for series, got := range l.BySeries() {
		if want := (person{m, values, data, series}).logDensity(); !(math.Abs(got-want) < 1e-8) {
			t.Errorf("person %d has the log-likelihood %v, and the dense density is %v", series, got, want)
		}
	}
	for _, class := range m.Params.Classes() {
		const h = 1e-6
		up, down, row := slices.Clone(values), slices.Clone(values), class[0]
		up[row], down[row] = up[row]+h, down[row]-h
		if want := (l.Evaluate(up, nil) - l.Evaluate(down, nil)) / (2 * h); !(math.Abs(gradient[row]-want) < 1e-5*(1+math.Abs(want))) {
			t.Errorf("the derivative in %s is %v, want %v", m.Params.Rows[row].Key, gradient[row], want)
		}
	}
}

func TestGradientAtACESWeightOfZero(t *testing.T) {
	m, r := modeltest.Parse(t, edited(t, investing, "linear", "log_ces_with_constant")), rand.New(rand.NewPCG(1, 3))
	values := drawValues(t, m, r, nil)
	l, gradient := likelihood.ByFilter(m, draw(t, m, values, 50, 0, r), modeltest.Machine()), make([]float64, len(values))
	weight := modeltest.Row(t, m, "transition,0,skill,invest")
	values[weight], values[modeltest.Row(t, m, "transition,0,skill,skill")] = 0, 1
	at := l.Evaluate(values, gradient)
	values[weight] = 1e-8
	if want := (l.Evaluate(values, nil) - at) / 1e-8; !(math.Abs(gradient[weight]-want) < 1e-4*math.Abs(want)) {
		t.Errorf("the derivative is %v, want %v", gradient[weight], want)
	}
}
