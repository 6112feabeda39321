package optimize

import (
	"context"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/optimize/start"
)

// Refit maximises a reweighted likelihood from an earlier result and its
// whitening, and returns the values and whether they converged.
func Refit(ctx context.Context, l *filter.Likelihood, from *Result, maxIterations int) (values []float64, ok bool) {
	const tolerance, warmIterations = 1e-5, 100
	values = slices.Clone(from.Values)
	warm := from.warm != nil && !slices.Contains(from.Status, AtBound)
	if !warm {
		given, err := start.Candidates(l, values)
		if err != nil {
			return values, false
		}
		values = given[0]
	}
	s := newObjective(l).newSearch(ctx, values, maxIterations)
	if !model.IsFinite(s.loglik) {
		return values, false
	}
	if warm {
		s.climb(from.warm, min(warmIterations, maxIterations), tolerance)
		if s.gain < tolerance && from.warm.clearOfBounds(s.values) {
			return s.values, true
		}
	}
	s.run(tolerance, maxIterations)
	return s.values, s.stop == converged && len(s.metric.flat) == 0
}

// clearOfBounds reports whether no value has come close to its bound, where this metric would misjudge it.
func (m *metric) clearOfBounds(values []float64) bool {
	return !slices.ContainsFunc(m.coordinates, func(x coordinate) bool {
		value := values[x.class]
		return math.Abs(value-nearerBound(m.params.Rows[x.class], value)) < 0.2*math.Abs(x.distance)
	})
}
