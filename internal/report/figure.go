package report

import (
	"fmt"
	"html/template"

	"github.com/kfest/kfest/internal/report/analysis"
	"github.com/kfest/kfest/internal/report/chart"
	"github.com/kfest/kfest/internal/report/paper"
)

// The width of the text and the gap between panels, in pixels, as in page.css.
const pageWidth, panelGap = 720, 12

// figure is a grid of panels. Its titles are HTML, so that names of any length wrap.
type figure struct {
	Title   string
	Columns int
	Legend  []key
	Panels  []facet
}

type facet struct {
	Title  string
	SVG    template.HTML
	Legend []key
}

// key explains a colour. Its Mark is a class of page.css: line, band, dot or cell.
type key struct {
	Mark   string
	Colour chart.Colour
	Label  string
}

// Style gives the mark its colour.
func (k key) Style() template.CSS { return template.CSS("color:" + k.Colour.String()) }

func (f *figure) panelWidth() float64 {
	return float64(pageWidth-panelGap*(f.Columns-1)) / float64(f.Columns)
}

// add appends a panel, unless its picture is empty. Package chart has escaped all text in it.
func (f *figure) add(title string, picture interface{ SVG(string) string }) {
	if svg := picture.SVG(paper.Plain(title)); svg != "" {
		f.Panels = append(f.Panels, facet{Title: title, SVG: template.HTML(svg)})
	}
}

func (f *figure) plot(title string, p chart.Plot) {
	p.Width, p.X.Title = f.panelWidth(), paper.Plain(p.X.Title)
	if p.Height == 0 {
		p.Height = [...]float64{1: 190, 2: 190, 3: 165, 4: 110}[f.Columns]
	}
	f.add(title, p)
}

func (f *figure) heatmap(title string, h chart.Heatmap) {
	h.Width, h.Title, h.Rows, h.Columns = f.panelWidth(), paper.Plain(h.Title), plainAll(h.Rows), plainAll(h.Columns)
	f.add(title, h)
}

func plainAll(names []string) (plain []string) {
	for _, name := range names {
		plain = append(plain, paper.Plain(name))
	}
	return plain
}

// shadeLegend explains a heat map's colours at some values.
func shadeLegend(format func(float64) string, values ...float64) (legend []key) {
	for _, value := range values {
		legend = append(legend, key{"cell", chart.Shade(value), format(value)})
	}
	return legend
}

// upTo returns 0, 1, …, n−1.
func upTo(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// thinned returns at most n of the items, and says in the section if that leaves some out.
func thinned[T any](s *section, items []T, n int, what string) []T {
	if len(items) > n {
		s.say(fmt.Sprintf("The plots show %d of the %d %s, evenly spread; the tables beside this page have all.", n, len(items), what))
	}
	return analysis.Thin(items, n)
}

// periodAxis gives each of the periods an equal slot, centred on 0, 1, ….
func periodAxis(title string, labels []string) chart.Axis {
	axis := chart.Axis{Title: title, Cover: chart.Range{Low: -0.3, High: float64(len(labels)) - 0.7}}
	for k, label := range labels {
		axis.Ticks = append(axis.Ticks, chart.Tick{At: float64(k), Label: paper.Plain(label)})
	}
	return axis
}

func (r *Report) labelsOf(periods []int) (labels []string) {
	for _, t := range periods {
		labels = append(labels, r.Periods[t])
	}
	return labels
}

func twoDecimals(x float64) string { return paper.Fixed(x, 2) }

// numberCells makes a table's cells without parentheses.
func numberCells(texts ...string) (cells []paper.Cell) {
	for _, text := range texts {
		cells = append(cells, paper.Cell{Value: text})
	}
	return cells
}
