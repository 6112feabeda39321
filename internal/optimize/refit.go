package optimize

import (
	"context"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize/start"
)

// Refit maximises a reweighted likelihood from a maximum, and with its whitening.
// It returns the values, whether they converged and whether they are identified.
func Refit(ctx context.Context, l likelihood.Likelihood, from *Maximum, maxIterations int) (values []float64, done, identified bool) {
	const tolerance, warmIterations = 1e-5, 100
	first := from.search
	if first.origin != nil {
		l = first.Reweighted(l.Weights(), l.Machine())
	}
	defer func() { values = first.origin.Restore(values) }()
	values = first.values
	warm := len(from.Held)+len(from.Stuck) == 0
	if !warm {
		given, err := start.Candidates(l, first.params, values)
		if err != nil {
			return values, false, false
		}
		values = given[0]
	}
	// Weights that average one over the whole sample, not only over those drawn, keep the whitening's scale.
	o := newObjective(l, first.params)
	o.meanWeight *= float64(o.series) / float64(from.Series)
	s := o.newSearch(ctx, values, maxIterations)
	if !numbers.IsFinite(s.loglik) {
		return values, false, false
	}
	if warm {
		s.climb(first.metric, warmIterations, maxIterations, tolerance)
		if s.gain < tolerance && first.metric.clearOfBounds(s.values) {
			return s.values, true, true
		}
	}
	s.run(tolerance, maxIterations)
	return s.values, s.stop == converged, s.stop == converged && len(s.metric.null) == 0
}

// clearOfBounds reports whether no value has come close to its bound, where this metric would misjudge it.
func (m *metric) clearOfBounds(values []float64) bool {
	return !slices.ContainsFunc(m.coordinates, func(x coordinate) bool {
		value := values[x.class]
		return x.inBlock || math.Abs(value-params.NearerBound(m.params.Rows[x.class], value)) < 0.2*math.Abs(x.distance)
	})
}
