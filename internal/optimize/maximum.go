package optimize

import (
	"context"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize/start"
	"github.com/kfest/kfest/internal/simulate"
)

// Maximum is where a search ended.
type Maximum struct {
	Values                  []float64 // by row
	Loglik                  float64
	Converged, Interrupted  bool
	Stop                    string // why the search ended, with the measured gain beside its threshold
	Series, Steps           int    // that count; steps only for series of any length
	Iterations, Evaluations int
	Starts, Agreed          int       // that were tried, and that ended here
	Optima                  []Optimum // highest first, if there were several starts
	// Local is nil if the search was interrupted.
	*Local

	search *search
}

// TriedManyStarts reports whether more starts would hardly help.
func (x *Maximum) TriedManyStarts() bool { return x.Starts >= manyStarts }

// Local is the likelihood's shape around a point, as the search saw it: on centred data, with weights that average one.
type Local struct {
	Likelihood likelihood.Likelihood
	Origin     *model.Origin
	Params     *params.Table // with the pinned rows fixed
	Centred    []float64
	MeanWeight float64
	Parts      int // the number of terms that have a score

	// The information along the Basis is RootᵀRoot. Along the Null directions there is none.
	Basis, Null []params.Direction
	Root        blas64.Triangular
	// That information is the outer product of the data's own scores, or the negative Hessian, or else a stand-in for them.
	ByScores, ByHessian bool
	// Hessian is the negative Hessian in steps that Root whitens. It is nil if it was not taken, or is not defined.
	Hessian *mat.SymDense
	// Flattest is the row that moves most where that Hessian is not definite.
	Flattest int

	Units              []float64        // by row: the root of its own information
	Held, Stuck        map[int]bool     // classes on a bound, and weights with nothing left to move against
	WithoutEffect      map[int]NoEffect // classes without information
	Reparametrizations []*params.Reparametrization
}

// maximum describes the search's point, as the best of so many starts.
func (s *search) maximum(starts int) *Maximum {
	x := &Maximum{
		Values: s.origin.Restore(s.values), Loglik: s.loglik * s.meanWeight,
		Converged: s.stop == converged, Interrupted: s.stop == interrupted, Stop: s.reason(starts),
		Series: s.series, Steps: s.steps, Iterations: s.iterations, Starts: starts, Agreed: 1, search: s,
	}
	if !x.Interrupted {
		x.Local = s.shape()
	}
	x.Evaluations = s.evaluations
	return x
}

func (s *search) shape() *Local {
	m := s.metric
	x := &Local{
		Likelihood: s.Likelihood, Origin: s.origin, Params: s.params, Centred: s.values, MeanWeight: s.meanWeight, Parts: s.parts(),
		Basis: m.directions(m.basis), Null: m.directions(m.null), Root: m.root,
		ByScores: m.hessian == nil && !m.simulated, ByHessian: m.definite, Hessian: m.hessian,
		Units: make([]float64, len(s.values)), Held: s.held, Stuck: map[int]bool{}, WithoutEffect: s.withoutEffect(),
		Reparametrizations: s.reparametrize(s.values, s.held),
	}
	for _, row := range slices.Concat(s.params.Simplexes...) {
		x.Stuck[s.params.Rows[row].Class] = !s.params.Rows[row].Fixed
	}
	most := 0.0
	for j, c := range m.coordinates {
		if m.ascent != nil && m.ascent[j]*m.ascent[j]*m.diagonal[j] > most {
			x.Flattest, most = c.class, m.ascent[j]*m.ascent[j]*m.diagonal[j]
		}
		// A weight that follows others has no information of its own; it gets theirs.
		for _, move := range c.moves {
			x.Units[move.Row] = max(x.Units[move.Row], math.Sqrt(m.diagonal[j]))
			x.Stuck[s.params.Rows[move.Row].Class] = false
		}
	}
	maps.DeleteFunc(x.Stuck, func(_ int, stuck bool) bool { return !stuck })
	return x
}

// ScoreProduct returns the sum of the outer products of the scores along the Basis, each series' scaled.
func (x *Maximum) ScoreProduct(scale func(series int) float64) *mat.SymDense {
	return x.search.outerProduct(x.Likelihood, x.Parts, scale)(x.Basis)
}

// NearStart returns the start values, with the likelihood's shape at a random point close by: starts are special points,
// with terms at zero, where less is identified than in general. Since a bad start can hide more, it tries others too.
func NearStart(ctx context.Context, l likelihood.Likelihood, given []float64, progress func(Progress)) (*Maximum, error) {
	const others = 3
	f := &fit{objective: centredObjective(l, tableOf(l, nil)), Options: Options{Progress: progress}, ctx: ctx}
	candidates, err := start.Candidates(f.Likelihood, f.params, f.origin.Centre(given))
	if err != nil {
		return nil, err
	}
	best := f.begin(candidates[0])
	if best == nil {
		return nil, f.Explain(candidates[0])
	}
	loglik := best.loglik
	flat := func(s *search) int { return len(s.metric.coordinates) - len(s.metric.basis) }
	if best.measureNearby(); flat(best) > 0 && !l.Model().Grid && f.cost.simulationIsCheap() {
		begin := f.disperser(candidates)
		for k := 1; k <= others && flat(best) > 0; k++ {
			if s := begin(k, simulate.Stream(1, startStream, k)); s != nil {
				if s.measureNearby(); flat(s) < flat(best) {
					best = s
				}
			}
		}
	}
	m := best.maximum(1)
	m.Values, m.Loglik = f.origin.Restore(candidates[0]), loglik*f.meanWeight
	return m, ctx.Err()
}

func (s *search) measureNearby() {
	s.measure(false, false)
	s.point = s.scattered(simulate.Stream(1, 0, 0), 0.05, everyRow)
	s.measure(true, false)
}

// Resume returns the maximum at saved estimates, without searching, so that they can be refitted.
func Resume(l likelihood.Likelihood, values []float64) (*Maximum, error) {
	o := centredObjective(l, tableOf(l, nil))
	s := o.newSearch(context.Background(), o.origin.Centre(values), 0)
	if !numbers.IsFinite(s.loglik) {
		return nil, l.Explain(values)
	}
	s.measure(true, false)
	if s.gain = s.metric.gainAt(s.gradient); s.gain >= roundingTolerance && s.cost.hessianIsCheap() {
		s.whitenByHessian()
		s.gain = s.metric.gainAt(s.gradient)
	}
	if s.stop = outOfIterations; s.gain < roundingTolerance {
		s.stop = converged
	}
	return s.maximum(1), nil
}
