package likelihood

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"pgregory.net/rapid"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "25")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

var allFunctions = append(factor.FunctionNames(), modeltest.UserFormula)

func drawFactorCase(t *rapid.T, functions []string, people int) (*model.Model, []float64, *panel.Panel) {
	r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	periods := 2 + r.IntN(3)
	m := modeltest.RandomFactorModel(t, r, 1+r.IntN(3), periods, functions)
	values := modeltest.RandomValues(r, m)
	return m, values, modeltest.Simulate(t, m, values, people, periods, 1).Blank(m, 0.8*r.Float64(), r).Panel(t, m)
}

func near(t modeltest.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// denseDensity writes all of a person's measurements as a mean plus a map of
// standard normals, and evaluates their joint density without any filter.
func denseDensity(n *model.Numeric, series int) float64 {
	states, columns := len(n.States), 0
	for _, step := range n.Steps {
		columns += states + len(step.Equations)
	}
	var logs []float64
	for k := range n.Components {
		weight, x, root := n.Start(series, k)
		loads := mat.NewDense(states, columns, nil)
		var y, means, rows []float64
		for t, at := 0, 0; t <= int(n.Panel.Last[series]); t++ {
			if t > 0 {
				loads.Mul(n.TransitionJacobian(series, t, x), mat.DenseCopyOf(loads))
				x, root = n.Transition(series, t, x), n.ShockRoot(series, t)
			}
			loads.Slice(0, states, at, at+states).(*mat.Dense).Copy(root.T())
			at += states
			var seen mat.Dense
			seen.Mul(n.ObservationJacobian(series, t, x), loads)
			for j, mean := range n.Observation(series, t, x) {
				seen.Set(j, at, n.NoiseRoot(series, t).At(j, j))
				if value := n.Panel.Value(n.Step(t).Equations[j].Column, series, t); !math.IsNaN(value) {
					y, means, rows = append(y, value), append(means, mean), append(rows, seen.RawRowView(j)...)
				}
				at++
			}
		}
		if len(y) == 0 {
			return 0
		}
		var covariance mat.SymDense
		covariance.SymOuterK(1, mat.NewDense(len(y), columns, rows))
		normal, _ := distmv.NewNormal(means, &covariance, nil)
		logs = append(logs, math.Log(weight)+normal.LogProb(y))
	}
	return floats.LogSumExp(logs)
}

func checkDense(t modeltest.T, m *model.Model, panel *panel.Panel, values []float64) {
	l := ByFilter(m, panel, modeltest.Machine())
	l.Evaluate(values, nil)
	tracked, _, err := filter.NewTracker(filter.NewSquareRoot(m, panel, values, kernel.Best(), filter.Request{}), m, panel).Logliks()
	modeltest.Check(t, err)
	n := m.Numeric(panel, values, kernel.Best())
	for series, got := range l.BySeries() {
		want := denseDensity(n, series)
		near(t, "the log-likelihood", got, want, 1e-10)
		near(t, "the tracked log-likelihood", tracked[series], want, 1e-10)
	}
}

func TestLinearLikelihoodIsTheDenseGaussianDensity(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		if m, values, panel := drawFactorCase(t, []string{"linear", "constant"}, 12); !factor.Of(m).IsAnchored() {
			checkDense(t, m, panel, values)
		}
	})
}

const smallModel = `
periods: 3
factors:
  a: {measurements: [p, q], transition_function: linear}
  b: {measurements: [q, r], transition_function: constant}
`

func TestLinearLikelihoodUnderEveryMissingPattern(t *testing.T) {
	m := modeltest.Parse(t, smallModel)
	values := modeltest.RandomValues(rand.New(rand.NewPCG(1, 1)), m)
	table := modeltest.Simulate(t, m, values, 1<<9, 3, 1)
	for j, name := range []string{"p", "q", "r"} {
		table.Change(name, func(row int, x float64) float64 {
			if row/3>>(3*(row%3)+j)&1 == 1 {
				return math.NaN()
			}
			return x
		})
	}
	checkDense(t, m, table.Panel(t, m), values)
}

func TestExactAndNearlyExactMeasuresCostNoDigits(t *testing.T) {
	m := modeltest.Parse(t, "periods: 3\nfactors: {a: {measurements: [p, q, r], transition_function: linear}}")
	r := rand.New(rand.NewPCG(2, 1))
	values := modeltest.RandomValues(r, m)
	panel := modeltest.Simulate(t, m, values, 30, 3, 1).Blank(m, 0.2, r).Panel(t, m)
	for _, sd := range []float64{1e-5, 1e-7, 1e-9, 1e-14, 1e-200, 0} {
		values[modeltest.Row(t, m, "meas_sds,1,q,-")] = sd
		checkDense(t, m, panel, values)
	}
}

