package optimize

import (
	"fmt"
	"math"

	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// manyStarts is the number beyond which more starts are no advice worth giving.
const manyStarts = 8

// reason says why the search ended, given the number of starts that the fit has tried.
func (s *search) reason(starts int) string {
	left := fmt.Sprintf("a Newton step would gain %.1e in log-likelihood", s.gain)
	switch s.stop {
	case converged:
		if s.gain >= Tolerance {
			return fmt.Sprintf("converged as far as rounding allows: %s (threshold %.0e)", left, roundingTolerance)
		}
		return fmt.Sprintf("converged: %s (threshold %.0e)", left, Tolerance)
	case outOfIterations:
		name, advice := s.steepest()
		return fmt.Sprintf("did not converge in %d iterations: %s (threshold %.0e), most of all from %s; raise --max-iterations, or %s",
			s.iterations, left, Tolerance, name, advice)
	case diverged:
		name, advice := s.steepest()
		return fmt.Sprintf("did not converge: the likelihood levels off without a maximum, most of all in %s; %s", name, advice)
	case stalled:
		name, advice := s.steepest()
		if starts < manyStarts {
			advice += ", or try --starts 10"
		}
		return fmt.Sprintf("did not converge: no step improves the fit, though %s (threshold %.0e), most of all from %s; %s", left, Tolerance, name, advice)
	}
	return "did not converge: stopped early; give these values to --start to go on"
}

// steepest names the parameter whose gradient is largest beside its information, and what to do about it.
func (s *search) steepest() (name, advice string) {
	m, most := s.metric, 0.0
	name, advice = "no single parameter", "simplify the model"
	for j, slope := range m.pull(nil, s.gradient) {
		x := m.coordinates[j]
		if share := slope * slope / (m.diagonal[j] + x.curvature(slope)); m.diagonal[j] > 0 && share > most {
			row := s.params.Rows[x.class]
			name, most = fmt.Sprintf("%s (now %.4g)", row.Key, s.origin.Restore(s.values)[x.class]), share
			advice = boundAdvice(row, slope)
		}
	}
	return name, advice
}

// boundAdvice asks for a bound only on a side that has none.
func boundAdvice(row params.Row, slope float64) string {
	bound, side := row.Upper, "an upper"
	if math.Signbit(slope) {
		bound, side = row.Lower, "a lower"
	}
	if numbers.IsFinite(bound) {
		return fmt.Sprintf("fix that parameter, or move its bound of %v inwards, if it is heading for where the model is not defined", bound)
	}
	return fmt.Sprintf("give that parameter %s bound if it is heading for infinity or for the edge of the model", side)
}
