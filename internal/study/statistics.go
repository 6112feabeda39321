package study

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/numbers"
)

// moments accumulates a weighted mean and variance by West's recursion, which is
// exact for a constant. The conversions keep processors from fusing operations,
// so that a folder merges to the same digits everywhere.
type moments struct {
	count                  int
	weight, squaredWeights float64
	centre, squares        float64
}

func (m *moments) add(x, weight float64) {
	m.count++
	m.weight += weight
	m.squaredWeights += float64(weight * weight)
	step := x - m.centre
	m.centre += float64(step * (weight / m.weight))
	m.squares += float64(weight * step * (x - m.centre))
}

// momentsOf leaves out what is not finite.
func momentsOf(sample []float64) (m moments) {
	for _, x := range sample {
		if numbers.IsFinite(x) {
			m.add(x, 1)
		}
	}
	return m
}

func (m moments) mean() float64 {
	if m.count == 0 {
		return math.NaN()
	}
	return m.centre
}

// sd is NaN for fewer than two numbers.
func (m moments) sd() float64 {
	if m.count < 2 {
		return math.NaN()
	}
	return math.Sqrt(m.squares / (m.weight - m.squaredWeights/m.weight))
}

// errorOfMean is sd/√n, with Kish's effective n.
func (m moments) errorOfMean() float64 { return m.sd() * math.Sqrt(m.squaredWeights) / m.weight }

func square(x float64) float64 { return x * x }

// spread returns the standard deviation and the central 95% of a sample's finite numbers.
func spread(sample []float64) (sd, lower, upper float64) {
	sorted := slices.DeleteFunc(slices.Clone(sample), func(x float64) bool { return !numbers.IsFinite(x) })
	if len(sorted) < 2 {
		return math.NaN(), math.NaN(), math.NaN()
	}
	slices.Sort(sorted)
	return momentsOf(sample).sd(), numbers.Sample(sorted).Quantile(0.025, numbers.Interpolated), numbers.Sample(sorted).Quantile(0.975, numbers.Interpolated)
}

func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}
