// Package dense is linear algebra for matrices of thousands of rows, on package
// kernel's compiled products. It takes gonum's types, in place of the routines of
// gonum that each function names. The bits of a result depend on neither the
// threads nor the back end.
//
// A triangle is always an upper one, and nothing below its diagonal is read.
package dense

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
)

const (
	width   = kernel.StripWidth
	vectors = width / kernel.Lanes // in a row of a strip
)

// roundUp returns the least multiple of unit that is at least n.
func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }

// sharing returns the machine for a task of so many multiply-adds: one thread, if more would not repay their start.
func sharing(m kernel.Machine, multiplications int) kernel.Machine {
	if multiplications < 1<<21 {
		m.Threads = 1
	}
	return m
}

// inGroups shares strips among the threads, as few at a time as fit in a core's cache.
func inGroups(m kernel.Machine, strips int, do func(group kernel.Span)) {
	size := max(1, min(kernel.CacheStrips, strips/(2*m.Workers())))
	m.Each((strips+size-1)/size, func(_, task int) { do(kernel.Span{From: task * size, To: min(strips, (task+1)*size)}) })
}

// toStrips copies any matrix.
func toStrips(m kernel.Machine, a mat.Matrix) *kernel.Strips {
	rows, columns := a.Dims()
	s := kernel.NewStrips(rows, columns)
	if stored, ok := a.(mat.RawRowViewer); ok {
		m.EachRow(rows, columns, func(i int) { s.SetRow(i, 0, stored.RawRowView(i)) })
		return s
	}
	// Going down a strip suits a transposed matrix as well as a plain one.
	m.EachRow(s.Count(), rows*width, func(strip int) {
		first, to := strip*width, s.From(0, strip)
		for i := range rows {
			for j := range min(width, columns-first) {
				to[i*width+j] = a.At(i, first+j)
			}
		}
	})
	return s
}

// MulTriangles returns the triangle A·B.
func MulTriangles(m kernel.Machine, a, b blas64.Triangular) blas64.Triangular {
	n := a.N
	if n != b.N {
		panic(mat.ErrShape)
	}
	m = sharing(m, n*n*n/6)
	// Row k of Aᵀ begins at column 0 and ends at k, and row k of B begins there.
	left, right, c := kernel.NewStrips(n, n), triangle(m, b, false), kernel.NewUpperStrips(n)
	m.EachRow(n, n, func(i int) {
		to := left.From(i, i/width)[i%width:]
		for k, x := range a.Data[i*a.Stride:][i:n] {
			to[k*width] = x
		}
	})
	inGroups(m, c.Count(), func(group kernel.Span) {
		product := kernel.Product{Backend: m.Backend}
		for j := group.From; j < c.Count(); j++ {
			for i := group.From; i < min(group.To, j+1); i++ {
				product.Add(c.From(i*width, j), left.From(i*width, i), right.From(i*width, j), (j+1-i)*width)
			}
		}
	})
	return blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: n, Data: c.Symmetric(n, m).RawSymmetric().Data}
}

// Mul returns A·B, like mat.Dense.Mul.
func Mul(m kernel.Machine, a, b mat.Matrix) *mat.Dense {
	rows, inner := a.Dims()
	terms, columns := b.Dims()
	if inner != terms {
		panic(mat.ErrShape)
	}
	m = sharing(m, rows*inner*columns)
	left, right, c := toStrips(m, a.T()), toStrips(m, b), kernel.NewStrips(rows, columns)
	depth := roundUp(inner, kernel.Lanes)
	inGroups(m, left.Count(), func(group kernel.Span) {
		product := kernel.Product{Backend: m.Backend}
		for k := 0; k < depth; k += kernel.CacheDepth {
			for j := range right.Count() {
				for i := group.From; i < group.To; i++ {
					product.Add(c.From(i*width, j), left.From(k, i), right.From(k, j), min(kernel.CacheDepth, depth-k))
				}
			}
		}
	})
	result := mat.NewDense(rows, columns, nil)
	m.EachRow(rows, columns, func(i int) { c.Row(i, 0, result.RawRowView(i)) })
	return result
}
