package dense

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
)

// On each side of a strip, a panel and a cache's depth.
var sizes = []int{1, 7, 24, 25, 96, 97, 200, 410}

var best = kernel.Machine{Backend: kernel.Best(), Threads: 1}

func random(rows, columns int) *mat.Dense {
	r := rand.New(rand.NewPCG(uint64(rows), uint64(columns)))
	data := make([]float64, rows*columns)
	for i := range data {
		data[i] = 2*r.Float64() - 1
	}
	return mat.NewDense(rows, columns, data)
}

// gram returns a positive semidefinite matrix of the given rank, with NaN below its diagonal.
func gram(n, rank int) *mat.SymDense {
	product := kernel.NewCrossProduct(n, best)
	product.Add(random(rank, n).RawMatrix().Data)
	a := product.Result()
	for i := range n {
		for j := range i {
			a.RawSymmetric().Data[i*n+j] = math.NaN()
		}
	}
	return a
}

func clone(a *mat.SymDense) *mat.SymDense {
	return mat.NewSymDense(a.SymmetricDim(), slices.Clone(a.RawSymmetric().Data))
}

func upper(u blas64.Triangular) *mat.TriDense {
	var t mat.TriDense
	t.SetRawTriangular(u)
	return &t
}

// everywhere returns a result that must have the same bits on every back end and with any threads.
func everywhere(t *testing.T, size int, compute func(m kernel.Machine) mat.Matrix) mat.Matrix {
	t.Helper()
	first := compute(best)
	for i, backend := range kernel.Available() {
		if backend == kernel.Portable && size > 200 {
			continue // it is slow, and no path depends on both it and the size
		}
		if m := (kernel.Machine{Backend: backend, Threads: 2 + i}); !mat.Equal(compute(m), first) {
			t.Errorf("size %d: %v gives other bits", size, m)
		}
	}
	return first
}

func wantProduct(t *testing.T, what string, a, b, want mat.Matrix) {
	t.Helper()
	var got mat.Dense
	if got.Mul(mat.DenseCopyOf(a), mat.DenseCopyOf(b)); !mat.EqualApprox(&got, want, 1e-11) {
		rows, columns := want.Dims()
		t.Errorf("%s is wrong at %d×%d", what, rows, columns)
	}
}

func TestMul(t *testing.T) {
	for _, s := range [][3]int{{1, 1, 1}, {25, 7, 49}, {150, 410, 70}} {
		a, b := random(s[0], s[1]), random(s[2], s[1]).T()
		wantProduct(t, "A·B", a, b, everywhere(t, s[0], func(m kernel.Machine) mat.Matrix { return Mul(m, a, b) }))
	}
	a, b := gram(30, 40), random(30, 5)
	wantProduct(t, "a symmetric A times B", a, b, Mul(best, a, b))
}

func TestCholeskyInverseAndSolve(t *testing.T) {
	for _, n := range sizes {
		a := gram(n, 2*n+5)
		u := everywhere(t, n, func(m kernel.Machine) mat.Matrix {
			u, definite := Cholesky(m, a)
			if !definite {
				t.Fatalf("size %d is not definite", n)
			}
			return mat.NewDense(n, n, u.Data)
		})
		wantProduct(t, "UᵀU", u.T(), u, a)

		root, _ := Cholesky(best, a)
		for i := 1; i < n; i++ {
			root.Data[i*n+i-1] = math.NaN()
		}
		inverse := everywhere(t, n, func(m kernel.Machine) mat.Matrix { return Inverse(m, root) })
		wantProduct(t, "A·A⁻¹", a, inverse, mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))

		second, _ := Cholesky(best, gram(n, n+9))
		both := everywhere(t, n, func(m kernel.Machine) mat.Matrix { return upper(MulTriangles(m, root, second)) })
		wantProduct(t, "U·V", u, upper(second), both)

		other := gram(n, 3)
		whitened := everywhere(t, n, func(m kernel.Machine) mat.Matrix { return Whiten(m, root, other) })
		wantProduct(t, "Uᵀ·(U⁻ᵀBU⁻¹)·U", u.T(), Mul(best, whitened, u), other)

		var gonum mat.Cholesky
		if got := Condition(a, root); !gonum.Factorize(a) || math.Abs(got/gonum.Cond()-1) > 1e-9 {
			t.Errorf("size %d has the condition %v, not %v", n, got, gonum.Cond())
		}

		columns := 1 + n/3
		for transpose, factor := range map[blas.Transpose]mat.Matrix{blas.NoTrans: u, blas.Trans: u.T()} {
			part := func() *mat.Dense { return random(n, columns+3).Slice(0, n, 2, columns+2).(*mat.Dense) }
			x := everywhere(t, n, func(m kernel.Machine) mat.Matrix {
				b := part()
				Solve(m, transpose, root, b.RawMatrix())
				return b
			})
			wantProduct(t, "U·X", factor, x, part())
		}
	}
}

