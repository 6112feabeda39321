package paper

import (
	"math"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/numbers"
)

// Unknown stands for a number that does not exist.
const Unknown = "n/a"

// Fixed writes x with so many decimals, or with an exponent if it is huge.
func Fixed(x float64, decimals int) string {
	switch {
	case !numbers.IsFinite(x):
		return Unknown
	case math.Abs(x) >= 1e9:
		return strconv.FormatFloat(x, 'e', 3, 64)
	}
	text := strconv.FormatFloat(x, 'f', decimals, 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}

// Rounded writes x with three decimals, or with as many as a very small or large scale calls for.
func Rounded(x, scale float64) string {
	if !(scale > 0 && numbers.IsFinite(scale)) {
		scale = math.Abs(x)
	}
	if scale == 0 || !numbers.IsFinite(x) {
		return Fixed(x, 3)
	}
	const mostDecimals = 6
	needed := 1 - int(math.Floor(math.Log10(scale)))
	switch {
	case needed > mostDecimals && math.Abs(x) < 1e-3:
		return strconv.FormatFloat(x, 'e', 2, 64)
	case scale >= 100:
		return Fixed(x, 1)
	case scale >= 0.002:
		return Fixed(x, 3)
	}
	return Fixed(x, min(needed, mostDecimals))
}

// estimateCell puts beside an estimate its standard error, or why it has none.
func estimateCell(e inference.Estimate) Cell {
	cell := Cell{Value: Rounded(e.Value, e.StdError)}
	switch e.Status {
	case inference.Fixed, inference.Unused, inference.Unidentified:
		cell.Aside = string(e.Status)
	case inference.AtBound:
		cell.Aside = "at bound"
	default:
		if !math.IsNaN(e.StdError) {
			cell.Aside = Rounded(e.StdError, e.StdError)
		}
	}
	return cell
}
