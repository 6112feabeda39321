package reference

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model"
)

// New returns the named method, for use by one goroutine. If the method cannot serve the
// model, or loses its digits on the data, New or Run returns a *mistake.Error that names one that can.
func New(name string, n *model.Numeric, r filter.Request) (filter.Method, error) {
	m, err := newMethod(name, n, r)
	if err != nil {
		return nil, err
	}
	if name == "extended" && !n.IsLinear() { // another approximation, with nothing to compare it to
		return m, nil
	}
	return &checked{method: m, judge: filter.NewSquareRoot(n.Model, n.Panel, n.Values, n.Backend(), r)}, nil
}

// checked is a method beside the square-root filter, which in exact arithmetic gives the same
// numbers. A textbook filter cannot tell by itself when rounding has swamped it.
type checked struct {
	*method
	judge filter.Method
	want  filter.Path
}

func (c *checked) Run(series, component int, path *filter.Path) error {
	if err := c.method.Run(series, component, path); err != nil {
		return err
	}
	c.want.Reset(path.Steps, len(c.States), len(c.Observations()), c.request)
	if err := c.judge.Run(series, component, &c.want); err != nil {
		return err
	}
	// Exact observations cost a smoother some digits in any case; a diffuse start must cost none.
	tolerance := 1e-5
	if c.Diffuse != nil {
		tolerance = 1e-6
	}
	got, want, last := 0.0, 0.0, int(c.Panel.Last[series])
	for t := range last + 1 {
		got, want = got+path.Loglik[t], want+c.want.Loglik[t]
	}
	if math.Abs(got-want) > tolerance*max(1, 1e-4*math.Abs(want)) {
		return c.explain(obstacle(fmt.Sprintf("loses too many digits to rounding: its log-likelihood is off by %.2g", got-want)), series, last)
	}
	for _, pair := range [][2]*filter.Moments{{&path.States, &c.want.States}, {&path.Observations, &c.want.Observations}} {
		if t := firstDifference(pair[0], pair[1], path.Steps, tolerance); t >= 0 {
			return c.explain(obstacle("loses too many digits to rounding in its means or variances"), series, t)
		}
	}
	return nil
}

// firstDifference returns the first step in which a mean or standard deviation is off by more than the
// tolerance, as a share of its size there plus its median size, or in which only one of them is diffuse.
func firstDifference(got, want *filter.Moments, steps int, tolerance float64) int {
	typical := make([]float64, want.Size)
	for i := range typical {
		sizes := []float64{0}
		for t := range steps {
			if mean, sd := want.Known(t, i); !math.IsNaN(sd) {
				sizes = append(sizes, math.Abs(mean)+sd)
			}
		}
		slices.Sort(sizes)
		typical[i] = sizes[len(sizes)/2]
	}
	for t := range steps {
		for i := range typical {
			mean, sd := got.Known(t, i)
			wantedMean, wantedSD := want.Known(t, i)
			size := math.Abs(wantedMean) + wantedSD + typical[i]
			if size < 1e-9*slices.Max(typical) { // a known zero has only the others' rounding
				size = slices.Max(typical)
			}
			if max(math.Abs(mean-wantedMean), math.Abs(sd-wantedSD)) > tolerance*size || !math.IsNaN(sd) && math.IsInf(want.Covariance(t, i, i), 1) ||
				!math.IsNaN(wantedSD) && math.IsInf(got.Covariance(t, i, i), 1) {
				return t
			}
		}
	}
	return -1
}
