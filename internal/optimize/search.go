package optimize

import (
	"context"
	"math"
	"slices"
)

// Gains that a Newton step predicts, in log-likelihood. A gain g is √(2g) standard errors from the optimum.
const (
	// Tolerance is the gain below which a fit has converged.
	Tolerance = 1e-7
	// roundingTolerance is accepted when the likelihood's own rounding stops every step.
	roundingTolerance = 1e-4
	// nearOptimum is where steps need no more damping.
	nearOptimum = 1e-3
)

// stop is why a search ended.
type stop int

const (
	running stop = iota
	converged
	outOfIterations
	stalled
	interrupted
)

// search climbs from one start, in rounds that each whiten the coordinates anew.
type search struct {
	*objective
	point
	first         []float64 // the start
	ctx           context.Context
	maxIterations int
	progress      func(Progress)

	iterations int
	rounds     int
	gain       float64
	stop       stop
	metric     *metric         // of the last round; at the optimum once converged
	held       map[int]bool    // classes at a bound
	inward     map[int]float64 // for each of them, a small step off it
	simulated  bool            // the data's own scores are too few to whiten with
	// misled is set for a round in which the scores are a poor guide, because the model is far from the data.
	misled         bool
	confirmed      int // the number of null directions that a simulation has shown too
	symmetryBroken bool
	keepsBranch    bool         // it explores one branch
	mirrored       map[int]bool // pivots whose column has been turned
}

func (o *objective) newSearch(ctx context.Context, values []float64, maxIterations int) *search {
	return &search{
		objective: o, point: o.pointAt(slices.Clone(values)), first: values, ctx: ctx, maxIterations: maxIterations, gain: math.Inf(1),
		held: map[int]bool{}, inward: map[int]float64{}, mirrored: map[int]bool{}, simulated: o.parts() < EnoughParts(o.params.Free()),
	}
}

func (s *search) report(p Progress) {
	if s.progress != nil {
		s.progress(p)
	}
}

// patience is the number of rounds without progress after which a search gives up.
const patience = 4

// milestone is where a search was some time ago.
type milestone struct {
	iterations int
	loglik     float64
}

// crawling reports whether many iterations have gained next to nothing, as on the way to infinity.
func (m *milestone) crawling(s *search) bool {
	const many = 200
	if s.iterations < m.iterations+many {
		return false
	}
	gained := s.loglik - m.loglik
	*m = milestone{s.iterations, s.loglik}
	return gained < roundingTolerance
}

// run climbs until the optimum, or if the tolerance is above nearOptimum, until roughly there.
func (s *search) run(tolerance float64, iterations int) {
	limit := min(s.maxIterations, s.iterations+iterations)
	idleRounds, exact := 0, s.gain < nearOptimum
	pace := milestone{s.iterations, s.loglik}
	for s.stop = running; s.stop == running; s.rounds++ {
		if s.ctx.Err() != nil {
			s.stop = interrupted
			return
		}
		before := s.loglik
		exact = exact || s.iterations >= s.maxIterations
		if pace.crawling(s) {
			idleRounds, exact = patience, true
		}
		released := s.rewhiten(exact)
		switch {
		case released && s.iterations < limit:
			s.iterations++
		case tolerance > nearOptimum && s.gain < tolerance:
			s.stop = converged
		case exact && (s.gain < tolerance || idleRounds >= 2 && s.gain < roundingTolerance):
			if !s.settleBounds(true) && !s.reopen() && !s.breakSymmetry() {
				s.stop = converged
			}
			continue
		case s.iterations >= limit:
			s.stop = outOfIterations
		case idleRounds >= patience && exact:
			s.stop = stalled
		default:
			// Early rounds are short, because the information changes quickly far from the optimum.
			length := min(12+8*s.rounds, 100, limit-s.iterations)
			s.climb(s.metric, length, tolerance/4)
		}
		if idleRounds++; s.loglik > before+tolerance/10 {
			idleRounds = 0
		}
		s.misled = s.rounds > 0 && !s.misled
		// After a round without progress, try the other kind of metric.
		exact = s.gain < nearOptimum && idleRounds == 0 || idleRounds > 0 && !exact
	}
}
