package delimited

import (
	"fmt"
	"testing"

	"github.com/kfest/kfest/internal/io/literal"
	"github.com/kfest/kfest/internal/io/table"
)

// FuzzFastPath checks that the general parser agrees wherever the fast one takes a row.
func FuzzFastPath(f *testing.F) {
	f.Add("1;-0.25;\"a\";1e3", uint8(literal.LikelyPoint))
	f.Add("NA;1,5;b;-99", uint8(literal.DecimalComma))
	f.Add(".;12;;", uint8(literal.Undecided))
	f.Fuzz(func(t *testing.T, record string, style uint8) {
		chosen := table.Selection{Numbers: []int{0, 1, 3}, Labels: []int{0, 2}}
		numbers := &literal.NumberParser{Notation: literal.Notation(style % 4), MissingCodes: []float64{-99}}
		p := newRowParser(table.Header{Names: []string{"a", "b", "c", "d"}}, ';', numbers, chosen)
		var fast table.Batch
		general := chunk{data: []byte(record + "\n")}
		fast.Reset(chosen, 1)
		general.batch.Reset(chosen, 1)
		next, ok := p.parsePlainRow(&fast, 0, general.data, 0)
		if !ok {
			return
		}
		generalNext, filled := p.parseAnyRow(&general, 0, 1, 0)
		if got, want := fmt.Sprint(next, ok, fast), fmt.Sprint(generalNext, filled, general.batch); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}
