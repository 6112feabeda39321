package exact

import (
	"slices"

	"github.com/kfest/kfest/internal/graph"
)

type (
	vector = []graph.Num
	matrix = [][]graph.Num // by rows
)

func zeros(g *graph.Graph, rows, columns int) matrix {
	a := make(matrix, rows)
	for i := range a {
		a[i] = g.Zeros(columns)
	}
	return a
}

// plus returns y + c·x.
func plus(y vector, c graph.Num, x vector) vector {
	sum := slices.Clone(y)
	for i := range x {
		sum[i] = y[i].Add(c.Mul(x[i]))
	}
	return sum
}

func scaled(c graph.Num, x vector) vector { return plus(c.Graph().Zeros(len(x)), c, x) }

// support returns the positions that are not zero.
func support(x vector) (at []int) {
	for i, v := range x {
		if !v.IsZero() {
			at = append(at, i)
		}
	}
	return at
}

// eliminate is modified Gram-Schmidt on the first columns of a. It returns those rows of the R in
// A = QR, and a's other columns as they are left. A pivot is at least the share floor of its
// column's length, so that rounding cannot pass for one.
func eliminate(g *graph.Graph, a matrix, columns, width int, floor float64) (r, rest matrix) {
	const negligible = 1e-140
	floors := make(vector, columns)
	for j := range floors {
		floors[j] = g.Dot(graph.Column(a, j), graph.Column(a, j)).Detach().Scale(floor * floor).Plus(negligible)
	}
	a, r = slices.Clone(a), zeros(g, columns, width)
	for j := range r {
		q := graph.Column(a, j)
		square := g.Dot(q, q).Add(floors[j])
		inverse := square.Rsqrt()
		for k := j + 1; k < width; k++ {
			r[j][k] = g.Dot(q, graph.Column(a, k)).Mul(inverse)
		}
		shares := scaled(inverse.Neg(), r[j])
		for i := range a {
			a[i] = plus(a[i], q[i], shares)
		}
		r[j][j] = square.Mul(inverse)
	}
	for _, row := range a {
		rest = append(rest, row[columns:])
	}
	return r, rest
}

// packTriangle lists each row from the diagonal on.
func packTriangle(r matrix) (packed vector) {
	for i, row := range r {
		packed = append(packed, row[i:]...)
	}
	return packed
}

func triangleSize(rows, width int) int { return rows*width - rows*(rows-1)/2 }

func unpackTriangle(g *graph.Graph, packed vector, rows, width int) (r matrix) {
	for i := range rows {
		r, packed = append(r, append(g.Zeros(i), packed[:width-i]...)), packed[width-i:]
	}
	return r
}

// normal is mean + rootᵀξ for a standard normal ξ.
type normal struct {
	mean vector
	root matrix
}

func normalSize(n int) int { return n + triangleSize(n, n) }

func unpackNormal(g *graph.Graph, packed vector, n int) normal {
	return normal{packed[:n], unpackTriangle(g, packed[n:], n, n)}
}

// compact makes the root square and triangular.
func (b normal) compact(g *graph.Graph) normal {
	root, _ := eliminate(g, b.root, len(b.mean), len(b.mean), 0)
	return normal{b.mean, root}
}

func (b normal) pack(g *graph.Graph) vector {
	return slices.Concat(b.mean, packTriangle(b.compact(g).root))
}

// along returns the root of hᵀx.
func (b normal) along(g *graph.Graph, h vector) vector {
	f := make(vector, len(b.root))
	for i, row := range b.root {
		f[i] = g.Dot(h, row)
	}
	return f
}

// times multiplies the density by exp(slope·d − ½·precision·d²), where d = hᵀ(x − mean).
// It is Potter's update: with f = Uh and σ = 1 + precision·fᵀf,
//
//	mean ← mean + Uᵀf·slope/σ,   U ← U − f·fᵀU·precision/(σ + √σ).
func (b normal) times(g *graph.Graph, h vector, precision, slope graph.Num) normal {
	f, covariance := b.along(g, h), g.Zeros(len(b.mean))
	for i, row := range b.root {
		covariance = plus(covariance, f[i], row)
	}
	sigma := g.Const(1e-12).Max(precision.Mul(g.Dot(f, f)).Plus(1))
	next, shrink := normal{mean: plus(b.mean, slope.Div(sigma), covariance)}, precision.Div(sigma.Add(sigma.Sqrt()))
	for i, row := range b.root {
		next.root = append(next.root, plus(row, f[i].Mul(shrink).Neg(), covariance))
	}
	return next
}

// given conditions on rows (h, z), each of which says z = hᵀx + N(0, 1).
func (b normal) given(g *graph.Graph, rows matrix) normal {
	n := len(b.mean)
	for _, row := range rows {
		b = b.times(g, row[:n], g.Const(1), row[n].Sub(g.Dot(b.mean, row)))
	}
	return b
}
