// Package chart draws plots as SVG for use inside an HTML page.
//
// It draws on gonum/plot's canvas and lays out the axes itself, because importing
// the root package of gonum/plot parses twelve fonts at the start of every command.
package chart

import (
	"bytes"
	"fmt"
	"html"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// sheet is a picture in three layers. Its origin is at the bottom left.
type sheet struct {
	width, height float64
	frame, marks  *vgsvg.Canvas
	labels        strings.Builder
	marked        bool // some data have been drawn
}

func newSheet(width, height float64) *sheet {
	width, height = math.Ceil(width), math.Ceil(height)
	w, h := vg.Length(width), vg.Length(height)
	return &sheet{width: width, height: height, frame: vgsvg.New(w, h), marks: vgsvg.New(w, h)}
}

// at rounds to a tenth of a pixel, which keeps the file small.
func at(x, y float64) vg.Point {
	return vg.Point{X: vg.Length(math.Round(10*x) / 10), Y: vg.Length(math.Round(10*y) / 10)}
}

func polyline(points ...vg.Point) (path vg.Path) {
	for i, point := range points {
		if i == 0 {
			path.Move(point)
		} else {
			path.Line(point)
		}
	}
	return path
}

func rectangle(x0, y0, x1, y1 float64) vg.Path {
	return polyline(at(x0, y0), at(x1, y0), at(x1, y1), at(x0, y1))
}

func stroke(c vg.Canvas, path vg.Path, ink color.Color, width float64) {
	if len(path) > 0 {
		c.SetColor(ink)
		c.SetLineWidth(vg.Length(width))
		c.Stroke(path)
	}
}

func fill(c vg.Canvas, path vg.Path, ink color.Color) {
	if len(path) > 0 {
		c.SetColor(ink)
		c.Fill(path)
	}
}

// write places a label. The browser aligns it, so it stays in place whichever font has its letters.
func (s *sheet) write(l label) {
	x, y := l.x, s.height-l.y
	place := fmt.Sprintf(`x="%.1f" y="%.1f"`, x, y+baseline*l.size)
	if l.upright {
		place = fmt.Sprintf(`transform="translate(%.1f %.1f) rotate(-90)"`, x+baseline*l.size, y)
	}
	fmt.Fprintf(&s.labels, `<text %s font-size="%.3g" text-anchor="%s">%s</text>`+"\n", place, l.size, l.anchor, html.EscapeString(l.text))
}

// svg returns the picture, or nothing if it shows no data.
func (s *sheet) svg(description string) string {
	if !s.marked {
		return ""
	}
	return fmt.Sprintf(`<svg viewBox="0 0 %g %g" role="img" aria-label="%s" stroke-linecap="round" stroke-linejoin="round">`+
		"\n%s<g class=\"marks\">%s</g><g fill=\"#222\">\n%s</g></svg>",
		s.width, s.height, html.EscapeString(description), body(s.frame), body(s.marks), s.labels.String())
}

// body returns what was drawn, without the prologue of a stand-alone file.
func body(c *vgsvg.Canvas) []byte {
	var file bytes.Buffer
	_, _ = c.WriteTo(&file) // a buffer takes all
	text := file.Bytes()
	return text[bytes.Index(text, []byte("<g ")):bytes.LastIndex(text, []byte("</svg>"))]
}
