package exact

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

// sample is a model with values, and data from them with gaps.
type sample struct {
	*testing.T
	model  *model.Model
	values []float64
	table  *modeltest.Table
	data   *panel.Panel
}

// newSample gives a free row the value of the longest key that its own contains, or else its declared start.
func newSample(t *testing.T, text string, series, steps int, set map[string]float64) sample {
	t.Helper()
	m := modeltest.Parse(t, text)
	s := sample{T: t, model: m, values: m.Params.Defaults()}
	for i, row := range m.Params.Rows {
		longest := -1
		for key, value := range set {
			if !row.Fixed && strings.Contains(row.String(), key) && len(key) > longest {
				s.values[i], longest = value, len(key)
			}
		}
	}
	s.table = modeltest.Simulate(t, m, s.values, series, steps, 1).Blank(m, 0.15, rand.New(rand.NewPCG(2, 2)))
	s.data = s.table.Panel(t, m)
	return s
}

func (s sample) on(machine kernel.Machine, draws int, seed uint64) *Likelihood {
	s.Helper()
	l, err := New(s.model, s.data, machine, Options{Draws: draws, Seed: seed})
	modeltest.Check(s, err)
	return l
}

func (s sample) exact(draws int) *Likelihood { return s.on(modeltest.Machine(), draws, 1) }

func (s sample) near(what string, got, want, tolerance float64) {
	s.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		s.Errorf("%s is %.10g, want %.10g within %.2g", what, got, want, tolerance)
	}
}

func normalDensity(x, mean, sd float64) float64 {
	return math.Exp(-(x-mean)*(x-mean)/(2*sd*sd)) / (sd * math.Sqrt(2*math.Pi))
}

// chainOnGrid is a model of one state, written without kfest.
type chainOnGrid struct {
	first func(x float64) float64
	move  func(from, to float64) float64
	seen  func(series, t int, x float64) float64
}

// integrate is the forward and backward recursion on a grid. It returns a series' log-likelihood, and its posterior means and standard deviations.
func (c chainOnGrid) integrate(series, steps int) (loglik float64, means, sds []float64) {
	const points, reach = 241, 9.0
	width, x := 2*reach/(points-1), make([]float64, points)
	for i := range x {
		x[i] = float64(i)*width - reach
	}
	forward := make([][]float64, steps)
	for t := range forward {
		forward[t] = make([]float64, points)
		total := 0.0
		for i := range x {
			prior := 0.0
			if t == 0 {
				prior = c.first(x[i])
			}
			for j := 0; t > 0 && j < points; j++ {
				prior += forward[t-1][j] * c.move(x[j], x[i])
			}
			forward[t][i] = prior * width * c.seen(series, t, x[i])
			total += forward[t][i]
		}
		for i := range x {
			forward[t][i] /= total
		}
		loglik += math.Log(total)
	}
	means, sds = make([]float64, steps), make([]float64, steps)
	backward := make([]float64, points)
	for i := range backward {
		backward[i] = 1
	}
	for t := steps - 1; t >= 0; t-- {
		var sum, first, second float64
		earlier := make([]float64, points)
		for i := range x {
			p := forward[t][i] * backward[i]
			sum, first, second = sum+p, first+p*x[i], second+p*x[i]*x[i]
			for j, weight := 0, backward[i]*c.seen(series, t, x[i]); t > 0 && j < points; j++ {
				earlier[j] += c.move(x[j], x[i]) * weight
			}
		}
		means[t], sds[t], backward = first/sum, math.Sqrt(second/sum-first*first/sum/sum), earlier
	}
	return loglik, means, sds
}

// orOne applies a density to a column's value, unless that is missing.
func (s sample) orOne(name string, series, t int, density func(y float64) float64) float64 {
	for c, column := range s.model.Columns {
		if y := s.data.Value(c, series, t); column.Name == name && !math.IsNaN(y) {
			return density(y)
		}
	}
	return 1
}
