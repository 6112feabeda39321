package filter

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// sigmaPoints are the mean, and then the mean ± √(N + κ) times each row of the upper root.
type sigmaPoints struct {
	points [][]float64
	kappa  float64
}

// newSigmaPoints takes a state that is still diffuse to be known.
func newSigmaPoints(mean []float64, covariance func(i, j int) float64, kappa float64) sigmaPoints {
	const rounding = 1e-14
	n, s := len(mean), sigmaPoints{[][]float64{mean}, kappa}
	lower := numbers.Cholesky(n, covariance, func(i int, square float64) float64 {
		if !(square > rounding*covariance(i, i)) {
			return 0
		}
		return square
	})
	for i := range n {
		for _, sign := range []float64{1, -1} {
			x := slices.Clone(mean)
			for j := i; j < n; j++ {
				x[j] += sign * math.Sqrt(float64(n)+kappa) * lower[j][i]
			}
			s.points = append(s.points, x)
		}
	}
	return s
}

// through returns the weighted mean and covariance of the points' images.
func (s sigmaPoints) through(f func(x []float64) []float64) (mean []float64, covariance func(i, j int) float64) {
	total := float64(len(s.points)/2) + s.kappa
	weights := slices.Repeat([]float64{0.5 / total}, len(s.points))
	weights[0] = s.kappa / total
	images := make([][]float64, len(s.points))
	for k, x := range s.points {
		if images[k] = f(x); k == 0 {
			mean = make([]float64, len(images[0]))
		}
		floats.AddScaled(mean, weights[k], images[k])
	}
	return mean, func(i, j int) (sum float64) {
		for k, y := range images {
			sum += weights[k] * (y[i] - mean[i]) * (y[j] - mean[j])
		}
		return sum
	}
}

// Fault names the formula, and the row, at which the filter of a series first fails. It is nil if no formula is to blame.
func Fault(n *model.Numeric, series int) error {
	method, path := NewSquareRoot(n.Model, n.Panel, n.Values, n.Backend(), Request{Covariances: true}), new(Path)
	for c := range n.Components {
		path.Reset(int(n.Panel.Last[series])+1, len(n.States), 0, method.Request())
		_ = method.Run(series, c, path) // a failed start leaves the first step unknown
		for t := range path.Steps {
			variances := 0.0
			for i := range n.States {
				variances += path.States.Covariance(t, i, i)
			}
			if !numbers.IsFinite(path.Loglik[t]) || !numbers.AllFinite(path.States.Mean(t)) || math.IsNaN(variances) {
				return faultAt(n, path, series, c, t)
			}
		}
	}
	return nil
}

// faultAt tries the formulas that lead into step t, and then those of its measurements.
func faultAt(n *model.Numeric, path *Path, series, component, t int) error {
	var terms []model.Term
	for _, transition := range n.Step(t).Transitions {
		terms = slices.Concat(terms, transition.Means, transition.Shock.Terms())
	}
	before := sigmaPoints{points: [][]float64{make([]float64, len(n.States))}}
	switch first := n.Components[component]; {
	case t > 0:
		before = newSigmaPoints(path.States.Mean(t-1), func(i, j int) float64 { return path.States.Covariance(t-1, i, j) }, n.Kappa)
	case n.Stationary:
		terms = slices.Concat(n.StationaryTransition().Means, n.StationaryTransition().Shock.Terms())
	default:
		terms = slices.Concat(first.Mean, first.Spread.Terms())
	}
	if err := n.Fault(terms, series, t, before.points); err != nil || n.Grid {
		return err
	}
	_, mean, root := n.Start(series, component)
	spread := func(int, int) float64 { return 0 }
	if t > 0 {
		mean, spread = before.through(func(x []float64) []float64 { return n.Transition(series, t, x) })
		root = n.ShockRoot(series, t)
	}
	predicted := newSigmaPoints(mean, func(i, j int) float64 { return spread(i, j) + mat.Dot(root.ColView(i), root.ColView(j)) }, n.Kappa)
	if !numbers.AllFinite(mean) {
		return nil
	}
	return n.Fault(n.ObservedTerms(series, t), series, t, predicted.points)
}
