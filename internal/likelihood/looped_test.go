package likelihood

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
)

// inLoops returns the likelihood as if the model were large.
func inLoops(m *model.Model, data *panel.Panel) Likelihood {
	l := ByFilter(m, data, modeltest.Machine()).(*filtered)
	l.large = true
	return l
}

func stepScores(l Likelihood, values []float64) (all []float64) {
	request := ScoreRequest{Values: values, Scale: func(int) float64 { return 1 }, Visit: func(_ []int32, scores []float64) { all = append(all, scores...) }}
	for row := range values {
		request.Directions = append(request.Directions, params.Along([]int{row}, 1))
	}
	l.StepScores(request)
	return all
}

func checkEnginesAgree(t *testing.T, m *model.Model, series, steps int, tolerance float64) {
	values := m.Params.Defaults()
	data := modeltest.Simulate(t, m, values, series, steps, 1).Blank(m, 0.15, rand.New(rand.NewPCG(1, 1))).Panel(t, m)
	loops, traced := inLoops(m, data), ByFilter(m, data, modeltest.Machine())
	got, want := make([]float64, len(values)), make([]float64, len(values))
	near(t, "the log-likelihood", loops.Evaluate(values, got), traced.Evaluate(values, want), tolerance)
	sums, _ := scoresOf(loops.SeriesScores, values)
	for i, row := range m.Params.Rows {
		near(t, "the derivative by "+row.Name1, got[i], want[i], tolerance)
		near(t, "the series' scores for "+row.Name1, sums[i], want[i], tolerance)
	}
	got, want = stepScores(loops, values), stepScores(traced, values)
	// While some states are diffuse, only the sum of the steps' parts has a meaning.
	gotSums, wantSums := make([]float64, len(values)), make([]float64, len(values))
	for i := range want {
		row, step := i%len(values), i/len(values)
		gotSums[row], wantSums[row] = gotSums[row]+got[i], wantSums[row]+want[i]
		if m.Diffuse == nil || step >= 3 && step < steps-10 {
			near(t, fmt.Sprint("the scores up to step ", step), gotSums[row], wantSums[row], 100*tolerance)
		}
	}
}

func TestLoopsAgreeWithCompiledCode(t *testing.T) {
	for name, text := range systemModels {
		if m := modeltest.Parse(t, text); m.IsLinear() {
			t.Run(name, func(t *testing.T) { checkEnginesAgree(t, m, 2, 40, 1e-8) })
		}
	}
	for seed := range uint64(12) {
		if m := modeltest.Parse(t, singularModel(rand.New(rand.NewPCG(seed, 9)))); len(m.States) < 20 && m.Diffuse == nil {
			t.Run(fmt.Sprint("singular ", seed), func(t *testing.T) { checkEnginesAgree(t, m, 1, 40, 1e-6) })
		}
	}
}

// harmonics is a level and yearly waves on daily data, without shocks: a regression on sines and cosines.
func harmonics(waves int) string {
	states, moves, mean := "level", "level: level", "level"
	for k := 1; k <= waves; k++ {
		angle := fmt.Sprintf("(2 * pi * %d / year)", k)
		states, mean = states+fmt.Sprintf(", c%d, s%[1]d", k), mean+fmt.Sprint(" + c", k)
		moves += fmt.Sprintf(", c%d: cos%s * c%[1]d + sin%[2]s * s%[1]d, s%[1]d: cos%[2]s * s%[1]d - sin%[2]s * c%[1]d", k, angle)
	}
	return fmt.Sprintf(`{states: [%s], observations: [y], parameters: {r: {start: 2, lower: 0}, q: {start: 0, lower: 0}, year: {start: 365.25}},
transition: {%s}, observation: {y: %s}, shock_cov: [q%s], measurement_cov: [r], initial: diffuse}`, states, moves, mean, strings.Repeat(", 0", 2*waves))
}

