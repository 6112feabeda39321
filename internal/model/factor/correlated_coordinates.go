package factor

import (
	"math"
	"slices"
	"sync"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// partialCorrelations climbs a block's correlations by those of i and j given the members before j,
//
//	zᵢⱼ = Lᵢⱼ / √(1 − Σ_{k<j} Lᵢₖ²),
//
// for the lower root L. The edge of the positive semi-definite region, at which a search would stick, is then the bound |z| = 1.
type partialCorrelations struct {
	routine *model.Routine // z and a gradient in the correlations → the correlations and the gradient in z
	names   string
}

// A block gets these coordinates once a squared pivot is below nearEdge, and counts as singular once 1 − |z| is below onEdge.
const nearEdge, onEdge = 0.2, 1e-4

// correlationCoordinates returns a function that reparametrizes each block near the edge whose correlations are free of other constraints.
func (f *Form) correlationCoordinates(table *params.Table) func(values []float64, held map[int]bool) []*params.Reparametrization {
	blocks := slices.DeleteFunc(slices.Concat(f.shocks, f.errors), func(b *correlated) bool { return len(b.pairs) < 2 })
	routines := make([]func() *model.Routine, len(blocks))
	for k, b := range blocks {
		routines[k] = sync.OnceValue(func() *model.Routine { return f.model.Compile(kernel.Portable, 2*len(b.pairs), b.fromPartial) })
	}
	return func(values []float64, held map[int]bool) (all []*params.Reparametrization) {
		taken := map[int]bool{}
		for k, b := range blocks {
			for group := range f.groups() {
				rows := b.rowsIn(table, group)
				root, least := b.rootAt(func(k int) float64 { return values[rows[k]] })
				if least > nearEdge {
					continue
				}
				r := &params.Reparametrization{At: b.partial(root)}
				for _, row := range rows {
					if x := table.Rows[row]; !x.Fixed && !held[x.Class] && !taken[x.Class] && x.Lower == -1 && x.Upper == 1 {
						r.Classes, taken[x.Class] = append(r.Classes, table.ClassOf(row)), true
					}
				}
				if len(r.Classes) == len(rows) && numbers.AllFinite(r.At) {
					r.Transform, all = partialCorrelations{routines[k](), params.ListRows(table, rows)}, append(all, r)
				}
			}
		}
		return all
	}
}

// partial returns each pair's z, kept just inside its bounds.
func (b *correlated) partial(root [][]float64) []float64 {
	const most = 1 - 1e-12
	z := make([]float64, len(b.pairs))
	for k, p := range b.pairs {
		left := 1.0
		for _, entry := range root[p.i][:p.j] {
			left -= entry * entry
		}
		z[k] = max(-most, min(most, root[p.i][p.j]/math.Sqrt(left)))
	}
	return z
}

// fromPartial traces the routine. An entry of L without a pair is what keeps that correlation at zero.
func (b *correlated) fromPartial(s *model.Scope, x []graph.Num) []graph.Num {
	g, z := s.G, x[:len(b.pairs)]
	l, correlations := make([][]graph.Num, len(b.members)), make([]graph.Num, len(z))
	for i := range l {
		l[i] = g.Zeros(i + 1)
		left := g.Const(1)
		for j := range i {
			shared := g.Dot(l[i][:j], l[j][:j])
			if k := slices.IndexFunc(b.pairs, func(p pair) bool { return p.i == i && p.j == j }); k >= 0 {
				l[i][j], left = z[k].Mul(left.Sqrt()), left.Mul(z[k].Square().Neg().Plus(1))
				correlations[k] = shared.Add(l[i][j].Mul(l[j][j]))
			} else {
				l[i][j] = shared.Neg().Div(l[j][j])
				left = left.Sub(l[i][j].Square())
			}
		}
		l[i][i] = left.Sqrt()
	}
	return append(correlations, g.Gradient(correlations, x[len(z):], z)...)
}

func (p partialCorrelations) Parameters(z []float64) []float64 {
	return p.routine.At(nil).Run(nil, 0, 0, slices.Concat(z, z))[:len(z)]
}

func (p partialCorrelations) Pull(z, gradient []float64) []float64 {
	return p.routine.At(nil).Run(nil, 0, 0, slices.Concat(z, gradient))[len(z):]
}

func (partialCorrelations) Bound(z []float64, k int) (distance float64, even bool) {
	return z[k] - math.Copysign(1, z[k]), false
}

// Judge warns of a block that has ended on the edge.
func (p partialCorrelations) Judge(z []float64) (r params.Findings) {
	if slices.ContainsFunc(z, func(z float64) bool { return 1-math.Abs(z) < onEdge }) {
		r.Warnings = []string{"the matrix of these correlations is singular at the estimates, which is a bound, so their standard errors are not reliable: " + p.names}
	}
	return r
}
