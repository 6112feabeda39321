package analysis

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/model/factor"
)

// A simulation has as many people as fit into so many numbers, within two limits.
const (
	simulatedNumbers       = 10_000_000
	fewestDraws, mostDraws = 2000, 100_000
)

// variable is a latent factor, an observed factor or a control, numbered in that order, in a period.
type variable struct{ period, index int }

// term is a variable's part in a linear combination.
type term struct {
	variable
	slope float64
}

// population is the joint distribution that a factor model gives its variables before
// any measurement is seen. Observed factors and controls are distributed as in the data.
type population struct {
	Fit
	sample      *cohort
	exact       *linearMoments // nil unless every transition is linear
	covariances map[[2]variable]float64
}

func newPopulation(fit Fit) *population {
	m := fit.Model
	variables := len(m.Steps) * (len(factor.Of(m).InputNames()) + len(factor.Of(m).Controls))
	draws := min(max(simulatedNumbers/variables, fewestDraws), mostDraws)
	p := &population{Fit: fit, sample: fit.simulate(fit.resample(draws)), covariances: map[[2]variable]float64{}}
	if hasLinearTransitions(m) {
		p.exact = newLinearMoments(fit)
	}
	return p
}

// resample returns n people, each about as often as their weight asks for.
func (f Fit) resample(n int) []int {
	people := f.people()
	weights := f.weights(people)
	reach := floats.CumSum(weights, weights)
	drawn, at := make([]int, n), 0
	for i := range drawn {
		for at < len(people)-1 && reach[at] < (float64(i)+0.5)/float64(n)*reach[len(reach)-1] {
			at++
		}
		drawn[i] = people[at]
	}
	return drawn
}

func (p *population) mean(v variable) float64 {
	if p.exact != nil {
		return known(p.exact.expected.moments(v, v).meanX)
	}
	return known(p.sample.moments(v, v).meanX)
}

// covariance needs a's period to be no later than b's.
func (p *population) covariance(a, b variable) float64 {
	c, found := p.covariances[[2]variable{a, b}]
	if found {
		return c
	}
	if p.exact != nil {
		c = p.exact.covariance(a, b)
	} else {
		c = p.sample.moments(a, b).covariance
	}
	p.covariances[[2]variable{a, b}] = c
	return c
}

// between returns the covariance of two linear combinations, the earlier one first.
func (p *population) between(x, y []term) (sum float64) {
	for _, a := range x {
		for _, b := range y {
			if a.slope != 0 && b.slope != 0 {
				sum += a.slope * b.slope * p.covariance(a.variable, b.variable)
			}
		}
	}
	return known(sum)
}

func (p *population) sd(v variable) float64 { return known(math.Sqrt(max(p.covariance(v, v), 0))) }
