package family

import (
	"math"

	"github.com/kfest/kfest/internal/graph"
)

// Gaussian is the family of a continuous measure: its index plus normal noise.
var Gaussian Family = gaussian{}

var logRootTwoPi = 0.5 * math.Log(2*math.Pi)

type gaussian struct{}

func (gaussian) Name() string { return "gaussian" }

func (gaussian) LogDensity(y Value, index graph.Num, p Shape) graph.Num {
	z := y.Y.Sub(index).Mul(p.SD.Inv())
	return z.Square().Scale(-0.5).Sub(p.SD.Abs().Log().Plus(logRootTwoPi))
}

func (gaussian) Match(y Value, mean, variance graph.Num, p Shape) Posterior {
	noise, residual := p.SD.Square(), y.Y.Sub(mean)
	total := noise.Add(variance)
	precision := total.Inv()
	score := residual.Mul(precision)
	return Posterior{
		LogDensity: total.Log().Add(score.Mul(residual)).Scale(-0.5).Plus(-logRootTwoPi),
		Score:      score,
		Curvature:  precision,
		Remaining:  noise.Mul(precision),
	}
}

func (gaussian) Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num) {
	return mean, variance.Add(p.SD.Square())
}

func (gaussian) Draw(index, noise float64, p Numbers) float64 { return index + p.SD*noise }
