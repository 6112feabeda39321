package analysis

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// estimator estimates a function of the parameters and of some arguments, with its 95% interval:
// by the delta method, or from the replicates of a bootstrap.
type estimator struct {
	fit        Fit
	call       *model.Call // the value, and its derivative by each of the rows
	rows       []int
	replicates []*model.Call
}

func (f Fit) compileEstimate(m *model.Model, arguments int, term model.Term) *estimator {
	e := &estimator{fit: f}
	routine := m.Compile(f.Machine.Backend, arguments, func(s *model.Scope, x []graph.Num) []graph.Num {
		y := []graph.Num{term(s, x)}
		e.rows = s.Rows
		return append(y, s.G.Gradient(y, []graph.Num{s.G.Const(1)}, s.Params())...)
	})
	e.call = routine.At(f.Values)
	for _, values := range f.Replicates {
		e.replicates = append(e.replicates, routine.At(values))
	}
	return e
}

func (e *estimator) at(x []float64) inference.Estimate {
	results, gradient := e.call.Run(nil, 0, 0, x), map[int]float64{}
	for k, row := range e.rows {
		gradient[row] = results[1+k]
	}
	estimate := inference.Estimate{Value: known(results[0]), StdError: known(e.fit.StdError(gradient)), Status: inference.Derived}
	if len(e.rows) == 0 {
		estimate.Status = inference.Fixed
	}
	estimate.Lower, estimate.Upper = estimate.Value-Z95*estimate.StdError, estimate.Value+Z95*estimate.StdError
	if len(e.replicates) == 0 || math.IsNaN(estimate.StdError) {
		return estimate
	}
	var draws []float64
	for _, call := range e.replicates {
		draws = append(draws, known(call.Run(nil, 0, 0, x)[0]))
	}
	sample := numbers.Sorted(draws)
	estimate.StdError = known(stat.StdDev(sample, nil))
	estimate.Lower, estimate.Upper = sample.Quantile(0.025, numbers.Interpolated), sample.Quantile(0.975, numbers.Interpolated)
	return estimate
}
