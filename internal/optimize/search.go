package optimize

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model"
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
	progress      func(*search)

	iterations int
	rounds     int
	gain       float64
	stop       stop
	metric     *metric         // of the last round; at the optimum once converged
	held       map[int]bool    // classes at a bound
	inward     map[int]float64 // for each of them, a small step off it
	simulated  bool            // the data's own scores are too few to whiten with
	// misled is set for a round in which the scores are a poor guide, because the model is far from the data.
	misled     bool
	confirmed  int // the number of flat directions that a simulation has shown too
	woken      bool
	keepsBends bool         // it explores one branch of each general CES
	mirrored   map[int]bool // pivots whose column has been turned
}

func (o *objective) newSearch(ctx context.Context, values []float64, maxIterations int) *search {
	return &search{
		objective: o, point: o.pointAt(slices.Clone(values)), first: values, ctx: ctx, maxIterations: maxIterations, gain: math.Inf(1),
		held: map[int]bool{}, inward: map[int]float64{}, mirrored: map[int]bool{}, simulated: o.parts() < enoughParts(o.params.Free()),
	}
}

func (s *search) report() {
	if s.progress != nil {
		s.progress(s)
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
		before := s.loglik
		exact = exact || s.iterations >= s.maxIterations
		if pace.crawling(s) {
			idleRounds, exact = patience, true
		}
		released := s.survey(exact)
		switch {
		case s.ctx.Err() != nil:
			s.stop = interrupted
		case released && s.iterations < limit:
			s.iterations++
		case tolerance > nearOptimum && s.gain < tolerance:
			s.stop = converged
		case exact && (s.gain < tolerance || idleRounds >= 2 && s.gain < roundingTolerance):
			if !s.settleBounds(true) && !s.reopen() && !s.wake() {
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

// source returns the information to whiten with.
func (s *search) source(exact bool) source {
	const ample = 20_000
	enough, parts := enoughParts(s.params.Free()), 0
	switch {
	case s.simulated && s.parts() < enough:
		parts = 2 * enough
	case s.simulated: // only a few people reach some parameters
		parts = max(s.parts(), min(20*s.parts(), ample))
	case !exact && s.misled:
		parts = max(2*enough, min(s.parts(), ample))
	}
	if parts > 0 {
		if expected := s.expected(s.values, parts); expected != nil {
			return expected
		}
	}
	return s.observed(s.values)
}

// survey sets the metric and the gain at the current point. It reports whether
// it has moved a parameter off a bound instead.
func (s *search) survey(exact bool) (released bool) {
	if SortComponents(s.Model(), s.values) {
		clear(s.held) // what is on a bound is found again
		s.point = s.pointAt(s.values)
	}
	if s.iterations > 0 && s.iterations < s.maxIterations && !s.keepsBends {
		s.reflect()
	}
	if s.measure(exact, true); s.iterations > 0 && s.settleBounds(false) {
		s.measure(exact, true)
	}
	s.gain = s.metric.gainAt(s.gradient)
	if farOff := 0.15 * float64(s.parts()); !exact && !s.misled && s.rounds == 0 && s.gain > farOff {
		s.misled = true
		s.measure(exact, true)
		s.gain = s.metric.gainAt(s.gradient)
	}
	return s.iterations < s.maxIterations && s.release()
}

// measure sets the metric. Too few people with some pattern of data would look
// like a flat direction, so a new one counts only if simulated data show it too.
func (s *search) measure(exact, turns bool) {
	s.holdWhatIsOnBounds()
	if s.metric = s.newMetric(exact, turns); len(s.metric.flat) <= s.confirmed || s.simulated {
		return
	}
	s.simulated = true
	if expected := s.newMetric(exact, turns); len(expected.flat) < len(s.metric.flat) {
		s.metric = expected
	} else {
		s.simulated, s.confirmed = false, len(s.metric.flat)
	}
}

// newMetric has a ridge unless it is to be exact, which damps the directions in which the information is poor.
func (s *search) newMetric(exact, turns bool) *metric {
	c := newChart(s.params, s.values, s.held, s.patches(s.values, s.held))
	n, from := len(c.coordinates), s.source(exact)
	diagonal, extra, gradient := make([]float64, n), make([]float64, n), c.pull(nil, s.gradient)
	var information *mat.SymDense
	if n > 0 {
		information = from(c.directions(c.axes()))
	}
	for j, x := range c.coordinates {
		if own := information.At(j, j); model.IsFinite(own) && own > 1e-280 {
			diagonal[j] = own
		}
		if turn := x.curvature(gradient[j]); turns && turn > 0.01*diagonal[j] {
			extra[j] = turn
		}
	}
	s.silenceRounding(c, gradient, diagonal)
	ridge := 0.0
	if !exact {
		ridge = max(1e-7, 0.01*min(1, s.gain/float64(s.parts())))
	}
	return factorInformation(c, information, diagonal, extra, ridge, from)
}

// silenceRounding zeroes the information of coordinates whose scores are only
// the rounding of terms that cancel. Unlike true scores, those change wholly
// when the last digits of the parameters do.
func (s *search) silenceRounding(c *chart, gradient, diagonal []float64) {
	var suspects []int
	for j, x := range c.coordinates {
		if diagonal[j] > 0 && math.Abs(s.values[x.class])*math.Sqrt(diagonal[j]) < 1e-7 {
			suspects = append(suspects, j)
		}
	}
	const trials = 3
	random := rand.New(rand.NewPCG(1, 2))
	for trial := 0; trial < trials && len(suspects) > 0; trial++ {
		values := slices.Clone(s.values)
		for i := range values {
			values[i] *= 1 + 1e-13*random.NormFloat64()
		}
		p := s.pointAt(values)
		again := c.pull(nil, p.gradient)
		suspects = slices.DeleteFunc(suspects, func(j int) bool {
			change := math.Abs(again[j]-gradient[j]) / math.Sqrt(diagonal[j])
			if change > 0.01 && model.IsFinite(p.loglik) {
				diagonal[j] = 0
			}
			return diagonal[j] == 0 || change > 0 && change < 1e-6
		})
	}
}

// restoreIdle puts back at its start a parameter that has lost all effect on the way, as phi does with its last weight.
func (s *search) restoreIdle() {
	values := slices.Clone(s.values)
	for j, x := range s.metric.coordinates {
		if s.metric.diagonal[j] == 0 && !x.patched {
			values = moved(values, x, s.first[x.class]-s.values[x.class])
		}
	}
	if slices.Equal(values, s.values) || !withinBounds(s.params, values) {
		return
	}
	if p := s.pointAt(values); math.Abs(p.loglik-s.loglik) < Tolerance {
		s.point, s.metric.origin = p, values
	}
}

// wake moves the idle parameters once, in case a symmetry of the start is all that silences them.
func (s *search) wake() bool {
	if s.woken || s.iterations >= s.maxIterations {
		return false
	}
	s.woken = true
	u, values := make([]float64, len(s.metric.coordinates)), slices.Clone(s.values)
	for j, x := range s.metric.coordinates {
		if s.metric.diagonal[j] == 0 && s.values[x.class] == 0 {
			u[j] = min(0.1, 0.1*math.Abs(x.distance))
		}
	}
	if !s.metric.at(u, values) || slices.Equal(values, s.values) {
		return false
	}
	p := s.pointAt(values)
	if !model.IsFinite(p.loglik) || math.Abs(p.loglik-s.loglik) < Tolerance {
		return false
	}
	s.point = p
	return true
}
