package system

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// choleskyCoordinates climbs a block of free variances and covariances by its lower
// Cholesky factor L, packed by rows. No step can then leave the positive
// semi-definite region, at whose edge a search would otherwise stick.
type choleskyCoordinates struct{ covarianceBlock }

// Coordinates reparametrizes each block of a covariance whose entries are all free.
func (m form) Coordinates(_ *panel.Panel, table *params.Table) func([]float64, map[int]bool) []*params.Reparametrization {
	blocks := sync.OnceValue(m.covarianceBlocks)
	return func(values []float64, held map[int]bool) (all []*params.Reparametrization) {
		taken := map[int]bool{}
		for _, block := range blocks() {
			block = block.pivoted(values)
			p, rows := choleskyCoordinates{block}, slices.Concat(block.Rows...)
			r := &params.Reparametrization{Transform: p, At: p.factor(values)}
			for _, row := range rows {
				class := table.Rows[row].Class
				// A bound of the user's that comes close needs the ordinary coordinates.
				bound := params.NearerBound(table.Rows[row], values[row])
				if !table.Rows[row].Fixed && !held[class] && !taken[class] && !(math.Abs(values[row]-bound) < 0.01*math.Abs(values[row])) {
					r.Classes, taken[class] = append(r.Classes, table.ClassOf(row)), true
				}
			}
			if len(r.Classes) == len(rows) && numbers.AllFinite(r.At) {
				all = append(all, r)
			}
		}
		return all
	}
}

// pivoted returns the block with each variable before those that the earlier ones explain better. The zero
// pivots of a singular covariance then come last, where nothing below them is left undetermined.
func (b covarianceBlock) pivoted(values []float64) covarianceBlock {
	n := len(b.Rows)
	row := func(i, j int) int { return b.Rows[max(i, j)][min(i, j)] }
	left, order := mat.NewSymDense(n, nil), make([]int, n)
	for i := range n {
		order[i] = i
		for j := range i + 1 {
			left.SetSym(j, i, values[row(i, j)])
		}
	}
	share := func(i int) float64 { return left.At(i, i) / values[row(i, i)] }
	pivoted := covarianceBlock{Name: b.Name, Rows: make([][]int, n)}
	for k := range n {
		for i := k + 1; i < n; i++ {
			if share(order[i]) > share(order[k]) {
				order[i], order[k] = order[k], order[i]
			}
		}
		for _, j := range order[:k+1] {
			pivoted.Rows[k] = append(pivoted.Rows[k], row(order[k], j))
		}
		if pivot := left.At(order[k], order[k]); pivot > 0 {
			left.SymRankOne(left, -1/pivot, mat.NewVecDense(n, mat.Col(nil, order[k], left)))
		}
	}
	return pivoted
}

// singular is the share of a standard deviation below which a pivot is as good as zero.
const singular = 1e-3

func (p choleskyCoordinates) factor(values []float64) []float64 {
	const rounding = 1e-13
	entry := func(i, j int) float64 { return values[p.Rows[i][j]] }
	return slices.Concat(numbers.Cholesky(len(p.Rows), entry, func(i int, pivot float64) float64 { return max(pivot, rounding*entry(i, i)) })...)
}

// products visits the terms of LLᵀ: entry `at` has the product of L's entries a and b.
func (p choleskyCoordinates) products(visit func(at, a, b int)) {
	for i := range p.Rows {
		for j := range i + 1 {
			for k := range j + 1 {
				visit(numbers.Packed(i, j), numbers.Packed(i, k), numbers.Packed(j, k))
			}
		}
	}
}

func (p choleskyCoordinates) Parameters(l []float64) []float64 {
	covariance := make([]float64, len(l))
	p.products(func(at, a, b int) { covariance[at] += l[a] * l[b] })
	return covariance
}

func (p choleskyCoordinates) Pull(l, gradient []float64) []float64 {
	pulled := make([]float64, len(l))
	p.products(func(at, a, b int) {
		pulled[a] += gradient[at] * l[b]
		pulled[b] += gradient[at] * l[a]
	})
	return pulled
}

// Bound makes the last pivot even: nothing stands below it, so only its square matters.
func (p choleskyCoordinates) Bound(l []float64, k int) (distance float64, even bool) {
	if k == len(l)-1 {
		return l[k], true
	}
	return math.Inf(1), false
}

// Judge warns of a block that has ended on the edge of the positive semi-definite region.
func (p choleskyCoordinates) Judge(l []float64) (r params.Findings) {
	variances := p.Parameters(l)
	for i := range p.Rows {
		if l[numbers.Packed(i, i)] < singular*math.Sqrt(variances[numbers.Packed(i, i)]) {
			return params.Findings{Warnings: []string{p.Name + " is singular at the estimates, which is a bound; the standard errors of its entries are not reliable"}}
		}
	}
	return r
}
