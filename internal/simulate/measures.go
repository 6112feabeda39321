package simulate

import (
	"fmt"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/family"
	"github.com/kfest/kfest/internal/numbers"
)

// traceMeasures returns a number for each equation, given the state x and standard normals z: a
// measure with normal noise itself, before any censoring, and for the others the index. Then come their shapes.
func traceMeasures(s *model.Scope, step *model.Step, x, z []graph.Num) []graph.Num {
	means := s.Evaluate(step.Means(), x)
	y := step.Noise.Draw(s, slices.Clone(means), z)
	var shapes []graph.Num
	for j, e := range step.Equations {
		switch kind := e.Family.Spec().Kind; {
		case e.Variance() != nil:
			y[j] = means[j].Add(e.Variance()(s, x).Sqrt().Mul(z[j]))
		case kind == family.Categorical || kind == family.Count || kind == family.Successes:
			y[j], shapes = means[j], append(shapes, s.Evaluate(e.Shape, nil)...)
		}
		if e.Angle {
			y[j] = model.WrapAngle(y[j])
		}
	}
	return append(y, shapes...)
}

func (r *simulationRun) observe(call *model.Call, series, t int) error {
	equations, x := r.model.Step(t).Equations, r.State(series, t)
	arguments := r.withNormals(x, len(equations), series)
	y := call.Run(r.Panel, series, t, arguments)
	unknown := r.undefined[series] || r.lacksData(call, series, t)
	if unknown {
		r.Unknown++
	}
	shapes := y[len(equations):]
	// Backwards, so that a column that is both a measure and an anchoring outcome is the measure.
	for j := len(equations) - 1; j >= 0; j-- {
		if e := &equations[j]; e.Family == family.Gaussian && !unknown && !r.KeepMissing && numbers.IsFinite(y[j]) {
			r.Set(e.Column, series, t, y[j]) // the usual case, which needs nothing more
			continue
		}
		e := equations[j]
		p := family.Numbers{Rows: shapes[len(shapes)-len(e.Shape):], Extra: r.extra[:0]}
		for _, column := range e.Extra {
			p.Extra = append(p.Extra, r.Value(column, series, t))
		}
		shapes, r.extra = shapes[:len(shapes)-len(e.Shape)], p.Extra
		spec, given := e.Family.Spec(), r.Value(e.Column, series, t)
		value := math.NaN()
		noTrials := spec.Kind == family.Successes && math.IsNaN(spec.TrialsIn(p.Extra))
		if !unknown && !noTrials && (!r.KeepMissing || spec.IsObserved(given, p.Extra)) {
			if err := r.check(e, p, series, t); err != nil {
				return err
			}
			if value = y[j]; numbers.IsFinite(value) && spec.Kind != family.Continuous {
				value = e.Family.Draw(value, arguments[len(x)+j], p) // a tobit has its noise already, and here none
			}
			if !numbers.IsFinite(value) {
				return r.notFinite(e.Name, series, t)
			}
		}
		if spec.Kind == family.Censored && len(e.Extra) > 0 {
			value = r.coarsen(e, value, y[j], series, t)
		}
		r.Set(e.Column, series, t, value)
	}
	if i := slices.IndexFunc(x, func(v float64) bool { return !numbers.IsFinite(v) }); i >= 0 && !r.undefined[series] {
		return r.notFinite(r.model.States[i], series, t)
	}
	return nil
}

// check refuses a shape or a number of trials from which nothing can be drawn.
func (r *simulationRun) check(e model.Equation, p family.Numbers, series, t int) error {
	switch spec := e.Family.Spec(); {
	case spec.Kind == family.Successes:
		if cause, _ := spec.Check(0, p.Extra); cause != "" {
			return &mistake.Error{File: r.model.File, Cause: fmt.Sprintf("cannot simulate %s: %s (%s)", e.Name, cause, r.Place(series, t)),
				Hint: fmt.Sprintf("give a whole number, as in --draw '%s=20', or take the column from --data", spec.Columns[0])}
		}
	case !slices.IsSorted(p.Rows):
		return &mistake.Error{File: r.model.File, Cause: fmt.Sprintf("the cutpoints of %s do not rise (%s)", e.Name, r.Place(series, t)),
			Hint: "give each cutpoint a value above the one before it"}
	}
	return nil
}

// findBrackets notes the ends of each measure's intervals, if they are brackets that all people
// chose from: that is, if no interval of the design holds another's end.
func (r *simulationRun) findBrackets() {
	r.brackets = map[int][]float64{}
	for _, step := range r.model.Steps {
		for _, e := range step.Equations {
			if _, done := r.brackets[e.Column]; done || e.Family.Spec().Kind != family.Censored || len(e.Extra) == 0 {
				continue
			}
			lows, highs := r.Column(e.Extra[0]), r.Column(e.Extra[1])
			ends := slices.DeleteFunc(slices.Concat(lows, highs), math.IsNaN)
			slices.Sort(ends)
			ends = slices.Compact(ends)
			for row, lo := range lows {
				first, _ := slices.BinarySearch(ends, lo)
				last, _ := slices.BinarySearch(ends, highs[row])
				if math.IsNaN(lo) && last > 0 || !math.IsNaN(lo) && first+1 < len(ends) && highs[row] != ends[first+1] {
					ends = nil
					break
				}
			}
			r.brackets[e.Column] = ends
		}
	}
}

// coarsen makes a draw an interval in the rows where the design has one, so that simulated data
// tell no more than the real. That is the bracket that holds the draw, or else the row's own
// interval, moved by whole widths. It returns what is left for the measure's own column.
func (r *simulationRun) coarsen(e model.Equation, value, latent float64, series, t int) float64 {
	lo, hi := r.Value(e.Extra[0], series, t), r.Value(e.Extra[1], series, t)
	none, ends := math.NaN(), r.brackets[e.Column]
	switch {
	case math.IsNaN(value) || !math.IsNaN(r.Value(e.Column, series, t)) || math.IsNaN(lo) && math.IsNaN(hi):
		lo, hi = none, none
	case ends == nil && hi > lo:
		shift := float64((hi - lo) * math.Ceil((latent-hi)/(hi-lo)))
		value, lo, hi = none, lo+shift, hi+shift
	default:
		if ends == nil {
			ends = slices.DeleteFunc([]float64{lo, hi}, math.IsNaN)
		}
		k, _ := slices.BinarySearch(ends, latent)
		if value, lo, hi = none, none, none; k > 0 {
			lo = ends[k-1]
		}
		if k < len(ends) {
			hi = ends[k]
		}
	}
	r.Set(e.Extra[0], series, t, lo)
	r.Set(e.Extra[1], series, t, hi)
	return value
}
