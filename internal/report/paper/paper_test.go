package paper

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/report/analysis"
)

const everyFeature = `{periods: 3, observed_factors: [price], initial_controls: [rural], n_mixtures: 2, parameters: {base: {start: 1}}, factors: {
 skill: {measurements: [a, b, rating, visits], transition_function: log_ces}, health: {measurements: [d], transition_function: linear},
 care: {is_endogenous: true, measurements: [c], transition_function: linear, correction: {instruments: [price], kappa_degree: 2}}},
measurement_models: {rating: {family: ordered_probit, n_categories: 4}, visits: {family: negative_binomial}},
correlated_errors: [[a@0, a@1], [b, c]], correlated_shocks: [[skill, health]], anchoring: {outcomes: {skill: wage, health: wage}, joint: true, period: last, free_loadings: true},
groups: {column: arm, values: [x, y], vary: [{category: [kappa, cutpoints, initial_cholcovs, mixture_weights]}, {category: meas_sds, name1: d}]},
constraints: [{define: {category: loadings, name1: b}, as: base * period}]}`

func TestEveryEstimateIsInATable(t *testing.T) {
	models := []*model.Model{modeltest.Parse(t, everyFeature)}
	for seed := range uint64(20) {
		models = append(models, modeltest.RandomFactorModel(t, rand.New(rand.NewPCG(seed, 1)), 3, 7, []string{"translog", "log_ces", modeltest.UserFormula}))
	}
	for seed, m := range models {
		r := &inference.Result{Model: m}
		for _, row := range m.Params.Rows {
			r.Values, r.Status = append(r.Values, float64(row.Class)), append(r.Status, inference.Free)
		}
		shown, estimates := map[string]bool{}, r.Estimates()
		for _, table := range Estimates(Source{Fit: analysis.Fit{Result: r, Machine: modeltest.Machine()}, Table: estimates, Noun: "wave",
			Findings: &analysis.Findings{Form: factor.Of(m), Periods: strings.Fields("a b c d e f g")}}) {
			for _, row := range table.Rows {
				if len(row.Cells) != len(table.Columns) || len(row.Cells) > mostColumns || len(row.Stubs) != len(table.Stubs) {
					t.Fatalf("%s has the row %v under %v", table.Title, row, table.Columns)
				}
				for _, cell := range row.Cells {
					shown[cell.Value] = true
				}
			}
		}
		for i, row := range m.Params.Rows {
			if !shown[Rounded(estimates[i].Value, math.NaN())] && (!row.Fixed || row.Category == params.Loadings) {
				t.Errorf("seed %d: no table has %s", seed, row.Key)
			}
		}
	}
}

func TestRounded(t *testing.T) {
	for _, c := range []struct {
		x, scale float64
		want     string
	}{
		{0.61234, 0.018, "0.612"}, {0.61234, 0.0018, "0.6123"}, {15098.52, 3145, "15098.5"}, {-0.0001, 0.5, "0.000"},
		{2.5e-9, 1e-9, "2.50e-09"}, {3e12, 1e11, "3.000e+12"}, {0, math.NaN(), "0.000"}, {math.NaN(), 1, Unknown},
	} {
		if got := Rounded(c.x, c.scale); got != c.want {
			t.Errorf("Rounded(%v, %v) = %s, want %s", c.x, c.scale, got, c.want)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	for _, c := range []struct{ name, latex, markdown string }{
		{"var_level", `var\_level`, "var_level"},
		{`\input{x}`, `\textbackslash{}input\{x\}`, `\\input\{x\}`},
		{"[a]*b|c", `{[}a{]}{*}b\textbar{}c`, `\[a\]\*b\|c`},
		{"<b>&$#%", `\textless{}b\textgreater{}\&\$\#\%`, `&lt;b\>\&\$\#%`},
		{"_a--b^^M", `\_a-{}-b\textasciicircum{}\textasciicircum{}M`, `\_a--b\^\^M`},
		{"x://www.y", "x://www.y", `x\://www\.y`},
		{"数学\n\u202eя", "数学 я", "数学 я"},
	} {
		if got := latexText(c.name); got != c.latex {
			t.Errorf("%q is %s in LaTeX, want %s", c.name, got, c.latex)
		}
		if got := markdownText(c.name); got != c.markdown {
			t.Errorf("%q is %s in Markdown, want %s", c.name, got, c.markdown)
		}
	}
}
