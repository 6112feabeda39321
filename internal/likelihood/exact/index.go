package exact

import (
	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
)

// index is a function of the state through which a measure that is not continuous reads it.
type index struct {
	key      indexKey
	term     model.Term
	observed graph.Num
	unit     graph.Num
	// match tells what the datum does to a normal index. The state's distribution serves for the measure's other index.
	match func(mean, variance graph.Num, state normal) family.Posterior
}

func (p *period) indices() (all []index) {
	for _, y := range p.others {
		if y.Variance() != nil {
			all = append(all, p.volatileIndices(y)...)
			continue
		}
		value, shape := y.Datum(p.Scope, p.sd(y))
		all = append(all, index{indexKey{y.position, 0}, y.Mean, y.observed, p.G.Const(1).Max(shape.SD.Abs()),
			func(mean, variance graph.Num, _ normal) family.Posterior {
				return y.Family.Match(value, mean, variance, shape)
			}})
	}
	return all
}

// volatileIndices serves a measure whose variance reads the state: the logarithm of that, and its mean if that reads the state too.
func (p *period) volatileIndices(y measure) (all []index) {
	g, value := p.G, family.Value{Y: y.observed.Keep(p.Data(y.Column, 0))}
	level, _ := p.line(indexKey{y.position, 0}, y.Mean)
	if support(level.slopes) != nil {
		all = append(all, index{indexKey{y.position, 0}, y.Mean, y.observed, g.Const(y.unit), func(mean, variance graph.Num, state normal) family.Posterior {
			return family.Gaussian.Match(value, mean, variance, family.Shape{SD: y.Variance()(p.Scope, state.mean).Sqrt()})
		}})
	}
	logVariance := func(s *model.Scope, x vector) graph.Num { return y.Variance()(s, x).LogOfExp() }
	return append(all, index{indexKey{y.position, 1}, logVariance, y.observed, g.Const(1), func(mean, variance graph.Num, state normal) family.Posterior {
		residuals := append(state.along(g, level.slopes), value.Y.Sub(y.Mean(p.Scope, state.mean)))
		return family.MatchLogVariance(g.Dot(residuals, residuals).Sqrt(), mean, variance)
	}})
}

func (p *period) sd(y measure) graph.Num { return p.noise[y.position][y.position] }

// logDensity is that of a measure that is not continuous, at a known state. It is zero where the measure is missing.
func (p *period) logDensity(y measure, x vector) graph.Num {
	density := func(s *model.Scope, x vector) graph.Num { return y.LogDensity(s, x, p.sd(y)) }
	if p.formulas {
		density = model.Gated(density, y.observed)
	}
	return y.observed.Keep(density(p.Scope, x))
}
