package stata

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// DateLabel writes x as a date if the variable is displayed as one. Stata counts
// milliseconds, days, weeks, months, quarters or halves from 1960.
func (v *Variable) DateLabel(x float64) (label string, isDate bool) {
	format := strings.TrimLeft(v.Format, "%-")
	if strings.HasPrefix(format, "d") { // the old spelling of %td
		format = "td"
	}
	if len(format) < 2 || format[0] != 't' || !(math.Abs(x) < 1e15) {
		return "", false
	}
	const epoch = -315619200 // 1960 in Unix time
	count := int64(math.Floor(x))
	partOfYear := func(letter byte, perYear int64) string {
		part := (count%perYear + perYear) % perYear
		return fmt.Sprintf("%d%c%d", 1960+(count-part)/perYear, letter, part+1)
	}
	switch format[1] {
	case 'c', 'C':
		return time.UnixMilli(1000*epoch + count).UTC().Format("2006-01-02 15:04:05.999"), true
	case 'd':
		return time.Unix(epoch+86400*count, 0).UTC().Format(time.DateOnly), true
	case 'w':
		return partOfYear('w', 52), true
	case 'm':
		return partOfYear('m', 12), true
	case 'q':
		return partOfYear('q', 4), true
	case 'h':
		return partOfYear('h', 2), true
	}
	return "", false
}
