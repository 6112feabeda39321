package likelihood_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
)

// nowcast simulates thirty years of monthly series, each of two common factors and its own first-order
// autoregression, without measurement noise. Half of the series start late, and the last months are ragged.
func nowcast(b *testing.B, series int) (*model.Model, *panel.Panel) {
	const months = 360
	r := rand.New(rand.NewPCG(1, 1))
	states, shocks := []string{"f", "g"}, []string{"1", "1"}
	moves, rows := []string{"f: ff * f + fg * g", "g: gf * f + gg * g"}, []string{"ff: {}", "fg: {}", "gf: {}", "gg: {}"}
	values := []float64{0.7, 0.1, -0.1, 0.5}
	var names, means []string
	for i := range series {
		names, states, shocks = append(names, fmt.Sprint("y", i)), append(states, fmt.Sprint("u", i)), append(shocks, fmt.Sprint("v", i))
		moves, means = append(moves, fmt.Sprintf("u%d: r%[1]d * u%[1]d", i)), append(means, fmt.Sprintf("y%d: u%[1]d + a%[1]d * f", i))
		rows, values = append(rows, fmt.Sprintf("r%d: {}, v%[1]d: {lower: 0}, a%[1]d: {}", i)), append(values, r.Float64()-0.4, 0.3+r.Float64(), 0.2+0.6*r.Float64())
		if i > 0 { // the first series fixes the factors' rotation
			means[i], rows, values = means[i]+fmt.Sprintf(" + b%d * g", i), append(rows, fmt.Sprintf("b%d: {}", i)), append(values, 0.5*r.NormFloat64())
		}
	}
	join := func(items []string) string { return strings.Join(items, ", ") }
	m := modeltest.Parse(b, fmt.Sprintf(`{states: [%s], observations: [%s], parameters: {%s}, transition: {%s}, observation: {%s},
shock_cov: [%s], measurement_cov: [0%s], initial: stationary}`,
		join(states), join(names), join(rows), join(moves), join(means), join(shocks), strings.Repeat(", 0", series-1)))
	table := modeltest.Simulate(b, m, values, 1, months, 1)
	for i, name := range names {
		first, end := i%2*r.IntN(months/2), months-r.IntN(3)
		table.Change(name, func(row int, y float64) float64 {
			if row < first || row >= end {
				return math.NaN()
			}
			return y
		})
	}
	return m, table.Panel(b, m)
}

// BenchmarkNowcast is a whole fit from the default start, with errors from the scores' outer product.
func BenchmarkNowcast(b *testing.B) {
	for _, series := range []int{39, 92} {
		b.Run(fmt.Sprint(series, " series"), func(b *testing.B) {
			m, data := nowcast(b, series)
			for b.Loop() {
				options := inference.Options{Options: optimize.Options{MaxIterations: optimize.DefaultIterations}, Errors: inference.OPG}
				result, err := inference.Fit(context.Background(), likelihood.ByFilter(m, data, modeltest.Machine()), options)
				if modeltest.Check(b, err); !result.Converged {
					b.Fatal(result.Stop)
				}
			}
		})
	}
}

// BenchmarkWeeklySeasonal is a gradient for 1,000 weeks of a level, a slope and a seasonal pattern, in 52 diffuse states.
func BenchmarkWeeklySeasonal(b *testing.B) {
	m := modeltest.Parse(b, likelihood.SeasonalModel(52))
	values := m.Params.Defaults()
	l, gradient := likelihood.ByFilter(m, modeltest.Simulate(b, m, values, 1, 1000, 1).Panel(b, m), modeltest.Machine()), make([]float64, len(values))
	for b.Loop() {
		l.Evaluate(values, gradient)
	}
}
