package io

import (
	"errors"
	"math"
	"testing"

	"github.com/kfest/kfest/internal/io/mistake"
)

// checkOutcome accepts a consistent panel or a refusal, and nothing else.
func checkOutcome(t *testing.T, text string, req PanelRequest) {
	p, err := ReadPanel(piped(text), req)
	if err != nil {
		checkIsRefusal(t, err)
		return
	}
	for row, person := range p.Person {
		if person < 0 || int(person) >= max(1, len(p.IDs)) || p.Period[row] < 0 || int(p.Period[row]) >= len(p.Periods) || p.Line(row) < 1 {
			t.Fatalf("row %d has person %d, period %d and line %d", row, person, p.Period[row], p.Line(row))
		}
		for name, values := range p.Numbers {
			if len(values) != len(p.Person) || math.IsInf(values[row], 0) {
				t.Fatalf("column %s is %v", name, values)
			}
		}
	}
	if next := p.NextPeriods(len(p.Periods)-1, 2); len(next) != 2 {
		t.Fatalf("the periods continue with %q", next)
	}
	checkIsRefusal(t, p.AddAbsentRows(req.Period))
}

func checkIsRefusal(t *testing.T, err error) {
	var problem *mistake.Error
	if err != nil && !errors.As(err, &problem) {
		t.Fatalf("%v is not an *Error", err)
	}
}

func FuzzText(f *testing.F) {
	for _, text := range savedForms(f) {
		f.Add(text)
	}
	f.Add("date,y,\n2020-01-03,1\n2020-01-02,2\nTotal,3\n")
	f.Add("id,y0,y_1,z\n1,2,3,a\n")
	f.Add("period,y\n2020-01-31,1\n2020-02-29,2\n")
	f.Add("period,y\n2020q1,1\n2020q2,2\n")
	f.Add("category,period,name1,name2,value\na,0,b,-,1\n")
	f.Add(`{"parameters": [{"category": "a", "period": 0, "name1": "b", "name2": "-", "value": 1}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		req := series("y")
		checkOutcome(t, text, req)
		req.Periods, req.Labels = []string{"0", "8"}, []string{"y"}
		checkOutcome(t, text, req)
		req.Periods, req.Wide = nil, true
		checkOutcome(t, text, req)
		_, err := ReadParameters(piped(text))
		checkIsRefusal(t, err)
	})
}

func FuzzStata(f *testing.F) {
	for _, name := range []string{"pandas114_big_endian", "pandas117", "pandas118", "pandas119", "foreign110", "labelled"} {
		f.Add(contents(f, "testdata/"+name+".dta"))
	}
	f.Fuzz(func(t *testing.T, file string) {
		req := series()
		req.Optional = []string{"score", "count", "passed", "item"}
		checkOutcome(t, file, req)
	})
}

func FuzzParquet(f *testing.F) {
	f.Add(parquetFixture(f))
	f.Add(contents(f, "testdata/duckdb_v2.parquet"))
	f.Fuzz(func(t *testing.T, file string) { checkOutcome(t, file, fixtureRequest()) })
}
