package dense

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
)

// Cholesky returns the U of A = UᵀU, with zeros below its diagonal, and leaves A as it is.
// If A is not positive definite, U is the factor of the largest leading block that is.
func Cholesky(m kernel.Machine, a *mat.SymDense) (u blas64.Triangular, definite bool) {
	n := a.SymmetricDim()
	u = blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, Stride: n, Data: kernel.Floats(n * n)}
	u.N = newElimination(m, a.RawSymmetric(), u.Data, n).run(false, 0)
	return u, u.N == n
}

// Condition estimates the condition number of A = UᵀU, like mat.Cholesky.Cond.
func Condition(a *mat.SymDense, u blas64.Triangular) float64 {
	work := make([]float64, 3*u.N)
	norm := lapack64.Lansy(mat.CondNorm, a.RawSymmetric(), work)
	return 1 / lapack64.Pocon(blas64.Symmetric{Uplo: blas.Upper, N: u.N, Stride: u.Stride, Data: u.Data}, norm, work, make([]int, u.N))
}

// PivotedCholesky factors PᵀAP = UᵀU, like lapack64.Pstrf: it takes the largest
// pivot that is left for as long as that is above the tolerance. Column k of U
// belongs to column order[k] of A. It overwrites the first rank rows of A with those of U.
func PivotedCholesky(m kernel.Machine, a *mat.SymDense, tolerance float64) (order []int, rank int) {
	raw := a.RawSymmetric()
	e := newElimination(m, raw, raw.Data, raw.Stride)
	rank = e.run(true, max(tolerance, 0))
	return e.order, rank
}

// panelRows is how many rows of U are found one by one, before all of them are taken out of the rest at once.
const panelRows = 4 * width

// elimination is a Cholesky factorisation under way. Row j of U is
//
//	uⱼⱼ = √(aⱼⱼ − Σₖ uₖⱼ²),   uⱼᵢ = (aⱼᵢ − Σₖ uₖⱼ·uₖᵢ) / uⱼⱼ,   over k < j.
type elimination struct {
	machine kernel.Machine
	n       int
	rest    *kernel.Strips // A less the rows of earlier panels
	panel   *kernel.Strips // the rows of U from first on
	first   int
	pivots  []float64 // the diagonal of A less all the rows so far
	order   []int
	u       []float64
	stride  int

	work    kernel.Workspace
	scratch []float64 // a row
	factors [kernel.Lanes]float64
}

func newElimination(m kernel.Machine, a blas64.Symmetric, u []float64, stride int) *elimination {
	n := a.N
	e := &elimination{
		machine: sharing(m, n*n*n/6), n: n, u: u, stride: stride, rest: kernel.NewUpperStrips(n),
		panel: kernel.NewStrips(min(n, panelRows), n), order: make([]int, n),
		pivots: kernel.Floats(roundUp(n, width)), scratch: kernel.Floats(roundUp(n, width)),
	}
	e.machine.EachRow(n, n, func(i int) {
		e.rest.SetRow(i, i, a.Data[i*a.Stride:][i:n])
		e.order[i], e.pivots[i] = i, a.Data[i*a.Stride+i]
	})
	return e
}

// run returns the number of rows that it has written.
func (e *elimination) run(pivoting bool, tolerance float64) (rank int) {
	var orders [][]int // as it was when each panel was written
	for e.first = 0; rank == e.first && rank < e.n; e.first += panelRows {
		if rank > 0 {
			strips := kernel.Span{From: rank / width, To: e.rest.Count()}
			e.machine.AddSquare(e.rest, kernel.Minus, e.panel, kernel.Span{To: panelRows}, strips)
		}
		for ; rank < min(e.n, e.first+panelRows); rank++ {
			next := rank
			if pivoting {
				next = e.largestPivot(rank)
			}
			if pivot := e.pivots[next]; !(pivot > tolerance) || math.IsInf(pivot, 1) {
				break
			}
			e.swap(rank, next)
			e.findRow(rank)
		}
		e.machine.EachRow(rank-e.first, e.n, func(k int) { e.panel.Row(k, e.first+k, e.row(e.first + k)[e.first+k:]) })
		orders = append(orders, slices.Clone(e.order))
	}
	if pivoting {
		e.reorder(orders)
	}
	return rank
}

func (e *elimination) row(i int) []float64 { return e.u[i*e.stride:][:e.n] }

