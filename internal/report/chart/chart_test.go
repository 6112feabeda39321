package chart

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"
)

// labelsOf parses a picture, which must be well-formed, and returns its texts.
func labelsOf(t *testing.T, svg string) []string {
	t.Helper()
	var picture struct {
		Texts []string `xml:"g>text"`
	}
	if err := xml.Unmarshal([]byte(svg), &picture); err != nil || strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
		t.Fatalf("%v in %s", err, svg)
	}
	return picture.Texts
}

func TestAnyRangeGetsDistinctTicks(t *testing.T) {
	for _, values := range [][]float64{
		{0, 0}, {5, 5}, {-1, 1}, {1e-12, 3e-12}, {1e9, 1e9 + 1}, {1, 1 + 1e-15}, {-1e140, 1e140}, {0, 5e-324},
		{1, math.NaN(), 2, math.Inf(1), math.MaxFloat64},
	} {
		x := []float64{1e3, 2e3, 3e3, 4e3, 5e3}[:len(values)]
		labels := labelsOf(t, Plot{Width: 240, Height: 160, Layers: []Layer{{X: x, Y: values}}}.SVG(""))
		if slices.Sort(labels); len(labels) < 4 || len(slices.Compact(slices.Clone(labels))) != len(labels) {
			t.Errorf("%v has the labels %q", values, labels)
		}
	}
}

func TestNoDataGiveNoPicture(t *testing.T) {
	unit, unknown := []float64{0, 1}, []float64{math.NaN(), math.NaN()}
	plot := Plot{Width: 240, Height: 160, Layers: []Layer{{X: unit, Y: unknown}, {Kind: Guide, X: unit, Y: unit}}}
	heatmap := Heatmap{Width: 240, Rows: []string{"a"}, Columns: []string{"b"}, Value: func(int, int) float64 { return math.NaN() }}
	if svg := plot.SVG("") + heatmap.SVG(""); svg != "" {
		t.Error(svg)
	}
}

func TestLabelsStayText(t *testing.T) {
	const name = `</text><a b="&">数学`
	p := Plot{Width: 400, Height: 160, X: Axis{Title: name}, Layers: []Layer{{X: []float64{0, 1}, Y: []float64{0, 1}}}}
	if labels := labelsOf(t, p.SVG(name)); !slices.Contains(labels, name) {
		t.Errorf("the labels are %q", labels)
	}
}
