package parquet

import (
	"testing"
)

func TestThriftLengthsMustFitTheData(t *testing.T) {
	for data, want := range map[string]bool{
		"\x18\x02ab\x19\x25\x01\x02\x11\x00": true,  // a text, a list of two numbers, a truth value
		"\x18\xff\xff\xff\xff\x03\x00":       false, // a text of a gigabyte
		"\x19\xfc\xff\xff\xff\x03\x00":       false, // a list of millions
	} {
		if length, ok := thriftStructLength([]byte(data)); ok != want || ok && length != len(data) {
			t.Errorf("%q gives %d, %v", data, length, ok)
		}
	}
}
