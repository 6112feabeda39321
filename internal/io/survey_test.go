package io

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/io/mistake"
)

// wantWarning expects one warning with the words, or none if they are empty.
func wantWarning(t testing.TB, p *Panel, words string) {
	t.Helper()
	if len(p.Warnings) != min(1, len(words)) {
		t.Errorf("got warnings %q, want %q", p.Warnings, words)
	}
	wantWords(t, strings.Join(p.Warnings, ""), words)
}

// column writes one series of y, with each value so many times.
func column(values ...any) string {
	text := "y\n"
	for i := 0; i < len(values); i += 2 {
		text += strings.Repeat(fmt.Sprintln(values[i]), values[i+1].(int))
	}
	return text
}

func TestIDsSpelledTwoWays(t *testing.T) {
	for pair, split := range map[[2]string]bool{{"0960", "960"}: true, {"AB1", "ab1"}: true, {"100000", "1e+05"}: true, {"A-07", "A 7"}: true,
		{"1000", `"1,000"`}: true, {"1-12", "11-2"}: false, {"1", "-1"}: false, {"10", "100"}: false} {
		p := mustRead(t, piped(fmt.Sprintf("id,period,y\n%s,0,1\n%s,1,2\n", pair[0], pair[1])), request("y"))
		wantWarning(t, p, map[bool]string{true: "never share a period"}[split])
	}
	wantWarning(t, mustRead(t, piped("id,period,y\nab,0,1\nAB,0,2\nc,1,2\n"), request("y")), "")
	text := "id,period,y\n"
	for i := range 30 {
		text += fmt.Sprintf("%d,0,1.5\n%[1]d,1,1.5\nP%[1]d,2,1.5\n", i)
	}
	wantWarning(t, mustRead(t, piped(text), request("y")), "none of the 30 ids of period 2")
}

func TestPeriodsThatAreDatesInDisguise(t *testing.T) {
	for periods, order := range map[string]string{
		"98 00 02": "98, 00, 02", "98 0 2": "98, 0, 2", "w96 w04": "w96, w04", "9912 0001": "9912, 0001",
		"2020.9 2020.10 2020.11": "2020.9, 2020.10, 2020.11", "2020.9 2020.20": "2020.9, 2020.20",
		"12.2019 1.2020": "12.2019, 1.2020", "122019 12020": "122019, 12020", "31122019 01012020": "31122019, 01012020",
		"0 12 24 60": "", "5 50 95": "", "2020.25 2020.5": "", "0.1 0.15 0.2": "", "1998 2000": "", "201912 202001": "", "1 2 3": "",
	} {
		text := "period y\n" + strings.ReplaceAll(periods, " ", " 1\n") + " 1\n"
		if order != "" {
			order = "if they run " + order + ", list the labels in order under data.periods"
		}
		wantWarning(t, mustRead(t, piped(text), series("y")), order)
	}
	const months = "period,y\n2020.1,1\n2020.9,2\n2020.10,3\n"
	req := series("y")
	_, err := ReadPanel(piped(months), req)
	wantRefusal(t, err, `"2020.1" and "2020.10"`, "data.periods")
	req.Periods = []string{"2020.1", "2020.9", "2020.10"}
	wantEqual(t, mustRead(t, piped(months), req).Period, "[0 1 2]")
}

func TestCodesOffAnItemsScale(t *testing.T) {
	scale := []any{1, 20, 2, 30, 3, 30, 4, 30, 5, 20}
	for text, words := range map[string]string{
		column(append(scale, 9, 1)...):                      "in 1 cell; if it means missing, pass --na=9",
		column(append(scale, -1, 9)...):                     "--na=-1",
		column(0, 50, 1, 50, 8, 2):                          "--na=8",
		column(0, 50, 1, 50, -1, 3):                         "",
		column(0, 30, 1, 30, 2, 30, 3, 30, -1, 4):           "--na=-1",
		column(append(scale, `"1,2"`, 2)...):                `:132: column "y": 1,2 or 1.2 stands among whole numbers`,
		column(append(scale, 2.5, 20)...):                   "",
		column(-2, 5, -1, 5, 0, 40, 1, 30, 2, 30):           "",
		column(0, 90, 1, 50, 2, 20, 3, 9, 4, 3, 5, 1, 8, 1): "",
	} {
		wantWarning(t, mustRead(t, piped(text), series("y")), words)
	}
}

