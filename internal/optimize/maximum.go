package optimize

import (
	"context"
	"math"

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
	Optima                  []Optimum
	// Local is nil if the search was interrupted.
	*Local

	search *search
}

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
	Simulated   bool // the information is that of simulated data
	// Hessian is the negative Hessian in steps that Root whitens. It is nil if not asked for, or not defined.
	Hessian *mat.SymDense

	Units              []float64    // by row: the root of its own information
	Held, Stuck, Idle  map[int]bool // classes on a bound, weights with nothing left to move against, and classes without information
	Reparametrizations []*params.Reparametrization
}

func (s *search) maximum() *Maximum {
	return &Maximum{
		Values: s.origin.Restore(s.values), Loglik: s.loglik * s.meanWeight,
		Converged: s.stop == converged, Interrupted: s.stop == interrupted, Stop: s.reason(),
		Series: s.series, Steps: s.steps, Iterations: s.iterations, Evaluations: s.evaluations, search: s,
	}
}

func (x *Maximum) withInformation(hessian *mat.SymDense) *Maximum {
	s, m := x.search, x.search.metric
	x.Local = &Local{
		Likelihood: s.Likelihood, Origin: s.origin, Params: s.params, Centred: s.values, MeanWeight: s.meanWeight, Parts: s.parts(),
		Basis: m.directions(m.basis), Null: m.directions(m.null), Root: m.root, Simulated: s.simulated, Hessian: hessian,
		Units: make([]float64, len(s.values)), Held: s.held, Stuck: map[int]bool{}, Idle: map[int]bool{},
		Reparametrizations: s.reparametrize(s.values, s.held),
	}
	for _, class := range s.params.Classes() {
		x.Stuck[class[0]] = true
	}
	for j, c := range m.coordinates {
		x.Idle[c.class] = m.diagonal[j] == 0
		// A weight that follows others has no information of its own; it gets theirs.
		for _, move := range c.moves {
			x.Units[move.Row] = max(x.Units[move.Row], math.Sqrt(m.diagonal[j]))
			delete(x.Stuck, s.params.Rows[move.Row].Class)
		}
	}
	return x
}

// ScoreProduct returns the sum of the outer products of the scores along the Basis, each series' scaled.
func (x *Maximum) ScoreProduct(scale func(series int) float64) *mat.SymDense {
	return x.search.outerProduct(x.Likelihood, x.Centred, scale)(x.Basis)
}

// NearStart returns the start values, with the likelihood's shape at a random point close by:
// starts are special points, with terms at zero, where less is identified than in general.
func NearStart(l likelihood.Likelihood, given []float64) (*Maximum, error) {
	o := centredObjective(l, l.Model().Params)
	candidates, err := start.Candidates(o.Likelihood, o.params, o.origin.Centre(given))
	if err != nil {
		return nil, err
	}
	s := o.newSearch(context.Background(), candidates[0], 0)
	if !numbers.IsFinite(s.loglik) {
		return nil, o.Explain(candidates[0])
	}
	m := s.maximum()
	s.point = s.scattered(simulate.Stream(1, 0, 0), 0.05)
	s.rewhiten(true)
	s.measure(true, false)
	return m.withInformation(nil), nil
}

// Resume returns the maximum at saved estimates, without searching, so that they can be refitted.
func Resume(l likelihood.Likelihood, values []float64) (*Maximum, error) {
	o := centredObjective(l, l.Model().Params)
	s := o.newSearch(context.Background(), o.origin.Centre(values), 0)
	if !numbers.IsFinite(s.loglik) {
		return nil, l.Explain(values)
	}
	s.measure(true, false)
	if s.gain, s.stop = s.metric.gainAt(s.gradient), outOfIterations; s.gain < roundingTolerance {
		s.stop = converged
	}
	return s.maximum().withInformation(nil), nil
}
