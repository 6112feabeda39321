package inference

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/likelihood/exact"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
)

// newton turns a gradient into the step that it asks for.
type newton struct {
	table   *params.Table
	inverse *Covariance // of the information, for the likelihood's own weights
	sds     []float64   // the standard errors of its rows
}

// newNewton returns nil where the information has no inverse. The result, which may be nil, lends its statuses and errors.
func newNewton(m *optimize.Maximum, r *Result) *newton {
	if m.Local == nil || len(m.Basis) == 0 {
		return nil
	}
	s := judge{m}
	if r == nil {
		r = summary(m.Likelihood.Model(), m)
		s.classify(r)
	}
	n := &newton{table: m.Params, inverse: r.Covariance}
	if r.Covariance == nil || r.Errors == Sandwich {
		identity := mat.NewSymDense(len(m.Basis), nil) // the information, in the steps that it whitens
		for i := range m.Basis {
			identity.SetSym(i, i, 1)
		}
		covariance, _ := s.covariance(Hessian, identity, &Result{})
		if rows := r.freeRows(); covariance != nil && len(rows) > 0 {
			n.inverse = s.toRows(covariance, rows)
		} else {
			return nil
		}
	}
	for i := range n.inverse.Rows {
		n.sds = append(n.sds, m.MeanWeight*math.Sqrt(cmp.Or(r.Covariance, n.inverse).Matrix.At(i, i)))
	}
	return n
}

// shift returns each free row's step, in standard errors.
func (n *newton) shift(gradient []float64) []float64 {
	byClass, steps := make([]float64, len(n.inverse.Rows)), mat.NewVecDense(len(n.inverse.Rows), nil)
	for row, slope := range gradient {
		if at, free := slices.BinarySearch(n.inverse.Rows, n.table.Rows[row].Class); free {
			byClass[at] += slope
		}
	}
	steps.MulVec(n.inverse.Matrix, mat.NewVecDense(len(byClass), byClass))
	shifts := steps.RawVector().Data
	for i, sd := range n.sds {
		if shifts[i] /= sd; !(sd > 0) {
			shifts[i] = 0
		}
	}
	return shifts
}

// errors returns the noise and the bias that one run of draws leaves in each shift.
func (n *newton) errors(a exact.Assessment) (noise, bias []float64) {
	noise = make([]float64, len(n.sds))
	for _, gradient := range a.GradientNoise {
		for i, x := range n.shift(gradient) {
			noise[i] = math.Hypot(noise[i], x)
		}
	}
	return noise, n.shift(a.GradientBias)
}

// Approximation is what the filter's approximation costs: one Newton step on the exact likelihood, in standard errors.
type Approximation struct {
	LargestShift    float64 `json:"largest_shift"`
	Parameter       string  `json:"parameter"`
	SimulationError float64 `json:"simulation_error"`
}

// tolerableShift is the largest that earns no warning.
const tolerableShift = 0.5

// matters reports whether the shift is too large, and too large for simulation noise, even as the largest of thousands.
func (a Approximation) matters() bool {
	return a.LargestShift > max(tolerableShift+2*a.SimulationError, 4.5*a.SimulationError)
}

// decided reports whether more draws are unlikely to change the verdict, or the figure by much.
func (a Approximation) decided() bool {
	return a.matters() && a.SimulationError < 0.1*max(a.LargestShift, 1) || a.SimulationError < 0.05 || a.LargestShift+2*a.SimulationError < tolerableShift
}

// String describes the check for a summary.
func (a Approximation) String() string {
	return fmt.Sprintf("the exact likelihood would move %s most, by %.2f ± %.2f standard errors", a.Parameter, a.LargestShift, a.SimulationError)
}

// checkApproximation measures a filter's fit against the exact likelihood, or says why it cannot.
func (r *Result) checkApproximation(ctx context.Context, filtered likelihood.Likelihood, seed uint64) {
	m := filtered.Model()
	if !exact.NeedsDraws(m) && exact.Measured(m) == m {
		return
	}
	switch r.Approximation, r.Unmeasured = r.measureApproximation(ctx, filtered, seed); {
	case r.Approximation != nil && r.Approximation.matters():
		r.Warnings = append(r.Warnings, fmt.Sprintf("the filter's approximation matters here: %s; use --likelihood exact", r.Approximation))
	case r.Approximation != nil && r.Approximation.SimulationError > tolerableShift/2:
		r.Unmeasured = "a few draws are too noisy to tell"
	}
}

func (r *Result) measureApproximation(ctx context.Context, filtered likelihood.Likelihood, seed uint64) (found *Approximation, unmeasured string) {
	// The work is counted in steps of one draw, some six of which cost as much as one of the filter's gradient.
	const drawsPerEvaluation, smallWork, mostStates, longSeries = 6, 1 << 20, 24, 100_000
	m, data := filtered.Model(), filtered.Panel()
	if !r.Converged {
		return nil, "the fit did not converge"
	}
	step := newNewton(r.Maximum, r)
	switch {
	case step == nil:
		return nil, "no parameter has a standard error"
	case !exact.NeedsDraws(m):
		gradient := make([]float64, len(r.Values))
		likelihood.ByFilter(exact.Measured(m), data, filtered.Machine()).Evaluate(r.Values, gradient)
		return step.largest(exact.Assessment{Gradient: gradient, Runs: 1})
	case len(m.States) > mostStates:
		return nil, fmt.Sprintf("with more than %d states that takes longer than the fit", mostStates)
	case !m.Grid && data.Longest()*(len(m.States)+2)*(len(m.States)+2) > longSeries:
		return nil, "in so long a series that takes longer than the fit"
	}
	l, err := exact.New(m, data, filtered.Machine(), exact.Options{Seed: seed})
	if known := (*mistake.Error)(nil); errors.As(err, &known) {
		return nil, known.Cause
	}
	affordable := max(drawsPerEvaluation*r.Evaluations, smallWork/data.Offset(data.Series()), 8*l.FewestDraws())
	for draws := l.FewestDraws(); ; draws *= 4 {
		a := l.Renewed(draws).Assess(r.Values, true)
		if found, unmeasured = step.largest(a); a.Degenerates() && draws >= l.FirstDraws() {
			found, unmeasured = nil, "the exact likelihood's weights degenerate"
		}
		if found != nil && found.decided() || 4*a.Draws > affordable || ctx.Err() != nil {
			return found, unmeasured
		}
	}
}

// largest returns the shift that is surest to be large. It takes out the bias that is left in the pooled runs, and counts that as error too.
func (n *newton) largest(a exact.Assessment) (found *Approximation, unmeasured string) {
	shifts, runs := n.shift(a.Gradient), float64(a.Runs)
	noise, bias := n.errors(a)
	if !numbers.AllFinite(slices.Concat(shifts, noise, bias)) {
		return nil, "the exact likelihood is not finite at the estimates"
	}
	for i, row := range n.inverse.Rows {
		own := Approximation{math.Abs(shifts[i] - bias[i]/runs), n.table.Rows[row].String(), math.Hypot(noise[i]/math.Sqrt(runs), bias[i]/runs)}
		if found == nil || own.matters() && !found.matters() || own.matters() == found.matters() && own.LargestShift > found.LargestShift {
			found = &own
		}
	}
	return found, ""
}

// ApproximationNote says what the check found, and is empty if there was none.
func (r *Result) ApproximationNote() string {
	switch {
	case r.Unmeasured != "":
		return "the cost of the filter's approximation could not be measured: " + r.Unmeasured
	case r.Approximation != nil:
		return r.Approximation.String()
	}
	return ""
}
