package io

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestIDsAreTextInNaturalOrder(t *testing.T) {
	p := mustRead(t, piped("id,period,y\nb10,0,1\n7,0,2\nb2,0,3\n007,0,4\n10,0,5\n 7 ,1,6\nNA,0,7\nDE,0,8\n"), request("y"))
	wantEqual(t, p.IDs, "[007 7 10 DE NA b2 b10]")
	wantEqual(t, p.Person, "[6 1 5 0 2 1 4 3]")
}

func TestExactNamesWin(t *testing.T) {
	p := mustRead(t, piped("id,period,x,X\n1,0,1,2\n"), request("X", "x"))
	wantEqual(t, render(p, "x", "X"), "1 0 1 2")
	_, err := ReadPanel(piped("id,period,x\n1,0,1\n"), request("X", "x"))
	wantRefusal(t, err, `no column is named "X"`)
}

func TestPeriodOrderAndContinuation(t *testing.T) {
	for _, c := range []struct {
		periods, next string
		even          bool
	}{
		{"-1|8|10|12", "14|16", false},
		{"0.1|0.2", "0.3|0.4", true},
		{"0,5|1|1,5", "2|2.5", true},
		{"wave8|wave9|wave10", "wave11|wave12", true},
		{"t01|t03", "t05|t07", true},
		{"fall|spring", "spring+1|spring+2", true},
		{"2023-12-18|2023-12-25", "2024-01-01|2024-01-08", true},
		{"2023-10-31|2023-11-30|2023-12-31", "2024-01-31|2024-02-29", true},
		{"2022-07-01|2023-07-01", "2024-07-01|2025-07-01", true},
		{"2024-01-01 22:00|2024-01-01 23:00", "2024-01-02 00:00|2024-01-02 01:00", true},
		{"30.12.2023|02.01.2024", "05.01.2024|08.01.2024", true},
		{"12/29/2023|1/5/2024", "1/12/2024|1/19/2024", true},
		{"01/01/2024|02/01/2024|03/01/2024", "04/01/2024|05/01/2024", true},
		{"Nov 2023|Dec 2023|Feb 2024", "Mar 2024|Apr 2024", false},
		{"2023m9|2023m11", "2024m1|2024m3", true},
		{"Q4 2023|Q1 2024", "Q2 2024|Q3 2024", true},
		{"2023q4", "2024q1|2024q2", true},
		{"2023w51|2023w52|2024w1", "2024w2|2024w3", true},
	} {
		t.Run(c.periods, func(t *testing.T) {
			labels := strings.Split(c.periods, "|")
			slices.Reverse(labels)
			p := mustRead(t, piped("period;y\n"+strings.Join(labels, ";1\n")+";1\n"), series("y"))
			wantEqual(t, strings.Join(p.NextPeriods(-1, len(labels)+2), "|"), c.periods+"|"+c.next)
			wantEqual(t, p.EvenlySpaced(), fmt.Sprint(c.even))
		})
	}
}

func TestListedPeriods(t *testing.T) {
	req := request("Yy", "yY")
	req.Periods, req.Labels = []string{"K", "8", "10"}, []string{"school", "id"}
	p := mustRead(t, piped("id,period,yy,school\n3,12,1,c\n1,8.0,2,b\n1,k,3,\n2,8,4,a\n"), req)
	wantEqual(t, render(p, "Yy", "yY"), "1 8 2 2; 1 K 3 3; 2 8 4 4")
	wantEqual(t, fmt.Sprint(p.IDs, p.Labels, p.Line(0)), "[1 2] map[id:{[0 0 1] [1 2]} school:{[1 -1 0] [a b]}] 3")
	wantWords(t, fmt.Sprint(p.Warnings), "left out: 12")
	_, err := ReadPanel(piped("id,period,yy,school\n1,7,1,a\n"), req)
	wantRefusal(t, err, "K, 8, 10", "are 7")

	req = request("y")
	req.Periods = []string{"2024-01-31"}
	wantEqual(t, render(mustRead(t, piped("id,period,y\n1,31.01.2024,5\n"), req), "y"), "1 2024-01-31 5")
}

func TestRowsAreStepsWithoutAPeriodColumn(t *testing.T) {
	for text, want := range map[string]string{
		"id,y\na,1\nb,2\n,\na,3\n": "a 0 1; b 0 2; a 1 3",
		"y\n1\n\n3\n\n\n":          "0 1; 1 NaN; 2 3",
		"y\n1,5\n2\n":              "0 1.5; 1 2",
		"x,y\n1,1\n,\n\n3,3\n,\n":  "0 1; 1 NaN; 2 3",
	} {
		wantEqual(t, render(mustRead(t, piped(text), series("y")), "y"), want)
	}
}

