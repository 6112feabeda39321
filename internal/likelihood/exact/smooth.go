package exact

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/kfest/kfest/internal/filter"
)

// smoother is a filter.Method that gives each state's posterior moments as weighted means over the draws.
type smoother struct {
	*Likelihood
	request filter.Request
	series  int // that the worker has open
	unit    unit
	sums    []float64 // by step: Σw·d, and then Σw·ddᵀ, for the deviations d from the centre
	centres []float64
}

// Smoother returns the method that smooths at these values, for use by one goroutine. It predicts no observations.
func (l *Likelihood) Smoother(values []float64, request filter.Request) filter.Method {
	// The steps after the last measurement are drawn too, and may be too many for quadrature.
	y := *l.layout
	for _, chain := range y.chains {
		y.dimensions = max(y.dimensions, chain[len(chain)-1].dimensionAt)
	}
	y.quadrature = y.dimensions <= quadratureDimensions
	s := &smoother{Likelihood: y.guide(l.draws).likelihood(l.options, l.machine, nil), request: request, series: -1}
	s.workers[0].tables = y.plan.bind(values)
	return s
}

func (s *smoother) Request() filter.Request { return s.request }

// Run gives a component's moments, and its whole log-likelihood as that of the first step.
func (s *smoother) Run(series, component int, path *filter.Path) error {
	w, n := &s.workers[0], s.plan.n
	if series != s.series {
		s.series, s.unit = series, appendSeries(nil, int32(series), path.Steps, lanes)[0]
		w.approximate(&s.unit)
	}
	c, size := &w.components[component], n+n*n
	w.guide(c)
	s.sums, s.centres = append(s.sums[:0], make([]float64, path.Steps*size)...), s.centres[:0]
	reference, total, deviations := math.Inf(-1), 0.0, make([]float64, n)
	w.eachBatch(c, &s.unit, s.own, func() {
		logWeights, weights := w.batch.logWeights[:w.batch.count*lanes], w.batch.weights[:w.batch.count*lanes]
		best, largest := 0, reference
		for i, x := range logWeights {
			if x > largest {
				best, largest = i, x
			}
		}
		if factor := math.Exp(reference - largest); largest > reference {
			floats.Scale(factor, s.sums)
			reference, total = largest, total*factor
		}
		for i, x := range logWeights {
			if weights[i] = 0; x > reference-negligibleLogWeight {
				weights[i] = math.Exp(x - reference)
			}
			total += weights[i]
		}
		for t := range path.Steps {
			states := w.path(c.links[t+2])
			state := func(draw, j int) float64 { return states.Data[draw/lanes*states.Stride+j*lanes+draw%lanes] }
			for j := 0; len(s.centres) < (t+1)*n; j++ {
				s.centres = append(s.centres, state(best, j))
			}
			for draw, weight := range weights {
				if weight == 0 {
					continue
				}
				for j := range deviations {
					deviations[j] = state(draw, j) - s.centres[t*n+j]
				}
				s.add(s.sums[t*size:], weight, deviations)
			}
		}
	})
	path.LogWeight, path.Loglik[0] = 0, c.shared[0]+reference+math.Log(total)
	floats.Scale(1/total, s.sums)
	for t := range path.Steps {
		shift, products := s.sums[t*size:][:n], s.sums[t*size+n:]
		path.States.Set(t, floats.AddTo(deviations, s.centres[t*n:][:n], shift), func(i, j int) float64 {
			if covariance := products[i*n+j] - shift[i]*shift[j]; i != j || !(covariance < 0) {
				return covariance
			}
			return 0
		})
	}
	return nil
}

// negligibleLogWeight is how far below the largest a weight adds nothing.
const negligibleLogWeight = 50

func (s *smoother) add(sums []float64, weight float64, d []float64) {
	n := len(d)
	for i, x := range d {
		sums[i] += weight * x
		for j := i; j == i || s.request.Covariances && j < n; j++ {
			sums[n+i*n+j] += weight * x * d[j]
		}
	}
}
