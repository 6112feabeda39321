package likelihood

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
)

// seasonalModel has a level, a slope and a seasonal pattern, in so many states.
func seasonalModel(states int) string {
	names, moves := []string{"level", "slope", "s0"}, []string{"level: level + slope", "slope: slope"}
	for i := 1; len(names) < states; i++ {
		names, moves = append(names, fmt.Sprint("s", i)), append(moves, fmt.Sprintf("s%d: s%d", i, i-1))
	}
	return fmt.Sprintf(`
states: [%s]
observations: [y]
parameters: {q: {start: 0.5, lower: 0}, z: {start: 0.01, lower: 0}, w: {start: 0.2, lower: 0}, r: {start: 1, lower: 0}}
transition: {%s, s0: -%s}
observation: {y: level + s0}
shock_cov: [q, z, w%s]
measurement_cov: [r]
initial: diffuse`, strings.Join(names, ", "), strings.Join(moves, ", "), strings.Join(names[2:], " - "), strings.Repeat(", 0", states-3))
}

const twoStates = `
states: [a, b]
observations: [p, q]
parameters: {f: {start: 0.6}, g: {start: 0.3}, v: {start: 0.8}, c: {start: 0.25}, m: {start: 1.5}}
`

var systemModels = map[string]string{
	"diffuse, correlated": twoStates + `
transition: [[1, g], [0, f]]
observation: [[1, m], [f, u]]
shock_cov: [[v, c], [c, 1]]
measurement_cov: [[1, c], [c, v]]
initial: diffuse`,
	"partly diffuse, exact": twoStates + `
transition: {a: a + g * b + m * u, b: f * b}
observation: [[1, 0], [1, m]]
shock_cov: [v, c]
measurement_cov: [0, v]
initial: {diffuse: [a], mean: [0, m], cov: [0, v]}`,
	"stationary, singular": twoStates + `
transition: {a: f * a + b + m, b: -c * a}
observation: [[1, 0], [g, 1]]
shock_cov: [[v, g * v], [g * v, g^2 * v]]
measurement_cov: [0, c]
initial: stationary`,
	"diffuse beside stationary, one shock": twoStates + `
transition: {a: a + g * b, b: f * b + m}
observation: {p: a + log(1 + u^2) * c, q: g * u * b + m}
shock_matrix: [[g], [c * u]]
shock_cov: [v]
measurement_cov: [c * exp(u), v]
initial: {diffuse: [a]}`,
	"three correlated shocks": twoStates + `
transition: [[f, g], [0, c]]
observation: [[1, 0], [1, m]]
shock_matrix: [[1, 0, g], [0, 1, m]]
shock_cov: [[v, c, 0], [c, 1, 0], [0, 0, c]]
measurement_cov: [c, v]
initial: stationary`,
	"nonlinear": twoStates + `
transition: {a: f * a + sin(b), b: g * tanh(a) + c * u}
observation: {p: m * atan(a), q: exp(g * b) + a}
shock_cov: [v, c]
measurement_cov: [[1, c], [c, v]]
initial: {mean: [m, 0], cov: [[v, c], [c, 1]]}`,
	"seasonal": seasonalModel(13),
}

func TestSystemDerivatives(t *testing.T) {
	for name, text := range systemModels {
		// One long series runs along time, and many short ones side by side.
		for _, shape := range [][2]int{{1, 600}, {19, 16}} {
			t.Run(fmt.Sprint(name, shape), func(t *testing.T) {
				m := modeltest.Parse(t, text)
				values := m.Params.Defaults()
				panel := modeltest.Simulate(t, m, values, shape[0], shape[1], 1).Blank(m, 0.15, rand.New(rand.NewPCG(1, 1))).Panel(t, m)
				l, gradient := ByFilter(m, panel, modeltest.Machine()), make([]float64, len(values))
				checkGradient(t, l, values)
				loglik := l.Evaluate(values, gradient)
				_, tracked, err := filter.NewTracker(filter.NewSquareRoot(m, panel, values, kernel.Portable, filter.Request{}), m, panel).Logliks()
				modeltest.Check(t, err)
				near(t, "the tracked log-likelihood", tracked, loglik, 1e-11)
				for _, scores := range []func(ScoreRequest){l.SeriesScores, l.StepScores} {
					sums, _ := scoresOf(scores, values)
					for i := range sums {
						near(t, "a sum of scores", sums[i], gradient[i], 1e-9)
					}
				}
			})
		}
	}
}

func TestStepScoresDifferentiateEachStep(t *testing.T) {
	m := modeltest.Parse(t, systemModels["diffuse, correlated"])
	values := m.Params.Defaults()
	panel := modeltest.Simulate(t, m, values, 1, 20, 1).Panel(t, m)
	steps := func(change float64) []float64 {
		moved := m.Params.Defaults()
		moved[0] += change
		path, err := filter.NewTracker(filter.NewSquareRoot(m, panel, moved, kernel.Best(), filter.Request{}), m, panel).Track(0)
		modeltest.Check(t, err)
		return path.Loglik
	}
	const h = 1e-6
	var got []float64
	ByFilter(m, panel, modeltest.Machine()).StepScores(ScoreRequest{values, []params.Direction{params.Along([]int{0}, 1)},
		func(int) float64 { return 1 }, func(_ []int32, scores []float64) { got = append(got, scores...) }})
	above, below := steps(h), steps(-h)
	for step := range above {
		near(t, fmt.Sprint("score ", step), got[step], (above[step]-below[step])/(2*h), 1e-7)
	}
}

