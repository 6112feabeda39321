package saturated

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/numbers"
)

// normal is a multivariate normal distribution with free moments, fitted to standardised data with gaps.
type normal struct {
	d        int
	columns  [][]float64
	weights  []float64
	patterns []*pattern
	constant float64   // of the log-likelihood, with the columns' scales
	moments  []float64 // the mean, and then the covariance by rows
}

// pattern is the people who have the same variables.
type pattern struct {
	observed, missing []int
	people            []int
	weight            float64
	// rows have the cross-products of the people's weighted (1, y), and are no more than its entries.
	rows [][]float64
}

func newNormal(columns [][]float64, weights []float64) *normal {
	n := &normal{d: len(columns), weights: weights}
	for _, column := range columns {
		mean, sd := stat.PopMeanStdDev(numbers.Sorted(column), nil)
		standard := make([]float64, len(column))
		for i, y := range column {
			if standard[i] = (y - mean) / sd; !math.IsNaN(y) {
				n.constant -= weights[i] * math.Log(sd*math.Sqrt(2*math.Pi))
			}
		}
		n.columns = append(n.columns, standard)
	}
	known, key := map[string]*pattern{}, make([]byte, n.d)
	for i, weight := range weights {
		for j, column := range columns {
			if key[j] = 1; math.IsNaN(column[i]) {
				key[j] = 0
			}
		}
		p := known[string(key)]
		if p == nil {
			p = newPattern(key)
			if known[string(key)] = p; len(p.observed) > 0 {
				n.patterns = append(n.patterns, p)
			}
		}
		p.people, p.weight = append(p.people, i), p.weight+weight
	}
	return n
}

func newPattern(has []byte) *pattern {
	p := &pattern{}
	for j := range has {
		if has[j] == 1 {
			p.observed = append(p.observed, j)
		} else {
			p.missing = append(p.missing, j)
		}
	}
	return p
}

// together says which pairs of variables somebody has.
func (n *normal) together() [][]bool {
	seen := make([][]bool, n.d)
	for a := range seen {
		seen[a] = make([]bool, n.d)
	}
	for _, p := range n.patterns {
		for _, a := range p.observed {
			for _, b := range p.observed {
				seen[a][b] = true
			}
		}
	}
	return seen
}

// parameters counts the means, and the covariances that the data tell.
func (n *normal) parameters() int {
	count := n.d
	for a, row := range n.together() {
		for _, seen := range row[a:] {
			if seen {
				count++
			}
		}
	}
	return count
}

// crossProducts returns RᵀR for the rows R, which lie end to end.
func crossProducts(rows []float64, width int) *mat.SymDense {
	product := mat.NewSymDense(width, nil)
	blas64.Syrk(blas.Trans, 1, blas64.General{Rows: len(rows) / width, Cols: width, Stride: width, Data: rows}, 0, product.RawSymmetric())
	return product
}

// condense sets a pattern's rows, so that an iteration's work does not grow with the people.
func (n *normal) condense(p *pattern) {
	width := 1 + len(p.observed)
	rows := make([]float64, 0, width*len(p.people))
	for _, i := range p.people {
		root := math.Sqrt(n.weights[i])
		rows = append(rows, root)
		for _, j := range p.observed {
			rows = append(rows, root*n.columns[j][i])
		}
	}
	if len(p.people) > width {
		product := crossProducts(rows, width)
		lower := numbers.Cholesky(width, product.At, func(_ int, square float64) float64 {
			if square < 1e-12*p.weight {
				return 0
			}
			return square
		})
		rows = make([]float64, width*width)
		for i := range width {
			for k := range i + 1 {
				rows[k*width+i] = lower[i][k]
			}
		}
	}
	p.rows = slices.Collect(slices.Chunk(rows, width))
}

