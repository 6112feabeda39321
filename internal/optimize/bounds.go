package optimize

import (
	"maps"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
)

// movedTo returns the values with one coordinate's parameter set, and the weights that follow it adjusted.
func (s *search) movedTo(values []float64, x coordinate, target float64) []float64 {
	change, values := target-values[x.class], slices.Clone(values)
	for _, move := range x.moves {
		if values[move.Row] += move.Slope * change; s.params.Rows[move.Row].Class == x.class {
			values[move.Row] = target
		}
	}
	return values
}

// release moves parameters that are close to a bound but pull away from it. At
// the turn their gradient vanishes, so that would pass for an optimum.
func (s *search) release() (released bool) {
	gradient, u := s.metric.pull(nil, s.gradient), make([]float64, len(s.metric.coordinates))
	for j, x := range s.metric.coordinates {
		information := s.metric.diagonal[j]
		step := gradient[j] / information // Newton's
		if information == 0 || !(step/x.distance > 3) || step*gradient[j] < Tolerance || x.distance*x.distance*information > 0.01 {
			continue
		}
		for range 6 {
			// Both turns make θ − bound, or the variance, a square: of u + 2d, or of u + d.
			if u[j] = 2 * x.distance * (math.Sqrt(1+step/x.distance) - 1); x.even {
				u[j] = x.distance * (math.Sqrt(1+2*step/x.distance) - 1)
			}
			if values := slices.Clone(s.values); s.metric.at(u, values) {
				if p := s.pointAt(values); p.loglik > s.loglik {
					s.point, released = p, true
					break
				}
			}
			u[j], step = 0, step/4
		}
	}
	return released
}

// holdWhatIsOnBounds serves a step that lands exactly on a bound, where no coordinate can be centred.
func (s *search) holdWhatIsOnBounds() {
	for class, row := range s.params.Rows {
		if bound := params.NearerBound(row, s.values[class]); !row.Fixed && row.Class == class && s.values[class] == bound && !s.held[class] {
			s.held[class], s.inward[class] = true, 1e-6*max(1, math.Abs(bound))
			if bound == row.Upper {
				s.inward[class] *= -1
			}
		}
	}
}

// reopen frees a held parameter if a step off its bound gains, now that the others have settled.
// A gradient of zero there may be a symmetry, so it goes by the likelihood itself.
func (s *search) reopen() bool {
	if s.iterations >= s.maxIterations {
		return false
	}
	for _, class := range slices.Sorted(maps.Keys(s.held)) {
		delete(s.held, class)
		c := newParametrization(s.params, s.values, s.held, nil)
		if j := slices.IndexFunc(c.coordinates, func(x coordinate) bool { return x.class == class }); j >= 0 && s.stepInward(c.coordinates[j]) {
			s.iterations++
			return true
		}
		s.held[class] = true
	}
	return false
}

// stepInward looks for the length of step at which the likelihood first answers, and takes it if it gains.
func (s *search) stepInward(x coordinate) bool {
	const attempts, factor, clearChange, smallLoss = 16, 8, 10 * Tolerance, 0.03
	step, best, growing, shrinking := s.inward[x.class], point{loglik: s.loglik + clearChange}, false, false
	for range attempts {
		values, loglik := s.movedTo(s.values, x, s.values[x.class]+step), math.Inf(-1)
		if params.WithinBounds(s.params, values) {
			loglik = s.evaluate(values, nil)
		}
		if loglik > best.loglik {
			best, growing = point{values: values, loglik: loglik}, true
		} else if best.values != nil {
			break
		} else if loss := s.loglik - loglik; loss > smallLoss && !growing {
			shrinking = true
		} else if loss < clearChange && !shrinking {
			growing = true
		} else {
			s.inward[x.class] = step
			break
		}
		if step /= factor; growing {
			step *= factor * factor
		}
	}
	if best.values == nil {
		return false
	}
	if best = s.pointAt(best.values); best.loglik <= s.loglik {
		return false
	}
	s.point = best
	return true
}

// settleBounds puts the parameters that have reached a bound on it, holds them
// there, and reports whether there were any. Before the rest has converged it
// takes only those pressed hard against it: what a vanishing weight multiplies
// would otherwise get wilder steps in every round.
func (s *search) settleBounds(atOptimum bool) (changed bool) {
	const negligible, trial = 2e-3, 0.01 // standard errors
	gradient := s.metric.pull(nil, s.gradient)
	for j, x := range s.metric.coordinates {
		information := s.metric.diagonal[j]
		near := math.Abs(x.distance)*math.Sqrt(information) < negligible
		pressed := gradient[j]*x.distance < 0 && x.curvature(gradient[j]) > information
		if information == 0 || x.inBlock || s.held[x.class] || !near && !pressed || !atOptimum && near != pressed {
			continue
		}
		if s.inward[x.class] = math.Copysign(trial/math.Sqrt(information), x.distance); x.even {
			s.inward[x.class] = math.Sqrt(2 * x.distance * s.inward[x.class]) // the same in the variance
		}
		if s.mirror(x.class) {
			return true
		}
		if s.moveToBound(x) {
			s.held[x.class], changed = true, true
		}
	}
	return changed
}

// moveToBound puts a parameter on its bound, unless that loses. Where the model is not defined there, it stays a hair inside.
func (s *search) moveToBound(x coordinate) bool {
	const hair = 1e-8
	value := s.values[x.class]
	bound := params.NearerBound(s.params.Rows[x.class], value)
	for _, target := range []float64{bound, bound + math.Copysign(min(math.Abs(value-bound), hair*max(math.Abs(bound), math.Abs(value-bound))), value-bound)} {
		values := s.movedTo(s.values, x, target)
		if p := s.pointAt(values); params.WithinBounds(s.params, values) && p.loglik > s.loglik-roundingTolerance/10 {
			s.point = p
			return true
		}
	}
	return false
}

// mirror turns, once, the column below a pivot of an initial root that has
// reached zero. The covariance is the same, but the pivot can then grow again.
func (s *search) mirror(pivot int) bool {
	form, latent := s.Model().Form.(model.Latent)
	if !latent || s.local || s.mirrored[pivot] || s.params.Rows[pivot].Lower != 0 {
		return false
	}
	s.mirrored[pivot] = true
	values := form.Mirrored(s.values, pivot)
	if slices.Equal(values, s.values) || !params.Satisfies(s.params, values) {
		return false
	}
	s.point = s.pointAt(values)
	return true
}
