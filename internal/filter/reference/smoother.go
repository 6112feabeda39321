package reference

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/filter"
)

// link gives a state from the next one, x′, and its prediction x̄′: x = given + gain·(x′ − x̄′).
type link struct {
	given belief
	gain  *mat.Dense
}

// smoother is a stack of links, packed as bare numbers because a series may have millions.
type smoother struct {
	numbers []float64
}

func (s *smoother) reset() { s.numbers = s.numbers[:0] }

// record keeps the link back from a step, and the shift that the step's readings gave its mean.
func (s *smoother) record(back link, shift []float64) {
	b := back.given
	s.numbers = append(s.numbers, slices.Concat(b.flat...)...)
	s.numbers = append(s.numbers, float64(len(b.flat)))
	s.numbers = append(s.numbers, slices.Concat(b.mean, b.spread.RawMatrix().Data, back.gain.RawMatrix().Data, shift)...)
}

func (s *smoother) pop(n int) []float64 {
	rest := len(s.numbers) - n
	top := s.numbers[rest:]
	s.numbers = s.numbers[:rest]
	return top
}

// runBack smooths the steps before the last measured one, whose belief is b.
// With the link's gain J, this is the Rauch-Tung-Striebel recursion
//
//	x̂ = x̄ + J(x̂′ − x̄′),   P̂ = Var(x | x′) + JP̂′Jᵀ.
//
// It carries the correction x̂ − x̄, whose digits a large mean would cost.
func (s *smoother) runBack(b belief, last int, states *filter.Moments) {
	n, a := len(b.mean), b.algebra
	correction := make([]float64, n)
	for t := last - 1; t >= 0; t-- {
		shift := s.pop(n)
		gain := mat.NewDense(n, n, s.pop(n*n))
		given := mat.NewDense(n, n, s.pop(n*n))
		correction = apply(gain, plus(correction, shift))
		b = belief{plus(s.pop(n), correction), a.sum(given, a.mapped(b.spread, gain)), mapFlat(b.flat, gain), a}
		for range int(s.pop(1)[0]) {
			b.flat = append(b.flat, s.pop(n))
		}
		b.report(states, t)
	}
}
