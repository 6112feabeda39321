package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// redundancy is the share of its terms below which an exact reading's standard deviation counts as zero.
const redundancy = 1e-10

// qrForm is the square-root filter that uses only QR decompositions.
type qrForm struct{ roots }

// condition takes in all readings at once (Yano, The Kalman filter and the square
// root Kalman filter using only QR decompositions). With Γ the root of their noise,
//
//	G = qr(UHᵀ; Γ),   K = (G⁻¹G⁻ᵀHUᵀU)ᵀ,   U ← qr(U(I − KH)ᵀ; ΓKᵀ).
func (f qrForm) condition(u *mat.Dense, s separated, e []float64) posterior {
	_, n := u.Dims()
	result := posterior{spread: u, gain: mat.NewDense(n, len(e), nil)}
	g, used := innovationRoot(u, s)
	if len(used) == 0 {
		return result
	}
	gamma, seen := diagonal(pick(s.sd, used)), product(u, pickRows(s.slope, used).T())
	gainT := solve(g, product(solveTransposed(g, seen.T()), u))
	var rest mat.Dense
	rest.Sub(u, product(seen, gainT))
	if result.spread = f.sum(&rest, product(gamma, gainT)); slices.Contains(s.sd, 0) {
		sds := columnLengths(u)
		dropRounding(result.spread, func(i int) float64 { return sds[i] })
	}

	z := solveTransposed(g, rowOf(pick(e, used)).T())
	for at, j := range used {
		result.gain.SetCol(j, gainT.RawRowView(at))
		result.loglik += logDensity(z.At(at, 0), 1) - math.Log(math.Abs(g.At(at, at)))
	}
	return result
}

// innovationRoot returns G for the readings that are used. It leaves out exact
// ones that follow from the state and those before, which would make G singular.
func innovationRoot(u *mat.Dense, s separated) (g *mat.Dense, used []int) {
	for j := range s.sd {
		used = append(used, j)
	}
	sds := columnLengths(u)
	for len(used) > 0 {
		g = triangle(stack(product(u, pickRows(s.slope, used).T()), diagonal(pick(s.sd, used))))
		at := slices.IndexFunc(used, func(j int) bool {
			i := slices.Index(used, j)
			return s.sd[j] == 0 && math.Abs(g.At(i, i)) <= redundancy*(absDot(s.slope.RawRowView(j), sds)+s.whole[j])
		})
		if at < 0 {
			break
		}
		used = slices.Delete(used, at, at+1)
	}
	return g, used
}
