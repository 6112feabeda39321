package report

import (
	"fmt"
	"strconv"

	"github.com/kfest/kfest/internal/report/analysis"
)

// layout is all that the report does differently for the two forms of model.
type layout struct {
	title    string
	sections func() []section
	// tables are the same for every model of a form, so that none from an earlier report goes stale.
	tables []numberTable
}

const summaryColumns = "n mean sd skewness kurtosis share_outside_95 largest"

func (r *Report) layout() layout {
	histograms := numberTable{"residual-histograms", "the residuals' histograms", "name bin_centre density normal_density", r.histogramRows}
	paths := numberTable{"paths", "the filtered and smoothed paths",
		"id period name kind filtered filtered_sd smoothed smoothed_sd observed predicted predicted_sd std_residual", r.pathRows}
	if r.Form == nil {
		return layout{"State-space model", r.seriesSections, []numberTable{
			paths,
			{"residuals", "the residuals' moments", "name " + summaryColumns, r.pooledResidualRows},
			histograms,
			{"autocorrelations", "the residuals' autocorrelations", "name lag pairs autocorrelation bound_95", r.autocorrelationRows},
		}}
	}
	return layout{"Dynamic latent factor model", r.factorSections, []numberTable{
		r.byGroup("transitions", "the transition functions with their bands",
			"factor from_period to_period input input_median input_value value std_error ci_lower ci_upper", groupReport.curveRows),
		r.byGroup("distributions", "the factors' moments and quantiles", "factor period mean sd p5 p25 median p75 p95", groupReport.distributionRows),
		r.byGroup("densities", "the factors' densities", "factor period value density", groupReport.densityRows),
		r.byGroup("first-period", "the factors' first standard deviations and correlations",
			"component statistic factor1 factor2 value std_error ci_lower ci_upper", groupReport.firstRows),
		paths,
		r.byGroup("signal-shares", "the signal shares", "period measure factors signal_variance noise_variance signal_share", groupReport.shareRows),
		r.byGroup("correlations", "observed and implied correlations", "period1 measure1 period2 measure2 n observed implied", groupReport.correlationRows),
		{"residuals", "the residuals' moments, by period and in all", "name period " + summaryColumns, r.residualRows},
		histograms,
	}}
}

func (r *Report) seriesSections() []section {
	all := []section{r.seriesSection()}
	if r.hasDiscrete() {
		all = append(all, r.discreteSection())
	}
	return append(all, r.residualSection(), r.autocorrelationSection())
}

func (r *Report) factorSections() []section {
	const mostGroups = 4
	var all []section
	groups := analysis.Thin(r.Populations, mostGroups)
	add := func(of func(groupReport) section) {
		for k := range groups {
			s := of(groupReport{r, &groups[k]})
			if name := groups[k].Group; name != "" {
				s.ID, s.Title = s.ID+"-"+strconv.Itoa(k+1), s.Title+", group "+name
			}
			if k == 0 && len(groups) < len(r.Populations) {
				s.say(fmt.Sprintf("The page shows %d of the %d groups; the tables beside it have all.", len(groups), len(r.Populations)))
			}
			all = append(all, s)
		}
	}
	add(groupReport.transitionSection)
	add(groupReport.distributionSection)
	all = append(all, r.samplePathSection())
	add(groupReport.shareSection)
	if r.hasDiscrete() {
		all = append(all, r.discreteSection())
	}
	add(groupReport.correlationSection)
	return append(all, r.residualSection())
}

// groupReport is the part of a factor model's report that is about one group, or about everybody.
type groupReport struct {
	*Report
	*analysis.Population
}
