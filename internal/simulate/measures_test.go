package simulate_test

import (
	"math"
	"testing"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

// The noise is nil, so every draw is 7.
const income = `states: [x]
observations: [y]
transition: [[0]]
shock_cov: [0]
observation: {y: 7 + x}
measurement_cov: [0]
measurement_models: {y: {family: tobit, lower: null, interval_columns: [lo, hi]}}
initial: {mean: [0], cov: [0]}
`

func TestIntervalsStayIntervals(t *testing.T) {
	m, none := modeltest.Parse(t, income), math.NaN()
	for rows, want := range map[string][][3]float64{
		"0,,,0\n1,,0,5\n2,,5,10\n3,1.5,,\n":      {{none, 5, 10}, {none, 5, 10}, {none, 5, 10}, {7, none, none}}, // brackets
		"0,,,0\n1,,0,5\n2,,,\n3,,5,\n":           {{none, 5, none}, {none, 5, none}, {none, none, none}, {none, 5, none}},
		"0,,1,3\n1,,2,12\n2,,,4\n3,,8,\n4,,9,13": {{none, 5, 7}, {none, 2, 12}, {none, 4, none}, {none, none, 8}, {none, 5, 9}}, // overlapping
	} {
		design := modeltest.Read(t, m, "period,y,lo,hi\n"+rows, panel.Options{}).Replicate(1)
		drawn, err := simulate.New(m, kernel.Best()).Run(design, simulate.Scenario{KeepMissing: true})
		modeltest.Check(t, err)
		e := m.Steps[0].Equations[0]
		for step, row := range want {
			for k, column := range []int{e.Column, e.Extra[0], e.Extra[1]} {
				if got := drawn.Value(column, 0, step); got != row[k] && !(math.IsNaN(got) && math.IsNaN(row[k])) {
					t.Errorf("%q: column %d of step %d is %v, want %v", rows, k, step, got, row[k])
				}
			}
		}
	}
}

func TestAVarianceFollowsTheState(t *testing.T) {
	m := modeltest.Parse(t, "states: [h]\nobservations: [y]\ntransition: [[0]]\nshock_cov: [4]\nobservation: {y: 1}\nmeasurement_cov: [exp(h)]\ninitial: stationary")
	const steps = 4000
	drawn, err := simulate.New(m, kernel.Best()).Run(m.NewDesign(1, steps), simulate.Scenario{Seed: 1})
	modeltest.Check(t, err)
	variance := 0.0
	for step := range steps {
		e := drawn.Value(m.Steps[0].Equations[0].Column, 0, step) - 1
		variance += e * e / math.Exp(drawn.State(0, step)[0]) / steps
	}
	if math.Abs(variance-1) > 0.08 {
		t.Errorf("the standardised noise has the variance %v", variance)
	}
}
