package modelfile_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

const factorData = `id,period,read,math,income,age,w
1,8,1,2,0.5,8,1
1,10,2,3,0.6,10,1
1,12,3,5,,12,1
2,8,2,1,0.1,8,2
2,10,4,4,0.2,10,2
2,12,5,6,0.3,12,2
`

func read(m *model.Model, text string, options panel.Options) (*panel.Panel, error) {
	return m.ReadData(io.Source{Path: "-", Stdin: strings.NewReader(text)}, options)
}

func TestMistakesInDataAreExplained(t *testing.T) {
	m := modeltest.Parse(t, factorText)
	for _, c := range [][]string{
		{"read,math", "read,maths", `"math"`, "model.yaml:4", `"maths"`},
		{",10,", ",8,", "duplicate row"},
		{"2,10,4,4,0.2", "2,10,4,4,", ":6:", `"income"`, "id 2, period 10"},
		{"2,10,4,4,0.2,10,2\n", "", `"income"`, "id 2, period 10"},
		{"0.3,12,2", "0.3,12,", ":7:", "weight is missing"},
		{"0.3,12,2", "0.3,12,3", ":7:", "varies within a person"},
		{"0.1,8,2", "0.1,8,-2", ":5:", "negative"},
	} {
		_, err := read(m, strings.ReplaceAll(factorData, c[0], c[1]), panel.Options{Weight: "w"})
		refused(t, err, c[2:]...)
	}
	_, err := read(m, factorData, panel.Options{Cluster: "age"})
	refused(t, err, "cluster varies")
	_, err = read(modeltest.Parse(t, strings.Replace(factorText, "3", "4", 1)), factorData, panel.Options{})
	refused(t, err, "4 periods", "8, 10, 12")
	_, err = modeltest.Read(t, m, strings.Replace(factorData, "4,4", "4,3", 1), panel.Options{}).CheckMeasures()
	refused(t, err, `"math"`, "constant (3) in period 10")
}

func TestANearlyEmptyGridIsRefused(t *testing.T) {
	var data strings.Builder
	data.WriteString("id,period,y\n")
	for i := range 5000 {
		fmt.Fprintf(&data, "%d,%d,1\n", i, i%1000)
	}
	for _, periods := range []string{"3", "1000"} {
		m := modeltest.Parse(t, "factors: {a: {measurements: [y], transition_function: constant}}\nperiods: "+periods)
		_, err := read(m, data.String(), panel.Options{})
		refused(t, err, "grid of 5000000 cells")
	}
}

func TestWarningsAboutData(t *testing.T) {
	for _, c := range [][3]string{
		{factorText, factorData + "3,8,7,7,1,,1\n", "missing in 1 rows, so their 2 measurements"},
		{factorText, factorData + "2,14,1,1,1,1,1\n", "later ones are left out: 14"},
		{factorText, strings.NewReplacer("8,1,2", "8,0,2", "8,2,1", "8,1,1").Replace(factorData), "read is binary"},
		{strings.Replace(factorText, "math]", "w]", 1), strings.NewReplacer(",1\n", ",\n", ",2\n", ",\n").Replace(factorData), `"w" has no values`},
		{systemText, "period,y\n1,1\n2,5\n4,3\n", "unevenly spaced"},
		{systemText, "id,period,y\na,1,1\na,2,5\nb,1,3\nb,3,1\n", "unevenly spaced"},
		{systemText, "period,y\n2020-01-01,1\n2020-02-01,5\n2020-03-01,3\n", ""},
		{strings.Replace(systemText, "[[1, 1]", "[[1, dt]", 1), "period,y,dt\n1,1,\n2,5,1\n4,3,2\n", ""},
	} {
		panel := modeltest.Read(t, modeltest.Parse(t, c[0]), c[1], panel.Options{})
		more, err := panel.CheckMeasures()
		modeltest.Check(t, err)
		if got := strings.Join(append(panel.Warnings, more...), "\n"); !strings.Contains(got, c[2]) || c[2] == "" && got != "" {
			t.Errorf("the warnings are %q, want %q", got, c[2])
		}
	}
}

