package reference

import "gonum.org/v1/gonum/mat"

// rootResolution is the share of its terms below which a standard deviation is only their rounding.
const rootResolution = 1e-13

// roots holds a covariance as U, with UᵀU = P.
type roots struct{}

func (roots) fromRoot(u *mat.Dense) *mat.Dense { return u }

func (roots) covariance(u *mat.Dense) *mat.Dense { return product(u.T(), u) }

// sum is qr(A; B), because RᵀR = AᵀA + BᵀB.
func (roots) sum(a, b *mat.Dense) *mat.Dense { return triangle(stack(a, b)) }

// mapped is UMᵀ.
func (roots) mapped(u, m *mat.Dense) *mat.Dense {
	image, sds := product(u, m.T()), columnLengths(u)
	dropRounding(image, func(i int) float64 { return absDot(m.RawRowView(i), sds) })
	return image
}

// dropRounding clears each column that is rounding beside its scale, so that a known state is exactly known.
func dropRounding(u *mat.Dense, scale func(column int) float64) {
	rows, _ := u.Dims()
	for i, sd := range columnLengths(u) {
		if sd < rootResolution*scale(i) {
			u.SetCol(i, make([]float64, rows))
		}
	}
}
