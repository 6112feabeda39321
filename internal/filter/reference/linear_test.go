package reference_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/kfest/kfest/internal/filter/reference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/simulate"
)

// linear is a random linear model, with the methods that serve it.
type linear struct {
	random                  *rand.Rand
	states, observations    []string
	transition, observation *mat.Dense
	rest                    string
	methods                 []string
}

func names(prefix string, n int) []string {
	list := make([]string, n)
	for i := range list {
		list[i] = fmt.Sprint(prefix, i)
	}
	return list
}

// matrix draws quarters, whose products are exact, so that a singular covariance is exactly singular.
func (l *linear) matrix(rows, columns int) *mat.Dense {
	a := mat.NewDense(rows, columns, nil)
	a.Apply(func(_, _ int, _ float64) float64 {
		return float64(min(l.random.IntN(3), 1)*(l.random.IntN(9)-4)) / 4
	}, a)
	return a
}

func (l *linear) covariance(n int, singular bool) string {
	var p mat.Dense
	root := l.matrix(max(n-1, 1), n)
	if p.Mul(root.T(), root); singular && (n == 1 || l.random.IntN(4) == 0) {
		p.Zero()
	}
	for i := 0; !singular && i < n; i++ {
		p.Set(i, i, p.At(i, i)+0.25)
	}
	return yamlMatrix(&p)
}

func yamlList(items []string) string { return "[" + strings.Join(items, ", ") + "]" }

func drawLinear(t *rapid.T) *linear {
	n, m := rapid.IntRange(1, 4).Draw(t, "states"), rapid.IntRange(1, 3).Draw(t, "observations")
	start := rapid.SampledFrom([]string{"known", "stationary", "partly diffuse", "diffuse"}).Draw(t, "start")
	singular := rapid.SampledFrom([]string{"nothing", "start", "shocks", "noise", "all"}).Draw(t, "singular")
	is := func(what string) bool { return singular == what || singular == "all" }
	l := &linear{random: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), states: names("x", n), observations: names("y", m)}
	l.transition, l.observation = l.matrix(n, n), l.matrix(m, n)
	prior := fmt.Sprintf("mean: %s, cov: %s", yamlList(names("", n)), l.covariance(n, is("start")))
	switch start {
	case "known":
		start = "{" + prior + "}"
	case "partly diffuse":
		start = fmt.Sprintf("{diffuse: [%s], %s}", l.states[l.random.IntN(n)], prior)
	case "stationary":
		for mat.Norm(l.transition, 1) >= 1 {
			l.transition.Scale(0.75, l.transition)
		}
	}
	l.rest = fmt.Sprintf("states: %s\nobservations: %s\ninputs: [u]\ninput_matrix: %s\nshock_cov: %s\nmeasurement_cov: %s\ninitial: %s\n",
		yamlList(l.states), yamlList(l.observations), yamlList(strings.Split(strings.Repeat("[0.5] ", n-1)+"[-1]", " ")),
		l.covariance(n, is("shocks")), l.covariance(m, is("noise")), start)
	switch l.methods = reference.Names; {
	case is("noise"):
		l.methods = []string{"standard", "extended", "qr"}
	case singular != "nothing":
		l.methods = []string{"standard", "extended", "qr", "transform"}
	}
	return l
}

func yamlMatrix(a *mat.Dense) string {
	var rows []string
	for i := range a.RawMatrix().Rows {
		rows = append(rows, strings.ReplaceAll(fmt.Sprint(a.RawRowView(i)), " ", ", "))
	}
	return yamlList(rows)
}

func (l *linear) asMatrices() string {
	return fmt.Sprintf("%stransition: %s\nobservation: %s\n", l.rest, yamlMatrix(l.transition), yamlMatrix(l.observation))
}

func (l *linear) asFormulas() string {
	formulas := func(left []string, a *mat.Dense) (text string) {
		for i, name := range left {
			text += "\n  " + name + ": 0"
			for j, state := range l.states {
				text += fmt.Sprintf(" + %s * (%v)", state, a.At(i, j))
			}
		}
		return text
	}
	return fmt.Sprintf("%stransition:%s\nobservation:%s\n", l.rest, formulas(l.states, l.transition), formulas(l.observations, l.observation))
}

// data simulates from the model, because exact readings make most other data impossible.
func (l *linear) data(t *rapid.T) string {
	m, err := modelfile.Parse("model.yaml", []byte(l.asMatrices()))
	must(t, err)
	inputs := "id,u\n"
	for series := range rapid.IntRange(1, 3).Draw(t, "series") {
		for range rapid.IntRange(1, 7).Draw(t, "steps") {
			inputs += fmt.Sprintf("%d,%v\n", series, l.random.NormFloat64())
		}
	}
	design, err := m.ReadData(fromText(inputs), panel.Options{Design: true})
	must(t, err)
	drawn, err := simulate.New(m, kernel.Portable).Run(design.Replicate(design.Series()), simulate.Scenario{Seed: l.random.Uint64()})
	must(t, err)

	missing := rapid.SampledFrom([]float64{0, 0.3, 0.7}).Draw(t, "missing")
	header := []string{"id", "period"}
	for _, column := range m.Columns {
		header = append(header, column.Name)
	}
	var text strings.Builder
	w := io.NewWriter(&text, io.CSV, header...)
	for series := range drawn.Series() {
		for step := range drawn.Len(series) {
			w.Int(series)
			w.Int(step)
			for c, column := range m.Columns {
				if first := series+step+c == 0; !first && column.Role == panel.Measurement && l.random.Float64() < missing {
					w.Text("")
				} else {
					w.Number(drawn.Value(c, series, step))
				}
			}
			must(t, w.EndRow())
		}
	}
	must(t, w.Close())
	t.Logf("\n%s\n%s", l.asMatrices(), text.String())
	return text.String()
}

func TestAllMethodsAgreeOnLinearModels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := drawLinear(t)
		n := load(t, l.asMatrices(), l.data(t))
		checkAgreement(t, l.methods, n, 1e-6)
	})
}

func TestFormulasEqualMatrices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		l := drawLinear(t)
		data := l.data(t)
		formulas, matrices := load(t, l.asFormulas(), data), load(t, l.asMatrices(), data)
		for _, name := range append([]string{"sqrt"}, l.methods...) {
			compareMethods(t, []string{name}, formulas, name, matrices, 1e-9)
		}
	})
}
