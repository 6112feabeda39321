package reference

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/numbers"
)

// transformForm is the square-root filter that multiplies the root Σ = Uᵀ from the right.
type transformForm struct{ roots }

// condition is the right-transform update, for readings that all have noise:
//
//	S = R^(−1/2)HΣ,   T = (I + SᵀS)^(−1/2),   Σ ← ΣTV,   K = ΣT²SᵀR^(−1/2),
//
// where V is any orthogonal matrix. With the singular value decomposition S = WDVᵀ,
// TV = V(I + DᵀD)^(−1/2), so SᵀS is never formed. The innovations WᵀR^(−1/2)e are
// independent, with variances 1 + d².
func (transformForm) condition(u *mat.Dense, readings separated, e []float64) posterior {
	h, sd := readings.slope, readings.sd
	_, n := u.Dims()
	result := posterior{spread: u, gain: mat.NewDense(n, len(e), nil)}
	whiten := diagonal(sd)
	for j, x := range sd {
		whiten.Set(j, j, 1/x)
	}
	s := product(product(whiten, h), u.T())
	var svd mat.SVD
	if !numbers.AllFinite(s.RawMatrix().Data) || !svd.Factorize(s, mat.SVDFull) {
		result.loglik = math.NaN()
		return result
	}
	var w, v mat.Dense
	svd.UTo(&w)
	svd.VTo(&v)
	d := append(svd.Values(nil), make([]float64, len(e))...)

	root, innovate := product(v.T(), u), product(w.T(), whiten)
	for j, z := range apply(innovate, e) {
		grown := math.Hypot(1, d[j])
		result.loglik += logDensity(z, grown) - math.Log(sd[j])
		if j < n {
			floats.Scale(1/grown, root.RawRowView(j))
			result.gain.RankOne(result.gain, d[j]/grown, root.RowView(j), innovate.RowView(j))
		}
	}
	result.spread = root
	return result
}