// checkRegression compares a model of constant coefficients with least squares on the design X, whose
// columns the model has multiplied by the units: −½(n ln 2πr + RSS/r + ln det XᵀX/r).
func checkRegression(t *testing.T, m *model.Model, table string, x *mat.Dense, y, units []float64, noise float64) Likelihood {
	n, k := x.Dims()
	var qr mat.QR
	var beta, residual mat.VecDense
	var gram, inverse mat.Dense
	qr.Factorize(x)
	modeltest.Check(t, qr.SolveVecTo(&beta, false, mat.NewVecDense(n, y)))
	residual.MulVec(x, &beta)
	residual.SubVec(&residual, mat.NewVecDense(n, y))
	gram.Mul(x.T(), x)
	modeltest.Check(t, inverse.Inverse(&gram))
	want, _ := mat.LogDet(&gram)
	for _, unit := range units {
		want += math.Log(unit * unit / noise)
	}
	want = -(want + float64(n)*math.Log(2*math.Pi*noise) + mat.Dot(&residual, &residual)/noise) / 2

	data, values := modeltest.Read(t, m, table, panel.Options{}), m.Params.Defaults()
	l, gradient := ByFilter(m, data, modeltest.Machine()), make([]float64, len(values))
	near(t, "the log-likelihood", l.Evaluate(values, gradient), want, 1e-9)
	near(t, "the derivative by the noise", gradient[0], (mat.Dot(&residual, &residual)/noise-float64(n-k))/(2*noise), 1e-7)
	sums, _ := scoresOf(l.StepScores, values)
	near(t, "the sum of the steps' scores", sums[0], gradient[0], 1e-7)
	for _, smooth := range []bool{true, false} {
		path, err := filter.NewTracker(filter.NewSquareRoot(m, data, values, kernel.Best(), filter.Request{Smooth: smooth}), m, data).Track(0)
		modeltest.Check(t, err)
		near(t, "the tracked log-likelihood", floats.Sum(path.Loglik), want, 1e-9)
		step, constant := n-1, 1 // waves turn, so only the first state is as it began
		if smooth {
			step, constant = 0, k
		}
		for i := range constant {
			mean, sd := path.States.Known(step, i)
			near(t, "a coefficient", mean*units[i], beta.AtVec(i), 1e-8)
			near(t, "its standard deviation", sd*units[i], math.Sqrt(noise*inverse.At(i, i)), 1e-8)
		}
	}
	return l
}

func TestDiffuseStartOnNearlyCollinearRows(t *testing.T) {
	for _, waves := range []int{1, 3, 6} {
		const days = 400
		m, r := modeltest.Parse(t, harmonics(waves)), rand.New(rand.NewPCG(5, 1))
		x, y, table := mat.NewDense(days, 1+2*waves, nil), make([]float64, days), "y\n"
		for day := range days {
			x.Set(day, 0, 1)
			for k := 1; k <= waves; k++ {
				sin, cos := math.Sincos(2 * math.Pi * float64(k*day) / 365.25)
				x.Set(day, 2*k-1, cos)
				x.Set(day, 2*k, sin)
			}
			y[day] = 12 + 4*x.At(day, 2) + r.NormFloat64()
			table += fmt.Sprintln(y[day])
		}
		l := checkRegression(t, m, table, x, y, slices.Repeat([]float64{1}, 1+2*waves), 2)
		checkGradient(t, l, []float64{2, 0.01, 365.25})
	}
}

func TestDiffuseStartInAnyUnits(t *testing.T) {
	m := modeltest.Parse(t, `{states: [a, b, c], observations: [y], parameters: {r: {start: 2}}, transition: {a: a, b: b, c: c},
observation: {y: a + b * u + c * v}, shock_cov: [0, 0, 0], measurement_cov: [r], initial: diffuse}`)
	for _, units := range [][]float64{{1, 1, 1}, {1, 3e13, 1}, {1, 1e-15, 1e15}, {1, 1e40, 1e-40}} {
		for name, late := range map[string]func(row float64) float64{
			"a dummy": func(row float64) float64 { return math.Floor(row / 20) },
			"a ramp":  func(row float64) float64 { return 1 / (1 + math.Exp(3*(20-row))) },
		} {
			t.Run(fmt.Sprint(name, units), func(t *testing.T) {
				r, x, y, table := rand.New(rand.NewPCG(6, 1)), mat.NewDense(30, 3, nil), make([]float64, 30), "y,u,v\n"
				for i := range y {
					x.SetRow(i, []float64{1, 2 + r.Float64(), late(float64(i))})
					y[i] = 5 - x.At(i, 1) + x.At(i, 2) + r.NormFloat64()
					table += fmt.Sprintf("%v,%v,%v\n", y[i], x.At(i, 1)*units[1], x.At(i, 2)*units[2])
				}
				checkRegression(t, m, table, x, y, units, 2)
			})
		}
	}
}

