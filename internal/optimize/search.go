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
	diverged // towards a supremum at infinity
	interrupted
)

// phase is the state of a search: it says which information a round is whitened with.
//
//	damped    → undamped   when little is left to gain, or a round gained nothing
//	undamped  → damped     when much is left to gain, or a round gained nothing
//	undamped  → byHessian  to confirm a maximum, or when rounds go on gaining nothing
//	byHessian → damped     after a large gain, as from a saddle
//
// A search converges in undamped or byHessian, and stalls only in byHessian.
type phase int

const (
	// damped is the scores' outer product with a ridge, which is safe far from the optimum.
	damped phase = iota
	// undamped is that product alone, which also tells the gain and the null directions.
	undamped
	// byHessian has the last word, because the product is singular at many true optima.
	byHessian
)

// search climbs from one start, in rounds that each whiten the coordinates anew.
type search struct {
	*objective
	point
	first         []float64 // the start
	ctx           context.Context
	maxIterations int
	progress      func(Progress)
	confirms      bool // a maximum by the Hessian, if that is cheap
	needsHessian  bool // whatever it costs
	keepsBranch   bool // it explores one branch

	iterations int
	rounds     int
	gain       float64
	scoreGain  float64 // what the scores made of it when the Hessian last overruled them
	phase      phase
	stop       stop
	metric     *metric         // of the last round; at the optimum once converged
	held       map[int]bool    // classes at a bound
	inward     map[int]float64 // for each of them, a small step off it
	sparse     bool            // the data's own scores have shown a null direction that simulated ones do not
	// poorFit is set for a round in which the model is too far from the data for their scores to guide it.
	poorFit        bool
	confirmedNull  int          // the number of null directions that a simulation has shown too
	symmetryBroken bool         // see breakSymmetry
	plateaus       int          // that it has left
	mirrored       map[int]bool // pivots whose column has been turned
}

func (o *objective) newSearch(ctx context.Context, values []float64, maxIterations int) *search {
	return &search{
		objective: o, point: o.pointAt(slices.Clone(values)), first: values, ctx: ctx, maxIterations: maxIterations, gain: math.Inf(1),
		held: map[int]bool{}, inward: map[int]float64{}, mirrored: map[int]bool{},
	}
}

func (s *search) report(p Progress) {
	if s.progress != nil {
		s.progress(p)
	}
}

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

// patience is the number of rounds without a gain after which a search turns to the Hessian, or gives that up.
func (s *search) patience() int {
	switch {
	case s.phase == byHessian:
		return 2
	case s.cost.hessianIsCheap():
		return 1
	}
	return 4
}

// run climbs until the optimum, or if the tolerance is above nearOptimum, until roughly there.
func (s *search) run(tolerance float64, iterations int) {
	limit := min(s.maxIterations, s.iterations+iterations)
	fruitless := 0 // rounds in a row
	pace := milestone{s.iterations, s.loglik}
	if s.gain < nearOptimum {
		s.phase = max(s.phase, undamped)
	}
	for s.stop = running; s.stop == running; s.rounds++ {
		if pace.crawling(s) {
			fruitless = s.patience()
		}
		if s.iterations >= s.maxIterations || fruitless >= s.patience() {
			s.phase = max(s.phase, undamped)
		}
		before, released := s.loglik, s.rewhiten()
		least := s.leastGain(tolerance)
		arrived := s.phase != damped && (s.gain < tolerance || fruitless >= 2 && s.gain < roundingTolerance)
		switch {
		case s.ctx.Err() != nil:
			s.stop = interrupted
		case released && s.iterations < limit:
			s.iterations++
		case tolerance > nearOptimum && s.gain < tolerance:
			s.stop = converged
		case arrived:
			s.arrive()
			continue
		case s.iterations >= limit:
			s.stop = outOfIterations
		case fruitless < s.patience():
			s.climb(s.metric, s.roundLength(), limit, s.roundTolerance(tolerance))
			if s.hessianStillHolds(before, tolerance) || tolerance > nearOptimum && s.gain < tolerance/4 && !s.cost.simulationIsCheap() {
				s.stop = converged
			}
		case s.phase != byHessian:
			s.phase, fruitless = byHessian, 0
			continue
		case !s.leaveSaddle() && !s.settleBounds(true) && !s.leavePlateau():
			s.stop = stalled
		}
		if fruitless++; s.loglik > before+least {
			fruitless = 0
		}
		s.poorFit = s.rounds > 0 && !s.poorFit && s.cost.simulationIsCheap()
		s.phase = s.nextPhase(s.loglik-before, fruitless)
	}
}

// leastGain is what the coming round must gain to count as progress. A Newton step that gains next to nothing of what it promised is stuck at an edge.
func (s *search) leastGain(tolerance float64) float64 {
	if s.phase == byHessian {
		return max(tolerance/10, min(1e-5*s.gain, nearOptimum))
	}
	return tolerance / 10
}

// arrive is called where nothing seems left to gain. It converges unless some check moves the search on.
func (s *search) arrive() {
	switch {
	case s.settleBounds(true) || s.reopen() || s.breakSymmetry() || s.leavePlateau():
		s.phase = undamped
	case s.phase == byHessian && s.leaveSaddle():
		s.phase = damped
	case s.phase != byHessian && (s.needsHessian || s.confirms && (s.cost.hessianIsCheap() || len(s.curvedWithoutScores().basis) > 0)):
		s.phase = byHessian
	case s.onAsymptote():
		s.stop = diverged
	default:
		s.stop = converged
	}
}

// hessianStillHolds reports whether a round has converged so close to its origin that a costly Hessian need not be taken again.
func (s *search) hessianStillHolds(before, tolerance float64) bool {
	return s.metric.definite && s.scoreGain < roundingTolerance && !s.cost.hessianIsCheap() && s.gain < tolerance && s.loglik-before < roundingTolerance
}

func (s *search) nextPhase(gained float64, fruitless int) phase {
	switch {
	case s.phase == byHessian && gained < 1:
		return byHessian
	case fruitless > 0 && s.phase == damped, fruitless == 0 && s.gain < nearOptimum:
		return undamped
	}
	return damped
}

// roundTolerance leaves a margin for the next metric to agree, and a wide one if that is costly.
func (s *search) roundTolerance(tolerance float64) float64 {
	if s.cost.whitening() > 20*s.cost.evaluation {
		return tolerance / 100
	}
	return tolerance / 4
}

// roundLength is short at first, when the information changes quickly, unless whitening costs more than the round.
func (s *search) roundLength() int {
	return max(min(12+8*s.rounds, 100), int(s.cost.whitening()/s.cost.evaluation))
}
