package literal

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestScanNumberAgreesWithStrconv(t *testing.T) {
	texts := rapid.SliceOfN(rapid.StringMatching(`-?[0-9]{1,12}(\.[0-9]{0,12})?([eE][-+]?[0-9]{1,2})?`), 50, 50)
	rapid.Check(t, func(t *rapid.T) {
		for _, text := range texts.Draw(t, "texts") {
			want, _ := strconv.ParseFloat(text, 64)
			for _, mark := range []string{".", ","} {
				got, end := ScanNumber([]byte(strings.Replace(text, ".", mark, 1)+"\n"), 0, mark[0])
				if math.Float64bits(got) != math.Float64bits(want) || end != len(text) {
					t.Fatalf("%q gives %v after %d bytes", text, got, end)
				}
			}
		}
	})
}