func TestCholeskyStopsAtTheFirstBadPivot(t *testing.T) {
	const n = 130
	for _, at := range []int{0, 5, 96, 129} {
		for _, bad := range []float64{0.01, -3, math.NaN(), math.Inf(1)} {
			if at == 0 && bad == 0.01 {
				continue
			}
			a := gram(n, 2*n)
			a.SetSym(at, at, bad)
			u, definite := Cholesky(best, a)
			if definite || u.N != at {
				t.Fatalf("with %v at %d it stopped at %d", bad, at, u.N)
			}
		}
	}
}

func TestLowestDirection(t *testing.T) {
	for _, n := range []int{1, 2, 30, 300} {
		// Like a whitened Hessian at a saddle: near the identity but for one direction, which no axis shows.
		a, x := gram(n, 4*n), random(n, 1).ColView(0)
		a.ScaleSym(0.75/float64(n), a)
		a.SymRankOne(a, -1.5/mat.Dot(x, x), x)
		var eigen mat.EigenSym
		eigen.Factorize(a, false)
		v := mat.NewVecDense(n, LowestDirection(a))
		if got, want := mat.Inner(v, a, v), eigen.RawValues()[0]; math.Abs(got-want) > 1e-6 || math.Abs(v.Norm(2)-1) > 1e-12 {
			t.Errorf("size %d: the curvature is %v, not %v", n, got, want)
		}
	}
	identity := mat.NewSymDense(300, nil)
	for i := range 300 {
		identity.SetSym(i, i, 1)
	}
	if identity.SetSym(7, 7, -1); math.Abs(LowestDirection(identity)[7]) < 1-1e-12 {
		t.Error("a matrix with two eigenvalues has another lowest direction")
	}
	if identity.SetSym(7, 9, math.NaN()); LowestDirection(identity) != nil {
		t.Error("NaN has a direction")
	}
}

func TestPivotedCholeskyAgreesWithLapack(t *testing.T) {
	const tolerance = 1e-8
	for _, n := range sizes {
		for _, terms := range []int{(n + 1) / 2, 96, 2 * n} {
			a := gram(n, terms)
			want, wantOrder := clone(a), make([]int, n)
			_, wantRank, _ := lapack64.Pstrf(want.RawSymmetric(), wantOrder, tolerance, make([]float64, 2*n))
			rows := func(factored *mat.SymDense) mat.Matrix {
				u := blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: n, Stride: n, Data: factored.RawSymmetric().Data}
				return mat.DenseCopyOf(upper(u)).Slice(0, wantRank, 0, n)
			}
			u := everywhere(t, n, func(m kernel.Machine) mat.Matrix {
				factored := clone(a)
				if order, rank := PivotedCholesky(m, factored, tolerance); rank != min(n, terms) || !slices.Equal(order, wantOrder) {
					t.Fatalf("size %d of %d terms has rank %d and order %v", n, terms, rank, order)
				}
				return rows(factored)
			})
			if !mat.EqualApprox(u, rows(want), 1e-8) {
				t.Errorf("size %d of %d terms has another factor", n, terms)
			}
		}
	}
	if _, rank := PivotedCholesky(best, mat.NewSymDense(3, nil), 0); rank != 0 {
		t.Errorf("zeros have rank %d", rank)
	}
}

func BenchmarkDense(b *testing.B) {
	for _, n := range []int{30, 200, 2000} {
		a, x := gram(n, n+n/2), random(n, n)
		u, _ := Cholesky(best, a)
		for _, c := range []struct {
			name  string
			cubes float64 // operations over n³
			do    func()
		}{
			{"Cholesky", 1. / 3, func() { Cholesky(best, a) }},
			{"PivotedCholesky", 1. / 3, func() { PivotedCholesky(best, clone(a), 1e-8) }},
			{"Inverse", 2. / 3, func() { Inverse(best, u) }},
			{"Solve", 1, func() { Solve(best, blas.NoTrans, u, mat.DenseCopyOf(x).RawMatrix()) }},
			{"Mul", 2, func() { Mul(best, x, x) }},
		} {
			b.Run(fmt.Sprint(c.name, "/", n), func(b *testing.B) {
				for b.Loop() {
					c.do()
				}
				b.ReportMetric(c.cubes*float64(b.N*n*n*n)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
			})
		}
	}
}
