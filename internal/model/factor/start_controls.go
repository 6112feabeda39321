package factor

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
)

// controls are those of one period, standardised over the people who have them all.
// Their correlations are computed and factorised once, for all of the period's measures.
type controls struct {
	columns    [][]float64 // by control and person; 0 for a person who lacks one
	means, sds []float64
	products   *mat.SymDense
	people     float64
	factors    sync.Map  // by which slopes are free: a func() *mat.Cholesky
	work       sync.Pool // of three numbers for each person
}

func newControls(data *panel.Panel, people, columns []int, t int, machine kernel.Machine) *controls {
	n := len(columns)
	z := &controls{columns: make([][]float64, n), means: make([]float64, n), sds: make([]float64, n)}
	if n == 0 {
		return z
	}
	z.work.New = func() any {
		return &[3][]float64{make([]float64, len(people)), make([]float64, len(people)), make([]float64, len(people))}
	}
	whole := make([]int, 0, len(people))
	for i, series := range people {
		if !slices.ContainsFunc(columns, func(column int) bool { return math.IsNaN(data.Value(column, series, t)) }) {
			whole = append(whole, i)
		}
	}
	x, rows := make([]float64, len(whole)), make([]float64, len(whole)*n)
	for c, column := range columns {
		for k, i := range whole {
			x[k] = data.Value(column, people[i], t)
		}
		z.means[c], z.sds[c] = center(x)
		z.columns[c] = make([]float64, len(people))
		for k := 0; z.sds[c] > 0 && k < len(whole); k++ {
			z.columns[c][whole[k]], rows[k*n+c] = x[k]/z.sds[c], x[k]/z.sds[c]
		}
	}
	products := kernel.NewCrossProduct(n, machine)
	products.Add(rows)
	z.products, z.people = products.Result(), float64(len(whole))
	return z
}

// factor returns the Cholesky factor of the correlations among some controls.
func (z *controls) factor(free []int) *mat.Cholesky {
	key := make([]byte, len(z.columns))
	for _, c := range free {
		key[c] = 1
	}
	factor, _ := z.factors.LoadOrStore(string(key), sync.OnceValue(func() *mat.Cholesky {
		return definite(len(free), 1e-6, func(i, j int) float64 { return z.products.At(free[i], free[j]) / z.people })
	}))
	return factor.(func() *mat.Cholesky)()
}

// regress finds the slopes that are NaN, and the controls' means among the people
// seen. It leaves the residuals in y, which is centred and has a value for each of those.
func (z *controls) regress(y []float64, seen []int, slopes, means []float64) {
	work := z.work.Get().(*[3][]float64)
	defer z.work.Put(work)
	residual, mask := work[0], work[1]
	clear(residual)
	clear(mask)
	for k, i := range seen {
		residual[i], mask[i] = y[k], 1
	}
	// restrict zeroes x outside the people seen, and centres it among them.
	restrict := func(x []float64) {
		floats.Mul(x, mask)
		floats.AddScaled(x, -floats.Sum(x)/float64(len(seen)), mask)
	}
	var free []int
	for c, column := range z.columns {
		means[c] = z.means[c] + z.sds[c]*floats.Dot(column, mask)/float64(len(seen))
		switch {
		case !math.IsNaN(slopes[c]):
			floats.AddScaled(residual, -slopes[c]*z.sds[c], column)
		case slices.ContainsFunc(seen, func(i int) bool { return column[i] != column[seen[0]] }):
			free = append(free, c)
		default:
			slopes[c] = 0
		}
	}
	restrict(residual)
	for k, b := range z.leastSquares(free, residual, work[2], restrict) {
		slopes[free[k]] = b / z.sds[free[k]]
	}
	for k, i := range seen {
		y[k] = residual[i]
	}
}

// leastSquares minimises ‖r − Zb‖² over the people seen by conjugate gradients, and leaves what remains in r.
// Everybody's ZᵀZ is the preconditioner: it is nearly theirs, so that a few passes over the data do.
func (z *controls) leastSquares(free []int, r, moved []float64, restrict func([]float64)) []float64 {
	const passes, tolerance = 10, 1e-7
	if len(free) == 0 {
		return nil
	}
	b, direction := make([]float64, len(free)), make([]float64, len(free))
	slope, step := mat.NewVecDense(len(free), nil), mat.NewVecDense(len(free), nil)
	factor, last := z.factor(free), math.Inf(1)
	for range min(passes, len(free)) {
		for k, c := range free {
			slope.SetVec(k, floats.Dot(z.columns[c], r))
		}
		_ = factor.SolveVecTo(step, slope) // the only error is poor conditioning, which the floor rules out
		size := mat.Dot(slope, step)
		if !(size > tolerance*z.people*floats.Dot(r, r)) {
			break
		}
		floats.AddScaledTo(direction, step.RawVector().Data, size/last, direction)
		clear(moved)
		for k, c := range free {
			floats.AddScaled(moved, direction[k], z.columns[c])
		}
		restrict(moved)
		length := size / floats.Dot(moved, moved)
		if last = size; math.IsInf(length, 0) {
			break
		}
		floats.AddScaled(b, length, direction)
		floats.AddScaled(r, -length, moved)
	}
	return b
}