func TestTheHintForACodeSparesOtherColumns(t *testing.T) {
	text := "item,score\n9,9\n"
	for i := range 60 {
		text += fmt.Sprintf("%d,%d\n", 1+i%3, i%11)
	}
	wantWarning(t, mustRead(t, piped(text), series("item", "score")), "--na=item:9")
	src := piped(text)
	src.NA = []string{"Item:9"}
	p := mustRead(t, src, series("item", "score"))
	wantEqual(t, fmt.Sprint(p.Numbers["item"][0], p.Numbers["score"][0], p.Warnings), "NaN 9 []")
}

func TestOnlySafeHintsNameNA(t *testing.T) {
	for rows, hint := range map[string]string{
		"1,0,1\n1,1,strongly agree\n":          "categories",
		"1,0,1\n1,1,none\n":                    "categories",
		"1,0,1\n1,1,5 - very often\n":          "categories",
		"1,0,1\nid,period,y\n":                 "repeats the header",
		"Person,Wave,How often do you read?\n": "Qualtrics",
		`a,b,"{""ImportId"":""QID1""}"` + "\n": "Qualtrics",
		"1,0,Don't know\n":                     `--na="Don't know"`,
		"1,0,refused\n":                        "--na=refused",
	} {
		_, err := ReadPanel(piped("id,period,y\n"+rows), request("y"))
		wantRefusal(t, err, hint)
		if problem := new(mistake.Error); errors.As(err, &problem) && strings.Contains(problem.Hint, "--na") != strings.Contains(hint, "--na") {
			t.Errorf("%q gets the hint %q", rows, problem.Hint)
		}
	}
}

func TestSummaryRows(t *testing.T) {
	for text, line := range map[string]string{
		"date,y\n2020-01,1\n2020-02,2\nTotal,3\n":                         ":4:",
		"y,year\n1,2020\n2,2020\n1.5,2020 Average\n3,2021\n":              ":4:",
		"id,period,y\n1,0,1\n2,0,2\nTotal,0,3\nAverage,0,1.5\n":           ":4:",
		"id,period,y\n1,0,1\n1,1,2\nMean,0,1\nMean,1,2\n":                 ":4:",
		"id,period,y\na,pre,1\na,post,2\nb,pre,1\nb,post,2\nb,Total:,3\n": ":6:",
	} {
		_, err := ReadPanel(piped(text), series("y"))
		wantRefusal(t, err, line, "summary row")
	}
	for text, words := range map[string]string{
		"id,period,y\nFood,0,1\nFood,1,1\nTotal,0,2\nTotal,1,2\n": "looks like a summary",
		column(10.5, 12, 126, 1):                                  "sum of the others",
		"rating,y\ngood,1\naverage,2\npoor,3\n":                   "",
	} {
		wantWarning(t, mustRead(t, piped(text), series("y")), words)
	}
}

func TestCausesAreNamed(t *testing.T) {
	for text, words := range map[string]string{
		"id,period,y\n1.23457E+11,0,1\n1.23457E+11,0,2\n":                      "rounded by Excel",
		"id,period,y\n123456789012345000,0,1\n123456789012345000,0,2\n":        "rounded by Excel",
		"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!00000000000000":       "SAS transport",
		strings.Repeat("a note on the period\n", 130) + "id,period,y\n1,0,1\n": ":131: the header seems to stand here",
	} {
		_, err := ReadPanel(piped(text), request("y"))
		wantRefusal(t, err, words)
	}
	src := piped("y\n1\n")
	src.Sheet = "Data"
	wantWarning(t, mustRead(t, src, series("y")), "--sheet has no effect")
}

func TestAnUnusedTimeColumnMustRise(t *testing.T) {
	for text, words := range map[string]string{
		"When,y\n2020-03-01,1\n2020-02-01,2\n":            "--period When",
		"a,b,c,d,e,Year,y\n,,,,,2021,1\n,,,,,2020,2\n":    "--period Year",
		"id,date,y\na,2020Q2,1\nb,2020Q1,2\na,2020Q3,2\n": "",
		"month,y\n11,1\n12,2\n1,3\n":                      "",
		"y,\n3\n2,\n":                                     "",
		"price,y\n3,1\n2,2\n":                             "",
	} {
		wantWarning(t, mustRead(t, piped(text), series("y")), words)
	}
}

