package system

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// Preferred returns the invertible twin of a moving average that is not invertible, however the model writes it.
//
// Without measurement noise and with as many shocks as observations, the model is invertible if the shocks are
// the filter's innovations. The twin's responses Z·Aᵏ·Q·Zᵀ are therefore Z·Aᵏ·P·Zᵀ, for the filter's steady P.
func (m form) Preferred(data *panel.Panel, p *params.Table, values []float64) []float64 {
	upper, _ := m.bareEntries(m.Step(1).Noise)
	for j := range upper {
		if !upper[j][j].IsZero() {
			return nil
		}
	}
	if !m.IsLinear() || !m.IsGaussian() {
		return nil
	}
	l := m.linearise(data)
	d := l.dynamicsAt(values)
	if !d.hasInvertibleTwin() {
		return nil
	}
	target := d.responses(d.steadyCovariance())
	scales := make([]float64, len(target))
	for k := range scales {
		observations, _ := d.z.Dims()
		i, j := k/observations%observations, k%observations
		scales[k] = math.Sqrt(target[i*(observations+1)] * target[j*(observations+1)])
	}
	return leastSquares(p, values, func(values []float64) []float64 {
		d := l.dynamicsAt(values)
		misfit := d.responses(d.q)
		floats.Sub(misfit, target)
		floats.Div(misfit, scales)
		return misfit
	})
}

// dynamics is x′ = A·x + N(0, Q), y = Z·x.
type dynamics struct{ a, q, z *mat.Dense }

func (l *linearised) dynamicsAt(values []float64) dynamics {
	n := len(l.States)
	d := dynamics{mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(len(l.Step(1).Equations), n, nil)}
	results := l.at(values, make([]float64, n))
	for _, e := range l.entries {
		switch x := results[e.at]; e.matrix {
		case lags:
			d.a.Set(e.i, e.j, x)
		case loadings:
			d.z.Set(e.i, e.j, x)
		case shockCov:
			d.q.Set(e.i, e.j, x)
			d.q.Set(e.j, e.i, x)
		}
	}
	return d
}

// unexplained returns (I − K·Z)·b for the gain K = P·Zᵀ·(Z·P·Zᵀ)⁻¹, or nil if there is no such gain.
func (d dynamics) unexplained(p, b *mat.Dense) *mat.Dense {
	var pz, f, zb, solved, left mat.Dense
	pz.Mul(p, d.z.T())
	f.Mul(d.z, &pz)
	zb.Mul(d.z, b)
	if solved.Solve(&f, &zb) != nil {
		return nil
	}
	left.Mul(&pz, &solved)
	left.Sub(b, &left)
	return &left
}

// hasInvertibleTwin reports whether the observations reveal the shocks given the last state, and yet errors in that state grow.
func (d dynamics) hasInvertibleTwin() bool {
	hidden, errors := d.unexplained(d.q, d.q), d.unexplained(d.q, d.a)
	if hidden == nil || !numbers.AllFinite(errors.RawMatrix().Data) || !(mat.Trace(hidden) < 1e-8*mat.Trace(d.q)) {
		return false
	}
	var eigen mat.Eigen
	return eigen.Factorize(errors, mat.EigenNone) && slices.ContainsFunc(eigen.Values(nil), func(root complex128) bool { return cmplx.Abs(root) > 1+1e-3 })
}

// steadyCovariance iterates P ← A·(I − K·Z)·P·Aᵀ + Q from above, since Q itself is a fixed point.
func (d dynamics) steadyCovariance() *mat.Dense {
	const iterations = 1000
	p := mat.DenseCopyOf(d.q)
	n, _ := p.Dims()
	for i := range n {
		p.Set(i, i, p.At(i, i)+mat.Trace(d.q))
	}
	for range iterations {
		var next, half, change mat.Dense
		filtered := d.unexplained(p, p)
		if filtered == nil {
			break
		}
		half.Product(d.a, filtered, d.a.T())
		next.Add(&half, half.T())
		next.Scale(0.5, &next)
		next.Add(&next, d.q)
		change.Sub(&next, p)
		if p = &next; mat.Norm(&change, 1) < 1e-12*mat.Norm(p, 1) {
			break
		}
	}
	return p
}

// responses returns the entries of Z·Aᵏ·P·Zᵀ, for as many k as determine them all.
func (d dynamics) responses(p *mat.Dense) (all []float64) {
	moved := new(mat.Dense)
	moved.Mul(p, d.z.T())
	n, _ := p.Dims()
	for range 2 * n {
		var response, next mat.Dense
		response.Mul(d.z, moved)
		next.Mul(d.a, moved)
		all, moved = append(all, response.RawMatrix().Data...), &next
	}
	return all
}

// leastSquares returns the values at which Gauss-Newton steps leave the residuals. What they do not depend on stays.
func leastSquares(p *params.Table, values []float64, residuals func(values []float64) []float64) []float64 {
	const iterations, difference = 30, 1e-6
	classes, r := p.Classes(), residuals(values)
	moved := func(step func(k int) float64) []float64 {
		next := slices.Clone(values)
		for k, class := range classes {
			setClass(next, class, values[class[0]]+step(k))
		}
		return next
	}
	for range iterations {
		jacobian, units := mat.NewDense(len(r), len(classes), nil), make([]float64, len(classes))
		for k, class := range classes {
			h := difference * math.Abs(values[class[0]])
			next := slices.Clone(values)
			setClass(next, class, values[class[0]]+h)
			column := residuals(next)
			if floats.Sub(column, r); floats.Norm(column, 2) > 0 {
				units[k] = h / floats.Norm(column, 2)
				jacobian.SetCol(k, floats.ScaleTo(column, units[k]/h, column))
			}
		}
		var svd mat.SVD
		var step mat.VecDense
		if !numbers.AllFinite(jacobian.RawMatrix().Data) || !svd.Factorize(jacobian, mat.SVDThin) || svd.Rank(difference) == 0 {
			break
		}
		svd.SolveVecTo(&step, mat.NewVecDense(len(r), r), svd.Rank(difference))
		improved := false
		for length := 1.0; length > 1e-3 && !improved; length /= 2 {
			next := moved(func(k int) float64 { return -length * units[k] * step.AtVec(k) })
			if misfit := residuals(next); floats.Norm(misfit, 2) < 0.999*floats.Norm(r, 2) {
				values, r, improved = next, misfit, true
			}
		}
		if !improved {
			break
		}
	}
	return values
}
