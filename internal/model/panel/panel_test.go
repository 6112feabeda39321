package panel_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/modeltest"
)

const walk = `states: [x]
observations: [y]
transition: {x: x}
observation: {y: x}
shock_cov: [1]
measurement_cov: [1]
initial: {mean: [0], cov: [1]}
`

const items = `periods: 2
factors: {f: {measurements: [a, b], transition_function: constant}}
`

// outcome returns a panel and its warnings, or else the refusal with its hint.
func outcome(t *testing.T, m *model.Model, data string, o panel.Options) (*panel.Panel, string) {
	p, err := m.ReadData(io.Source{Path: "-", Stdin: strings.NewReader(data)}, o)
	var warnings []string
	if err == nil {
		warnings, err = p.CheckMeasures()
	}
	if problem := new(mistake.Error); errors.As(err, &problem) {
		return nil, "refused: " + problem.Error() + "; " + problem.Hint
	}
	modeltest.Check(t, err)
	return p, strings.Join(append(p.Warnings, warnings...), "\n")
}

func wantMessage(t *testing.T, m *model.Model, data, want string) {
	t.Helper()
	if _, got := outcome(t, m, data, panel.Options{}); !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("%q gives %q, want %q", data, got, want)
	}
}

func wantWritten(t *testing.T, p *panel.Panel, o panel.Options, want string) {
	t.Helper()
	var text strings.Builder
	modeltest.Check(t, p.Write(&text, io.CSV, o))
	if text.String() != want {
		t.Errorf("got\n%swant\n%s", &text, want)
	}
}

func TestGapsAndLateStartsEarnAWarning(t *testing.T) {
	reading := func(formula string) string { return strings.Replace(walk, "{x: x}", "{x: "+formula+"}", 1) }
	const late, gap = "id,period,y,u,age\na,0,1,1,6\na,1,2,1,7\nb,1,3,1,7.2\nb,2,5,1,8.1\n", "period,y,u,dt\n0,1,3,\n1,2,1,12\n7,4,2,72\n"
	for _, c := range [][3]string{
		{walk, late, "id b starts in period 1"},
		{reading("x + u"), late, "absent_rows"},
		{reading("x + age"), late, ""},
		{reading("x + u"), gap, "period 7 follows 1"},
		{reading("x + dt"), gap, ""},
		{reading("x + period"), gap, ""},
		{walk, "period,y\n2,1\n4,2\n6,4\n", ""},
		{walk, "period,y\n202011,1\n202012,2\n202101,4\n", ""},
		{walk + "data: {periods: [98, 00, 02]}", "period,y\n98,1\n00,2\n02,4\n", ""},
		{walk + "data: {absent_rows: skip}", gap, ""},
		{walk + "data: {absent_rows: missing}", late, ""},
		{reading("x + u") + "data: {absent_rows: missing}", gap, "(period 2); the file has no such row"},
	} {
		wantMessage(t, modeltest.Parse(t, c[0]), c[1], c[2])
	}
}

func TestAbsentRowsAreEmptySteps(t *testing.T) {
	m, o := modeltest.Parse(t, walk+"data: {absent_rows: missing}"), panel.Options{Weight: "w", Cluster: "id"}
	p, _ := outcome(t, m, "id,period,y,w\nb,2004,3,2\na,2000,1,1\na,2006,2,1\n", o)
	wantWritten(t, p, o, "id,period,y,w\na,2000,1,1\na,2002,,1\na,2004,,1\na,2006,2,1\nb,2000,,2\nb,2002,,2\nb,2004,3,2\n")
}

func TestADesignReadsItsOwnPeriods(t *testing.T) {
	m := modeltest.Parse(t, strings.Replace(walk, "{y: x}", "{y: x + period}", 1)+"data: {periods: [1990, 1995]}")
	if got := m.NewDesign(1, 2).Value(m.AddColumn("period", panel.Regressor, 0), 0, 1); got != 1995 {
		t.Errorf("the second period is read as %v", got)
	}
}

func TestOnlyObservedEquationsNeedTheirColumns(t *testing.T) {
	m := modeltest.Parse(t, strings.NewReplacer("[y]", "[y, z]", "{y: x}", "{y: x, z: x + u}", "measurement_cov: [1]", "measurement_cov: [1, 1]").Replace(walk))
	wantMessage(t, m, "y,z,u\n2,,\n3,5,1\n4,6,2\n", "")
	wantMessage(t, m, "y,z,u\n2,4,\n3,5,1\n", `:2: column "u": the value is missing`)
}

