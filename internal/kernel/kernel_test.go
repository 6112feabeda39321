package kernel

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/kfest/kfest/internal/graph"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.nofailfile", "true")
	os.Exit(m.Run())
}

func targets() (all []Target) {
	for _, backend := range Available() {
		all = append(all, Target{backend, 1}, Target{backend, Lanes})
	}
	return all
}

func same(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func randomOperation(r *rand.Rand, x, y, z graph.Num) graph.Num {
	operations := []func() graph.Num{
		func() graph.Num { return x.Add(y) },
		func() graph.Num { return x.Sub(y) },
		func() graph.Num { return x.Div(y) },
		func() graph.Num { return x.Mul(y) },
		func() graph.Num { return x.Mul(y).Add(z) },
		func() graph.Num { return x.Mul(y).Sub(z) },
		func() graph.Num { return z.Sub(x.Mul(x)) },
		func() graph.Num { return x.Min(y).Max(z) },
		func() graph.Num { return x.Less(y).Select(z, x) },
		func() graph.Num { return x.LessEq(y).Or(y.Equal(z)).Keep(z).Add(y) },
		func() graph.Num { return x.Abs().Sqrt().Add(y.Abs().Rsqrt()) },
		func() graph.Num { return x.Abs().Pow(y) },
		x.Neg, x.Exp, x.ExpRemainder, x.Abs().Log, x.Abs().Log1p, x.Tanh, x.Sin, x.Cos, x.Atan,
	}
	return operations[r.IntN(len(operations))]()
}

func TestRandomProgramsAgreeAcrossBackends(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		inputs, vectors := 1+r.IntN(200), 1+r.IntN(11)
		g := graph.New()
		values := append(g.Inputs(0, 0, inputs), g.Param(0), g.Param(1), g.Const(0.3))
		pick := func() graph.Num { return values[r.IntN(len(values))] }
		for range r.IntN(300) {
			values = append(values, randomOperation(r, pick(), pick(), pick()))
		}
		results := values[len(values)/2:]
		outputs := append(Store(1, 0, results), Accumulate(7, results)...)
		draw := func(int) float64 {
			if r.IntN(50) == 0 {
				return []float64{0, math.Inf(1), math.Inf(-1), math.NaN(), 5e-324}[r.IntN(5)]
			}
			return r.NormFloat64()
		}
		lanes := vectors * Lanes
		data := make([]float64, lanes*inputs)
		for i := range data {
			data[i] = draw(i)
		}

		var want []float64
		for _, target := range targets() {
			w := target.Width
			at := func(lane, slot, slots int) int { return (lane/w*slots+slot)*w + lane%w }
			in, out, sums := Floats(len(data)), Floats(lanes*len(results)), Floats(lanes*len(results))
			for i, x := range data {
				in[at(i/inputs, i%inputs, inputs)] = x
			}
			p := Compile(g, outputs, graph.Replay{}, target)
			if p.Backend() != target.Backend {
				t.Fatalf("%v fell back to %s", target, p.Backend())
			}
			banks := []Bank{0: {in, inputs * w}, 1: {out, len(results) * w}, 7: {sums, len(results) * w}}
			for range 2 {
				p.Run(new(Workspace), p.Prepare([]float64{0.7, -1.9}, nil), lanes/w, banks...)
			}
			var got []float64
			for i := range out {
				place := at(i/len(results), i%len(results), len(results))
				got = append(got, out[place], sums[place])
			}
			if want == nil {
				want = got
			}
			for i := range got {
				if !same(got[i], want[i]) {
					t.Fatalf("%v: number %d is %v, but %v on %v", target, i, got[i], want[i], targets()[0])
				}
			}
		}
	})
}

func TestRunRefusesAShortBank(t *testing.T) {
	g := graph.New()
	p := Compile(g, Store(1, 0, g.Inputs(0, 0, 2)), graph.Replay{}, Target{Best(), Lanes})
	defer func() {
		if recover() == nil {
			t.Error("ran past the end of a bank")
		}
	}()
	p.Run(new(Workspace), p.Prepare(nil, nil), 2, Bank{Floats(32), 16}, Bank{Floats(31), 16})
}

func randomMatrix(rows, columns int) *mat.Dense {
	r := rand.New(rand.NewPCG(1, 2))
	a := mat.NewDense(rows, columns, nil)
	a.Apply(func(int, int, float64) float64 { return r.NormFloat64() }, a)
	return a
}

func TestCrossProduct(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {70, 24}, {1100, 53}, {130, 300}} {
		a := randomMatrix(size[0], size[1])
		var want mat.Dense
		want.Mul(a.T(), a)
		var first *mat.SymDense
		for i, backend := range Available() {
			product := NewCrossProduct(size[1], Machine{backend, i + 1})
			// The second batch is the shorter, and must not see what is left of the first.
			cut := size[0] * 9 / 10 * size[1]
			product.Add(a.RawMatrix().Data[:cut])
			product.Add(a.RawMatrix().Data[cut:])
			got := product.Result()
			if first == nil {
				first = got
			}
			if !mat.EqualApprox(got, &want, 1e-11) || !mat.Equal(got, first) {
				t.Errorf("%v on %s is wrong", size, backend)
			}
		}
	}
}

func BenchmarkCrossProduct(b *testing.B) {
	for _, columns := range []int{200, 2000} {
		b.Run(fmt.Sprint(columns), func(b *testing.B) {
			const rows = 4096
			a, product := randomMatrix(rows, columns), NewCrossProduct(columns, Machine{Best(), 1})
			for b.Loop() {
				product.Add(a.RawMatrix().Data)
			}
			b.ReportMetric(float64(b.N*rows*columns*columns)/b.Elapsed().Seconds()/1e9, "GFLOP/s")
		})
	}
}

func TestEachRunsEveryTaskOnceAndNoWorkerTwice(t *testing.T) {
	// The outer jobs make the inner ones concurrent callers.
	Machine{Threads: 3}.Each(300, func(_, round int) {
		m := Machine{Threads: 1 + round%4}
		runs, busy := make([]int, round%40), make([]atomic.Bool, m.Workers())
		m.Each(len(runs), func(worker, task int) {
			if busy[worker].Swap(true) {
				t.Error("two calls share a worker")
			}
			runs[task]++
			busy[worker].Store(false)
		})
		if slices.ContainsFunc(runs, func(n int) bool { return n != 1 }) {
			t.Errorf("the tasks ran %v times", runs)
		}
	})
}

func TestEachRaisesAPanicInTheCaller(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "task 7" {
			t.Errorf("recovered %v", cause)
		}
	}()
	Machine{Threads: 4}.Each(20, func(_, task int) {
		if task == 7 {
			panic("task 7")
		}
	})
}
