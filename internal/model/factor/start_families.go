package factor

import (
	"math"
	"slices"

	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/model/panel"
)

// sample returns a variable's observed values, and where among the people they are.
// For a measure that is not continuous, they are those of its proxy.
func (v *variable) sample(data *panel.Panel, people []int) (y []float64, seen []int) {
	spec, columns := family.Gaussian.Spec(), []int(nil)
	if v.measure != nil {
		spec, columns = v.measure.Family.Spec(), v.extra
	}
	y, seen = make([]float64, 0, len(people)), make([]int, 0, len(people))
	var extras [][]float64
	for i, series := range people {
		var extra []float64
		for _, column := range columns {
			extra = append(extra, data.Value(column, series, v.period))
		}
		if x := data.Value(v.column, series, v.period); spec.IsObserved(x, extra) {
			if y, seen = append(y, x), append(seen, i); extra != nil {
				extras = append(extras, extra)
			}
		}
	}
	if spec.Kind == family.Continuous {
		return y, seen
	}
	v.proxy = family.NewProxy(spec, y, extras)
	return v.proxy.Values, seen
}

// calibrate moves each proxy to the scale of its index, now that its correlation with
// its factors is known, and sets the rows that its family has.
func (g *guess) calibrate() {
	guesses := slices.Repeat([]float64{math.NaN()}, len(g.values))
	for i := range g.variables {
		v := &g.variables[i]
		if v.proxy == nil || !v.usable {
			continue
		}
		_, noise := g.explain(i)
		c := v.proxy.Calibrate(v.mean, v.sd*v.sd*(1-noise), v.sd*v.sd*noise)
		v.mean, v.sd, v.noise = c.Mean, c.Scale*v.sd, c.SD
		for k := range v.slopes {
			v.slopes[k] *= c.Scale
		}
		for k, row := range v.measure.Shape {
			guesses[row] = c.Rows[k]
		}
	}
	for _, measure := range slices.Concat(g.form.Measures...) {
		g.Params.StartShape(g.values, measure.Family.Spec(), measure.Shape, guesses)
	}
}