// step returns the log-likelihood at some moments, NaN if their covariance is singular, and the EM algorithm's next.
// With K = Σ⁻¹, a residual's missing part has the covariance C = K_mm⁻¹ and the mean −C·K_mo·r_o, and
//
//	−2ℓ = Σ w·(ln|Σ| + ln|K_mm| + rᵀKr) + constant,   for r completed by that mean.
func (n *normal) step(moments []float64) (loglik float64, next []float64) {
	d, mean := n.d, moments[:n.d]
	var factor mat.Cholesky
	var precision mat.SymDense
	const worstCondition = 1e11
	if !factor.Factorize(mat.NewSymDense(d, moments[d:])) || factor.Cond() > worstCondition || factor.InverseTo(&precision) != nil {
		return math.NaN(), moments
	}
	k := mat.DenseCopyOf(&precision)
	next = make([]float64, len(moments))
	shift, spread := next[:d], next[d:]
	var completed []float64
	total, deviance, r, pull := 0.0, 0.0, make([]float64, d), make([]float64, d)
	for _, p := range n.patterns {
		c, logDet := inverseOfPart(k, p.missing)
		total, deviance = total+p.weight, deviance+p.weight*(factor.LogDet()+logDet)
		for a, i := range p.missing {
			for b, j := range p.missing {
				spread[i*d+j] += p.weight * c.At(a, b)
			}
		}
		for _, row := range p.rows {
			clear(r)
			for a, j := range p.observed {
				r[j] = row[1+a] - row[0]*mean[j]
			}
			for a, j := range p.missing {
				pull[a] = floats.Dot(k.RawRowView(j), r)
			}
			for a, j := range p.missing {
				r[j] = -floats.Dot(c.RawRowView(a), pull[:len(p.missing)])
			}
			floats.AddScaled(shift, row[0], r)
			completed = append(completed, r...)
		}
	}
	squares := crossProducts(completed, d)
	floats.Scale(1/total, shift)
	for i := range d {
		for j := range d {
			deviance += k.At(i, j) * squares.At(i, j)
			spread[i*d+j] = (spread[i*d+j]+squares.At(i, j))/total - shift[i]*shift[j]
		}
	}
	floats.Add(shift, mean)
	return n.constant - deviance/2, next
}

// inverseOfPart returns the inverse of some rows and columns of a positive definite matrix, and their log determinant.
func inverseOfPart(of mat.Matrix, which []int) (inverse *mat.Dense, logDet float64) {
	if len(which) == 0 {
		return nil, 0
	}
	part := mat.NewSymDense(len(which), nil)
	for a, i := range which {
		for b, j := range which[a:] {
			part.SetSym(a, a+b, of.At(i, j))
		}
	}
	var factor mat.Cholesky
	factor.Factorize(part)     // no part is worse conditioned than the whole
	_ = factor.InverseTo(part) // likewise
	return mat.DenseCopyOf(part), factor.LogDet()
}

// maximize runs EM with squared extrapolation: from two steps θ₀, θ₁, θ₂ it tries
//
//	θ₀ + 2α·r + α²·v,   r = θ₁ − θ₀,  v = θ₂ − θ₁ − r,  α = |r|/|v|.
func (n *normal) maximize() (float64, error) {
	for _, p := range n.patterns {
		n.condense(p)
	}
	n.moments = make([]float64, n.d+n.d*n.d)
	for i := range n.d {
		n.moments[n.d+i*n.d+i] = 1
	}
	const mostRounds, tolerance = 2000, 1e-8
	r, v := make([]float64, len(n.moments)), make([]float64, len(n.moments))
	for round, before := 0, math.Inf(-1); round < mostRounds; round++ {
		loglik, first := n.step(n.moments)
		if loglik-before < tolerance {
			return loglik, nil
		}
		reached, second := n.step(first)
		if before = loglik; math.IsNaN(reached) {
			break
		}
		floats.SubTo(r, first, n.moments)
		floats.Sub(floats.SubTo(v, second, first), r)
		origin := n.moments
		n.moments = second
		const longest = 1000
		for alpha := min(floats.Norm(r, 2)/floats.Norm(v, 2), longest); alpha > 1.5; alpha /= 3 {
			trial := floats.AddScaledTo(make([]float64, len(r)), origin, 2*alpha, r)
			floats.AddScaled(trial, alpha*alpha, v)
			if gained, after := n.step(trial); gained >= reached {
				n.moments = after
				break
			}
		}
	}
	return 0, refusal("its likelihood has no maximum, because some variables follow from others, or too few people have them together")
}
