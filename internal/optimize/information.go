package optimize

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/simulate"
)

// source gives the information along some directions: the sum of the scores' outer products.
type source func(directions []params.Direction) *mat.SymDense

// outerProduct is the information in a likelihood's scores at the current point. It has so many parts.
func (s *search) outerProduct(l likelihood.Likelihood, parts int, scale func(series int) float64) source {
	values := s.values
	return func(directions []params.Direction) *mat.SymDense {
		s.work += s.cost.whitening() * float64(parts) / float64(s.parts())
		product, done := kernel.NewCrossProduct(len(directions), l.Machine()), 0
		request := likelihood.ScoreRequest{Values: values, Directions: directions, Scale: scale, Visit: func(series []int32, scores []float64) {
			product.Add(scores)
			if done += len(series); done < parts {
				s.report(Progress{Task: "the scores", Done: done, Total: parts})
			}
		}}
		if s.byStep {
			l.StepScores(request)
		} else {
			l.SeriesScores(request)
		}
		return product.Result()
	}
}

// observed is the information in the data's own scores.
func (s *search) observed() source {
	return s.outerProduct(s.Likelihood, s.parts(), s.rootOfWeight)
}

// thinned is a guide for less work: each direction's own information from all series, and the correlations from one in k at random.
func (s *search) thinned(k int) source {
	values := s.values
	return func(directions []params.Direction) *mat.SymDense {
		n, seen := len(directions), 0
		s.work += s.cost.whitening() / float64(k)
		product, squares := kernel.NewCrossProduct(n, s.Machine()), make([]float64, n)
		var kept []float64
		random := rand.New(rand.NewPCG(5, 6))
		s.SeriesScores(likelihood.ScoreRequest{Values: values, Directions: directions, Scale: s.rootOfWeight, Visit: func(_ []int32, scores []float64) {
			kept = kept[:0]
			for row := range slices.Chunk(scores, n) {
				for j, x := range row {
					squares[j] += x * x
				}
				if seen++; random.IntN(k) == 0 {
					kept = append(kept, row...)
				}
			}
			product.Add(kept)
			s.report(Progress{Task: "the scores", Done: seen, Total: s.parts()})
		}})
		information, scales := product.Result(), make([]float64, n)
		for j := range scales {
			if part := information.At(j, j); part > 0 {
				scales[j] = math.Sqrt(squares[j] / part)
			}
		}
		raw := information.RawSymmetric()
		for i := range n {
			row := raw.Data[i*raw.Stride+i : i*raw.Stride+n]
			floats.Mul(row, scales[i:])
			floats.Scale(scales[i], row)
			row[0] = squares[i]
		}
		return information
	}
}

func (s *search) rootOfWeight(series int) float64 { return math.Sqrt(s.Weight(series) / s.meanWeight) }

// expected is the information in about so many parts that are simulated at the current
// values, with the data's controls and gaps. Its rank is the model's however small
// the sample is. It is nil if the simulation explodes.
func (s *search) expected(parts int) source {
	if s.simulator == nil {
		s.simulator = simulate.New(s.Model(), s.Machine().Backend)
	}
	series := s.Panel().Observed()
	copies := float64(parts) / float64(s.parts())
	if copies > 1 && s.cost.simulationIsCheap() || s.byStep {
		copies = math.Ceil(copies)
	}
	s.work += 200_000 + 10*copies*s.cost.evaluation
	design := s.Panel().Sample(int(copies * float64(series)))
	simulation, err := s.simulator.Run(design, simulate.Scenario{Values: s.values, Seed: 1, KeepMissing: true})
	if err != nil {
		return nil
	}
	l := s.On(simulation.Panel, s.Machine())
	if !numbers.IsFinite(l.Evaluate(s.values, nil)) {
		return nil
	}
	return s.outerProduct(l, int(copies*float64(s.parts())), func(int) float64 { return 1 / math.Sqrt(copies) })
}