func checkGradient(t modeltest.T, l Likelihood, values []float64) {
	t.Helper()
	gradient := make([]float64, len(values))
	l.Evaluate(values, gradient)
	for i, row := range l.Model().Params.Rows {
		h, moved := 1e-5*(math.Abs(values[i])+0.01), slices.Clone(values)
		moved[i] += h
		above := l.Evaluate(moved, nil)
		moved[i] -= 2 * h
		near(t, "the derivative by "+row.String(), gradient[i], (above-l.Evaluate(moved, nil))/(2*h), 2e-5)
	}
}

func TestGradientAgreesWithCentralDifferences(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, values, panel := drawFactorCase(t, allFunctions, 11)
		checkGradient(t, OverAllRows(m, panel, modeltest.Machine()), values)
	})
}

func scoresOf(scores func(ScoreRequest), values []float64) (sums []float64, bySeries map[int32][]float64) {
	request := ScoreRequest{Values: values, Scale: func(int) float64 { return 1 }}
	for row := range values {
		request.Directions = append(request.Directions, params.Direction{{Row: row, Slope: 1}})
	}
	sums, bySeries = make([]float64, len(values)), map[int32][]float64{}
	request.Visit = func(series []int32, batch []float64) {
		for i, id := range series {
			if bySeries[id] == nil {
				bySeries[id] = make([]float64, len(values))
			}
			floats.Add(bySeries[id], batch[i*len(values):][:len(values)])
			floats.Add(sums, batch[i*len(values):][:len(values)])
		}
	}
	scores(request)
	return sums, bySeries
}

func TestScoresAreEachPersonsGradient(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, values, panel := drawFactorCase(t, allFunctions, 80)
		l := ByFilter(m, panel, modeltest.Machine())
		_, bySeries := scoresOf(l.SeriesScores, values)
		gradient := make([]float64, len(values))
		for series, scores := range bySeries {
			weights := make([]float64, panel.Series())
			weights[series] = 1
			if l.Reweighted(weights, l.Machine()).Evaluate(values, gradient); !floats.EqualApprox(scores, gradient, 1e-11) {
				t.Fatalf("series %d has the scores %v, want %v", series, scores, gradient)
			}
		}
	})
}

func TestThreadsAndBackendsChangeNoBit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, values, panel := drawFactorCase(t, allFunctions, 400)
		var want []float64
		for i, backend := range append(kernel.Available(), kernel.Best()) {
			gradient := make([]float64, len(values))
			got := append(gradient, 0)
			got[len(values)] = ByFilter(m, panel, kernel.Machine{Backend: backend, Threads: 1 + 2*i}).Evaluate(values, got[:len(values)])
			if want == nil {
				want = got
			}
			if !slices.Equal(got, want) {
				t.Fatalf("%s on %d threads differs", backend, 1+2*i)
			}
		}
	})
}

func TestCESIsSmoothThroughZeroAndDoesNotOverflow(t *testing.T) {
	m := modeltest.Parse(t, `
periods: 2
factors:
  a: {measurements: [p, q], transition_function: log_ces}
  b: {measurements: [r, s], transition_function: constant}`)
	values := modeltest.RandomValues(rand.New(rand.NewPCG(3, 1)), m)
	panel := modeltest.Simulate(t, m, values, 20, 2, 1).Panel(t, m)
	phi, weight := modeltest.Row(t, m, "transition,0,a,phi"), values[modeltest.Row(t, m, "transition,0,a,a")]
	for _, values[phi] = range []float64{0, 1e-300, -1e-13, 1e-8} {
		checkGradient(t, ByFilter(m, panel, modeltest.Machine()), values)
	}
	values[phi] = 2
	got := m.Numeric(panel, values, kernel.Best()).Transition(0, 1, []float64{5000, -3000})[0]
	near(t, "the CES of distant inputs", got, 5000+math.Log(weight)/2, 1e-14)
}

func TestPeopleWhoLeaveCannotOverflow(t *testing.T) {
	m := modeltest.Parse(t, `
periods: 12
factors:
  a: {measurements: [p], transition_function: {formula: a^4}}
constraints: [{fix: {category: [loadings, meas_sds, shock_sds, initial_cholcovs]}, value: 0.1}]`)
	data := "id,period,p\n1,0,50\n"
	for _, period := range strings.Fields("0 1 2 3 4 5 6 7 8 9 10 11") {
		data += "2," + period + ",0.01\n"
	}
	values := m.Params.Defaults()
	for i := range values {
		if math.IsNaN(values[i]) {
			values[i] = 0
		}
	}
	checkGradient(t, ByFilter(m, modeltest.Read(t, m, data, panel.Options{}), modeltest.Machine()), values)
}
