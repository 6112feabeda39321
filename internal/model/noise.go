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
	Name   string // for messages: its key in the model file
	Line   int
}

func emptyNoise(n int, isRoot bool) Noise {
	noise := Noise{Upper: make([][]Term, n), IsRoot: isRoot}
	for i := range noise.Upper {
		noise.Upper[i] = make([]Term, n)
	}
	return noise
}

func independent(sdRows []int) Noise {
	noise := emptyNoise(len(sdRows), true)
	for i, row := range sdRows {
		noise.Upper[i][i] = parameter(row)
	}
	return noise
}

func (n Noise) entries(s *Scope) [][]graph.Num {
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
	u, valid = n.entries(s), s.G.True()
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

// CovarianceBlock is a part of a covariance matrix that is uncorrelated with the
// rest, and in which every entry is a parameter alone.
type CovarianceBlock struct {
	Name string  // of the matrix
	Rows [][]int // its lower triangle
}

// CovarianceBlocks returns the system form's blocks of two or more variables.
func (m *Model) CovarianceBlocks() (blocks []CovarianceBlock) {
	if m.Factor != nil {
		return nil
	}
	for _, noise := range []Noise{m.Step(1).Shock, m.Step(1).Noise, m.Components[0].Spread} {
		s := NewScope(m.Params)
		upper := noise.entries(s)
		rowOf := map[graph.Num]int{}
		for k, param := range s.Params() {
			rowOf[param] = s.Rows[k]
		}
		neighbours := func(i int) (linked []int) {
			for j := range upper {
				if !upper[min(i, j)][max(i, j)].IsZero() {
					linked = append(linked, j)
				}
			}
			return linked
		}
		for first := range upper {
			members := neighbours(first)
			block, whole := CovarianceBlock{Name: noise.Name}, len(members) > 1 && members[0] == first
			for k := 0; whole && k < len(members); k++ {
				whole = slices.Equal(neighbours(members[k]), members)
				block.Rows = append(block.Rows, nil)
				for _, j := range members[:k+1] {
					row, bare := rowOf[upper[j][members[k]]]
					block.Rows[k], whole = append(block.Rows[k], row), whole && bare
				}
			}
			if whole {
				blocks = append(blocks, block)
			}
		}
	}
	return blocks
}
