package family

import "github.com/kfest/kfest/internal/graph"

// Gaussian is the family of a continuous measure: its index plus normal noise.
var Gaussian Family = gaussian{&described{"gaussian", Spec{Kind: Continuous}}}

type gaussian struct{ *described }

// residual returns y − mean, with 0 for a missing y.
func residual(y Value, mean graph.Num) graph.Num { return y.Y.IsNumber().Keep(y.Y).Sub(mean) }

func (gaussian) LogDensity(y Value, index graph.Num, p Shape) graph.Num {
	z := residual(y, index).Mul(p.SD.Inv())
	return z.Square().Scale(-0.5).Sub(p.SD.Abs().Log().Plus(graph.LogRootTwoPi))
}

func (gaussian) Match(y Value, mean, variance graph.Num, p Shape) Posterior {
	noise, surprise := p.SD.Square(), residual(y, mean)
	total := noise.Add(variance)
	precision := total.Inv()
	score := surprise.Mul(precision)
	return Posterior{
		LogDensity: total.Log().Add(score.Mul(surprise)).Scale(-0.5).Plus(-graph.LogRootTwoPi),
		Score:      score,
		Curvature:  precision,
		Remaining:  noise.Mul(precision),
	}
}

func (gaussian) Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num) {
	return mean, variance.Add(p.SD.Square())
}

func (gaussian) Draw(index, noise float64, p Numbers) float64 { return index + p.SD*noise }
