package report

import (
	"slices"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
)

const mostTransitionPanels = 150

func (r groupReport) transitionSection() section {
	s := section{ID: "transitions", Title: "Transition functions"}
	s.say("Each panel gives a factor's expected value in the next period as one input moves over its middle 95%, while the other inputs stay at their medians.")
	if s.empty = "The factors stay constant, or the data lack the inputs of their transitions."; len(r.Periods) == 1 {
		s.empty = "The model has one period, and so no transition."
	}
	if slices.Contains(r.Form.Endogenous, true) {
		s.say("An endogenous factor is set within its period, from the inputs of that period. Control functions are held at zero, so a curve shows the causal effect that the model assumes.")
	}
	if r.replicates > 0 {
		s.say("The bands are pointwise 95% percentile intervals of the bootstrap's replicates.")
	} else if r.Covariance != nil {
		s.say("The bands are pointwise 95% confidence intervals, by the delta method. A curve whose parameters are fixed or not identified has none.")
	} else {
		s.say("The fit has no standard errors, so the curves have no confidence bands.")
	}
	if r.Form.IsAnchored() {
		s.say("Factors are on the scales of their measures, not on those of their anchoring outcomes.")
	}
	panels := 0
	for latent, name := range r.Model.Shown() {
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
func (r groupReport) transitionFigure(s *section, name string, curves []analysis.Curve) figure {
	var inputs []string
	var stages []analysis.Stage
	for _, c := range curves {
		if stages = slices.Compact(append(stages, c.Stage)); !slices.Contains(inputs, c.Input) {
			inputs = append(inputs, c.Input)
		}
	}
	f := figure{Title: "Next " + name, Columns: 3}
	if stages[0].Within {
		f.Title = name + ", within the period"
	}
	if len(inputs) < 3 || len(inputs) == 4 {
		f.Columns = 2
	}
	bands, lines := make([][]chart.Layer, len(inputs)), make([][]chart.Layer, len(inputs))
	for k, stage := range thinned(s, stages, chart.Distinct, "stages of "+name) {
		f.Legend = append(f.Legend, key{"line", chart.Nth(k), r.noun + " " + stage.Label(r.Periods)})
		for _, c := range curves {
			if c.Stage != stage {
				continue
			}
			i := slices.Index(inputs, c.Input)
			bands[i] = append(bands[i], chart.Layer{Kind: chart.Band, X: c.X, Y: c.Lower, Y2: c.Upper, Colour: chart.Nth(k)})
			lines[i] = append(lines[i], chart.Layer{Kind: chart.Line, X: c.X, Y: c.Y, Colour: chart.Nth(k)})
		}
	}
	shared := chart.Plot{Layers: slices.Concat(append(bands, lines...)...)}.YRange()
	for i, input := range inputs {
		f.plot("against "+input, chart.Plot{X: chart.Axis{Title: input}, Y: chart.Axis{Cover: shared}, Layers: append(bands[i], lines[i]...)})
	}
	return f
}
