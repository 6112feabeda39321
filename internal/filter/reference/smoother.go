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
	// subtracts says that given holds the filtered covariance P, not that given x′.
	subtracts bool
}

// smoother is a stack of links, packed as bare numbers because a series may have millions.
type smoother struct {
	numbers   []float64
	subtracts []bool
}

func (s *smoother) reset() { s.numbers, s.subtracts = s.numbers[:0], s.subtracts[:0] }

// record keeps the link back from a step, and what the step's readings did.
func (s *smoother) record(back link, news revision) {
	b := back.given
	s.pushRows(b.diffuse)
	s.pushRows(news.fall)
	s.numbers = append(s.numbers, slices.Concat(b.mean, b.spread.RawMatrix().Data, back.gain.RawMatrix().Data, news.shift)...)
	s.subtracts = append(s.subtracts, back.subtracts)
}

func (s *smoother) pushRows(rows [][]float64) {
	s.numbers = append(append(s.numbers, slices.Concat(rows...)...), float64(len(rows)))
}

func (s *smoother) pop(n int) []float64 {
	rest := len(s.numbers) - n
	top := s.numbers[rest:]
	s.numbers = s.numbers[:rest]
	return top
}

func (s *smoother) popRows(width int) [][]float64 {
	return slices.Collect(slices.Chunk(s.pop(int(s.pop(1)[0])*width), width))
}

// runBack smooths the steps before the last measured one, whose belief is b.
// With the link's gain J, this is the Rauch-Tung-Striebel recursion
//
//	x̂ = x̄ + J(x̂′ − x̄′),   P̂ = Var(x | x′) + JP̂′Jᵀ = P − J(P̄′ − P̂′)Jᵀ.
//
// Where the predictions tend to a singular covariance, as in a moving average,
// the gains multiply up any rounding in x̂′ and P̂′. So it carries the correction
// x̂ − x̄, and in the covariance form a root of the fall P − P̂.
func (s *smoother) runBack(b belief, last int, states *filter.Moments) {
	n, a := len(b.mean), b.algebra
	correction, fall := make([]float64, n), mat.NewDense(n, n, nil)
	for t := last - 1; t >= 0; t-- {
		shift := s.pop(n)
		gain := mat.NewDense(n, n, s.pop(n*n))
		spread := mat.NewDense(n, n, s.pop(n*n))
		correction = apply(gain, plus(correction, shift))
		mean := plus(s.pop(n), correction)
		for _, row := range s.popRows(n) {
			fall = stack(fall, rowOf(row))
		}
		if fall = triangle(fall); s.subtracts[t] {
			fall = product(fall, gain.T())
			spread = lessened(spread, fall)
		} else {
			spread = a.sum(spread, a.mapped(b.spread, gain))
		}
		b = belief{mean, spread, append(mapDiffuse(b.diffuse, gain), s.popRows(n)...), a}
		b.report(states, t)
	}
}
