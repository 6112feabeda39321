package linear

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// Filter is a system at given parameter values, on given data, for use by one goroutine.
//
// Given the diffuse coefficients δ, the state is normal with the mean Aᵀ(δ, 1) and the covariance
// P = UᵀU. Each row of A is filtered like a mean, and all but the last see data of zero.
type Filter struct {
	*System
	panel                          *panel.Panel
	values                         []float64
	start, transition, observation *bound
	prior                          *prior

	// Columns past the states' are carried along for the smoother.
	means, root, next [][]float64 // A, U, and room for the next U
	information       [][]float64 // upper R, with RᵀR = Σ eeᵀ/F over the innovations e of the rows of A
	logDensity        float64     // −½ Σ ln 2πF
	variances         []float64   // of the states, before the step's measurements
	gain, row, errors []float64
	tape              *Tape // nil unless it is being recorded
}

// prior is the first state's distribution without the diffuse states.
type prior struct {
	mean   []float64
	root   [][]float64
	powers [][]slope // of the transition, as the stationary sums used them
}

// At binds the value of every row.
func (sys *System) At(data *panel.Panel, values []float64) *Filter {
	return &Filter{
		System: sys, panel: data, values: values, variances: make([]float64, sys.n), errors: make([]float64, len(sys.diffuse)+1),
		start: sys.start.bind(data, values), transition: sys.transition.bind(data, values), observation: sys.observation.bind(data, values),
	}
}

func (f *Filter) loadTransition(b *bound, series, t int) {
	fresh := b.value == nil || b.values.ReadsData()
	if b.load(series, t); !fresh {
		return
	}
	if f.diffuse != nil {
		b.dropRounding()
	}
	b.listSlopes()
}

func (f *Filter) loadPrior(series int) {
	if f.loadTransition(f.start, series, 0); f.prior != nil && !f.start.values.ReadsData() {
		return
	}
	f.start.factor()
	f.prior = &prior{mean: make([]float64, f.n), root: block(f.start.root, 0, f.n)}
	a, u := mat.NewDense(f.n, f.n, nil), mat.NewDense(f.n, f.n, nil)
	for i := range f.n {
		f.prior.mean[i] = f.start.only(intercepts, i)
		u.SetRow(i, f.prior.root[i])
	}
	if !f.model.Stationary {
		return
	}
	for _, e := range f.start.matrix {
		a.Set(e.row, e.column, e.value)
	}
	for _, power := range model.SumStationary(a, f.prior.mean, u) {
		f.prior.powers = append(f.prior.powers, sparse(power))
	}
	for i, row := range f.prior.root {
		copy(row, u.RawRowView(i))
	}
}

// begin sets the first state, with so many columns. Its diffuse part is rowsᵀ(δ, 1) + N(0, diag(sds²)).
// The noise changes nothing under a flat prior, but gives a variance to every measurement that tells of δ.
func (f *Filter) begin(series, width int, rows [][]float64, sds []float64) {
	k := len(f.diffuse)
	f.loadPrior(series)
	f.means, f.root, f.next, f.information = zeros(k+1, width), zeros(width, width), zeros(width, width), zeros(k+1, k+1)
	f.gain, f.row, f.logDensity = make([]float64, width), make([]float64, width), 0
	if !f.start.valid || math.IsNaN(f.prior.mean[0]) {
		f.logDensity = math.NaN()
	}
	copy(f.means[k], f.prior.mean)
	for i, row := range f.prior.root {
		copy(f.root[i], row)
	}
	if f.tape != nil {
		f.tape.keepState(f)
	}
	for j, state := range f.diffuse {
		for c, row := range rows {
			f.means[c][state] = row[j]
		}
		clear(f.row)
		f.row[state] = sds[j]
		insert(f.root, f.row)
	}
}

// unitRows is the diffuse part that is δ itself.
func (f *Filter) unitRows() [][]float64 { return identity(len(f.diffuse)) }

// predict is A ← ATᵀ, with the intercept in its last row, and U ← qr(root of Q; UTᵀ).
// Taking the rows from the last up keeps the zeros of a transition that shifts its states.
func (f *Filter) predict(series, t int) {
	move, n, k := f.transition, f.n, len(f.diffuse)
	f.loadTransition(move, series, t)
	if move.factor(); !move.valid {
		f.logDensity = math.NaN()
	}
	f.moveSlopes(f.means[:k])
	multiply(f.row[:n], move.matrix, f.means[k], false)
	for i := range n {
		f.means[k][i] = f.row[i] + move.only(intercepts, i)
	}
	for i, row := range f.next {
		if clear(row); i < n {
			copy(row, move.root[i])
		}
	}
	for i := n - 1; i >= 0; i-- {
		if !isZero(f.root[i]) {
			multiply(f.row[:n], move.matrix, f.root[i], false)
			copy(f.row[n:], f.root[i][n:])
			insert(f.next, f.row)
		}
	}
	f.root, f.next = f.next, f.root
}

