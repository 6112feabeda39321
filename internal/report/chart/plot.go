package chart

import "slices"

// Plot is layers of data over two axes. Only X shows its title; a caption names the rest.
type Plot struct {
	Width, Height float64
	X, Y          Axis
	Layers        []Layer
}

// YRange returns the range that the data need, so that several plots can share an axis.
func (p Plot) YRange() Range {
	if _, ys := p.values(); len(ys) > 0 {
		return Range{slices.Min(ys), slices.Max(ys)}
	}
	return Range{}
}

// values returns the coordinates that the axes must cover.
func (p Plot) values() (xs, ys []float64) {
	for _, layer := range p.Layers {
		x, y := layer.extent()
		xs, ys = append(xs, x...), append(ys, y...)
	}
	return xs, ys
}

// SVG draws the plot. It returns nothing if there are no data to show.
func (p Plot) SVG(description string) string {
	xs, ys := p.values()
	if len(xs) == 0 {
		return ""
	}
	const top, right, leastLeft, pixelsPerTick, tickLength = 7, 8, 30, 22, 3
	s, bottom := newSheet(p.Width, p.Height), 20.0
	if p.X.Title != "" {
		bottom += 15
	}
	y := scale{p.Y.span(ys), bottom, p.Height - top}
	levels, left := p.Y.candidates(y.Range, int((y.to-y.from)/pixelsPerTick), 0), float64(leastLeft)
	for _, tick := range levels {
		left = max(left, textWidth(tick.Label, fontSize)+6)
	}
	x := scale{p.X.span(xs), left, p.Width - right}

	for _, tick := range levels {
		level := y.pixel(tick.At)
		stroke(s.frame, polyline(at(x.from, level), at(x.to, level)), faint.ink(1), 0.7)
		s.write(label{text: tick.Label, x: left - 4, y: level, size: fontSize, anchor: "end"})
	}
	axis := polyline(at(x.from, bottom), at(x.to, bottom))
	ticks, labels := p.X.across(x, p.Width, bottom-12)
	for i, tick := range ticks {
		axis = append(axis, polyline(at(x.pixel(tick.At), bottom), at(x.pixel(tick.At), bottom-tickLength))...)
		s.write(labels[i])
	}
	stroke(s.frame, axis, Grey.ink(1), 0.8)
	if p.X.Title != "" {
		s.write(label{text: shorten(p.X.Title, fontSize, x.to-x.from), x: (x.from + x.to) / 2, y: 8, size: fontSize, anchor: "middle"})
	}
	for _, layer := range p.Layers {
		layer.draw(s, x, y)
	}
	s.marked = true
	return s.svg(description)
}