func TestARepeatedExactReadingAddsNothing(t *testing.T) {
	m := modeltest.Parse(t, `{states: [x], observations: [p, q], transition: [[1]], observation: [[1], [1]], shock_cov: [1],
measurement_cov: [[2, 2], [2, 2]], initial: {mean: [1], cov: [0]}}`)
	loglik := func(data string) float64 {
		return ByFilter(m, modeltest.Read(t, m, data, panel.Options{}), modeltest.Machine()).Evaluate(nil, nil)
	}
	near(t, "the log-likelihood", loglik("p,q\n0,0\n"), -0.25-0.5*math.Log(4*math.Pi), 1e-14)
	if got := loglik("p,q\n0,1\n"); !math.IsNaN(got) {
		t.Errorf("contradictory exact readings have the log-likelihood %v", got)
	}
}

func TestAMissingReadingHidesItsFormula(t *testing.T) {
	m := modeltest.Parse(t, `{states: [x], observations: [p, q], parameters: {a: {start: 1}}, transition: {x: a * x - 20},
observation: {p: x, q: log(a * x)}, shock_cov: [1], measurement_cov: [1, 1], initial: {mean: [30], cov: [1]}}`)
	panel := modeltest.Read(t, m, "p,q\n30,3.2\n10,2.5\n-10,\n-30,\n", panel.Options{})
	checkGradient(t, ByFilter(m, panel, modeltest.Machine()), m.Params.Defaults())
}

func TestAStateThatIsNeverSeenIsReported(t *testing.T) {
	m := modeltest.Parse(t, `{states: [a, b, c], observations: [y], transition: [[1, 0, 0], [0, 1, 0], [0, 0, -1]],
observation: [[0.3, 0.7, 1]], shock_cov: [1, 1, 1], measurement_cov: [1], initial: diffuse}`)
	panel := modeltest.Read(t, m, "y\n1\n2\n4\n3\n", panel.Options{})
	warnings := strings.Join(ByFilter(m, panel, modeltest.Machine()).Warnings(nil), "\n")
	if !strings.Contains(warnings, "state a:") || !strings.Contains(warnings, "state b:") || strings.Contains(warnings, "state c:") {
		t.Errorf("the warnings are %q", warnings)
	}
	path, err := filter.NewTracker(filter.NewSquareRoot(m, panel, nil, kernel.Best(), filter.Request{Smooth: true}), m, panel).Track(0)
	modeltest.Check(t, err)
	for step := range path.Steps {
		if !math.IsInf(path.States.Covariance(step, 0, 0), 1) || math.IsInf(path.States.Covariance(step, 2, 2), 1) {
			t.Errorf("step %d: a should be unknown and c known", step)
		}
	}
}

// singularModel has few shocks, little or no noise and a sparse transition, so
// that its covariances lose rank and rounding is all that is left of some pivots.
func singularModel(r *rand.Rand) string {
	n, m := []int{2, 3, 5, 8, 12, 24}[r.IntN(6)], 1+r.IntN(2)
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	start := pick("diffuse", "stationary", "known", "known")
	first := func(int) string { return pick("-1", "-1", "-f") }
	if start == "stationary" || r.IntN(2) == 0 {
		first = func(int) string { return fmt.Sprintf("%s / %d", pick("f", "-g", "0.7"), n) }
	}
	transition := list(n, func(i int) string {
		if i == 0 {
			return list(n, first)
		}
		return list(n, func(j int) string { return map[bool]string{true: "1", false: "0"}[j == i-1] })
	})
	if start == "known" {
		start = fmt.Sprintf("{mean: %s, cov: %s}", list(n, func(int) string { return "g" }), list(n, func(i int) string { return pick("v", "0", "0") }))
		start = strings.Replace(start, "cov: [0", "cov: [v", 1)
	}
	return fmt.Sprintf(`{states: %s, observations: %s, parameters: {f: {start: 0.9}, g: {start: 0.3}, v: {start: 0.8}, c: {start: 0.25}},
transition: %s, observation: %s, shock_cov: %s, measurement_cov: %s, initial: %s}`,
		list(n, func(i int) string { return fmt.Sprint("x", i) }), list(m, func(i int) string { return fmt.Sprint("y", i) }), transition,
		list(m, func(int) string {
			return list(n, func(j int) string {
				return map[bool]string{true: "1", false: pick("0", "0", "0", fmt.Sprintf("g / %d", n))}[j == 0]
			})
		}),
		list(n, func(i int) string { return map[bool]string{true: "v", false: "0"}[i == 0] }),
		list(m, func(i int) string { return map[bool]string{true: pick("0", "c"), false: "c"}[i == 0] }), start)
}

func TestGradientsWhereCovariancesAreSingular(t *testing.T) {
	seeds := []uint64{22, 46, 151, 1024} // in which rounding is hardest to tell from a pivot
	for seed := range uint64(20) {
		seeds = append(seeds, seed)
	}
	for _, seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 9))
			m := modeltest.Parse(t, singularModel(r))
			values := m.Params.Defaults()
			panel := modeltest.Simulate(t, m, values, 1, 80, 1).Blank(m, 0.1, r).Panel(t, m)
			l, gradient := ByFilter(m, panel, modeltest.Machine()), make([]float64, len(values))
			t.Logf("%.400s", m.Text)
			checkGradient(t, l, values)
			l.Evaluate(values, gradient)
			sums, _ := scoresOf(l.StepScores, values)
			for i := range sums {
				near(t, "a sum of scores", sums[i], gradient[i], 1e-6)
			}
		})
	}
}