func TestDataAreCheckedByFamily(t *testing.T) {
	const ordered = "{a: {family: ordered_probit, categories: [low, high]}}"
	for _, c := range [][3]string{
		{ordered, "LOW|high|high|low", ""},
		{ordered, "low|hihg|high|low", `:3: column "a": "hihg" is none of the categories low, high (id 1, period 9); did you mean "high"?`},
		{ordered, "low|refused|high|low", `--na="a:refused"`},
		{ordered, "low|low|low|low", "constant (low) in every row"},
		{"{a: {family: probit}}", "0|0|0|1", ""},
		{"{a: {family: probit}}", "0|1|2|1", `:4: column "a": 2 is none of the categories 0, 1 (id 2, period 8)`},
		{"{a: {family: poisson}}", "0|1|2|-1", "-1 is not a count (id 2, period 9)"},
		{"{a: {family: tobit, interval_columns: [lo, hi]}}", "|||", ""},
		{"{a: {family: tobit, interval_columns: [hi, lo]}}", "|||", "is empty (id 1, period 8)"},
		{"{}", "0|0|1|1", "measurement_models: {a: {family: probit}}"},
	} {
		a := strings.Split(c[1], "|")
		data := fmt.Sprintf("id,period,a,b,lo,hi\n1,8,%s,2,1,2\n1,9,%s,3,1,3\n2,8,%s,5,2,\n2,9,%s,7,,4\n", a[0], a[1], a[2], a[3])
		wantMessage(t, modeltest.Parse(t, items+"measurement_models: "+c[0]), data, c[2])
	}
}

func TestLabelsAreWrittenBack(t *testing.T) {
	const data = "id,period,a,b\n1,8,low,2\n1,9,,3\n2,8,high,5\n2,9,low,7\n"
	p, _ := outcome(t, modeltest.Parse(t, items+"measurement_models: {a: {family: probit, categories: [low, high]}}"), data, panel.Options{})
	wantWritten(t, p, panel.Options{}, data)
}

func TestTwinsAndItems(t *testing.T) {
	rows := func(b func(a, i int) any) string {
		text := "id,period,a,b,y,z\n"
		for i := range 80 {
			a := i * i % 23
			text += fmt.Sprintf("%d,%d,%d,%v,%[3]d,%[4]v\n", i/2, i%2, a, b(a, i))
		}
		return text
	}
	m, same := modeltest.Parse(t, items), rows(func(a, _ int) any { return a })
	wantMessage(t, m, same, `"a" and "b" are identical in period 0`)
	wantMessage(t, m, rows(func(a, _ int) any { return 6 - float64(a)/2 }), "identical but for their units")
	wantMessage(t, m, rows(func(a, i int) any { return a + i/78 }), "")
	wantMessage(t, m, rows(func(_, i int) any { return 1 + i%3 }), "{b: {family: ordered_probit, categories: [1, 2, 3]}}")
	// Given noises cannot vanish.
	wantMessage(t, modeltest.Parse(t, strings.NewReplacer("[y]", "[y, z]", "{y: x}", "{y: x, z: x}", "measurement_cov: [1]", "measurement_cov: [1, 1]").Replace(walk)), same, "")
}

func TestPersonalColumns(t *testing.T) {
	m := modeltest.Parse(t, items)
	initial, group := m.AddColumn("income", panel.Initial, 1), m.AddColumn("arm", panel.Group, 1)
	m.Columns[group].Levels = []string{"control", "treated"}
	const data = "id,period,income,arm,a,b\n1,8,,treated,2,3\n1,9,4,treated,3,5\n2,8,6,control,4,2\n2,9,7,control,5,9\n"
	p, _ := outcome(t, m, data, panel.Options{})
	for _, p := range []*panel.Panel{p, p.Replicate(2)} {
		if got := fmt.Sprint(p.Value(initial, 0, 0), p.Value(initial, 1, 1), p.Value(group, 0, 1)); got != "4 6 1" {
			t.Errorf("got %s", got)
		}
		wantWritten(t, p, panel.Options{}, data)
	}
	for change, want := range map[[2]string]string{
		{"4,treated", ",treated"}:  "missing in all the person's rows (id 1",
		{"4,treated", "4,control"}: `changes from "treated" to "control"`,
		{"4,treated", "4,other"}:   "groups.values",
		{"control", "treated"}:     `nobody with a measurement is in the group "control"`,
	} {
		wantMessage(t, m, strings.ReplaceAll(data, change[0], change[1]), want)
	}
}
