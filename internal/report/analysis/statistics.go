package analysis

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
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
	if !model.IsFinite(x) {
		return math.NaN()
	}
	return x
}

// ordered is a sample in rising order, without NaNs.
type ordered []float64

func order(sample []float64) ordered {
	o := slices.DeleteFunc(slices.Clone(sample), math.IsNaN)
	slices.Sort(o)
	return o
}

func (o ordered) quantile(p float64) float64 {
	if len(o) == 0 {
		return math.NaN()
	}
	return o[int(math.Round(p*float64(len(o)-1)))]
}

// below returns the share of the sample that is less than x.
func (o ordered) below(x float64) float64 {
	n, _ := slices.BinarySearch(o, x)
	return float64(n) / float64(len(o))
}

func grid(low, high float64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = low + (high-low)*float64(i)/float64(n-1)
	}
	return x
}
