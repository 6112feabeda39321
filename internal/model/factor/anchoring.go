package factor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// Anchor returns the equation that anchors a factor in period t, or nil.
func (f *Form) Anchor(t, factor int) *Measure {
	if f.anchorPeriod >= 0 {
		t = f.anchorPeriod
	}
	for j := len(f.Measures[t]) - 1; j >= 0 && f.Measures[t][j].Anchor; j-- {
		if slices.Contains(f.Measures[t][j].Factors, factor) {
			return &f.Measures[t][j]
		}
	}
	return nil
}

// IsAnchored reports whether some factor has an anchoring outcome.
func (f *Form) IsAnchored() bool {
	return f != nil && slices.ContainsFunc(f.Measures[max(f.anchorPeriod, 0)], func(measure Measure) bool { return measure.Anchor })
}

// Anchoring returns the pair that puts a factor on its outcome's scale in period t: scale·x + offset.
func (f *Form) Anchoring(s *model.Scope, t, factor int) (scale, offset graph.Num) {
	scale, offset = s.G.Const(1), s.G.Const(0)
	if anchor := f.Anchor(t, factor); anchor != nil {
		scale = s.Param(anchor.Loading(factor))
		if f.AnchorsIntercept {
			offset = s.Param(anchor.Intercept)
		}
	}
	return scale, offset
}

// AnchorPair is Anchoring at given values, in which the form's rows must be those of the group at hand.
func (f *Form) AnchorPair(values []float64, t, factor int) (scale, offset float64) {
	switch anchor := f.Anchor(t, factor); {
	case anchor == nil:
		return 1, 0
	case f.AnchorsIntercept:
		return values[anchor.Loading(factor)], values[anchor.Intercept]
	default:
		return values[anchor.Loading(factor)], 0
	}
}

// readAnchors adds the anchoring equations, after each period's measurements.
func (r *reader) readAnchors() {
	anchoring := r.root.Get("anchoring").Only(model.Keys["anchoring"]...)
	joint, outcomes := anchoring.Get("joint").Bool(), anchoring.Get("outcomes").Only(r.States...)
	r.form.AnchorsIntercept = !joint && !anchoring.Get("ignore_constant_when_anchoring").Bool()
	r.form.anchorPeriod = -1
	period := anchoring.Get("period")
	if period.Present() {
		if r.form.anchorPeriod = r.periods - 1; period.Text() != "last" {
			if period.Text()[0] > '9' {
				period.Fail("write period: last, or a number that counts from 0", "there is no period %q", period.Text())
			}
			r.form.anchorPeriod = period.Int(0, r.periods-1)
		}
	}
	sharing := map[string][]string{}
	for factor, name := range r.States {
		outcome := outcomes.Get(name)
		if !outcome.Present() {
			continue
		}
		column := r.AddColumn(outcome.Text(), panel.Measurement, outcome.Line)
		for t, measures := range r.form.Measures {
			if period.Present() && t != r.form.anchorPeriod {
				continue
			}
			shared := slices.IndexFunc(measures, func(m Measure) bool { return m.Anchor && m.Column == column })
			switch {
			case !r.exists(t, factor) && period.Present():
				period.Fail("measure it there, or name an earlier period", "%s is endogenous and has no measurement in the last period, so it does not exist there", name)
			case !r.exists(t, factor):
			case joint && shared >= 0:
				measures[shared].Factors = append(measures[shared].Factors, factor)
			case joint:
				r.form.Measures[t] = append(measures, Measure{Name: outcome.Text(), Column: column, Anchor: true, Factors: []int{factor}})
			default:
				r.form.Measures[t] = append(measures, Measure{Name: outcome.Text() + "_" + name, Column: column, Anchor: true, Factors: []int{factor}})
			}
		}
		sharing[outcome.Text()] = append(sharing[outcome.Text()], name)
	}
	for _, column := range r.ColumnNames(panel.Measurement) {
		if names := sharing[column]; len(names) > 1 && !anchoring.Get("joint").Present() {
			r.Notes = append(r.Notes, fmt.Sprintf("%s: %s are each anchored on %s, so that outcome counts %d times; set anchoring.joint: true to give them one equation",
				r.File, strings.Join(names, " and "), column, len(names)))
		}
	}
}

func (r *reader) fixAnchors() {
	anchoring := r.root.Get("anchoring")
	fixUnless := func(key string, value float64, rows ...int) {
		if free := anchoring.Get(key); !free.Bool() {
			for _, row := range rows {
				r.table.Fix(free, row, value)
			}
		}
	}
	for _, measure := range slices.Concat(r.form.Measures...) {
		if measure.Anchor {
			fixUnless("free_loadings", 1, measure.Loadings...)
			fixUnless("free_constant", 0, measure.Intercept)
			fixUnless("free_controls", 0, measure.Slopes...)
		}
	}
}
