package exact

import (
	"hash/fnv"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/numbers"
)

// The standard normals behind the draws are antithetic pairs on a rank-1 lattice, shifted at random
// for each series. In one or two dimensions the shift is fixed and the map to the real line has
// heavy tails, which makes the lattice a trapezoidal rule.

// The banks of the program that makes one dimension's points.
const (
	ruleBank    = iota // α, β and the shift
	counterBank        // k
	pointBank
	mirrorBank
	pointWeightBank
)

// compilePoints returns the program for ±ε at u = shift + αk + βk² mod 1. Both log weights gain
// the reciprocal of ε's density, less ½·ln 2π.
func compilePoints(quadrature bool, target kernel.Target) *kernel.Program {
	const rounder, stretch = 3 << 51, 3
	g := graph.New()
	rule, k := g.Inputs(ruleBank, 0, 3), g.Input(counterBank, 0)
	u := rule[2].Add(k.Mul(rule[0].Add(k.Mul(rule[1]))))
	v := u.Sub(u.Plus(rounder).Plus(-rounder)).Scale(2) // uniform on [−1, 1]
	room := g.Const(leastRoom).Max(g.Const(1).Sub(v.Square()))
	point := v.Mul(quantileRatio(room))
	logWeight := point.Square().Scale(0.5)
	if quadrature {
		point, logWeight = v.Mul(room.Rsqrt()).Scale(stretch), room.Log().Scale(-1.5).Plus(math.Log(2*stretch)-logRootTwoPi)
	}
	return kernel.Compile(g, slices.Concat(kernel.Store(pointBank, 0, vector{point}), kernel.Store(mirrorBank, 0, vector{point.Neg()}),
		kernel.Accumulate(pointWeightBank, vector{logWeight, logWeight})), graph.Replay{}, target)
}

// leastRoom is the least 1 − v², seven standard deviations out.
const leastRoom = 1e-11

// quantileRatio returns Φ⁻¹((1 + v)/2)/v from 1 − v². As a function of s = √(3 − ln(1 − v²)) it is
// nearly a straight line, and is interpolated at Chebyshev's points.
func quantileRatio(room graph.Num) graph.Num {
	const terms, offset = 16, 3
	low, high := math.Sqrt(offset), math.Sqrt(offset-math.Log(leastRoom))
	powers, ratios := mat.NewDense(terms, terms, nil), mat.NewVecDense(terms, nil)
	for i := range terms {
		x := math.Cos(math.Pi * (float64(i) + 0.5) / terms)
		s := low + (high-low)*(x+1)/2
		v := math.Sqrt(-math.Expm1(offset - s*s))
		ratios.SetVec(i, -distuv.UnitNormal.Quantile(math.Exp(offset-s*s)/(1+v)/2)/v)
		for j := range terms {
			powers.Set(i, j, math.Pow(x, float64(j)))
		}
	}
	var c mat.VecDense
	_ = c.SolveVec(powers, ratios) // the matrix is always the same, and regular
	x, sum := room.Log().Neg().Plus(offset).Sqrt().Scale(2/(high-low)).Plus(-(high+low)/(high-low)), room.Graph().Const(0)
	for j := terms - 1; j >= 0; j-- {
		sum = sum.Mul(x).Plus(c.AtVec(j))
	}
	return sum
}

// compileWeights returns the program for w = exp(log weight − reference), which adds up w and w².
func compileWeights(target kernel.Target) *kernel.Program {
	g := graph.New()
	w := g.Input(0, 0).Sub(g.Input(1, 0)).Exp()
	return kernel.Compile(g, append(kernel.Store(2, 0, vector{w}), kernel.Accumulate(3, vector{w, w.Square()})...), graph.Replay{}, target)
}

// latticeDimensions is how many dimensions get a lattice; later ones are only stratified one by one.
const latticeDimensions = 32

// lattice returns the generating vector of so many points, component by component. Each minimises
// Σₖ Πⱼ (1 + γ·2π²·B₂({k·zⱼ/points})) among some candidates (Sloan, Kuo and Joe, 2002).
func lattice(points, dimensions int) (generator []int) {
	const mostCandidates, gamma = 48, 0.15
	var candidates []int
	for z := 1; 2*z <= max(points, 2); z++ {
		if new(big.Int).GCD(nil, nil, big.NewInt(int64(z)), big.NewInt(int64(points))).Int64() == 1 {
			candidates = append(candidates, z)
		}
	}
	factors, products := make([]float64, points), slices.Repeat([]float64{1}, points)
	for k := range factors {
		x := float64(k) / float64(points)
		factors[k] = 1 + gamma*2*math.Pi*math.Pi*(x*x-x+1.0/6)
	}
	along := func(z int, visit func(k int, factor float64)) {
		for k, at := 0, 0; k < points; k++ {
			visit(k, factors[at])
			if at += z; at >= points {
				at -= points
			}
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for len(generator) < min(dimensions, latticeDimensions) && len(candidates) > 0 {
		best, least := 0, math.Inf(1)
		for i := 0; len(generator) > 0 && i < min(len(candidates), mostCandidates); i++ {
			j, sum := i+random.IntN(len(candidates)-i), 0.0
			candidates[i], candidates[j] = candidates[j], candidates[i]
			if along(candidates[i], func(k int, factor float64) { sum += float64(products[k] * factor) }); sum < least*(1-1e-12) {
				best, least = i, sum
			}
		}
		along(candidates[best], func(k int, factor float64) { products[k] *= factor })
		generator, candidates = append(generator, candidates[best]), slices.Delete(candidates, best, best+1)
	}
	return generator
}

// run is one set of draws for every series.
type run struct {
	draws      int
	stream     uint64
	quadrature bool
	generator  []int
}

func (r run) pairs() int { return (r.draws + 1) / 2 }

// rule returns α, β and the shift of one dimension, for the series with this key.
func (r run) rule(key uint64, dimension int) (alpha, beta, shift float64) {
	points := float64(r.pairs())
	bits := numbers.Scramble(numbers.Scramble(key^r.stream) + uint64(dimension))
	if shift = float64(bits>>11) / (1 << 53); r.quadrature {
		shift = 0.25 / points
	}
	if dimension < len(r.generator) {
		return float64(r.generator[dimension]) / points, 0, shift
	}
	// With an odd α and an even β, the polynomial permutes a power of two of points.
	bits, modulus := numbers.Scramble(bits), uint64(r.pairs())
	return float64((bits>>32)%modulus|1) / points, float64(uint64(uint32(bits))%modulus&^1) / points, shift
}

func keyOf(id string) uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(id)) // a hash never fails
	return hash.Sum64()
}
