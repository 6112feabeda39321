package reference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// diffuseStart returns the root of P∞ at the first step: a unit row for each diffuse state.
func diffuseStart(marked []bool) (diffuse [][]float64) {
	for i, is := range marked {
		if is {
			diffuse = append(diffuse, identity(len(marked)).RawRowView(i))
		}
	}
	return diffuse
}

// mapDiffuse returns the diffuse directions of Mx.
func mapDiffuse(diffuse [][]float64, m *mat.Dense) (images [][]float64) {
	for _, row := range diffuse {
		if image := cleanProduct(rowOf(row), m.T()).RawRowView(0); !isZero(image) {
			images = append(images, image)
		}
	}
	return images
}

// conditionDiffuse is the exact initial update of Durbin and Koopman, one reading
// at a time. A reading with F∞ = hP∞hᵀ > 0 pins down one diffuse direction:
//
//	k = P∞hᵀ/F∞,   P ← (I − kh)P(I − kh)ᵀ + k·r·kᵀ,   log density −(ln 2π + ln F∞)/2.
//
// Every other reading has the form's own update, as all do together once nothing is diffuse.
func conditionDiffuse(f form, b belief, s separated, e []float64) (posterior, [][]float64) {
	if len(mapDiffuse(b.diffuse, s.slope)) == 0 {
		return f.condition(b.spread, s, e), b.diffuse
	}
	n, diffuse := len(b.mean), b.diffuse
	p := posterior{spread: b.spread, gain: mat.NewDense(n, len(e), nil)}
	for j, sd := range s.sd {
		h := s.slope.RawRowView(j)
		var k []float64
		var length float64
		if k, length, diffuse = splitDiffuse(diffuse, h); length > 0 {
			rest := identity(n)
			for i := range n {
				cleanAdd(rest.RawRowView(i), -k[i], h)
			}
			p.spread = f.sum(f.mapped(p.spread, rest), f.fromRoot(rowOf(scaled(sd, k))))
			p.loglik += logDensity(0, length)
		} else {
			one := f.condition(p.spread, s.one(j), []float64{innovation(p.gain, h, j, e)})
			p.spread, p.loglik, p.lost, k = one.spread, p.loglik+one.loglik, p.lost || one.lost, mat.Col(nil, 0, one.gain)
		}
		extendGain(p.gain, h, j, k)
	}
	return p, diffuse
}

// splitDiffuse rotates the diffuse rows until h sees only one. It returns the gain k, √F∞, and the unseen rows.
func splitDiffuse(diffuse [][]float64, h []float64) (k []float64, length float64, unseen [][]float64) {
	k = make([]float64, len(h))
	for _, row := range diffuse {
		if x := cleanDot(h, row); x != 0 {
			grown := math.Hypot(length, x)
			row = slices.Clone(row)
			rotate(k, row, length/grown, x/grown, cancellation)
			length = grown
		}
		if !isZero(row) {
			unseen = append(unseen, row)
		}
	}
	if length > 0 {
		floats.Scale(1/length, k)
	}
	return k, length, unseen
}
