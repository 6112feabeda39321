package analysis

import (
	"math"
	"testing"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

func TestSignalIsTheStateOnItsOwnScale(t *testing.T) {
	r := resultAt(t, `{states: [x, hidden], observations: [y], parameters: {q: {start: 1}}, transition: [[1, 0], [0, 1]],
observation: {y: 2 * x + 5}, shock_cov: [q, 0], measurement_cov: [1], initial: diffuse}`, nil)
	const steps = 2 * mostPoints
	tracks := Analyse(simulated(t, r, 1, steps)).Tracks[0]
	if len(tracks) != 3 || tracks[0].Steps != steps || len(tracks[0].Points) != mostPoints {
		t.Fatalf("%d tracks, the first with %d points", len(tracks), len(tracks[0].Points))
	}
	for k, y := range tracks[0].Points {
		x := tracks[1].Points[k]
		near(t, "the smoothed signal", y.Smoothed.Mean, 2*x.Smoothed.Mean+5, 1e-9)
		near(t, "the filtered signal's SD", y.Filtered.SD, 2*x.Filtered.SD, 1e-9)
		if hidden := tracks[2].Points[k].Smoothed; !math.IsNaN(hidden.Mean) {
			t.Fatalf("a state that nothing measures is %v", hidden)
		}
	}
}

// The model is white noise, so the residuals are the data.
func TestResidualStatisticsByHand(t *testing.T) {
	r := resultAt(t, `{states: [x], observations: [y], parameters: {v: {start: 1}}, transition: [[0]], observation: [[1]],
shock_cov: [0], measurement_cov: [v], initial: {mean: [0], cov: [0]}}`, nil)
	const data = "period,y\n1,2\n2,0\n3,2\n4,0\n5,2\n6,0\n7,2\n8,0\n"
	e := Analyse(fitOn(r, modeltest.Read(t, r.Model, data, panel.Options{}))).Residuals.ByObservation[0]
	near(t, "the mean", e.Mean(), 1, 1e-12)
	near(t, "the SD", e.SD(), 1, 1e-12)
	near(t, "the skewness", e.Skewness(), 0, 1e-12)
	near(t, "the kurtosis", e.Kurtosis(), 1, 1e-12)
	near(t, "the share outside", e.Outside(), 0.5, 0)
	near(t, "lag 1", e.Lags[0].Correlation, -7.0/8, 1e-12)
	near(t, "lag 2", e.Lags[1].Correlation, 6.0/8, 1e-12)
	q, p := e.LjungBox()
	near(t, "Q", q, 8*10*(49.0/64/7+36.0/64/6), 1e-12)
	near(t, "its p-value", p, math.Exp(-q/2), 1e-12)
}
