package filter

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// Request says what a filter should report beside the states' means and variances.
type Request struct {
	Smooth       bool
	Forecast     int  // steps past the end of each series
	Covariances  bool // between the states
	Observations bool // the one-step prediction of each observation
}

// Moments holds a normal vector for each step. An entry that the data have not
// pinned down has an infinite variance, and its other moments mean nothing.
type Moments struct {
	Size       int
	full       bool
	mean, tail []float64
}

func (m *Moments) reset(steps, size int, full bool) {
	m.Size, m.full = size, full
	m.mean, m.tail = unknown(m.mean, steps*size), unknown(m.tail, steps*m.tailSize())
}

func unknown(x []float64, n int) []float64 {
	x = slices.Grow(x[:0], n)[:n]
	for i := range x {
		x[i] = math.NaN()
	}
	return x
}

func (m *Moments) tailSize() int {
	if m.full {
		return m.Size * m.Size
	}
	return m.Size
}

func (m *Moments) at(t, i, j int) *float64 {
	if m.full {
		return &m.tail[(t*m.Size+i)*m.Size+j]
	}
	return &m.tail[t*m.Size+i]
}

// Pairs visits the entries of a covariance that are kept.
func (m *Moments) Pairs(visit func(i, j int)) {
	for i := range m.Size {
		for j := i; j == i || m.full && j < m.Size; j++ {
			visit(i, j)
		}
	}
}

// Mean returns the mean at step t, which may be written to.
func (m *Moments) Mean(t int) []float64 { return m.mean[t*m.Size : (t+1)*m.Size] }

// Covariance returns an entry at step t. Off the diagonal it needs Request.Covariances.
func (m *Moments) Covariance(t, i, j int) float64 { return *m.at(t, min(i, j), max(i, j)) }

// SetVariance sets one variance at step t.
func (m *Moments) SetVariance(t, i int, variance float64) { *m.at(t, i, i) = variance }

// Set sets step t.
func (m *Moments) Set(t int, mean []float64, covariance func(i, j int) float64) {
	copy(m.Mean(t), mean)
	m.Pairs(func(i, j int) { *m.at(t, i, j) = covariance(i, j) })
}

// Path is what a filter has found for one series.
type Path struct {
	Steps  int
	States Moments
	// Observations predicts each of the model's Observations from the steps
	// before. It is NaN where a step lacks the equation, and empty unless requested.
	Observations Moments
	Signals      Moments // of the same; empty until Signals.Fill
	// Components has the probability of each of a mixture's in each step, given the same data as the states.
	Components [][]float64
	Loglik     []float64 // each step's part
	LogWeight  float64   // of a mixture component, before any measurement
}

// Reset makes room for the steps of a series, all unknown and with a log-likelihood of zero.
func (p *Path) Reset(steps, states, observations int, r Request) {
	if p.Steps = steps; !r.Observations {
		observations = 0
	}
	p.States.reset(steps, states, r.Covariances)
	p.Observations.reset(steps, observations, false)
	p.Loglik, p.Components = zeroed(p.Loglik, steps), p.Components[:0]
}

// Method is a filter at given parameter values, on given data.
type Method interface {
	// Request returns what the method was asked for.
	Request() Request
	// Run filters a series with one mixture component, into a path that has been Reset.
	Run(series, component int, into *Path) error
}

// ObservationIndex returns, for each kind of step, where its equations stand among the model's Observations.
func ObservationIndex(m *model.Model) [][]int {
	names, index := m.Observations(), make([][]int, len(m.Steps))
	for kind, step := range m.Steps {
		for _, equation := range step.Equations {
			index[kind] = append(index[kind], slices.Index(names, equation.Name))
		}
	}
	return index
}

// Known returns the mean and standard deviation of one entry, or two NaNs unless both are finite.
func (m *Moments) Known(t, i int) (mean, sd float64) {
	mean, sd = m.Mean(t)[i], math.Sqrt(m.Covariance(t, i, i))
	if !numbers.IsFinite(mean) || !numbers.IsFinite(sd) {
		return math.NaN(), math.NaN()
	}
	return mean, sd
}

// zeroed returns n zeros, in x if it has room.
func zeroed(x []float64, n int) []float64 { return append(x[:0], make([]float64, n)...) }
