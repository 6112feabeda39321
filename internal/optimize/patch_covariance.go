package optimize

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
)

// covariancePatch climbs a block of free variances and covariances by its lower
// Cholesky factor L, packed by rows. No step can then leave the positive
// semi-definite region, at whose edge a search would otherwise stick.
type covariancePatch struct {
	patch
	model.CovarianceBlock
}

func packed(i, j int) int { return i*(i+1)/2 + j }

func (o *objective) covariancePatches(values []float64, held map[int]bool) (patches []*covariancePatch) {
	if o.blocks == nil {
		o.blocks = append([]model.CovarianceBlock{}, o.Model().CovarianceBlocks()...)
	}
	taken := map[int]bool{}
	for _, block := range o.blocks {
		p := &covariancePatch{CovarianceBlock: block}
		rows := slices.Concat(block.Rows...)
		for _, row := range rows {
			class := o.params.Rows[row].Class
			// A bound of the user's that comes close needs the ordinary coordinates.
			bound := nearerBound(o.params.Rows[row], values[row])
			if !held[class] && !taken[class] && !(math.Abs(values[row]-bound) < 0.01*math.Abs(values[row])) {
				p.classes, taken[class] = append(p.classes, o.classOf(row)), true
			}
		}
		if p.form, p.shape = p, p.factor(values); len(p.classes) == len(rows) && model.AllFinite(p.shape) {
			patches = append(patches, p)
		}
	}
	return patches
}

// singular is the share of a standard deviation below which a pivot is as good as zero.
const singular = 1e-3

func (p *covariancePatch) factor(values []float64) []float64 {
	const rounding = 1e-13
	var l []float64
	for i, rows := range p.Rows {
		for j, row := range rows {
			rest := values[row]
			for k := range j {
				rest -= l[packed(i, k)] * l[packed(j, k)]
			}
			if i == j {
				l = append(l, math.Sqrt(max(rest, rounding*values[row])))
			} else {
				l = append(l, rest/l[packed(j, j)])
			}
		}
	}
	return l
}

// products visits the terms of LLᵀ: entry `at` has the product of the shape's entries a and b.
func (p *covariancePatch) products(visit func(at, a, b int)) {
	for i := range p.Rows {
		for j := range i + 1 {
			for k := range j + 1 {
				visit(packed(i, j), packed(i, k), packed(j, k))
			}
		}
	}
}

func (p *covariancePatch) parameters(l []float64) []float64 {
	covariance := make([]float64, len(l))
	p.products(func(at, a, b int) { covariance[at] += l[a] * l[b] })
	return covariance
}

func (p *covariancePatch) pull(l, gradient []float64) []float64 {
	pulled := make([]float64, len(l))
	p.products(func(at, a, b int) {
		pulled[a] += gradient[at] * l[b]
		pulled[b] += gradient[at] * l[a]
	})
	return pulled
}

// turn makes the last pivot even: nothing stands below it, so only its square matters.
func (p *covariancePatch) turn(l []float64, k int) (distance float64, even bool) {
	if k == len(l)-1 {
		return l[k], true
	}
	return math.Inf(1), false
}

// judgeCovariances warns of each block that has ended on the edge of the positive semi-definite region.
func (s *search) judgeCovariances(r *Result) {
	for _, p := range s.covariancePatches(s.values, s.held) {
		for i, rows := range p.Rows {
			if p.shape[packed(i, i)] < singular*math.Sqrt(s.values[rows[i]]) {
				r.Warnings = append(r.Warnings, p.Name+" is singular at the estimates, which is a bound; the standard errors of its entries are not reliable")
				break
			}
		}
	}
}