func TestAbsentRowsFillTheCoarsestGrid(t *testing.T) {
	for given, want := range map[string]string{
		"2000 2001 2004":                   "2000 2001 2002 2003 2004",
		"0 4 10":                           "0 2 4 6 8 10",
		"0.1 0.3 0.6":                      "0.1 0.2 0.3 0.4 0.5 0.6",
		"2000.83 2000.92 2001.08":          "2000.83 2000.92 2001 2001.08",
		"2019Q3 2020Q1 2020Q2":             "2019Q3 2019Q4 2020Q1 2020Q2",
		"202011 202012 202102":             "202011 202012 202101 202102",
		"2020-01-31 2020-03-31 2020-04-30": "2020-01-31 2020-02-29 2020-03-31 2020-04-30",
		"2020-01-06 2020-01-13 2020-01-27": "2020-01-06 2020-01-13 2020-01-20 2020-01-27",
		"2020-01-02 2020-01-03 2020-01-06": "2020-01-02 2020-01-03 2020-01-04 2020-01-05 2020-01-06",
		"w1 w2 w4":                         "w1 w2 w3 w4",
		"2020-01-03 2020-01-06 2020-01-07 2020-01-10 2020-01-13": "2020-01-03 2020-01-06 2020-01-07 2020-01-08 2020-01-09 2020-01-10 2020-01-13",
	} {
		p := mustRead(t, piped("period y\n"+strings.ReplaceAll(given, " ", " 1\n")+" 1\n"), series("y"))
		if err := p.AddAbsentRows("period"); err != nil {
			t.Fatal(err)
		}
		wantEqual(t, fmt.Sprint(strings.Join(p.Periods, " "), " ", len(p.Person)), fmt.Sprint(want, " ", len(strings.Fields(want))))
	}
	p := mustRead(t, piped("period,y\n0,1\n0.000001,1\n5,1\n"), series("y"))
	wantRefusal(t, p.AddAbsentRows("period"), "5000001 steps of 3 rows")
}

func TestForecastsFollowTheCalendar(t *testing.T) {
	for given, want := range map[string]string{
		"2020-01-10 2020-01-13 2020-01-14 2020-01-15 2020-01-16": "[2020-01-17 2020-01-20]",
		"20200110 20200113 20200114 20200115 20200116":           "[20200117 20200120]",
		"2020-01-31 2020-02-28 2020-03-31":                       "[2020-04-30 2020-05-29]",
		"202011 202012":                                          "[202101 202102]",
		"20194 20201 20202 20203":                                "[20204 20211]",
		"2019.4 2020.1 2020.2 2020.3":                            "[2020.4 2021.1]",
		"2020.10 2020.11 2020.12":                                "[2021.01 2021.02]",
		"100011 100012":                                          "[100013 100014]",
	} {
		p := mustRead(t, piped("period y\n"+strings.ReplaceAll(given, " ", " 1\n")+" 1\n"), series("y"))
		wantEqual(t, p.NextPeriods(len(p.Periods)-1, 2), want)
	}
}

func TestValueLabels(t *testing.T) {
	for _, name := range []string{"labelled.dta", "labelled.sav"} {
		src := Source{Path: "testdata/" + name}
		wantWarning(t, mustRead(t, src, series("item")), `6 is labelled "refused"`)
		listed, ordered, err := ListCategories(src, series(), "item")
		wantEqual(t, fmt.Sprint(listed, ordered, err), "[never often always] true <nil>")
		req := series()
		req.Labels, req.Categories = []string{"item"}, map[string][]string{"item": {"Never", "Often", "Always"}}
		wantEqual(t, mustRead(t, src, req).Labels["item"], "{[3 2 1 0] [6 (refused) Always Never Often]}")
		src.NA = []string{"item:6"}
		wantEqual(t, mustRead(t, src, req).Labels["item"], "{[2 1 0 -1] [Always Never Often]}")
	}
}

func TestParametersOfGroups(t *testing.T) {
	for _, text := range []string{"category,period,name1,name2,value,group\na,0,b,c,1,boys\na,1,b,c,1,\n",
		`[{"category":"a","period":0,"name1":"b","name2":"c","value":1,"group":"boys"},{"category":"a","period":1,"name1":"b","name2":"c","value":1,"group":null}]`} {
		rows, err := ReadParameters(piped(text))
		if err != nil || rows[0].Group != "boys" || rows[1].Group != "" {
			t.Errorf("got %v, %v", rows, err)
		}
	}
}
