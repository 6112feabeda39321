package exact

import "math"

// Assessment is what fresh draws say of a likelihood at some values.
type Assessment struct {
	// Noise is the standard deviation of the log-likelihood over seeds. Bias is its mean error: the logarithm of an unbiased mean is too low.
	Noise, Bias float64
	// Degenerate counts the series whose weight lies on only a few draws, of so many Series.
	Degenerate, Series int
	Loglik             float64 // of all the fresh draws together

	// The same for the gradient, by row. The outer products of GradientNoise sum to its covariance over seeds.
	Gradient, GradientBias []float64
	GradientNoise          [][]float64
	Runs                   int // that were pooled
	Draws                  int // for each series, in all
}

// Error returns the root mean square error of the log-likelihood.
func (a Assessment) Error() float64 { return math.Hypot(a.Noise, a.Bias) }

// Degenerates reports whether the weights are too uneven for any figure to hold, the errors included.
func (a Assessment) Degenerates() bool { return 100*a.Degenerate > a.Series }

// Assess samples each series in several runs that share no draw with the likelihood's own.
// Their spread gives the noise. The bias falls as 1/draws, so pooling the runs takes a known share of it away.
func (l *Likelihood) Assess(values []float64, derivatives bool) Assessment {
	if l.quadrature {
		return l.refine(values, derivatives)
	}
	const contrasts, mostRuns, groups = 24, 12, 48
	runs := make([]run, min(mostRuns, 2+contrasts/l.data.Observed()))
	for r := range runs {
		runs[r] = l.newRun(l.options.Draws, uint64(r+1))
	}
	a, n, group := newAssessment(len(values), derivatives, groups), float64(len(runs)), 0
	a.Runs, a.Draws = len(runs), len(runs)*l.draws
	pooled, mean := outcome{}, make([]float64, len(a.Gradient))
	l.each(values, runs, derivatives, func(series int, outcomes []outcome) {
		weight := l.Weight(series)
		if weight == 0 {
			return
		}
		// Helmert's contrasts: each run against the mean of those before it.
		meanLog, effective := outcomes[0].logSum, 0.0
		copy(mean, outcomes[0].score)
		pooled.logSum, pooled.logSquares = math.Inf(-1), math.Inf(-1)
		for r, o := range outcomes {
			pooled.join(o, derivatives)
			effective += math.Exp(2*o.logSum-o.logSquares) / n
			before, step := float64(r), o.logSum-meanLog
			scale := weight * math.Sqrt(before/(before+1)/(n-1))
			a.Noise, meanLog = a.Noise+scale*step*scale*step, meanLog+step/(before+1)
			for row := 0; r > 0 && row < len(mean); row++ {
				step := o.score[row] - mean[row]
				a.GradientNoise[group%groups][row] += scale * step
				mean[row] += step / (before + 1)
			}
			group += min(r, 1)
		}
		pooled.logSum -= math.Log(n)
		a.Loglik, a.Bias = a.Loglik+weight*pooled.logSum, a.Bias+weight*(meanLog-pooled.logSum)*n/(n-1)
		for row := range mean {
			a.Gradient[row] += weight * pooled.score[row]
			a.GradientBias[row] += weight * (mean[row] - pooled.score[row]) * n / (n - 1)
		}
		if a.Series++; effective < min(10, max(1.5, float64(l.options.Draws)/50)) && l.options.Draws >= 8 {
			a.Degenerate++
		}
	})
	a.Noise = math.Sqrt(a.Noise)
	return a
}

func newAssessment(rows int, derivatives bool, groups int) (a Assessment) {
	if derivatives {
		a.Gradient, a.GradientBias = make([]float64, rows), make([]float64, rows)
		for range groups {
			a.GradientNoise = append(a.GradientNoise, make([]float64, rows))
		}
	}
	return a
}

// quadratureGain is the least by which the finer rule divides the error, so it counts as so many runs.
const quadratureGain = 8

// refine measures a quadrature rule against one with twice the nodes in each dimension.
// The series' errors count as noise too, in case they cancel by chance.
func (l *Likelihood) refine(values []float64, derivatives bool) Assessment {
	a := newAssessment(len(values), derivatives, 0)
	l.each(values, []run{l.own, l.newRun(l.options.Draws<<l.dimensions, 0)}, derivatives, func(series int, o []outcome) {
		weight := l.Weight(series)
		if weight == 0 {
			return
		}
		gap := weight * (o[0].logSum - o[1].logSum)
		a.Series, a.Loglik, a.Bias, a.Noise = a.Series+1, a.Loglik+weight*o[1].logSum, a.Bias+gap, a.Noise+gap*gap
		for row := range a.Gradient {
			a.Gradient[row] += weight * o[1].score[row]
			a.GradientBias[row] += weight * (o[0].score[row] - o[1].score[row])
		}
	})
	a.Noise, a.Runs, a.Draws = math.Sqrt(a.Noise), quadratureGain, l.draws+l.draws<<l.dimensions
	return a
}
