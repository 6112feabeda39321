package system

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/numbers"
)

// sample is the first few thousand values of an observation, on the scale of its index. Series are parted by a NaN.
type sample struct {
	y                     []float64
	mean, sd, persistence float64
}

func sampleOf(data *panel.Panel, e model.Equation) sample {
	const enough = 4000
	var s sample
	var present []float64
	spec := e.Family.Spec()
	for series := 0; series < data.Series() && len(present) < enough; series++ {
		for t := 0; t < data.Len(series) && len(present) < enough; t++ {
			y := data.Value(e.Column, series, t)
			switch spec.Kind {
			case family.Count:
				y = math.Log(y + 0.5)
			case family.Successes:
				trials := spec.Trials
				if len(e.Extra) > 0 {
					trials = data.Value(e.Extra[0], series, t)
				}
				y = math.Log((y + 0.5) / (trials - y + 0.5))
			}
			if s.y = append(s.y, y); !math.IsNaN(y) {
				present = append(present, y)
			}
		}
		s.y = append(s.y, math.NaN())
	}
	if s.mean, s.sd = stat.MeanStdDev(present, nil); !numbers.IsFinite(s.mean) {
		s.mean = 0
	}
	if !(s.sd > 0) || !numbers.IsFinite(s.sd) {
		s.sd = 1
	}
	squares, pairs := 0.0, 0.0
	for t, y := range s.y {
		if s.y[t] = (y - s.mean) / s.sd; t > 0 && !math.IsNaN(y+s.y[t-1]) {
			squares, pairs = squares+(s.y[t]-s.y[t-1])*(s.y[t]-s.y[t-1]), pairs+1
		}
	}
	// The variance of the differences, 2σ²(1 − ρ), holds for a trending series too.
	if squares > 0 {
		s.persistence = max(1-squares/pairs/2, -0.9)
	}
	if spec.Kind == family.Categorical && len(present) > 1 {
		proxy := family.NewProxy(spec, present, nil)
		mean, variance := stat.PopMeanVariance(proxy.Values, nil)
		index := proxy.Calibrate(mean, variance/2, variance/2)
		s.mean, s.sd = index.Mean, max(index.Scale*math.Sqrt(variance), 0.1)
	}
	return s
}

// correlations returns those of the samples, each from the rows that have both.
func correlations(samples []sample) *mat.SymDense {
	c := mat.NewSymDense(len(samples), nil)
	for i, a := range samples {
		for j, b := range samples[:i+1] {
			sum, pairs := 0.0, 0.0
			for t := range min(len(a.y), len(b.y)) {
				if product := a.y[t] * b.y[t]; !math.IsNaN(product) {
					sum, pairs = sum+product, pairs+1
				}
			}
			c.SetSym(j, i, max(-1, min(1, sum/max(pairs, 1))))
		}
		c.SetSym(i, i, 1)
	}
	return c
}

// extractFactor returns the standardised loadings of one factor on some variables, by iterated
// principal axes, and takes what it explains out of their correlations.
func extractFactor(c *mat.SymDense, variables []int) []float64 {
	const iterations, mostExplained = 30, 0.9
	l, next := make([]float64, len(variables)), make([]float64, len(variables))
	for k := range l {
		l[k] = 0.5 + 0.1*math.Sin(float64(k)) // orthogonal to no ordinary pattern
	}
	for range iterations {
		for k, i := range variables {
			next[k] = min(l[k]*l[k], mostExplained*c.At(i, i)) * l[k]
			for n, j := range variables {
				if n != k {
					next[k] += c.At(i, j) * l[n]
				}
			}
		}
		// At the fixed point C·l = |l|²·l, so that l has the length √(|C·l|/|l|).
		if length := floats.Norm(next, 2); length > 1e-9 {
			floats.ScaleTo(l, 1/math.Sqrt(length*floats.Norm(l, 2)), next)
		}
	}
	for k, i := range variables {
		l[k] = math.Copysign(max(min(math.Abs(l[k]), math.Sqrt(mostExplained*c.At(i, i))), 0.05*math.Sqrt(c.At(i, i))), l[k])
		for n, j := range variables[:k+1] {
			c.SetSym(i, j, c.At(i, j)-l[k]*l[n])
		}
	}
	return l
}
