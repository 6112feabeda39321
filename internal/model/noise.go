package model

import "github.com/kfest/kfest/internal/graph"

// TinyVariance is added under a square root, so that a variance of zero has a finite derivative.
const TinyVariance = 1e-120

// Noise is a centred normal vector, given by the upper triangle of either its
// covariance or a root U of it (UᵀU). A nil entry is zero.
type Noise struct {
	Upper  [][]Term
	IsRoot bool
	Name   string // for messages: its key in the model file
	Line   int
}

// EmptyNoise returns a noise of n zeros.
func EmptyNoise(n int, isRoot bool) Noise {
	noise := Noise{Upper: make([][]Term, n), IsRoot: isRoot}
	for i := range noise.Upper {
		noise.Upper[i] = make([]Term, n)
	}
	return noise
}

// Entries returns the upper triangle as it is given.
func (n Noise) Entries(s *Scope) [][]graph.Num {
	a := make([][]graph.Num, len(n.Upper))
	for i, row := range n.Upper {
		a[i] = s.G.Zeros(len(row))
		for j, term := range row {
			if term != nil {
				a[i][j] = term(s, nil)
			}
		}
	}
	return a
}

// Root returns an upper triangular U with UᵀU the covariance, which may be
// singular, and the mask that is set if it is positive semi-definite.
func (n Noise) Root(s *Scope) (u [][]graph.Num, valid graph.Num) {
	u, valid = n.Entries(s), s.G.True()
	if n.IsRoot {
		return u, valid
	}
	// Cholesky. A pivot within rounding of zero is zero, and so must its row be.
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