func (e *elimination) largestPivot(from int) int {
	best, largest := from, math.Inf(-1)
	for i, pivot := range e.pivots[from:e.n] {
		if pivot > largest {
			best, largest = from+i, pivot
		}
	}
	return best
}

// swap exchanges the columns j ≤ p, and the rows of what is left to factor. Its
// diagonal is in pivots, and the columns of earlier panels wait for reorder.
func (e *elimination) swap(j, p int) {
	if j == p {
		return
	}
	e.order[j], e.order[p] = e.order[p], e.order[j]
	e.pivots[j], e.pivots[p] = e.pivots[p], e.pivots[j]
	column := func(s *kernel.Strips, row, c int) []float64 { return s.From(row, c/width)[c%width:] }
	exchange(column(e.panel, 0, j), width, column(e.panel, 0, p), width, j-e.first)
	// Element (j, i) changes places with (i, p) for j < i < p, and with (p, i) beyond.
	for i := j + 1; i < p; i += width - i%width {
		exchange(column(e.rest, j, i), 1, column(e.rest, i, p), width, min(width-i%width, p-i))
	}
	for i := p + 1; i < e.n; i += width - i%width {
		exchange(column(e.rest, j, i), 1, column(e.rest, p, i), 1, width-i%width)
	}
}

func exchange(x []float64, xStep int, y []float64, yStep, count int) {
	for k := range count {
		x[k*xStep], y[k*yStep] = y[k*yStep], x[k*xStep]
	}
}

// takeOut adds −Σₖ cₖ·uₖᵢ over Lanes rows of a strip to a row, with c, u and the row in the banks 0, 1 and 2.
var takeOut = kernel.Routine{Trace: func(g *graph.Graph, _ kernel.Backend) []kernel.Output {
	sums := g.Zeros(vectors)
	for k := range kernel.Lanes {
		for v := range sums {
			sums[v] = sums[v].Sub(g.Broadcast(0, k).Mul(g.Input(1, k*vectors+v)))
		}
	}
	return kernel.Accumulate(2, sums)
}}

// finish divides a row in bank 1 by the number in bank 0, puts it in bank 2, and takes its squares from bank 3.
var finish = kernel.Routine{Trace: func(g *graph.Graph, _ kernel.Backend) []kernel.Output {
	row, squares := g.Inputs(1, 0, vectors), make([]graph.Num, vectors)
	for v := range row {
		row[v] = row[v].Div(g.Broadcast(0, 0))
		squares[v] = row[v].Square().Neg()
	}
	return append(kernel.Store(2, 0, row), kernel.Accumulate(3, squares)...)
}}

// findRow puts row j of U in the panel, with zeros before the diagonal in its strip.
func (e *elimination) findRow(j int) {
	backend, known, strip := e.machine.Backend, j-e.first, j/width
	strips, root := e.rest.Count()-strip, math.Sqrt(e.pivots[j])
	row := e.scratch[:strips*width]
	e.rest.Row(j, strip*width, row)
	sums := kernel.Bank{Data: row, Stride: width}
	for k := 0; k < known; k += kernel.Lanes {
		clear(e.factors[:])
		for i := range min(kernel.Lanes, known-k) {
			e.factors[i] = *e.panel.At(k+i, j)
		}
		takeOut.Run(backend, &e.work, strips, kernel.Bank{Data: e.factors[:]}, e.panel.Across(k, strip), sums)
	}
	clear(row[:j%width+1])
	e.factors[0] = root
	finish.Run(backend, &e.work, strips, kernel.Bank{Data: e.factors[:]}, sums, e.panel.Across(known, strip),
		kernel.Bank{Data: e.pivots[strip*width:], Stride: width})
	*e.panel.At(known, j) = root
}

// reorder makes up for the swaps that came after each panel.
func (e *elimination) reorder(orders [][]int) {
	e.machine.Each(len(orders)-1, func(_, panel int) {
		next := (panel + 1) * panelRows
		position, before := make([]int, e.n), make([]float64, e.n)
		for k, column := range orders[panel] {
			position[column] = k
		}
		from := make([]int, 0, e.n-next)
		for _, column := range e.order[next:] {
			from = append(from, position[column])
		}
		for i := next - panelRows; i < next; i++ {
			row := e.row(i)
			copy(before[next:], row[next:])
			for k, at := range from {
				row[next+k] = before[at]
			}
		}
	})
}
