// Package family has the distributions of a measure given its index, which is
// what the mean is for a continuous measure: an intercept, controls and loadings.
package family

import "github.com/kfest/kfest/internal/graph"

// Family is how a measure is distributed given its index. Compare with == Gaussian.
type Family interface {
	// Name is the family's name in a model file.
	Name() string
	// Spec says which parameters, columns and values the family has.
	Spec() *Spec
	// LogDensity returns ln p(y | index). It and its derivatives are finite for any valid y.
	// Here and in Match, a missing y gives finite numbers that mean nothing.
	LogDensity(y Value, index graph.Num, p Shape) graph.Num
	// Match returns what y tells about a normal index. The variance may be zero.
	Match(y Value, mean, variance graph.Num, p Shape) Posterior
	// Moments returns the measure's mean and variance for a normal index. The variance may be zero.
	Moments(mean, variance graph.Num, p Shape) (expected, spread graph.Num)
	// Draw returns the measure at the quantile that the standard normal noise is at.
	Draw(index, noise float64, p Numbers) float64
}

// Value is one datum.
type Value struct {
	Y     graph.Num   // a category is its code; a text label's code is its position from 0
	Extra []graph.Num // the ends of an interval, or the trials
}

// Observed returns the mask that is set where there is a datum: a value, or an end of an interval.
func Observed(f Family, y Value) graph.Num {
	observed := y.Y.IsNumber()
	if f.Spec().Kind == Censored {
		for _, end := range y.Extra {
			observed = observed.Or(end.IsNumber())
		}
	}
	return observed
}

// Shape holds a measure's parameters other than those of its index.
type Shape struct {
	SD    graph.Num   // of the noise, in the families that have one
	Rows  []graph.Num // the cutpoints, or the dispersion
	Extra []graph.Num // as in Value; only Moments reads it, for the trials
}

// Numbers is a Shape and a Value's Extra as ordinary numbers.
type Numbers struct {
	SD          float64
	Rows, Extra []float64
}

// Posterior is what a datum does to a normal index N(m, v). With Z = ∫ p(y | η)·N(η; m, v) dη,
// a state of covariance P whose index is hᵀx moves as
//
//	mean ← mean + Ph·Score        P ← P − Ph·Curvature·hᵀP.
//
// That is a Kalman update with noise Remaining/Curvature, because Remaining + Curvature·v = 1.
// Both are given, since either would lose its digits if it came from the other.
type Posterior struct {
	LogDensity graph.Num // ln Z
	Score      graph.Num // ∂ ln Z/∂m
	Curvature  graph.Num // −∂² ln Z/∂m²
	Remaining  graph.Num // the index's variance after the datum, over v
}
