package delimited

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"testing"

	"pgregory.net/rapid"
)

func TestSplitReadsWhatPackageCSVWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(rapid.StringMatching("[a,;\"\n]{0,5}"), 1, 5).Draw(t, "cells")
		var text bytes.Buffer
		if err := csv.NewWriter(&text).WriteAll([][]string{want}); err != nil {
			t.Fatal(err)
		}
		got, next, problem := delimiter(',').split(nil, text.Bytes(), 0)
		if problem != nil || next != text.Len() || fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
			t.Fatalf("got %q, %v", got, problem)
		}
		cut := rapid.IntRange(0, next-1).Draw(t, "cut")
		if length := delimiter(',').wholeRecords(append(text.Bytes(), text.Bytes()[:cut]...)); length != next {
			t.Fatalf("whole records end at %d, not %d", length, next)
		}
	})
}
