package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
	"github.com/kfest/kfest/internal/report/paper"
)

// Limits on a heat map of measures by period, within which its cells have room for their values.
const mostMapPeriods, mostHalfMapPeriods, mostMapRows = 18, 8, 40

func percent(x float64) string { return paper.Fixed(100*x, 0) + "%" }

func (r *Report) factorsOf(s analysis.Share) string {
	var names []string
	for _, factor := range s.Factors {
		names = append(names, r.Model.States[factor])
	}
	return strings.Join(names, " and ")
}

func (r groupReport) shareSection() section {
	s := section{ID: "signal", Title: "Signal shares"}
	how := "exact, since the transitions are linear"
	if !r.Exact {
		how = fmt.Sprintf("found from %d simulated people", r.Simulated)
	}
	s.say("The share of each measure's variance, apart from its controls, that comes from the factors; the rest is measurement error. " +
		"The factors' variance is the model's own, " + how + ". The variance of filtered means would understate it.")
	if r.hasDiscrete() {
		s.say("For a binary, ordered or censored measure it is the share of the latent response behind it, whose error has variance 1 in a probit and π²/3 in a logit. " +
			"For a count it is the variance of its expected value over its whole variance, from simulated people with the controls at their means.")
	}
	periods := thinned(&s, upTo(len(r.Periods)), mostMapPeriods, "periods")
	f := figure{Title: "Share that is signal", Columns: 2, Legend: shadeLegend(percent, 0, 0.25, 0.5, 0.75, 1)}
	if len(periods) > mostHalfMapPeriods {
		f.Columns = 1
	}
	var titles []string
	measures, values := map[string][]string{}, map[analysis.Item]float64{}
	for _, share := range r.Shares {
		title := "measures of " + r.factorsOf(share)
		if share.Anchor {
			title = "anchoring of " + r.factorsOf(share)
		}
		if measures[title] == nil {
			titles = append(titles, title)
		}
		if !slices.Contains(measures[title], share.Name) {
			measures[title] = append(measures[title], share.Name)
		}
		values[analysis.Item{Name: title + share.Name, Period: share.Period}] = share.Value()
	}
	for _, title := range titles {
		for rows := range slices.Chunk(measures[title], mostMapRows) {
			f.heatmap(title, chart.Heatmap{Rows: rows, Columns: r.labelsOf(periods), Title: r.noun, Format: percent, Value: func(i, j int) float64 {
				if value, found := values[analysis.Item{Name: title + rows[i], Period: periods[j]}]; found {
					return value
				}
				return math.NaN()
			}})
		}
	}
	s.show(f)
	return s
}
