package adaptive

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var response = []float64{0.9, -0.5, 0.3, 0.1, 2, -1, 0.25, 0}

// system has two inputs of four taps each.
type system struct {
	random *rand.Rand
	line   *DelayLine
}

func newSystem() system { return system{rand.New(rand.NewPCG(1, 2)), NewDelayLine(2, 4)} }

func (s system) respond(a, b float64) (u []float64, y float64) {
	u = s.line.Push([]float64{a, b})
	return u, floats.Dot(response, u) + 0.01*s.random.NormFloat64()
}

func (s system) excite() (u []float64, y float64) {
	return s.respond(s.random.NormFloat64(), s.random.NormFloat64())
}

func feed(t testing.TB, f Filter, rows int, next func() ([]float64, float64)) {
	t.Helper()
	for range rows {
		if err := f.Update(next()); err != nil {
			t.Fatal(err)
		}
	}
}

// batch holds the weighted normal equations.
type batch struct {
	forget float64
	a      *mat.SymDense
	b      []float64
}

func newBatch(ridge, forget float64) batch {
	n := len(response)
	s := batch{forget, mat.NewSymDense(n, nil), make([]float64, n)}
	for i := range n {
		s.a.SetSym(i, i, ridge)
	}
	return s
}

// record passes rows on, and adds each to the equations.
func (s batch) record(next func() ([]float64, float64)) func() ([]float64, float64) {
	return func() ([]float64, float64) {
		u, y := next()
		floats.Scale(s.forget, s.b)
		floats.AddScaled(s.b, y, u)
		floats.Scale(s.forget, s.a.RawSymmetric().Data)
		s.a.SymRankOne(s.a, 1, mat.NewVecDense(len(u), u))
		return u, y
	}
}

func (s batch) solve(t testing.TB) []float64 {
	t.Helper()
	var h mat.VecDense
	if err := h.SolveVec(s.a, mat.NewVecDense(len(s.b), s.b)); err != nil {
		t.Fatal(err)
	}
	return h.RawVector().Data
}

func checkWeights(t testing.TB, f Filter, want []float64, tolerance float64) float64 {
	t.Helper()
	worst := floats.Distance(f.Weights(), want, math.Inf(1))
	if !(worst <= tolerance) {
		t.Fatalf("the weights are %v, want %v within %g", f.Weights(), want, tolerance)
	}
	return worst
}

func TestDelayLineKeepsInputsApart(t *testing.T) {
	line := NewDelayLine(2, 2)
	for i, want := range [][]float64{{1, 0, -1, 0}, {2, 1, -2, -1}, {3, 2, -3, -2}} {
		if got := line.Push([]float64{float64(i + 1), -float64(i + 1)}); !slices.Equal(got, want) {
			t.Errorf("row %d gives %v, want %v", i, got, want)
		}
	}
}

func TestRLSEqualsTheBatchSolutionAfterEveryRow(t *testing.T) {
	for _, forget := range []float64{1, 0.9} {
		f, exact := NewRLS(len(response), 0.01, forget), newBatch(0.01, forget)
		next := exact.record(newSystem().excite)
		for range 200 {
			feed(t, f, 1, next)
			checkWeights(t, f, exact.solve(t), 1e-11)
		}
	}
}

func TestRLSSurvivesInputsThatStopExciting(t *testing.T) {
	for name, inputs := range map[string]func(r *rand.Rand) (a, b float64){
		"both quiet":   func(*rand.Rand) (a, b float64) { return 0, 0 },
		"first quiet":  func(r *rand.Rand) (a, b float64) { return 0, r.NormFloat64() },
		"second quiet": func(r *rand.Rand) (a, b float64) { return r.NormFloat64(), 0 },
		"constant":     func(*rand.Rand) (a, b float64) { return 0.3, -1.7 },
		"collinear":    func(r *rand.Rand) (a, b float64) { a = r.NormFloat64(); return a, a / 3 },
	} {
		t.Run(name, func(t *testing.T) {
			s, f, exact := newSystem(), NewRLS(len(response), 0.01, 0.95), newBatch(0.01, 0.95)
			feed(t, f, 500, s.excite)
			feed(t, f, 100_000, func() ([]float64, float64) { return s.respond(inputs(s.random)) })
			checkWeights(t, f, response, 0.05)
			feed(t, f, 1000, exact.record(s.excite))
			checkWeights(t, f, exact.solve(t), 1e-11)
		})
	}
}

func TestLMSTakesGradientSteps(t *testing.T) {
	f := NewLMS(2, 0.25)
	feed(t, f, 2, func() ([]float64, float64) { return []float64{1, -0.5}, 4 })
	checkWeights(t, f, []float64{1.6875, -0.84375}, 0)

	f = NewLMS(len(response), 0.02)
	feed(t, f, 5000, newSystem().excite)
	checkWeights(t, f, response, 0.01)
}

func TestLMSReportsDivergence(t *testing.T) {
	for _, step := range []float64{0.4, 5, 1e308} {
		s, f := newSystem(), NewLMS(len(response), step)
		var err error
		for row := 0; err == nil && row < 1000; row++ {
			err = f.Update(s.excite())
		}
		var d *Divergence
		if !errors.As(err, &d) {
			t.Fatalf("the step %v gives %v, want a divergence", step, err)
		}
		if d.SafeStep != 1/f.peakPower || d.SafeStep >= step {
			t.Errorf("the step %v is told to become %v", step, d.SafeStep)
		}
	}
}

func TestOverflowIsAnError(t *testing.T) {
	for _, f := range []Filter{NewRLS(1, 1, 1), NewLMS(1, 0.1)} {
		if err := f.Update([]float64{1e200}, 1); !errors.Is(err, ErrOverflow) {
			t.Errorf("%T gives %v, want an overflow", f, err)
		}
	}
}

// BenchmarkTenMillionRows also reports how far the final weights are from the batch solution.
func BenchmarkTenMillionRows(b *testing.B) {
	const rows = 10_000_000
	for _, forget := range []float64{1, 0.99} {
		b.Run(fmt.Sprint("forget=", forget), func(b *testing.B) {
			exact := newBatch(0.01, forget)
			next := exact.record(newSystem().excite)
			for range rows {
				next()
			}
			var f *RLS
			for b.Loop() {
				f = NewRLS(len(response), 0.01, forget)
				feed(b, f, rows, newSystem().excite)
			}
			b.ReportMetric(checkWeights(b, f, exact.solve(b), 1e-10)/1e-15, "error/1e-15")
		})
	}
}
