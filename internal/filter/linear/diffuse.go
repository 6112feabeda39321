package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/numbers"
)

// Singular values of the information's root, with its columns scaled to length one.
const (
	plainlyRegular = 1e-8  // above this, back substitution serves
	onlyRounding   = 1e-11 // below this, the data say nothing
	clearGap       = 1e-6  // with none between this and onlyRounding, the rank is beyond doubt
)

// posterior is what the data so far say of the diffuse coefficients: δ = mean + rootᵀη + anything in the free directions.
type posterior struct {
	mean []float64
	root [][]float64 // square; a free direction has a row of zeros
	// logIntegral is −½(ln det S + the least sum of squares), for the information S = RᵀR
	// about δ. Free directions are left out of the determinant.
	logIntegral float64
	lengths     []float64   // of R's columns; zero for a coefficient that no measurement has seen
	null        [][]float64 // the free directions among the others
	doubtful    bool        // they may be only too weak to resolve
}

// solve minimises |R·(δ, 1)|². No decision that it takes feeds back into the filter.
func solve(r [][]float64) *posterior {
	k := len(r) - 1
	p := &posterior{mean: make([]float64, k), root: zeros(k, k), lengths: columnSquares(make([]float64, k), r)}
	var seen []int
	for j, square := range p.lengths {
		if p.lengths[j] = math.Sqrt(square); square != 0 {
			seen = append(seen, j)
		}
	}
	if !numbers.AllFinite(p.lengths) {
		p.logIntegral = math.NaN()
	} else if !p.substitute(r, seen) {
		p.decompose(r, seen)
	}
	return p
}

// substitute sets root = R⁻ᵀ and mean = −R⁻¹r for the last column r, and reports whether R is plainly regular.
func (p *posterior) substitute(r [][]float64, seen []int) bool {
	k := len(p.mean)
	p.logIntegral = -r[k][k] * r[k][k] / 2
	for _, j := range seen {
		row := p.root[j]
		row[j] = 1
		for i := range j {
			addScaled(row[:i+1], -r[i][j], p.root[i])
		}
		for _, i := range seen {
			if row[i] /= r[j][j]; !(math.Abs(row[i])*p.lengths[i] < 1/plainlyRegular) {
				return false
			}
		}
		addScaled(p.mean, -r[j][k], row)
		p.logIntegral -= math.Log(r[j][j])
	}
	return true
}

// decompose is substitute by the singular values σ of RD⁻¹ = UΣVᵀ, for the columns' lengths D. The root is
// that of the Moore-Penrose inverse, and for the null vectors N = D⁻¹V₀, pdet S = Πσ²·det D²·det NᵀN.
func (p *posterior) decompose(r [][]float64, seen []int) {
	k, scaled := len(p.mean), mat.NewDense(len(seen), len(seen), nil)
	scaled.Apply(func(i, j int, _ float64) float64 { return r[seen[i]][seen[j]] / p.lengths[seen[j]] }, scaled)
	var svd mat.SVD
	if !svd.Factorize(scaled, mat.SVDFull) {
		p.logIntegral = math.NaN()
		return
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	clear(p.mean)
	p.root, p.logIntegral = zeros(k, k), -r[k][k]*r[k][k]/2
	for c, sigma := range svd.Values(nil) {
		direction, right := make([]float64, k), 0.0
		for i, j := range seen {
			direction[j], right = clean(v.At(i, c), 1)/p.lengths[j], right+u.At(i, c)*r[j][k]
		}
		if p.logIntegral -= math.Log(p.lengths[seen[c]]); sigma < onlyRounding {
			p.null, p.logIntegral = append(p.null, direction), p.logIntegral-right*right/2
			continue
		}
		addScaled(p.root[c], 1/sigma, direction)
		addScaled(p.mean, -right, p.root[c])
		p.logIntegral, p.doubtful = p.logIntegral-math.Log(sigma), sigma < clearGap
	}
	basis := block(p.null, 0, k)
	for i, unit := range basis {
		length := floats.Norm(unit, 2)
		floats.Scale(1/length, unit)
		p.logIntegral -= math.Log(length)
		for _, row := range slices.Concat(basis[i+1:], p.root) {
			addScaled(row, -dot(row, unit), unit)
		}
	}
}

// leavesFree reports whether a quantity with these slopes on δ, and this variance given δ, is still diffuse.
func (p *posterior) leavesFree(slopes []float64, variance float64) bool {
	const rounding = 1e-8
	size := 0.0
	for j, length := range p.lengths {
		if length > 0 {
			size += math.Abs(slopes[j]) / length
		} else if slopes[j] != 0 {
			return true
		}
	}
	return slices.ContainsFunc(p.null, func(direction []float64) bool {
		return p.doubtful && size > 0 || math.Abs(dot(direction, slopes)) > rounding*(size+math.Sqrt(variance))
	})
}

// Normal is the distribution Mean + Rootᵀξ of some quantities. Those that are Unknown are still diffuse.
type Normal struct {
	Mean    []float64
	Root    [][]float64
	Unknown []bool
}

// marginal integrates δ out of meansᵀ(δ, 1) + rootᵀξ, in the first so many columns.
func (p *posterior) marginal(means, root [][]float64, columns int) Normal {
	k := len(p.mean)
	x := Normal{Mean: slices.Clone(means[k][:columns]), Unknown: make([]bool, columns)}
	addProduct([][]float64{x.Mean}, [][]float64{p.mean}, means)
	x.Root = slices.Concat(root, addProduct(zeros(k, columns), p.root, means))
	slopes := make([]float64, k)
	for i, variance := range columnSquares(make([]float64, columns), root) {
		for c := range slopes {
			slopes[c] = means[c][i]
		}
		x.Unknown[i] = p.leavesFree(slopes, variance)
	}
	return x
}

func (f *Filter) states(p *posterior, means, root [][]float64) Normal {
	return p.marginal(means, root[:f.n], len(f.model.States))
}

// Covariance returns one entry. The variance of an unknown quantity is infinite.
func (x Normal) Covariance(i, j int) (covariance float64) {
	if i == j && x.Unknown[i] {
		return math.Inf(1)
	}
	for _, row := range x.Root {
		covariance += row[i] * row[j]
	}
	return covariance
}