func TestAnExactMeasureOfADiffuseStateIsAConstraint(t *testing.T) {
	m := modeltest.Parse(t, `{states: [x], observations: [y], parameters: {q: {start: 2}, r: {start: 0}}, transition: [[1]], observation: [[1]],
shock_cov: [q], measurement_cov: [r], initial: diffuse}`)
	gradient := make([]float64, 2)
	// The differences 3 and −1 are normal with the variance q + 2r and the covariance −r.
	loglik := inLoops(m, modeltest.Read(t, m, "y\n1\n4\n3\n", panel.Options{})).Evaluate([]float64{2, 0}, gradient)
	near(t, "the log-likelihood", loglik, -1.5*math.Log(2*math.Pi)-math.Log(2)-2.5, 1e-13)
	near(t, "the derivative by q", gradient[0], 0.75, 1e-12)
	near(t, "the derivative by r", gradient[1], 2.25, 1e-12)
}

func TestAWaveOfPeriodTwoHasOneState(t *testing.T) {
	m := modeltest.Parse(t, `{states: [c, s], observations: [y], transition: {c: cos(pi) * c + sin(pi) * s, s: cos(pi) * s - sin(pi) * c},
observation: {y: c}, shock_cov: [0, 0], measurement_cov: [1], initial: diffuse}`)
	l := ByFilter(m, modeltest.Read(t, m, "y\n1\n-3\n", panel.Options{}), modeltest.Machine())
	near(t, "the log-likelihood", l.Evaluate(nil, nil), -math.Log(2*math.Pi)-1-math.Log(2)/2, 1e-13)
	if warnings := l.Warnings(nil); len(warnings) != 1 || !strings.Contains(warnings[0], "state s:") {
		t.Errorf("the warnings are %q", warnings)
	}
}

func TestEmptyFirstRowsEarnAWarningOnlyIfTheyBias(t *testing.T) {
	for transition, biased := range map[string]bool{"[[f, 0], [0, 1]]": true, "[[1, f], [0, 1]]": false, "[[cos(f), sin(f)], [-sin(f), cos(f)]]": false} {
		m := modeltest.Parse(t, `{states: [a, b], observations: [p, q], parameters: {f: {start: 0.5}}, transition: `+transition+`,
observation: [[1, 0], [0, 1]], shock_cov: [1, 1], measurement_cov: [1, 1], initial: diffuse}`)
		for first, empty := range map[string]bool{",": true, ",1": true, "1,": false} {
			data := modeltest.Read(t, m, "period,p,q\n0,"+first+"\n1,2,1\n2,1,3\n", panel.Options{})
			if warnings := ByFilter(m, data, modeltest.Machine()).Warnings([]float64{0.5}); (warnings != nil) != (biased && empty) {
				t.Errorf("%s with the first row %q has the warnings %q", transition, first, warnings)
			}
		}
	}
}

func TestAHundredDenseStatesAndFiveHundredMeasures(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 1))
	m := modeltest.Parse(t, denseModel(r, 100, 500, "stationary"))
	values := m.Params.Defaults()
	checkGradient(t, ByFilter(m, modeltest.Simulate(t, m, values, 1, 2, 1).Panel(t, m), modeltest.Machine()), values)
}

func list(count int, item func(i int) string) string {
	items := make([]string, count)
	for i := range items {
		items[i] = item(i)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func denseModel(r *rand.Rand, n, m int, start string) string {
	random := func(rows int, diagonal string) string {
		return list(rows, func(i int) string {
			return list(n, func(j int) string {
				if i == j {
					return diagonal
				}
				return fmt.Sprintf("%.3f", 0.02*r.NormFloat64())
			})
		})
	}
	return fmt.Sprintf(`{states: %s, observations: %s, parameters: {f: {start: 0.3}, v: {start: 0.8}},
transition: %s, observation: %s, shock_cov: %s, measurement_cov: %s, initial: %s}`,
		list(n, func(i int) string { return fmt.Sprint("x", i) }), list(m, func(i int) string { return fmt.Sprint("y", i) }),
		random(n, "f"), random(m, "1"), list(n, func(int) string { return "v" }), list(m, func(int) string { return "1" }), start)
}
