package analysis

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
)

// Normal is an estimate with its standard deviation and its 95% band.
type Normal struct{ Mean, SD, Lower, Upper float64 }

func normal(mean, sd float64) Normal { return Normal{mean, sd, mean - Z95*sd, mean + Z95*sd} }

// Point is one step of a track. For an observation, Filtered and Smoothed estimate its value without noise.
type Point struct {
	Step                          int
	Period                        string
	Filtered, Smoothed, Predicted Normal
	Observed, Residual            float64
}

// Track follows a state, or an observation of the system form, through one series.
type Track struct {
	ID, Name      string
	IsObservation bool
	Steps         int // of which Points may be a selection
	Points        []Point
	indices       []float64 // the ends of an observation's smoothed bands, on the scale of its index
}

// Limits that keep the page small, and the memory for the states' covariances modest.
const (
	mostSeries, mostTracks   = 3, 45
	pointsInAll              = 20_000
	fewestPoints, mostPoints = 120, 600
	mostCovariances          = 50_000_000
)

// tracks follows a few series, spread evenly over the well measured ones.
func (f Fit) tracks(observations, signals bool) (all [][]Track, err error) {
	m := f.Model
	each := len(m.Shown())
	if observations {
		each += len(m.Observations())
	}
	people := Thin(f.wellMeasured(), min(max(mostTracks/each, 1), mostSeries))
	points := min(max(pointsInAll/(each*len(people)), fewestPoints), mostPoints)

	forward := f.tracker(filter.Request{Covariances: signals, Observations: observations})
	backward := f.tracker(filter.Request{Covariances: signals, Smooth: true})
	s := seriesPaths{Numeric: m.Numeric(f.Panel, f.Values, f.Machine.Backend), points: points, signals: signals}
	if signals && !m.IsGaussian() {
		s.conditionals = f.conditionals(1)
	}
	for _, s.series = range people {
		if s.filtered, err = forward.Track(s.series); err != nil {
			return all, err
		}
		if s.smoothed, err = backward.Track(s.series); err != nil {
			return all, err
		}
		var tracks []Track
		if observations {
			tracks = s.observations()
		}
		all = append(all, append(tracks, s.states()...))
	}
	return all, nil
}

// keepsSignals reports whether the observations get filtered and smoothed values, which need the states' covariances.
func (f Fit) keepsSignals() bool {
	n := len(f.Model.States)
	return f.Panel.Longest()*n*n <= mostCovariances
}

// wellMeasured returns the series with at least three quarters as many measured steps as any, or all if those are few.
func (f Fit) wellMeasured() []int {
	people, measured := f.people(), make([]int, f.Panel.Series())
	for _, series := range people {
		for t := range f.Panel.Len(series) {
			if f.Panel.Measured(series, t) {
				measured[series]++
			}
		}
	}
	most := slices.Max(measured)
	if well := slices.DeleteFunc(slices.Clone(people), func(s int) bool { return 4*measured[s] < 3*most }); len(well) >= mostSeries {
		return well
	}
	return people
}

// seriesPaths turns the two passes over a series into tracks of so many points.
type seriesPaths struct {
	*model.Numeric
	series, points     int
	signals            bool // the paths have the states' covariances
	filtered, smoothed *filter.Path
	conditionals       *conditionals
}

// track cuts the series into equal spans, and from each keeps the first step that is preferred, or else the first.
func (s seriesPaths) track(name string, preferred func(t int) bool, fill func(t int, p *Point)) Track {
	steps, unknown := s.filtered.Steps, normal(math.NaN(), math.NaN())
	track := Track{ID: s.Panel.ID(s.series), Name: name, Steps: steps}
	spans := min(s.points, steps)
	for k := range spans {
		t := k * steps / spans
		for later := t; later < (k+1)*steps/spans; later++ {
			if preferred(later) {
				t = later
				break
			}
		}
		p := Point{t, s.Panel.Period(s.series, t), unknown, unknown, unknown, math.NaN(), math.NaN()}
		fill(t, &p)
		track.Points = append(track.Points, p)
	}
	return track
}

func normalAt(m *filter.Moments, t, i int) Normal {
	return normal(m.Known(t, i))
}

func (s seriesPaths) states() (tracks []Track) {
	for i, name := range s.Shown() {
		tracks = append(tracks, s.track(name, func(t int) bool { return s.Panel.Measured(s.series, t) }, func(t int, p *Point) {
			if s.Exists(t, i) {
				p.Filtered, p.Smoothed = normalAt(&s.filtered.States, t, i), normalAt(&s.smoothed.States, t, i)
			}
		}))
	}
	return tracks
}

func (s seriesPaths) observations() (tracks []Track) {
	for j, equation := range s.Step(0).Equations {
		value := func(t int) float64 { return observed(s.Panel, &equation, s.series, t) }
		var indices []float64
		track := s.track(equation.Name, func(t int) bool { return !math.IsNaN(value(t)) }, func(t int, p *Point) {
			p.Observed, p.Predicted = value(t), normalAt(&s.filtered.Observations, t, j)
			p.Residual = standardise(&equation, p.Observed, p.Predicted)
			if s.signals {
				p.Filtered, p.Smoothed = s.signal(&s.filtered.States, t, j), s.signal(&s.smoothed.States, t, j)
			}
			if s.signals && !isContinuous(&equation) {
				indices = append(indices, p.Smoothed.Lower, p.Smoothed.Upper)
				p.Filtered, p.Smoothed = s.expected(p.Filtered, t, j), s.expected(p.Smoothed, t, j)
			}
		})
		track.IsObservation, track.indices = true, indices
		tracks = append(tracks, track)
	}
	return tracks
}

// expected carries an index and its band over to the measure's expected value. The deviation is that of a normal band as wide.
func (s seriesPaths) expected(index Normal, t, j int) Normal {
	if math.IsNaN(index.Mean) {
		return index
	}
	at := func(x float64) float64 { return known(s.conditionals.at(s.Panel, s.series, t, j, x).expected) }
	lower, upper := at(index.Lower), at(index.Upper)
	return Normal{at(index.Mean), (upper - lower) / (2 * Z95), lower, upper}
}

// signal returns h(x) with the variance HPHᵀ, which is exact if the observation is linear.
func (s seriesPaths) signal(states *filter.Moments, t, j int) Normal {
	x := slices.Clone(states.Mean(t))
	for i := range x {
		// A state that is still diffuse must not spoil an observation that does not read it.
		if !numbers.IsFinite(x[i]) {
			x[i] = 0
		}
	}
	h, variance := s.ObservationJacobian(s.series, t, x).RawRowView(j), 0.0
	for a := range h {
		for b := range h {
			if h[a] != 0 && h[b] != 0 {
				variance += h[a] * h[b] * states.Covariance(t, a, b)
			}
		}
	}
	mean := s.Observation(s.series, t, x)[j]
	if !numbers.IsFinite(mean + variance) {
		return normal(math.NaN(), math.NaN())
	}
	return normal(mean, math.Sqrt(max(variance, 0)))
}
