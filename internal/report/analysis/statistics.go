package analysis

import (
	"math"

	"github.com/kfest/kfest/internal/numbers"
)

// joint holds the weighted moments of two variables, over the cases that have both.
type joint struct {
	cases                                   int
	meanX, varianceX, varianceY, covariance float64
}

// jointMoments takes nil for equal weights.
func jointMoments(x, y, weights []float64) joint {
	var j joint
	var x0, y0, total, sx, sy, sxx, syy, sxy float64
	for i := range x {
		if math.IsNaN(x[i]) || math.IsNaN(y[i]) {
			continue
		}
		// Sums about the first case lose no digits to a large mean.
		if j.cases++; j.cases == 1 {
			x0, y0 = x[i], y[i]
		}
		w, dx, dy := 1.0, x[i]-x0, y[i]-y0
		if weights != nil {
			w = weights[i]
		}
		total, sx, sy = total+w, sx+w*dx, sy+w*dy
		sxx, syy, sxy = sxx+w*dx*dx, syy+w*dy*dy, sxy+w*dx*dy
	}
	sx, sy = sx/total, sy/total
	j.meanX, j.varianceX, j.varianceY, j.covariance = x0+sx, sxx/total-sx*sx, syy/total-sy*sy, sxy/total-sx*sy
	return j
}

func correlation(covariance, varianceX, varianceY float64) float64 {
	return max(-1, min(1, known(covariance/math.Sqrt(varianceX)/math.Sqrt(varianceY))))
}

// known turns an infinity into NaN.
func known(x float64) float64 {
	if !numbers.IsFinite(x) {
		return math.NaN()
	}
	return x
}

func grid(low, high float64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = low + (high-low)*float64(i)/float64(n-1)
	}
	return x
}
