package filter

import (
	"math"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
)

// minus returns the datum less a prediction, which for an angle lies in [−π, π], and zero where the reading is missing.
func (r reading) minus(prediction graph.Num) graph.Num {
	residual := r.observed.Keep(r.y.Sub(prediction))
	if r.Angle {
		return model.WrapAngle(residual)
	}
	return residual
}

// continuousMean returns an equation's mean. A curved angle is kept within half a turn of
// its value at the state's mean, so that sigma points on both sides of a cut average rightly.
func (t *Tracer) continuousMean(b belief, e model.Equation) model.Term {
	if !e.Angle {
		return e.Mean
	}
	if _, affine := t.Slopes(e.Mean, t.states); affine {
		return e.Mean
	}
	return func(s *model.Scope, x []graph.Num) graph.Num {
		centre := e.Mean(s, b.mean[:t.states])
		return centre.Add(model.WrapAngle(e.Mean(s, x).Sub(centre)))
	}
}

// Residual returns y − prediction, which for an angle lies in [−π, π].
func Residual(e model.Equation, y, prediction float64) float64 {
	if e.Angle {
		return math.Remainder(y-prediction, 2*math.Pi)
	}
	return y - prediction
}

// ContinuousObservation is Numeric.Observation with each angle kept within half a turn of its value at the centre.
func ContinuousObservation(n *model.Numeric, series, t int, centre []float64) func(x []float64) []float64 {
	near := n.Observation(series, t, centre)
	return func(x []float64) []float64 {
		y := n.Observation(series, t, x)
		for j, e := range n.Step(t).Equations {
			if e.Angle {
				y[j] = near[j] + Residual(e, y[j], near[j])
			}
		}
		return y
	}
}
