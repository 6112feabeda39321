package factor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// sampleSize people give moments that are good enough to start from.
const sampleSize = 6000

// variable is a measure or an observed factor in one period, net of the controls.
type variable struct {
	period  int
	column  int
	measure *Measure // nil for an observed factor
	usable  bool     // it is observed, and varies
	mean    float64
	sd      float64
	// The measure's slopes on the controls, and the controls' means where it is observed.
	slopes, controlMeans []float64
	// For a measure that is not continuous: its further columns, what stands in for it, and its noise's standard deviation.
	extra []int
	proxy *family.Proxy
	noise float64
}

// moments are the pairwise correlations of all variables.
type moments struct {
	variables []variable
	measures  [][]int // by period and measure: the variable
	observed  [][]int // by period and observed factor
	initial   []int   // by initial control
	products  *mat.SymDense
	counts    *mat.SymDense
}

func newMoments(form *Form, r model.StartRequest) *moments {
	panel, known := r.Data, r.Known
	m := &moments{measures: make([][]int, len(form.Measures)), observed: make([][]int, len(form.Measures))}
	for t, measures := range form.Measures {
		for j := range measures {
			m.measures[t] = append(m.measures[t], len(m.variables))
			m.variables = append(m.variables, variable{period: t, column: measures[j].Column, measure: &measures[j], extra: form.model.Steps[t].Equations[j].Extra})
		}
		for _, column := range form.Observed {
			m.observed[t] = append(m.observed[t], len(m.variables))
			m.variables = append(m.variables, variable{period: t, column: column})
		}
	}
	for _, column := range form.InitialControls {
		m.initial, m.variables = append(m.initial, len(m.variables)), append(m.variables, variable{column: column})
	}
	people := evenSample(panel)
	width := len(m.variables)
	columns := make([][]float64, width)
	for t := range form.Measures {
		z, due := newControls(panel, people, form.Controls, t, r.Machine), slices.Concat(m.measures[t], m.observed[t])
		if t == 0 {
			due = append(due, m.initial...)
		}
		r.Machine.Each(len(due), func(_, k int) { columns[due[k]] = m.variables[due[k]].standardize(panel, people, z, known) })
	}

	products, counts := kernel.NewCrossProduct(width, r.Machine), kernel.NewCrossProduct(width, r.Machine)
	const batch = 1024
	values, present := make([]float64, batch*width), make([]float64, batch*width)
	for first := 0; first < len(people); first += batch {
		n := min(batch, len(people)-first)
		for v, column := range columns {
			for i, x := range column[first : first+n] {
				if values[i*width+v], present[i*width+v] = x, 1; math.IsNaN(x) {
					values[i*width+v], present[i*width+v] = 0, 0
				}
			}
		}
		products.Add(values[:n*width])
		counts.Add(present[:n*width])
	}
	m.products, m.counts = products.Result(), counts.Result()
	return m
}

func evenSample(panel *panel.Panel) []int {
	var all []int
	for series := range panel.Series() {
		if panel.Counts(series) {
			all = append(all, series)
		}
	}
	return numbers.Spread(all, min(len(all), sampleSize))
}

// correlation returns that of two variables, and the number of people behind it.
func (m *moments) correlation(a, b int) (r, count float64) {
	if count = m.counts.At(a, b); count < 3 || a == b {
		return 0, 0
	}
	return m.products.At(a, b) / count, count
}

// standardize returns the residuals of a regression on the controls, in standard deviations, and NaN where missing.
func (v *variable) standardize(panel *panel.Panel, people []int, z *controls, known []float64) []float64 {
	all := numbers.Missing(len(people))
	y, seen := v.sample(panel, people)
	if v.measure != nil {
		v.slopes, v.controlMeans = make([]float64, len(z.columns)), make([]float64, len(z.columns))
	}
	v.mean, v.sd = center(y)
	if v.usable = len(y) >= 2 && v.sd > 0; !v.usable {
		return all
	}
	if len(v.slopes) > 0 {
		for c, row := range v.measure.Slopes {
			v.slopes[c] = known[row]
		}
		z.regress(y, seen, v.slopes, v.controlMeans)
	}
	_, residual := center(y)
	v.sd = max(residual, 1e-3*v.sd)
	for k, i := range seen {
		all[i] = y[k] / v.sd
	}
	return all
}

// center subtracts the mean, and returns it and the standard deviation.
func center(x []float64) (mean, sd float64) {
	if len(x) == 0 {
		return 0, 0
	}
	for _, value := range x {
		mean += value - x[0]
	}
	mean = x[0] + mean/float64(len(x))
	for i := range x {
		x[i] -= mean
		sd += x[i] * x[i]
	}
	return mean, math.Sqrt(sd / float64(len(x)))
}

// definite returns the Cholesky factor of a correlation matrix, shrunk towards
// the identity as far as it takes to keep every pivot's square above the floor.
func definite(n int, floor float64, correlation func(i, j int) float64) *mat.Cholesky {
	r, shrunk := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i {
			r.SetSym(i, j, correlation(i, j))
		}
	}
	var factor mat.Cholesky
	for shrink := 0.0; ; shrink = min(1, max(2*shrink, floor)) {
		shrunk.ScaleSym(1-shrink, r)
		if shrink == 1 {
			shrunk.Zero()
		}
		for i := range n {
			shrunk.SetSym(i, i, 1)
		}
		good := factor.Factorize(shrunk)
		for i := 0; good && i < n; i++ {
			good = factor.RawU().At(i, i) >= math.Sqrt(floor)
		}
		if good {
			return &factor
		}
	}
}

// solveRegression regresses one standardised variable on others, keeping the
// coefficients that are not NaN. It returns them all, and the residual variance.
func solveRegression(known []float64, floor float64, among func(i, j int) float64, with func(i int) float64) ([]float64, float64) {
	b := slices.Clone(known)
	var free []int
	for i := range b {
		if math.IsNaN(b[i]) {
			free, b[i] = append(free, i), 0
		}
	}
	// unexplained returns the covariance of regressor i with the residual.
	unexplained := func(i int) float64 {
		sum := with(i) - b[i]
		for j := range b {
			if j != i && b[j] != 0 {
				sum -= among(i, j) * b[j]
			}
		}
		return sum
	}
	if len(free) > 0 {
		right := mat.NewVecDense(len(free), nil)
		for k, i := range free {
			right.SetVec(k, unexplained(i))
		}
		var solution mat.VecDense
		// The only error is poor conditioning, which the floor rules out.
		_ = definite(len(free), floor, func(i, j int) float64 { return among(free[i], free[j]) }).SolveVecTo(&solution, right)
		for k, i := range free {
			b[i] = solution.AtVec(k)
		}
	}
	residual := 1.0
	for i := range b {
		residual -= b[i] * (with(i) + unexplained(i))
	}
	return b, residual
}
