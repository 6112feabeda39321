package analysis

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
)

// linearMoments are exact. Under x' = Ax + Bo + c + w, a person's factors are their expected
// path given the observed factors o, plus an independent part with covariance P' = APAᵀ + Q.
type linearMoments struct {
	expected *cohort
	slopes   []*mat.Dense   // A into each period
	random   [][]*mat.Dense // [s][k] is the random part's Cov(x[s+k], x[s]), as far as it was needed
}

func hasLinearTransitions(m *model.Model) bool {
	s, inputs := model.NewScope(m.Params), len(factor.Of(m).InputNames())
	for t := range len(m.Steps) - 1 {
		for latent := range m.States {
			if _, affine := s.Slopes(transition(m, t, latent), inputs); !affine {
				return false
			}
		}
	}
	return true
}

func newLinearMoments(fit Fit) *linearMoments {
	numeric, people := fit.Model.Numeric(fit.Panel, fit.Values, fit.Machine.Backend), fit.people()
	mean, p := firstMoments(numeric)
	l := &linearMoments{slopes: []*mat.Dense{nil}, random: [][]*mat.Dense{{p}}}
	l.expected = fit.follow(people, func(x []float64) { copy(x, mean) }, func() float64 { return 0 })
	l.expected.weights = fit.weights(people)
	for t := 1; t < len(fit.Model.Steps); t++ {
		a, u := numeric.TransitionJacobian(people[0], t, mean), numeric.ShockRoot(people[0], t)
		var next, q mat.Dense
		next.Product(a, p, a.T())
		q.Mul(u.T(), u)
		next.Add(&next, &q)
		p = &next
		l.slopes, l.random = append(l.slopes, a), append(l.random, []*mat.Dense{p})
	}
	return l
}

// firstMoments returns the mixture's mean m = Σ πₖmₖ and covariance Σ πₖ(Pₖ + (mₖ−m)(mₖ−m)ᵀ).
func firstMoments(n *model.Numeric) ([]float64, *mat.Dense) {
	size := len(n.States)
	mean, covariance := make([]float64, size), mat.NewDense(size, size, nil)
	for k := range n.Components {
		weight, own, _ := n.Start(0, k)
		floats.AddScaled(mean, weight, own)
	}
	for k := range n.Components {
		weight, own, root := n.Start(0, k)
		gap := mat.NewVecDense(size, floats.SubTo(own, own, mean))
		var part mat.Dense
		part.Mul(root.T(), root)
		part.RankOne(&part, 1, gap, gap)
		part.Scale(weight, &part)
		covariance.Add(covariance, &part)
	}
	return mean, covariance
}

func (l *linearMoments) covariance(a, b variable) float64 {
	c, lagged := l.expected.moments(a, b).covariance, l.random[a.period]
	if factors, _ := lagged[0].Dims(); a.index >= factors || b.index >= factors {
		return c
	}
	for k := len(lagged); k <= b.period-a.period; k++ {
		var next mat.Dense
		next.Mul(l.slopes[a.period+k], lagged[k-1])
		lagged = append(lagged, &next)
	}
	l.random[a.period] = lagged
	return c + lagged[b.period-a.period].At(b.index, a.index)
}
