package kernel

import (
	"math/rand/v2"
	"testing"

	"github.com/kfest/kfest/internal/graph"
)

// BenchmarkCompile takes a program like a filter's: rotations of a matrix that is too large for the registers.
func BenchmarkCompile(b *testing.B) {
	const size, rotations = 20, 2000
	r, g := rand.New(rand.NewPCG(1, 2)), graph.New()
	a := g.Inputs(0, 0, size*size)
	for range rotations {
		x, y := a[r.IntN(size/2)*size:][:size], a[(size/2+r.IntN(size/2))*size:][:size]
		length := x[0].Square().Add(y[0].Square()).Rsqrt()
		cos, sin := x[0].Mul(length), y[0].Mul(length)
		for k := range x {
			x[k], y[k] = cos.Mul(x[k]).Add(sin.Mul(y[k])).Add(g.Param(k)), cos.Mul(y[k]).Sub(sin.Mul(x[k]))
		}
	}
	for b.Loop() {
		Compile(g, Store(1, 0, a), graph.Replay{}, Target{Best(), Lanes})
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*g.Len()), "ns/node")
}
