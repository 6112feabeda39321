package saturated

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/numbers"
)

// trace returns tr(H⁻¹S) at the maximum, for the negative Hessian H and the outer products S of
// the weighted scores, summed by cluster. With K a pattern's precision and z = K·r, the scores
// of a mean and of a covariance (along e_a·e_bᵀ + e_b·e_aᵀ) are z_a and z_a·z_b − K_ab.
func (n *normal) trace(clusters []int32, machine kernel.Machine) float64 {
	size := n.d + n.d*(n.d+1)/2
	hessian, outer := mat.NewDense(size, size, nil), kernel.NewCrossProduct(size, machine)
	sums, batch := map[int32][]float64{}, []float64{}
	var order []int32
	for _, p := range n.patterns {
		o := len(p.observed)
		k, _ := inverseOfPart(mat.NewSymDense(n.d, n.moments[n.d:]), p.observed)
		r, z, sum, squares := make([]float64, o), make([]float64, o), make([]float64, o), mat.NewDense(o, o, nil)
		for _, i := range p.people {
			var score []float64
			if clusters == nil {
				const batchRows = 256
				if len(batch) == batchRows*size {
					outer.Add(batch)
					batch = batch[:0]
				}
				batch = append(batch, make([]float64, size)...)
				score = batch[len(batch)-size:]
			} else if score = sums[clusters[i]]; score == nil {
				score = make([]float64, size)
				sums[clusters[i]], order = score, append(order, clusters[i])
			}
			for a, j := range p.observed {
				r[a] = n.columns[j][i] - n.moments[j]
			}
			for a := range z {
				z[a] = floats.Dot(k.RawRowView(a), r)
			}
			w := n.weights[i]
			floats.AddScaled(sum, w, z)
			for a, j := range p.observed {
				score[j] += w * z[a]
				floats.AddScaled(squares.RawRowView(a), w*z[a], z)
				for b, l := range p.observed[:a+1] {
					score[n.position(j, l)] += w * (z[a]*z[b] - k.At(a, b))
				}
			}
		}
		n.addHessian(hessian, p, k, sum, squares)
	}
	for _, cluster := range order {
		batch = append(batch, sums[cluster]...)
	}
	outer.Add(batch)
	for i := range size {
		if hessian.At(i, i) == 0 {
			hessian.Set(i, i, 1) // a pair that nobody has, whose score is zero too
		}
	}
	var factor mat.Cholesky
	var ratio mat.Dense
	if !factor.Factorize(mat.NewSymDense(size, hessian.RawMatrix().Data)) || factor.SolveTo(&ratio, outer.Result()) != nil {
		return math.NaN()
	}
	return ratio.Trace()
}

// position is that of the covariance of the variables a ≥ b among the parameters.
func (n *normal) position(a, b int) int { return n.d + numbers.Packed(a, b) }

// addHessian adds a pattern's part to the upper triangle. With s = Σ w·z and M = Σ w·(z·zᵀ − K/2),
//
//	H[a, b] = Σw·K_ab,   H[c, ab] = K_ca·s_b + K_cb·s_a,   H[ab, cd] = K_ac·M_bd + K_ad·M_bc + K_bc·M_ad + K_bd·M_ac.
func (n *normal) addHessian(hessian *mat.Dense, p *pattern, k *mat.Dense, s []float64, m *mat.Dense) {
	for a := range p.observed {
		floats.AddScaled(m.RawRowView(a), -p.weight/2, k.RawRowView(a))
	}
	for a, i := range p.observed {
		ka, ma := k.RawRowView(a), m.RawRowView(a)
		for b, j := range p.observed {
			hessian.RawRowView(i)[j] += p.weight * ka[b]
		}
		for b, j := range p.observed[:a+1] {
			kb, mb, at := k.RawRowView(b), m.RawRowView(b), n.position(i, j)
			row := hessian.RawRowView(at)
			for c, l := range p.observed {
				hessian.RawRowView(l)[at] += ka[c]*s[b] + kb[c]*s[a]
				for d := 0; c >= a && d <= c; d++ {
					row[n.position(l, p.observed[d])] += ka[c]*mb[d] + ka[d]*mb[c] + kb[c]*ma[d] + kb[d]*ma[c]
				}
			}
		}
	}
}
