package inference

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize"
)

// Status says how a row of the estimates came about.
type Status string

// Only Free, Tied and Derived rows have a standard error.
const (
	Free         Status = "free"
	Fixed        Status = "fixed"
	Tied         Status = "tied" // equal to an earlier row
	AtBound      Status = "at_bound"
	Unused       Status = "unused" // no observation touches it, or parameters at their bounds switch it off
	Unidentified Status = "unidentified"
	Derived      Status = "derived"
)

// Result is a fit. It feeds the terminal, the tables and the report alike.
type Result struct {
	Model  *model.Model
	Values []float64 // by row
	Status []Status  // by row
	Loglik float64
	Simulation
	// Approximation is nil unless it was checked. Unmeasured says why a check could not tell.
	Approximation *Approximation
	Unmeasured    string

	Converged   bool
	Interrupted bool
	Stop        string   // why the search ended, with the measured gain beside its threshold
	Warnings    []string // worth reading; the result can still be used
	AboutErrors []string // those of the warnings that concern only the standard errors
	// Unidentified and Failures say why it cannot be used, and what to change.
	Unidentified, Failures []string

	Errors         Errors
	Covariance     *Covariance        // nil without standard errors
	Optima         []optimize.Optimum // the distinct ones, highest first, if there were several starts
	Starts, Agreed int                // that were tried, and that ended at the estimates

	Free        int // parameters
	Individuals int // people or series with a measurement
	SampleSize  int // for the BIC: people, or the system form's measured steps
	Iterations  int
	Evaluations int

	Maximum *optimize.Maximum // what a refit goes on from; nil in a result that was read back
}

// Covariance is that of the estimates. Of tied rows it has the first.
type Covariance struct {
	Rows   []int
	Matrix *mat.SymDense
}

// Trustworthy reports whether the fit converged, is identified, and has the errors that were asked for.
func (r *Result) Trustworthy() bool {
	return len(r.Problems()) == 0
}

// Problems says why the fit cannot be trusted, if it cannot.
func (r *Result) Problems() []string {
	problems := slices.Concat(r.Unidentified, r.Failures)
	if !r.Converged {
		return append([]string{"the fit " + r.Stop}, problems...)
	}
	return problems
}

func (r *Result) warnOfErrors(warning string) {
	r.Warnings, r.AboutErrors = append(r.Warnings, warning), append(r.AboutErrors, warning)
}

// AIC returns Akaike's information criterion.
func (r *Result) AIC() float64 { return 2*float64(r.Free) - 2*r.Loglik }

// BIC returns Schwarz's information criterion.
func (r *Result) BIC() float64 { return math.Log(float64(r.SampleSize))*float64(r.Free) - 2*r.Loglik }

// Estimate is a row of the estimates table. What it lacks is NaN.
type Estimate struct {
	params.Key
	Value, StdError, Lower, Upper float64
	Status                        Status
}

// z95 is the 97.5% quantile of the standard normal distribution.
const z95 = 1.959963984540054

// Estimates returns the model's rows and then the derived ones, with 95% intervals.
func (r *Result) Estimates() []Estimate {
	var table []Estimate
	add := func(key params.Key, value float64, status Status, gradient map[int]float64) {
		e := Estimate{Key: key, Value: value, StdError: r.StdError(gradient), Status: status}
		if !numbers.IsFinite(value) || !numbers.IsFinite(e.StdError) {
			e.StdError = math.NaN()
		}
		e.Lower, e.Upper = value-z95*e.StdError, value+z95*e.StdError
		table = append(table, e)
	}
	for i, row := range r.Model.Params.Rows {
		gradient := map[int]float64{i: 1}
		if row.Definition != nil {
			_, gradient = Differentiate(r.Model, r.Values, model.Row(i))
		}
		add(row.Key, r.Values[i], r.Status[i], gradient)
	}
	for _, d := range r.Model.Derived {
		value, gradient := Differentiate(r.Model, r.Values, d.Term)
		if !numbers.IsFinite(value) {
			value = math.NaN()
		}
		add(d.Key, value, Derived, gradient)
	}
	return table
}

// StdError returns the delta-method error of a function, given its derivative by
// row. It is NaN if none of the rows has an error, or one is not identified.
func (r *Result) StdError(gradient map[int]float64) float64 {
	var slopes []entry
	for row, slope := range gradient {
		switch r.Status[row] {
		case Unidentified, Unused:
			return math.NaN()
		case Free, Tied:
			if r.Covariance == nil {
				return math.NaN()
			}
			at, _ := slices.BinarySearch(r.Covariance.Rows, r.Model.Params.Rows[row].Class)
			slopes = append(slopes, entry{at, slope})
		}
	}
	if len(slopes) == 0 {
		return math.NaN()
	}
	// A fixed order of summation keeps the last digit the same from run to run.
	slices.SortFunc(slopes, func(a, b entry) int { return cmp.Or(a.at-b.at, cmp.Compare(a.weight, b.weight)) })
	variance := 0.0
	for _, a := range slopes {
		for _, b := range slopes {
			variance += a.weight * b.weight * r.Covariance.Matrix.At(a.at, b.at)
		}
	}
	return math.Sqrt(max(variance, 0))
}

// Differentiate returns a function of the parameters alone, and its derivative by each row that is not fixed.
func Differentiate(m *model.Model, values []float64, term model.Term) (value float64, gradient map[int]float64) {
	var rows []int
	results := m.Compile(kernel.Portable, 0, func(s *model.Scope, _ []graph.Num) []graph.Num {
		y := []graph.Num{term(s, nil)}
		rows = s.Rows
		return append(y, s.G.Gradient(y, []graph.Num{s.G.Const(1)}, s.Params())...)
	}).At(values).Run(nil, 0, 0, nil)
	gradient = make(map[int]float64, len(rows))
	for k, row := range rows {
		gradient[row] = results[1+k]
	}
	return results[0], gradient
}

// PlainStatus returns the status of each row as the constraints alone give it.
func PlainStatus(p *params.Table) []Status {
	status := make([]Status, len(p.Rows))
	for i, row := range p.Rows {
		switch {
		case row.Definition != nil:
			status[i] = Derived
		case row.Fixed:
			status[i] = Fixed
		case row.Class != i:
			status[i] = Tied
		default:
			status[i] = Free
		}
	}
	return status
}
