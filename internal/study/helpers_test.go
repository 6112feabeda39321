package study

import (
	"bytes"
	"encoding/csv"
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/modeltest"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/study/shard"
)

// normalSample is y = mean + noise, for which the sampling distributions are known.
const normalSample = `
states: [x]
observations: [y]
parameters: {mean: {start: 0}, variance: {start: 1, lower: 0}}
transition: [[0]]
observation: {y: x + mean}
shock_cov: [0]
measurement_cov: [variance]
initial: {mean: [0], cov: [0]}
derived: {twice: 2 * mean}
`

const meanRow = "parameters,0,mean,-"

var fitOptions = inference.Options{Errors: inference.Hessian, Options: optimize.Options{MaxIterations: optimize.DefaultIterations}}

// fitted is a sample with its fit.
type fitted struct {
	Likelihood likelihood.Likelihood
	Result     *inference.Result
}

func fitPanel(t testing.TB, m *model.Model, panel *panel.Panel) fitted {
	t.Helper()
	l := likelihood.ByFilter(m, panel, modeltest.Machine())
	fit, err := inference.Fit(t.Context(), l, fitOptions)
	modeltest.Check(t, err)
	if !fit.Trustworthy() {
		t.Fatalf("the fit failed: %v", fit.Problems())
	}
	return fitted{l, fit}
}

func newBootstrap(t testing.TB, full fitted, replicates int) *Study {
	t.Helper()
	s, err := NewBootstrap(Sample{Likelihood: full.Likelihood, Options: fitOptions,
		Fit: func(inference.Options) (*inference.Result, error) { return full.Result, nil }}, Options{Seed: 1, Replicates: replicates})
	modeltest.Check(t, err)
	return s
}

func runOn(t testing.TB, s *Study, threads int) *Summary {
	t.Helper()
	records := make([]shard.Record, s.Replicates)
	machine := kernel.Machine{Backend: kernel.Best(), Threads: threads}
	modeltest.Check(t, s.Run(t.Context(), shard.Whole.Replicates(s.Replicates), machine, func(r shard.Record) error {
		records[r.Replicate-1] = r
		return nil
	}))
	return s.Summarize(records)
}

func textOf(t testing.TB, s *Summary, format io.Format) string {
	t.Helper()
	var text bytes.Buffer
	modeltest.Check(t, s.Write(&text, format))
	return text.String()
}

// rowOf returns the numbers of the summary's row that begins so. An empty cell is NaN.
func rowOf(t testing.TB, s *Summary, key string) map[string]float64 {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(textOf(t, s, io.CSV))).ReadAll()
	modeltest.Check(t, err)
	for _, row := range rows[1:] {
		if strings.HasPrefix(strings.Join(row, ","), key+",") {
			numbers := map[string]float64{}
			for j, name := range rows[0] {
				if numbers[name], err = strconv.ParseFloat(row[j], 64); err != nil {
					numbers[name] = math.NaN()
				}
			}
			return numbers
		}
	}
	t.Fatalf("no row %s", key)
	return nil
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, tolerance)
	}
}

// valuesOf gives each free row the value of its key, or else of its category, or else zero.
func valuesOf(m *model.Model, given map[string]float64) []float64 {
	values := m.Params.Defaults()
	for i, row := range m.Params.Rows {
		switch value, named := given[row.String()]; {
		case row.Fixed:
		case row.Class != i:
			values[i] = values[row.Class]
		case named:
			values[i] = value
		case row.Category == params.InitialCholcovs:
			if a, b, _ := strings.Cut(row.Name2, "-"); a == b {
				values[i] = 1
			} else {
				values[i] = 0
			}
		default:
			values[i] = given[row.Category]
		}
	}
	return values
}
