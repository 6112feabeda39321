package stata

import (
	"encoding/binary"
	"math"
	"testing"
)

func TestMissingValuesStartAboveTheLargestNumber(t *testing.T) {
	f := &File{release: 118, order: binary.LittleEndian}
	for kind, largest := range map[Kind]uint64{Byte: 100, Int: 32740, Long: 2147483620, Float: 0x7effffff, Double: 0x7fdfffffffffffff} {
		number := func(bits uint64) float64 {
			return f.Number(binary.LittleEndian.AppendUint64(nil, bits), &Variable{Kind: kind})
		}
		if !(number(largest) >= 100) || !math.IsNaN(number(largest+1)) {
			t.Errorf("kind %d reads %v and then %v", kind, number(largest), number(largest+1))
		}
	}
}

func TestDateLabel(t *testing.T) {
	for format, want := range map[string]string{
		"%td": "1959-12-31", "%-tdDD/NN/CCYY": "1959-12-31", "%d": "1959-12-31", "%tc": "1959-12-31 23:59:59.999",
		"%tw": "1959w52", "%tm": "1959m12", "%tq": "1959q4", "%th": "1959h2", "%ty": "", "%9.0g": "",
	} {
		if got, isDate := (&Variable{Format: format}).DateLabel(-1); got != want || isDate != (want != "") {
			t.Errorf("%s gives %q, want %q", format, got, want)
		}
	}
}
