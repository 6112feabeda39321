package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Kind is how a layer shows its points. NaN leaves a gap in any of them.
type Kind int

// Band and Stems reach from Y to Y2.
const (
	Line Kind = iota
	Dots
	Band
	Stems
	Shape // a filled outline
	Guide // a dashed line for comparison, which is not data
)

// Layer is some points in one style.
type Layer struct {
	Kind     Kind
	X, Y, Y2 []float64
	Colour   Colour
	Width    float64 // of lines, dots and stems, in pixels; 0 for the usual
	Loose    bool    // its values far outside the middle 95% are cut off, so that they do not flatten the rest
}

// runs returns the stretches of positions at which the layer is defined.
func (l Layer) runs() (runs [][]int) {
	gap := true
	for i := range l.X {
		defined := drawable(l.X[i]) && drawable(l.Y[i]) && (l.Y2 == nil || drawable(l.Y2[i]))
		if defined && gap {
			runs = append(runs, nil)
		}
		if gap = !defined; defined {
			runs[len(runs)-1] = append(runs[len(runs)-1], i)
		}
	}
	return runs
}

// extent returns the coordinates that the axes must cover.
func (l Layer) extent() (xs, ys []float64) {
	if l.Kind == Guide {
		return nil, nil
	}
	for _, i := range slices.Concat(l.runs()...) {
		if xs, ys = append(xs, l.X[i]), append(ys, l.Y[i]); l.Y2 != nil {
			ys = append(ys, l.Y2[i])
		}
	}
	if l.Loose && len(ys) > 0 {
		slices.Sort(ys)
		low, high := ys[len(ys)/40], ys[len(ys)-1-len(ys)/40]
		reach := (high - low) / 3
		ys = slices.DeleteFunc(ys, func(y float64) bool { return y < low-reach || y > high+reach })
	}
	return xs, ys
}

const bandOpacity = 0.2

func (l Layer) width(usual float64) float64 {
	if l.Width > 0 {
		return l.Width
	}
	return usual
}

func (l Layer) draw(s *sheet, x, y scale) {
	switch l.Kind {
	case Line:
		l.drawLines(s.marks, x, y)
	case Guide:
		s.frame.SetLineDash([]vg.Length{3, 3}, 0)
		l.drawLines(s.frame, x, y)
		s.frame.SetLineDash(nil, 0)
	case Dots:
		l.drawDots(s.marks, x, y, slices.Concat(l.runs()...))
	case Stems:
		fill(s.marks, l.stems(x, y, slices.Concat(l.runs()...), l.width(3)), l.Colour.ink(0.85))
	case Band, Shape:
		l.drawAreas(s.marks, x, y)
	}
}

func (l Layer) drawLines(c vg.Canvas, x, y scale) {
	area := draw.Canvas{Canvas: c, Rectangle: vg.Rectangle{Min: at(x.from, y.from), Max: at(x.to, y.to)}}
	var path vg.Path
	var alone []int
	for _, run := range l.runs() {
		if len(run) == 1 {
			alone = append(alone, run[0])
			continue
		}
		points := make([]vg.Point, len(run))
		for k, i := range run {
			points[k] = at(x.pixel(l.X[i]), y.pixel(l.Y[i]))
		}
		for _, line := range area.ClipLinesXY(points) {
			path = append(path, polyline(line...)...)
		}
	}
	stroke(c, path, l.Colour.ink(1), l.width(1.5))
	Layer{X: l.X, Y: l.Y, Colour: l.Colour, Width: 4}.drawDots(c, x, y, alone)
}

// drawDots draws strokes without length, whose round ends make discs, and only one in each pixel.
func (l Layer) drawDots(c vg.Canvas, x, y scale, positions []int) {
	var path vg.Path
	taken := map[[2]float64]bool{}
	for _, i := range positions {
		px, py := x.pixel(l.X[i]), y.pixel(l.Y[i])
		if pixel := [2]float64{math.Round(px), math.Round(py)}; !taken[pixel] && l.Y[i] >= y.Low && l.Y[i] <= y.High {
			taken[pixel], path = true, append(path, polyline(at(px, py), at(px, py))...)
		}
	}
	stroke(c, path, l.Colour.ink(0.85), l.width(2.6))
}

func (l Layer) stems(x, y scale, positions []int, width float64) (path vg.Path) {
	for _, i := range positions {
		px := x.pixel(l.X[i])
		path = append(path, rectangle(px-width/2, y.clamped(l.Y[i]), px+width/2, y.clamped(l.Y2[i]))...)
	}
	return path
}

func (l Layer) drawAreas(c vg.Canvas, x, y scale) {
	var path vg.Path
	for _, run := range l.runs() {
		if len(run) == 1 && l.Kind == Band {
			path = append(path, l.stems(x, y, run, 7)...)
			continue
		}
		var outline []vg.Point
		for _, i := range run {
			outline = append(outline, at(x.pixel(l.X[i]), y.clamped(l.Y[i])))
		}
		for k := len(run) - 1; k >= 0 && l.Kind == Band; k-- {
			outline = append(outline, at(x.pixel(l.X[run[k]]), y.clamped(l.Y2[run[k]])))
		}
		path = append(path, polyline(outline...)...)
	}
	fill(c, path, l.Colour.ink(bandOpacity))
}
