package reference

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/filter"
)

// belief is the distribution x = mean + N(0, P) + diffuseᵀδ, where δ has infinite variance.
type belief struct {
	mean    []float64
	spread  *mat.Dense // P, as algebra holds it
	diffuse [][]float64
	algebra algebra
}

// algebra is a way to hold a covariance P: as itself, or as a root U with UᵀU = P.
type algebra interface {
	fromRoot(u *mat.Dense) *mat.Dense
	covariance(spread *mat.Dense) *mat.Dense
	// mapped returns the spread of Mx.
	mapped(spread, m *mat.Dense) *mat.Dense
	// sum returns the spread of a sum of two independent vectors.
	sum(a, b *mat.Dense) *mat.Dense
}

// through returns the distribution of a relation's left side. For a transition
// it is the predict step, P ← FPFᵀ + Q.
func (b belief) through(r relation) belief {
	a := b.algebra
	return belief{r.mean, a.sum(a.mapped(b.spread, r.slope), a.fromRoot(r.noise)), mapDiffuse(b.diffuse, r.slope), a}
}

// covariance returns P, with an infinite variance wherever a diffuse direction reaches.
func (b belief) covariance() *mat.Dense {
	p := b.algebra.covariance(b.spread)
	for _, row := range b.diffuse {
		for i, x := range row {
			if x != 0 {
				p.Set(i, i, math.Inf(1))
			}
		}
	}
	return p
}

func (b belief) variances() []float64 { return diagonalOf(b.covariance()) }

func (b belief) report(into *filter.Moments, t int) { into.Set(t, b.mean, b.covariance().At) }

// logDensity is that of N(0, sd²) at x.
func logDensity(x, sd float64) float64 {
	z := x / sd
	return -0.5*(math.Log(2*math.Pi)+z*z) - math.Log(math.Abs(sd))
}
