package chart

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// Heatmap shades a table of values between −1 and 1. Its height follows from its rows.
type Heatmap struct {
	Width         float64
	Rows, Columns []string
	Title         string                        // of the columns
	Value         func(row, column int) float64 // NaN leaves a cell blank
	Format        func(float64) string          // for cells that have room for their value
	Square        bool                          // cells
}

// SVG draws the map. It returns nothing if every cell is blank.
func (h Heatmap) SVG(description string) string {
	const gap, widestCell, rowHeight, longestName = 4, 56, 17, 96
	left := min(widest(h.Rows, fontSize), longestName) + gap + 1
	width, height := min((h.Width-left-gap)/float64(len(h.Columns)), widestCell), float64(rowHeight)
	if h.Square {
		height = width
	}
	size := min(fontSize, min(width, height)/lineHeight)
	upright := widest(h.Columns, size) > width-gap
	bottom := size*lineHeight + gap + 2
	if upright {
		bottom = min(widest(h.Columns, size), longestName) + gap + 2
	}
	under := 0.0
	if h.Title != "" {
		under = 15
	}
	bottom += under
	s := newSheet(h.Width, bottom+height*float64(len(h.Rows))+2)
	h.drawCells(s, left, bottom, width, height)
	for i, name := range h.Rows {
		y := bottom + height*(float64(len(h.Rows)-i)-0.5)
		s.write(label{text: shorten(name, size, longestName), x: left - gap, y: y, size: size, anchor: "end"})
	}
	for j, name := range h.Columns {
		l := label{text: shorten(name, size, longestName), x: left + width*(float64(j)+0.5), y: bottom - gap - size/2, size: size, anchor: "middle"}
		if upright {
			l.y, l.anchor, l.upright = bottom-gap, "end", true
		}
		s.write(l)
	}
	if h.Title != "" {
		all := width * float64(len(h.Columns))
		s.write(label{text: shorten(h.Title, fontSize, all), x: left + all/2, y: 8, size: fontSize, anchor: "middle"})
	}
	return s.svg(description)
}

// drawCells draws the cells of each shade as one path, which keeps the file small.
func (h Heatmap) drawCells(s *sheet, left, bottom, width, height float64) {
	const size, seam = 9, 0.6
	paths := map[Colour]vg.Path{}
	room := width >= textWidth("-0.00", size) && height >= size*lineHeight
	for i := range h.Rows {
		for j := range h.Columns {
			value := h.Value(i, j)
			if math.IsNaN(value) {
				continue
			}
			x, y, shade := left+width*float64(j), bottom+height*float64(len(h.Rows)-1-i), Shade(value)
			paths[shade], s.marked = append(paths[shade], rectangle(x, y, x+width-seam, y+height-seam)...), true
			if room {
				s.write(label{text: h.Format(value), x: x + width/2, y: y + height/2, size: size, anchor: "middle"})
			}
		}
	}
	for _, shade := range slices.Sorted(maps.Keys(paths)) {
		fill(s.marks, paths[shade], shade.ink(1))
	}
}