func TestDuplicateInANearlyEmptyGrid(t *testing.T) {
	text := "id,period,y\n"
	for i := range 200 {
		text += fmt.Sprintf("%d,%[1]d,1\n", i)
	}
	_, err := ReadPanel(piped(text+"5,5,1\n"), request("y"))
	wantRefusal(t, err, ":202:", "line 7")
}

func TestWide(t *testing.T) {
	for _, c := range []struct{ text, names, periods, want string }{
		{"id,read10,Read_8,math.8,age,reader\na,1,2,3,4,x\n", "read math age period", "", "a 8 2 3 4 8; a 10 1 NaN 4 10"},
		{"id,y10,y11,y100,y101\na,1,2,3,4\n", "y1 y10", "", "a 0 1 3; a 1 2 4"},
		{"id,x0,x1,x2\na,1,2,3\n", "x x2", "", "a 0 1 3; a 1 2 3"},
		{"y_wave2,y_wave1\n1,2\n3,4\n", "y", "", "1 wave1 2; 1 wave2 1; 2 wave1 4; 2 wave2 3"},
		{"id,y_post,y_pre,y_3\na,1,2,3\n", "y", "pre post", "a pre 2; a post 1"},
	} {
		req := series(strings.Fields(c.names)...)
		req.Wide, req.Periods = true, strings.Fields(c.periods)
		wantEqual(t, render(mustRead(t, piped(c.text), req), req.Numbers...), c.want)
	}
	req := request("y")
	req.Wide, req.Labels = true, []string{"school"}
	p := mustRead(t, piped("id,y0,y1,school0,school1\n2,1,2,b,a\n1,3,4,a,\n"), req)
	wantEqual(t, fmt.Sprint(p.Labels["school"], p.Line(1), p.Line(2)), "{[1 0 0 -1] [a b]} 2 3")
	twoMeanings := PanelRequest{ID: "id", Wide: true, Numbers: []string{"x", "x2"}}
	wantWords(t, fmt.Sprint(mustRead(t, piped("id,x0,x1,x2\na,1,2,3\n"), twoMeanings).Warnings), `not as "x" in period 2`)
	for text, word := range map[string]string{
		"id,school,y0,y_0\n1,a,1,2\n":  `"y0" and "y_0"`,
		"id,school,y,y1\n1,a,1,2\n":    "both a column for all periods",
		"id,school,y\n1,a,1\n":         "drop --wide",
		"id,school,z0\n1,a,1\n":        `"y_0"`,
		"id,school,y0\n1,a,1\n1,a,2\n": "duplicate",
	} {
		_, err := ReadPanel(piped(text), req)
		wantRefusal(t, err, word)
	}
}

func TestReadParameters(t *testing.T) {
	const row = `{"category": "meas_sds", "period": 1, "name1": "NA", "name2": "-", "value": 0.5, "std_error": null}`
	for _, text := range []string{
		"category,period,name1,name2,value\nmeas_sds,1,NA,-,0.5\n",
		"Value;name2;name1;aug_period;category;note\n0,5;-;NA;1,0;meas_sds;x\n",
		"[\n" + row + "]",
		"\ufeff{\"warnings\": [\"parameters\"], \"parameters\": [\r\n" + row + "]}",
	} {
		src := piped(text)
		src.NA = []string{"0.5"}
		rows, err := ReadParameters(src)
		wantEqual(t, fmt.Sprint(rows, err), fmt.Sprintf("[{meas_sds 1 NA - 0.5 2  %v}] <nil>", strings.Contains(text, "aug_period")))
	}
	const head = "category,period,name1,name2,value\n"
	rows, err := ReadParameters(piped(head + "a,0,b,c,\n"))
	wantEqual(t, fmt.Sprint(rows, err), "[{a 0 b c NaN 2  false}] <nil>")
	for text, word := range map[string]string{
		head + "a,,b,c,1\n":                       `:2: column "period"`,
		head + "a,0,b,c,0.5\na,1,b,c,\"1,234\"\n": "--decimal",
		"category,period,name1,name2\na,0,b,c\n":  `"value"`,
		"[\n" + row:                               ":2: invalid JSON",
		`{"loglik": 1}`:                           "no list",
		`[{"category": "a"}]`:                     `:1: no column is named "period"`,
	} {
		_, err := ReadParameters(piped(text))
		wantRefusal(t, err, word)
	}
}

func TestRadixSortAgreesWithComparison(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"0", "00", "1", "9", "10", "a", "school-", "/", ":", "\x00", "é", strings.Repeat("7", 130)}
	texts := make([]string, 5000)
	for i := range texts {
		for range random.IntN(7) {
			texts[i] += pieces[random.IntN(len(pieces))]
		}
	}
	var got []string
	for _, i := range naturalOrder(texts) {
		got = append(got, texts[i])
	}
	if !slices.Equal(got, slices.SortedFunc(slices.Values(texts), compareNaturally)) {
		t.Error("the orders differ")
	}
}
