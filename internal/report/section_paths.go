package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
)

const mostTrackPanels = 150

func pathLegend() []key {
	return []key{{"line", chart.Orange, "filtered"}, {"line", chart.Blue, "smoothed"}, {"band", chart.Grey, "95% bands"}}
}

func (r *Report) pathText() string {
	text := "A filtered value uses the measurements up to its period, and a smoothed one all of them. The bands take the estimates as known."
	if r.Draws > 0 {
		text += " Paths and residuals are the filter's approximation, at the exact likelihood's estimates."
	}
	return text
}

// samplePathSection has a row of people for each factor, on one scale.
func (r *Report) samplePathSection() section {
	s := section{ID: "paths", Title: "Sample paths"}
	s.say("The factors of a few people, spread evenly over those who were measured in most periods. " + r.pathText())
	r.sayIfThinned(&s)
	f := figure{Title: "Estimated factors", Columns: 3, Legend: pathLegend()}
	for factor, name := range r.Model.Shown() {
		var plots []chart.Plot
		var all chart.Plot
		for _, tracks := range r.Tracks {
			plots = append(plots, r.trackPlot(tracks[factor]))
			all.Layers = append(all.Layers, plots[len(plots)-1].Layers...)
		}
		for k, p := range plots {
			p.Y.Cover, p.Height = all.YRange(), 140
			f.plot(name+r.whose(r.Tracks[k][factor]), p)
		}
	}
	s.show(f)
	return s
}

// seriesSection shows the observations of the system form, and then its states.
func (r *Report) seriesSection() section {
	s := section{ID: "series", Title: "Series and states"}
	s.say("Each observation is shown with the model's estimate of it without noise, and then each state. " + r.pathText())
	if r.hasDiscrete() {
		s.say("For an observation that is not continuous, the estimate is its expected value at the estimated index.")
	}
	if !r.Signals {
		s.say("The covariances of so many states over so many steps are not kept, so the observations are shown alone.")
	}
	if len(r.Tracks) < r.Individuals {
		s.say(fmt.Sprintf("The plots show %d of the %d series.", len(r.Tracks), r.Individuals))
	}
	r.sayIfThinned(&s)
	seen := figure{Title: "Observations", Legend: append([]key{{"dot", chart.Black, "observed"}}, pathLegend()...)}
	hidden := figure{Title: "States", Legend: pathLegend()}
	seen.Columns, hidden.Columns = r.trackColumns(len(r.Model.Observations())), r.trackColumns(len(r.Model.Shown()))
	for _, track := range thinned(&s, r.tracksByName(), mostTrackPanels, "observations and states") {
		f := &hidden
		if track.IsObservation {
			f = &seen
		}
		f.plot(track.Name+r.whose(track), r.trackPlot(track))
	}
	s.show(seen)
	s.show(hidden)
	return s
}

// tracksByName puts the series side by side, for one name after another.
func (r *Report) tracksByName() (tracks []analysis.Track) {
	for k := 0; len(r.Tracks) > 0 && k < len(r.Tracks[0]); k++ {
		for _, series := range r.Tracks {
			tracks = append(tracks, series[k])
		}
	}
	return tracks
}

// trackColumns gives each series a column, and a single one as much width as the number of names allows.
func (r *Report) trackColumns(names int) int {
	switch {
	case len(r.Tracks) > 1:
		return len(r.Tracks)
	case names > 12:
		return 3
	case names > 3:
		return 2
	}
	return 1
}

func (r *Report) sayIfThinned(s *section) {
	tracks := r.tracksByName()
	if i := slices.IndexFunc(tracks, func(t analysis.Track) bool { return len(t.Points) < t.Steps }); i >= 0 {
		s.say(fmt.Sprintf("The filter ran over every step, but a long series is drawn at %d of them, evenly spread.", len(tracks[i].Points)))
	}
}

func (r *Report) whose(track analysis.Track) string {
	if track.ID == "" {
		return ""
	}
	id, _ := r.Model.Names(r.Options)
	return ", " + id + " " + track.ID
}

// timeAxis places a track's points at their labels if those are rising numbers, and else at equal distances.
func (r *Report) timeAxis(track analysis.Track) (axis chart.Axis, x []float64) {
	axis = chart.Axis{Title: r.noun, Whole: true}
	numeric := len(r.Periods) == 0 // a factor model's periods are equally far apart
	var labels []string
	for k, p := range track.Points {
		value, err := strconv.ParseFloat(p.Period, 64)
		numeric = numeric && err == nil && math.Abs(value) < 1e15 && (k == 0 || value > x[k-1])
		axis.Whole = axis.Whole && value == math.Round(value)
		x, labels = append(x, value), append(labels, p.Period)
	}
	if numeric {
		return axis, x
	}
	for k := range x {
		x[k] = float64(k)
	}
	return periodAxis(r.noun, labels), x
}

func pointValues(track analysis.Track, of func(analysis.Point) float64) (values []float64) {
	for _, p := range track.Points {
		values = append(values, of(p))
	}
	return values
}

func (r *Report) trackPlot(track analysis.Track) chart.Plot {
	axis, x := r.timeAxis(track)
	layers := func(colour chart.Colour, width float64, of func(analysis.Point) analysis.Normal) (area, line chart.Layer) {
		means := pointValues(track, func(p analysis.Point) float64 { return of(p).Mean })
		lower := pointValues(track, func(p analysis.Point) float64 { return of(p).Lower })
		upper := pointValues(track, func(p analysis.Point) float64 { return of(p).Upper })
		return chart.Layer{Kind: chart.Band, X: x, Y: lower, Y2: upper, Colour: colour}, chart.Layer{Kind: chart.Line, X: x, Y: means, Colour: colour, Width: width}
	}
	filteredBand, filtered := layers(chart.Orange, 1, func(p analysis.Point) analysis.Normal { return p.Filtered })
	smoothedBand, smoothed := layers(chart.Blue, 1.4, func(p analysis.Point) analysis.Normal { return p.Smoothed })
	// The first filtered values after a vague start can be far off.
	filteredBand.Loose, filtered.Loose = true, true
	observed := chart.Layer{Kind: chart.Dots, X: x, Y: pointValues(track, func(p analysis.Point) float64 { return p.Observed }), Colour: chart.Black}
	return chart.Plot{X: axis, Layers: []chart.Layer{filteredBand, smoothedBand, filtered, smoothed, observed}}
}
