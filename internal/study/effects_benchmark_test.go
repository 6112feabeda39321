package study

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/simulate"
)

// BenchmarkEffects compares 20,000 rows with and without a policy, which should take a time in proportion to the series.
func BenchmarkEffects(b *testing.B) {
	for _, series := range []int{6, 100, 400} {
		var names []string
		for j := range series {
			names = append(names, fmt.Sprint("y", j))
		}
		m := modeltest.Parse(b, fmt.Sprintf(`{states: [x], observations: [%s], parameters: {v: {start: 1}}, transition: [[0.7]], observation: [%s],
shock_cov: [1], measurement_cov: [%s], initial: stationary}`, strings.Join(names, ","), strings.Repeat("[1],", series), strings.Repeat("v,", series)))
		policy := Policy{Design: &simulate.Design{Model: m, Series: 200, Steps: 100}, Values: m.Params.Defaults(), Backend: kernel.Best(),
			Interventions: []simulate.Intervention{{Name: "x", Amount: 1, Below: 1}}}
		b.Run(fmt.Sprint(series, " series"), func(b *testing.B) {
			for b.Loop() {
				_, err := NewEffects(policy, Options{Seed: 1})
				modeltest.Check(b, err)
			}
		})
	}
}
