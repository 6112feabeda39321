package factor_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
)

func startOf(m *model.Model, data *panel.Panel) []float64 {
	values := m.Form.Starts(model.StartRequest{Data: data, Known: m.Params.Defaults(), Machine: modeltest.Machine()})[0]
	params.Conform(m.Params, values)
	return m.Params.Resolve(values)
}

// Where nothing is correlated that the moments ignore, they are consistent.
func TestStartsAreNearTheTruthInALargeSample(t *testing.T) {
	text := edited(t, investing, "    correction: {instruments: [price]}", "observed_factors: [price]", "has_initial_distribution: false", "") + `
controls: [age]
initial_controls: [rural]
parameters: {base: {}, drift: {}}
constraints: [{define: {category: loadings, name1: math}, as: base * exp(drift * period)}]`
	m, r := modeltest.Parse(t, text), rand.New(rand.NewPCG(8, 8))
	truth := m.Params.Resolve(drawValues(t, m, r, map[string]float64{"parameters,0,base,-": 1.2, "parameters,0,drift,-": -0.3,
		"loadings,1,words,skill": -1.2, "initial_controls,0,skill,rural": 0.3, "transition,1,invest,invest": 0.4}))
	for row, got := range startOf(m, draw(t, m, truth, 6000, 0.2, r)) {
		if !(math.Abs(got-truth[row]) < 0.15) {
			t.Errorf("%s starts at %.3f, and is %.3f", m.Params.Rows[row].Key, got, truth[row])
		}
	}
}

func TestStartsFollowTheUnitsOfAMeasure(t *testing.T) {
	m, r := modeltest.Parse(t, investing+"controls: [age]"), rand.New(rand.NewPCG(9, 9))
	table := modeltest.Simulate(t, m, drawValues(t, m, r, nil), 300, 3, 1).Blank(m, 0.2, r)
	before := startOf(m, table.Panel(t, m))
	after := startOf(m, table.Change("math", func(_ int, x float64) float64 { return 500 - 100*x }).Panel(t, m))
	for i, row := range m.Params.Rows {
		want := before[i]
		switch {
		case row.Name1 != "math":
		case row.Category == params.MeasurementSDs:
			want *= 100
		case row.Name2 == params.Intercept:
			want = 500 - 100*want
		default:
			want *= -100
		}
		if !(math.Abs(after[i]-want) < 1e-8*(1+math.Abs(want))) {
			t.Errorf("%s starts at %v, want %v", row.Key, after[i], want)
		}
	}
}

// wide returns a model of one factor and period with many measures and controls. All but the first few slopes are fixed.
func wide(measures, controls int) string {
	names := func(prefix string, from, to int) string {
		var list []string
		for k := from; k < to; k++ {
			list = append(list, fmt.Sprint(prefix, k))
		}
		return "[" + strings.Join(list, ", ") + "]"
	}
	text := "periods: 1\nfactors: {skill: {measurements: " + names("y", 0, measures) + ", normalizations: {loadings: {y0: 1}, intercepts: {y0: 0}}}}\ncontrols: " + names("z", 0, controls)
	if free := 3000 / controls; free < measures {
		text += "\nconstraints: [{fix: {category: controls, name1: " + names("y", free, measures) + ", name2: " + names("z", 0, controls) + "}, value: 0}]"
	}
	return text
}

func TestEachMeasuresSlopesAreItsOwnLeastSquares(t *testing.T) {
	m, r := modeltest.Parse(t, wide(4, 12)), rand.New(rand.NewPCG(10, 10))
	data := draw(t, m, drawValues(t, m, r, nil), 400, 0.4, r)
	start := startOf(m, data)
	for j, equation := range m.Steps[0].Equations {
		residuals, mean, count := map[int]float64{}, 0.0, 0.0
		for series := range data.Series() {
			y := data.Value(equation.Column, series, 0)
			for c := range 12 {
				y -= start[13*j+1+c] * data.Value(c, series, 0)
			}
			if !math.IsNaN(y) {
				residuals[series], mean, count = y, mean+y, count+1
			}
		}
		for c := range 12 {
			covariance := 0.0
			for series, residual := range residuals {
				covariance += (residual - mean/count) * data.Value(c, series, 0) / count
			}
			if !(math.Abs(covariance) < 2e-3) {
				t.Errorf("the residual of %s has the covariance %v with control %d", equation.Name, covariance, c)
			}
		}
	}
}

// BenchmarkStarts reads a wide model and finds its start values for 3,000 people.
func BenchmarkStarts(b *testing.B) {
	for _, size := range [][2]int{{24, 100}, {190, 500}, {500, 100}} {
		text, r := wide(size[0], size[1]), rand.New(rand.NewPCG(1, 1))
		m := modeltest.Parse(b, text)
		values := m.Params.Defaults()
		m.Form.Neutral(values)
		data := draw(b, m, values, 3000, 0.1, r)
		b.Run(fmt.Sprintf("%d_measures_%d_controls", size[0], size[1]), func(b *testing.B) {
			for b.Loop() {
				startOf(modeltest.Parse(b, text), data)
			}
		})
	}
}