// moveSlopes takes slopes on δ through the transition that is loaded.
func (f *Filter) moveSlopes(rows [][]float64) {
	for _, row := range rows {
		multiply(f.row[:f.n], f.transition.matrix, row, true)
		copy(row, f.row[:f.n])
	}
}

// update takes in a step's measurements, one after the other.
func (f *Filter) update(series, t int) {
	f.observation.load(series, t)
	columnSquares(f.variances, f.root)
	for j, equation := range f.model.Steps[1].Equations {
		if y := f.panel.Value(equation.Column, series, t); !math.IsNaN(y) {
			f.measure(j, y)
		}
	}
}

// measure is the update for y = hᵀx + d + N(0, r). With the innovations e = Ah + (0, d − y), rotations take
//
//	⎡ √r   0 ⎤   to   ⎡ √F   (Ph)ᵀ/√F ⎤        A ← A − e·(Ph)ᵀ/F,   R ← qr(R; eᵀ/√F).
//	⎣ Uh   U ⎦        ⎣ 0    U′       ⎦ ,
func (f *Filter) measure(j int, y float64) {
	see, k := f.observation, len(f.diffuse)
	h, noise := see.byRow[slopes][j], see.only(covariances, j)
	variance, seen := noise, f.row[:f.n]
	for i := range seen {
		seen[i] = see.dot(h, f.root[i])
		variance += seen[i] * seen[i]
	}
	f.errors[k] = see.dot(h, f.means[k]) + see.only(intercepts, j) - y
	if resolution := f.resolution(h, y); variance <= resolution && noise >= 0 {
		// An exact measurement of what is known tells nothing, but must agree with it.
		const slack = 1e12
		if !(f.errors[k]*f.errors[k] <= slack*resolution) {
			f.logDensity = math.NaN()
		}
		return
	}
	sd := math.Sqrt(noise)
	clear(f.gain)
	for i := f.n - 1; i >= 0; i-- {
		if x := seen[i]; !(math.Abs(x) < negligible) {
			grown := math.Sqrt(sd*sd + x*x)
			rotate(f.gain[i:], f.root[i][i:], sd/grown, x/grown)
			sd = grown
		}
	}
	for c, row := range f.means[:k] {
		if f.errors[c] = see.cleanDot(h, row); f.errors[c] != 0 {
			for i, x := range f.gain {
				row[i] = clean(row[i]-f.errors[c]/sd*x, math.Abs(row[i]))
			}
		}
	}
	addScaled(f.means[k], -f.errors[k]/sd, f.gain)
	if f.tape != nil {
		f.tape.keepReading(f, j, sd)
	}
	f.logDensity -= logRootTwoPi + math.Log(sd)
	for c := range f.errors {
		f.errors[c] /= sd
	}
	insert(f.information, f.errors)
}

var logRootTwoPi = 0.5 * math.Log(2*math.Pi)

// resolution returns the variance that rounding alone can leave in a measurement.
func (f *Filter) resolution(h []entry, y float64) float64 {
	const rounding, floor = 1e-26, 1e-100
	size, mean := y*y, f.means[len(f.diffuse)]
	for _, e := range h {
		slope := f.observation.value[e.at]
		size += slope * slope * (f.variances[e.column] + mean[e.column]*mean[e.column])
	}
	return rounding*size + floor
}

// run filters a series up to its last measurement.
func (f *Filter) run(series int, rows [][]float64, sds []float64) {
	f.begin(series, f.n, rows, sds)
	for t := 0; t <= int(f.panel.Last[series]) && !math.IsNaN(f.logDensity); t++ {
		if t > 0 {
			f.predict(series, t)
		}
		if f.update(series, t); f.tape != nil {
			f.tape.keepStep(f)
		}
	}
}

// Loglik returns the log-likelihood of a series, which is NaN where the model is not defined.
func (f *Filter) Loglik(series int) float64 {
	f.run(series, f.unitRows(), f.diffuseScales(series))
	return f.logDensity + solve(f.information).logIntegral
}

// NeverPinned marks the states that are still diffuse at the end of a series.
func (f *Filter) NeverPinned(series int, marks []bool) {
	f.Loglik(series)
	for i, unknown := range f.states(solve(f.information), f.means, f.root).Unknown {
		marks[i] = marks[i] || unknown
	}
}
