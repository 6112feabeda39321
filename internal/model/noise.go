package model

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

// TinyVariance is added under a square root, so that a variance of zero has a finite derivative.
const TinyVariance = 1e-120

// Noise is a centred normal vector, given by the upper triangle of either its
// covariance or a root U of it (UᵀU). A nil entry is zero.
type Noise struct {
	Upper  [][]Term
	IsRoot bool
	// Loading, if there is one, has a row for each entry of the noise, which is then Loading times the vector that Upper describes.
	Loading [][]Term
	Name    string // for messages: its key in the model file
	Line    int
}

// EmptyNoise returns a noise of n zeros.
func EmptyNoise(n int, isRoot bool) Noise {
	noise := Noise{Upper: make([][]Term, n), IsRoot: isRoot}
	for i := range noise.Upper {
		noise.Upper[i] = make([]Term, n)
	}
	return noise
}

// Size returns the length of the vector.
func (n Noise) Size() int {
	if n.Loading != nil {
		return len(n.Loading)
	}
	return len(n.Upper)
}

// IsDiagonal reports whether the noise is given as independent entries.
func (n Noise) IsDiagonal() bool {
	for i, row := range n.Upper {
		if slices.ContainsFunc(row[i+1:], func(term Term) bool { return term != nil }) {
			return false
		}
	}
	return n.Loading == nil
}

// Without returns the noise with some entries set to zero. It must not be given by a root.
func (n Noise) Without(dropped []bool) Noise {
	if n.Loading != nil {
		n.Loading = slices.Clone(n.Loading)
		for i := range dropped {
			if dropped[i] {
				n.Loading[i] = make([]Term, len(n.Upper))
			}
		}
		return n
	}
	n.Upper = slices.Clone(n.Upper)
	for i := range n.Upper {
		n.Upper[i] = slices.Clone(n.Upper[i])
		for j := range dropped {
			if dropped[i] || dropped[j] {
				n.Upper[i][j] = nil
			}
		}
	}
	return n
}

func evaluateMatrix(s *Scope, terms [][]Term) [][]graph.Num {
	a := make([][]graph.Num, len(terms))
	for i, row := range terms {
		a[i] = s.G.Zeros(len(row))
		for j, term := range row {
			if term != nil {
				a[i][j] = term(s, nil)
			}
		}
	}
	return a
}

// Entries returns the upper triangle as it is given.
func (n Noise) Entries(s *Scope) [][]graph.Num { return evaluateMatrix(s, n.Upper) }

// Covariance returns the upper triangle of the covariance: Σ, or GΣGᵀ for a loading G. The noise must not be given by a root.
func (n Noise) Covariance(s *Scope) [][]graph.Num {
	given := n.Entries(s)
	if n.Loading == nil {
		return given
	}
	for i := range given {
		for j := range i {
			given[i][j] = given[j][i]
		}
	}
	loading, covariance := evaluateMatrix(s, n.Loading), make([][]graph.Num, n.Size())
	for i, row := range loading {
		moved := make([]graph.Num, len(given))
		for k := range given {
			moved[k] = s.G.Dot(row, given[k])
		}
		covariance[i] = s.G.Zeros(n.Size())
		for j := i; j < n.Size(); j++ {
			covariance[i][j] = s.G.Dot(moved, loading[j])
		}
	}
	return covariance
}

// Root returns a square U with UᵀU the covariance, which may be singular, and the mask
// that is set if that is positive semi-definite. Without a loading, U is upper triangular.
func (n Noise) Root(s *Scope) (u [][]graph.Num, valid graph.Num) {
	if n.IsRoot {
		return n.Entries(s), s.G.True()
	}
	given, valid := cholesky(s, n.Entries(s))
	switch {
	case n.Loading == nil:
		return given, valid
	case len(given) > n.Size():
		u, _ = cholesky(s, n.Covariance(s))
		return u, valid
	}
	loading := evaluateMatrix(s, n.Loading)
	for k := range loading {
		u = append(u, s.G.Zeros(len(loading)))
		for i := 0; k < len(given) && i < len(loading); i++ {
			u[k][i] = s.G.Dot(given[k], loading[i])
		}
	}
	return u, valid
}

// SDs returns the diagonal of Root, and its mask. For a diagonal noise it takes time in proportion to the size.
func (n Noise) SDs(s *Scope) (sds []graph.Num, valid graph.Num) {
	if !n.IsDiagonal() {
		u, valid := n.Root(s)
		for i, row := range u {
			sds = append(sds, row[i])
		}
		return sds, valid
	}
	valid = s.G.True()
	for i, row := range n.Upper {
		u, positive := Noise{Upper: [][]Term{row[i : i+1]}, IsRoot: n.IsRoot}.Root(s)
		sds, valid = append(sds, u[0][0]), valid.And(positive)
	}
	return sds, valid
}

// Draw returns mean + Uᵀz for the root U, in place of the mean.
func (n Noise) Draw(s *Scope, mean, z []graph.Num) []graph.Num {
	if n.IsDiagonal() {
		sds, _ := n.SDs(s)
		for j, sd := range sds {
			mean[j] = mean[j].Add(sd.Mul(z[j]))
		}
		return mean
	}
	u, _ := n.Root(s)
	for i, row := range u {
		for j := range row {
			mean[j] = mean[j].Add(row[j].Mul(z[i]))
		}
	}
	return mean
}

// cholesky turns the upper triangle of a covariance into its root. A pivot within rounding of zero is zero, and so must its row be.
func cholesky(s *Scope, u [][]graph.Num) (root [][]graph.Num, valid graph.Num) {
	valid = s.G.True()
	const rounding, slack = 1e-14, 1e-10
	zero, variances := s.G.Const(0), make([]graph.Num, len(u))
	for i := range u {
		variances[i] = u[i][i]
	}
	for i, row := range u {
		pivot := row[i]
		valid = valid.And(variances[i].Scale(-slack).Min(zero).LessEq(pivot))
		if pivot != variances[i] {
			pivot = pivot.Less(variances[i].Scale(rounding)).Select(zero, pivot)
		}
		positive := zero.Less(pivot)
		if row[i] = pivot; !pivot.IsZero() {
			row[i] = pivot.Plus(TinyVariance).Sqrt()
		}
		inverse := positive.Keep(row[i].Inv())
		for j := i + 1; j < len(row); j++ {
			if row[j].IsZero() {
				continue
			}
			valid = valid.And(positive.Or(row[j].Square().LessEq(variances[i].Mul(variances[j]).Scale(slack))))
			row[j] = row[j].Mul(inverse)
			for k := i + 1; k <= j; k++ {
				u[k][j] = u[k][j].Sub(row[k].Mul(row[j]))
			}
		}
	}
	return u, valid
}