func TestParameterTables(t *testing.T) {
	m := modeltest.Parse(t, factorText+"stagemap: [0, 0]")
	values := modeltest.RandomValues(rand.New(rand.NewPCG(1, 1)), m)
	table := func(change func(rows []io.ParameterRow) []io.ParameterRow) (rows []io.ParameterRow) {
		for i, row := range m.Params.Rows {
			rows = append(rows, io.ParameterRow{Category: row.Category, Period: row.Period, Name1: strings.ToUpper(row.Name1), Name2: row.Name2, Value: values[i], Line: i + 2})
		}
		return change(rows)
	}
	set := func(key string, value float64) []io.ParameterRow {
		return table(func(rows []io.ParameterRow) []io.ParameterRow {
			rows[modeltest.Row(t, m, key)].Value = value
			return rows
		})
	}
	add := func(row io.ParameterRow) []io.ParameterRow {
		return table(func(rows []io.ParameterRow) []io.ParameterRow { return append(rows, row) })
	}
	got, err := m.Params.Complete("p.csv", add(io.ParameterRow{Category: "loadings", Name1: "read", Name2: "other"}))
	if modeltest.Check(t, err); !slices.Equal(got, values) {
		t.Errorf("read %v, want %v", got, values)
	}
	for want, rows := range map[string][]io.ParameterRow{
		"no value for meas_sds,1,math,-": set("meas_sds,1,math,-", math.NaN()),
		"cannot be negative":             set("meas_sds,1,math,-", -1),
		"fixes it at 1":                  set("loadings,0,read,skill", 2),
		"ties it to":                     set("shock_sds,1,skill,-", 9),
		"already on line 2":              add(io.ParameterRow{Category: "controls", Name1: "read", Name2: "constant"}),
		`name1: did you mean "math"`:     add(io.ParameterRow{Category: "loadings", Name1: "maths", Name2: "skill", Value: 1}),
		"sum to": table(func(rows []io.ParameterRow) []io.ParameterRow {
			rows[modeltest.Row(t, m, "transition,0,skill,skill")].Value, rows[modeltest.Row(t, m, "transition,1,skill,skill")].Value = 0, 0
			return rows
		}),
	} {
		_, err := m.Params.Complete("p.csv", rows)
		refused(t, err, "p.csv", want)
	}
	_, _, err = m.Params.Partial("p.csv", set("meas_sds,1,math,-", -1))
	refused(t, err, "outside its bounds")
}

func TestCovariancesAndStationarityAreChecked(t *testing.T) {
	for _, c := range [][3]string{
		{"[[q, 0], [0, q]]", "[[q, 2], [2, q]]", "model.yaml:6: shock_cov is not positive semi-definite"},
		{"[[q, 0], [0, q]]", "[[0, 1], [1, q]]", "shock_cov is not"},
		{"cov: [1]", "cov: [y - 2]", "measurement_cov is not positive semi-definite, or not finite, at these parameter values (period 1)"},
		{"diffuse", "{mean: [0, 0], cov: [1, -1]}", "initial.cov is not"},
		{"diffuse", "stationary", "the transition is not"},
	} {
		m := modeltest.Parse(t, strings.Replace(systemText, c[0], c[1], 1))
		refused(t, m.Numeric(modeltest.Read(t, m, "y\n3\n1\n", panel.Options{}), m.Params.Defaults(), kernel.Best()).Validate(), c[2])
	}
}

func TestSimulationHasTheModelsMoments(t *testing.T) {
	m := modeltest.Parse(t, `{states: [x], observations: [y], transition: {x: 0.5 * x + 1}, observation: [[2]],
shock_cov: [0.75], measurement_cov: [5], initial: stationary}`)
	const series = 40000
	scenario := simulate.Scenario{Seed: 3}
	run := func() *simulate.Simulation {
		s, err := simulate.New(m, kernel.Best()).Run(m.NewDesign(series, 3), scenario)
		modeltest.Check(t, err)
		return s
	}
	base := run()
	raise, err := simulate.ParseIntervention(m, "x@1=2,below=0.25", false, 3)
	modeltest.Check(t, err)
	scenario.Interventions = []simulate.Intervention{raise}
	raised := run()
	var mean, variance, covariance, effect float64
	for i := range series {
		y0, y1 := base.Value(0, i, 0)-4, base.Value(0, i, 1)-4
		mean, variance, covariance = mean+y0/series, variance+y0*y0/series, covariance+y0*y1/series
		effect += (raised.State(i, 2)[0] - base.State(i, 2)[0]) / series
	}
	if math.Abs(mean) > 0.05 || math.Abs(variance-9) > 0.2 || math.Abs(covariance-2) > 0.15 || math.Abs(effect-0.25) > 1e-9 {
		t.Errorf("mean 4%+v, variance %v, covariance %v, effect %v; want 4, 9, 2 and 0.25", mean, variance, covariance, effect)
	}
}
