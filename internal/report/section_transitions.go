package report

import (
	"slices"

	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
)

const mostTransitionPanels = 150

func (r *Report) transitionSection() section {
	s := section{ID: "transitions", Title: "Transition functions"}
	s.say("Each panel gives a factor's expected value in the next period as one input moves over its middle 95%, while the other inputs stay at their medians.")
	if r.Covariance != nil {
		s.say("The bands are pointwise 95% confidence intervals, by the delta method. A curve whose parameters are fixed or not identified has none.")
	} else {
		s.say("The fit has no standard errors, so the curves have no confidence bands.")
	}
	if factor.Of(r.Model).IsAnchored() {
		s.say("Factors are on the scales of their measures, not on those of their anchoring outcomes.")
	}
	panels := 0
	for latent, name := range r.Model.States {
		curves := slices.DeleteFunc(slices.Clone(r.Curves), func(c analysis.Curve) bool { return c.Factor != latent })
		if len(curves) == 0 {
			continue
		}
		if panels >= mostTransitionPanels {
			s.say("The plots stop before " + name + "; the tables beside this page have every factor.")
			break
		}
		f := r.transitionFigure(&s, name, curves)
		panels += len(f.Panels)
		s.show(f)
	}
	return s
}

// transitionFigure has a panel for each input of one factor, all on one scale, with a colour for each stage.
func (r *Report) transitionFigure(s *section, name string, curves []analysis.Curve) figure {
	growth := factor.Of(r.Model).Transitions[0][curves[0].Factor]
	inputs, names := growth.Function.Inputs, factor.Of(r.Model).InputNames()
	f := figure{Title: "Next " + name, Columns: 3}
	if len(inputs) < 3 || len(inputs) == 4 {
		f.Columns = 2
	}
	stages := thinned(s, slices.Collect(slices.Chunk(curves, len(inputs))), chart.Distinct, "stages of "+name)
	bands, lines := make([][]chart.Layer, len(inputs)), make([][]chart.Layer, len(inputs))
	for k, stage := range stages {
		f.Legend = append(f.Legend, key{"line", chart.Nth(k), r.noun + " " + stage[0].Label(r.Periods)})
		for i, c := range stage {
			lower, upper := band(c.Y, c.StdError)
			bands[i] = append(bands[i], chart.Layer{Kind: chart.Band, X: c.X, Y: lower, Y2: upper, Colour: chart.Nth(k)})
			lines[i] = append(lines[i], chart.Layer{Kind: chart.Line, X: c.X, Y: c.Y, Colour: chart.Nth(k)})
		}
	}
	shared := chart.Plot{Layers: slices.Concat(append(bands, lines...)...)}.YRange()
	for i, input := range inputs {
		f.plot("against "+names[input], chart.Plot{X: chart.Axis{Title: names[input]}, Y: chart.Axis{Cover: shared}, Layers: append(bands[i], lines[i]...)})
	}
	return f
}
