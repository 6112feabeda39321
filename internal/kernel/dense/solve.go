package dense

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
)

// substitute solves UᵀX = B for a square of U in bank 0, from bank 1 to bank 2:
//
//	xᵢ = (bᵢ − Σₖ uₖᵢ·xₖ) / uᵢᵢ, over k < i
//
// Each bᵢ is read once, before xᵢ is written, so the two banks can be the same memory.
var substitute = kernel.Routine{Trace: func(g *graph.Graph, _ kernel.Backend) []kernel.Output {
	x := make([]kernel.Output, width)
	for i := range x {
		rest := g.Input(1, i*vectors)
		for k := range i {
			rest = rest.Sub(g.Broadcast(0, k*width+i).Mul(x[k].Value))
		}
		x[i] = kernel.Output{Value: rest.Div(g.Broadcast(0, i*width+i)), Bank: 2, Slot: i * vectors}
	}
	return x
}}

// triangle copies U, or if reversed, Uᵀ with its rows and columns in the opposite order, which is upper again.
func triangle(m kernel.Machine, u blas64.Triangular, reversed bool) *kernel.Strips {
	if u.Uplo != blas.Upper || u.Diag != blas.NonUnit {
		panic(mat.ErrTriangle)
	}
	n, s := u.N, kernel.NewUpperStrips(u.N)
	m.EachRow(n, n, func(i int) {
		row := u.Data[i*u.Stride:][i:n]
		if !reversed {
			s.SetRow(i, i, row)
			return
		}
		column := n - 1 - i
		to := s.From(0, column/width)[column%width:]
		for k, x := range row {
			to[(column-k)*width] = x
		}
	})
	for i := n; i < s.Count()*width; i++ {
		*s.At(i, i) = 1
	}
	return s
}

// forward overwrites B with the X of UᵀX = B. If B is a lower triangle, it skips the zeros.
func forward(m kernel.Machine, u, b *kernel.Strips, lower bool) {
	const chunk = kernel.CacheDepth / width // so many squares of X stay in the cache while they are taken out of the rest
	inGroups(m, b.Count(), func(group kernel.Span) {
		var work kernel.Workspace
		product := kernel.Product{Backend: m.Backend, Sign: kernel.Minus}
		for first := 0; first < u.Count(); first += chunk {
			for i := first; i < u.Count(); i++ {
				for j := group.From; j < group.To; j++ {
					from, to := first, min(i, first+chunk)
					if lower {
						from = max(from, j)
					}
					if from > to {
						continue
					}
					x := b.From(i*width, j)
					product.Add(x, u.From(from*width, i), b.From(from*width, j), (to-from)*width)
					if i < first+chunk {
						square := kernel.Bank{Data: x, Stride: kernel.Lanes}
						substitute.Run(m.Backend, &work, vectors, kernel.Bank{Data: u.From(i*width, i)}, square, square)
					}
				}
			}
		}
	})
}

// Solve overwrites B with U⁻¹B, or with U⁻ᵀB if transposed, like blas64.Trsm from the left.
// For a single column, blas64.Trsv is faster.
func Solve(m kernel.Machine, transpose blas.Transpose, u blas64.Triangular, b blas64.General) {
	if u.N != b.Rows {
		panic(mat.ErrShape)
	}
	if b.Rows == 0 || b.Cols == 0 {
		return
	}
	m = sharing(m, u.N*u.N*b.Cols/2)
	// Back substitution is forward substitution with all in the opposite order.
	reversed := transpose == blas.NoTrans
	row := func(i int) []float64 {
		if reversed {
			i = b.Rows - 1 - i
		}
		return b.Data[i*b.Stride:][:b.Cols]
	}
	x := kernel.NewStrips(b.Rows, b.Cols)
	m.EachRow(b.Rows, b.Cols, func(i int) { x.SetRow(i, 0, row(i)) })
	forward(m, triangle(m, u, reversed), x, false)
	m.EachRow(b.Rows, b.Cols, func(i int) { x.Row(i, 0, row(i)) })
}

// Whiten returns U⁻ᵀ·A·U⁻¹.
func Whiten(m kernel.Machine, u blas64.Triangular, a *mat.SymDense) *mat.SymDense {
	n := u.N
	if n != a.SymmetricDim() {
		panic(mat.ErrShape)
	}
	m = sharing(m, n*n*n)
	root, x := triangle(m, u, false), toStrips(m, a)
	forward(m, root, x, false)
	m.EachRow(x.Count(), n*width, func(strip int) { // transposes, square by square
		for other := range strip + 1 {
			above, below := x.From(other*width, strip), x.From(strip*width, other)
			for i := range width {
				count := width
				if other == strip {
					count = i
				}
				exchange(above[i*width:], 1, below[i:], width, count)
			}
		}
	})
	forward(m, root, x, false)
	return x.Symmetric(n, m)
}

// Inverse returns (UᵀU)⁻¹, like lapack64.Potri, as YᵀY with Y = U⁻ᵀ. U must have a row at least.
func Inverse(m kernel.Machine, u blas64.Triangular) *mat.SymDense {
	n := u.N
	m = sharing(m, n*n*n/3)
	y, s := kernel.NewStrips(n, n), triangle(m, u, false)
	for i := range n {
		*y.At(i, i) = 1
	}
	forward(m, s, y, true)
	// U has served, and its memory takes the product.
	m.EachRow(s.Count(), n*width, func(strip int) { clear(s.From(0, strip)) })
	const chunk = kernel.CacheDepth / width / 2 // a chunk's own triangle is multiplied as if it were full
	for first := 0; first < s.Count(); first += chunk {
		last := min(first+chunk, s.Count())
		m.AddSquare(s, kernel.Plus, y, kernel.Span{From: first * width, To: last * width}, kernel.Span{To: last})
	}
	return s.Symmetric(n, m)
}
