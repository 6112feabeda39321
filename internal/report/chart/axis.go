package chart

import (
	"math"
	"slices"
	"strconv"
)

// Tick is a labelled place on an axis.
type Tick struct {
	At    float64
	Label string
}

// Range is an interval. The zero value stands for none.
type Range struct{ Low, High float64 }

// Axis says how to show one coordinate.
type Axis struct {
	Title string
	Ticks []Tick // to choose from; nil for round numbers
	Whole bool   // round numbers must be whole
	Cover Range  // shown whatever the data are
}

// drawable excludes NaN, and numbers whose differences could overflow.
func drawable(x float64) bool { return math.Abs(x) < 1e150 }

// scale maps a range of values to one of pixels.
type scale struct {
	Range
	from, to float64
}

func (s scale) pixel(x float64) float64 { return s.from + (x-s.Low)/(s.High-s.Low)*(s.to-s.from) }

func (s scale) clamped(x float64) float64 { return s.pixel(min(max(x, s.Low), s.High)) }

// span returns the range that holds the values with a margin.
func (a Axis) span(values []float64) Range {
	if a.Cover != (Range{}) {
		values = append(values, a.Cover.Low, a.Cover.High)
	}
	low, high := slices.Min(values), slices.Max(values)
	margin := 0.04 * (high - low)
	if size := max(math.Abs(low), math.Abs(high)); size < 1e-150 {
		margin = 1
	} else if margin < 1e-11*size {
		margin = 0.05 * size
	}
	return Range{low - margin, high + margin}
}

// candidates returns the k-th choice of ticks, each sparser than the one before.
func (a Axis) candidates(r Range, most, k int) (ticks []Tick) {
	if a.Ticks != nil {
		for i := 0; i < len(a.Ticks); i += k + 1 {
			ticks = append(ticks, a.Ticks[i])
		}
		return ticks
	}
	// Steps run 1, 2, 5, 10, …, from the first that gives few enough ticks.
	stepOf := func(n int) float64 { return [3]float64{1, 2, 5}[(n%3+3)%3] * math.Pow(10, math.Floor(float64(n)/3)) }
	n := 3 * int(math.Floor(math.Log10((r.High-r.Low)/float64(most))))
	for (r.High-r.Low)/stepOf(n) > float64(most) || a.Whole && n < 0 {
		n++
	}
	step := stepOf(n + k)
	for i := math.Ceil(r.Low / step); i*step <= r.High; i++ {
		ticks = append(ticks, Tick{i * step, tickLabel(i*step, step, max(math.Abs(r.Low), math.Abs(r.High)))})
	}
	return ticks
}

// tickLabel writes x with the digits that tell it from its neighbours, on an axis that reaches to size.
func tickLabel(x, step, size float64) string {
	last := int(math.Floor(math.Log10(step) + 1e-9))
	switch {
	case x == 0:
		return "0"
	case size >= 1e7 || size < 1e-4:
		return strconv.FormatFloat(x, 'e', max(int(math.Floor(math.Log10(math.Abs(x))+1e-9))-last, 0), 64)
	}
	return strconv.FormatFloat(x, 'f', max(-last, 0), 64)
}

// across returns the densest ticks whose labels fit side by side on a sheet, and those labels.
func (a Axis) across(s scale, sheetWidth, y float64) ([]Tick, []label) {
	const pixelsPerTick, gap, longest = 30, 12, 90
	for k := 0; ; k++ {
		ticks := a.candidates(s.Range, int((s.to-s.from)/pixelsPerTick), k)
		var labels []label
		end := math.Inf(-1)
		for _, tick := range ticks {
			text := shorten(tick.Label, fontSize, longest)
			half := textWidth(text, fontSize) / 2
			x := min(max(s.pixel(tick.At), half+1), sheetWidth-half-1)
			if x-half < end+gap {
				break
			}
			end, labels = x+half, append(labels, label{text: text, x: x, y: y, size: fontSize, anchor: "middle"})
		}
		if len(labels) == len(ticks) {
			return ticks, labels
		}
	}
}
