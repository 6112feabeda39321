package analysis

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
)

// FirstMoment is the standard deviation of a factor in the first period, or its correlation with an earlier one, given any initial controls.
type FirstMoment struct {
	inference.Estimate
	Factor, Other int // positions among the states, the same for a standard deviation
	Component     int // or their number, for the whole mixture
}

// FirstMoments returns the standard deviations and then the correlations of one group, each by component.
func (f Fit) FirstMoments(form *factor.Form, group int) (all []FirstMoment) {
	m, components := f.Model.InGroup(group), len(form.Mixture)
	// Within a component it is Σₖ LᵢₖLⱼₖ, and in the mixture Σ π(that + (μᵢ − μ̄ᵢ)(μⱼ − μ̄ⱼ)).
	covariance := func(s *model.Scope, component, i, j int) graph.Num {
		within := func(c factor.Component) graph.Num {
			sum := s.G.Const(0)
			for k := range min(i, j) + 1 {
				sum = sum.Add(s.Param(c.Cholesky[i][k]).Mul(s.Param(c.Cholesky[j][k])))
			}
			return sum
		}
		if component < components {
			return within(form.Mixture[component])
		}
		sum, meanI, meanJ := s.G.Const(0), s.G.Const(0), s.G.Const(0)
		for _, c := range form.Mixture {
			meanI, meanJ = meanI.Add(s.Param(c.Weight).Mul(s.Param(c.Means[i]))), meanJ.Add(s.Param(c.Weight).Mul(s.Param(c.Means[j])))
		}
		for _, c := range form.Mixture {
			sum = sum.Add(s.Param(c.Weight).Mul(within(c).Add(s.Param(c.Means[i]).Sub(meanI).Mul(s.Param(c.Means[j]).Sub(meanJ)))))
		}
		return sum
	}
	add := func(i, j int) {
		for k := range components + min(components-1, 1) {
			moment := f.compileEstimate(m, 0, func(s *model.Scope, _ []graph.Num) graph.Num {
				if i == j {
					return covariance(s, k, i, i).Sqrt()
				}
				return covariance(s, k, i, j).Div(covariance(s, k, i, i).Mul(covariance(s, k, j, j)).Sqrt())
			})
			all = append(all, FirstMoment{moment.at(nil), form.Initial[i], form.Initial[j], k})
		}
	}
	for i := range form.Initial {
		add(i, i)
	}
	for i := range form.Initial {
		for j := range i {
			add(i, j)
		}
	}
	return all
}
