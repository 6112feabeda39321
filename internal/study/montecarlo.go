package study

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/optimize/start"
	"github.com/kfest/kfest/internal/results"
	"github.com/kfest/kfest/internal/simulate"
	"github.com/kfest/kfest/internal/study/shard"
)

// Experiment says what a Monte Carlo simulates, and how it estimates.
type Experiment struct {
	Design  *simulate.Design
	Truth   []float64 // by row
	Fit     inference.Options
	Machine kernel.Machine
}

// NewMonteCarlo plans to simulate and estimate many times. It refuses an experiment whose data estimate would refuse.
func NewMonteCarlo(e Experiment, o Options) (*Study, error) {
	m := e.Design.Model
	truth, simulator := oriented(m, e.Truth), simulate.New(m, e.Machine.Backend)
	sample := func(seed uint64) (*simulate.Simulation, error) {
		return simulator.Run(e.Design.Panel(seed), simulate.Scenario{Values: truth, Seed: seed})
	}
	trial, err := sample(o.Seed)
	if err != nil {
		return nil, err
	}
	if _, err := trial.CheckMeasures(); err != nil {
		return nil, err
	}
	compiled := likelihood.ByFilter(m, trial.Panel, e.Machine)
	if _, err := start.Candidates(compiled, compiled.Model().Params, e.Fit.Start); err != nil {
		return nil, err
	}

	if _, err := (inference.Simulation{Likelihood: e.Fit.Likelihood}).Rebuild(m, trial.Panel, e.Machine); err != nil {
		return nil, err
	}
	if e.Fit.Starts == 0 && beganWithOneStart(o.Dir) {
		e.Fit.Starts = 1
	}
	s := newStudy(MonteCarlo, m, o)
	s.dependsOn("--params", digestOfNumbers(e.Truth))
	s.dependsOnDesign(e.Design)
	s.dependsOn("--se", e.Fit.Errors)
	s.dependsOn("--start", digestOfNumbers(e.Fit.Start))
	s.dependsOn("--starts", e.Fit.Starts)
	s.dependsOn("--max-iterations", e.Fit.MaxIterations)
	s.dependsOnLikelihood(e.Fit.Likelihood, e.Fit.Draws)
	s.Truth = truthRows(m, truth)
	if trial.Unknown > 0 {
		s.Warnings = append(s.Warnings, "a control or an earlier observed factor is missing for "+
			phrase.Count(trial.Unknown, "row", "rows")+", whose measurements are empty in every replicate")
	}
	s.replicate = func(ctx context.Context, r int, machine kernel.Machine) ([]float64, string) {
		options := e.Fit
		options.Seed = simulate.Stream(o.Seed, experimentStream, r).Uint64()
		data, err := sample(options.Seed)
		if err != nil {
			return nil, notFinite
		}
		switch fit, err := inference.Fit(ctx, compiled.On(data.Panel, machine), options); {
		case err != nil:
			return nil, notFinite
		case !fit.Converged:
			return nil, notConverged
		case len(fit.Unidentified) > 0:
			return nil, notIdentified
		case !fit.Trustworthy():
			return nil, noErrors
		default:
			return alignedEstimates(fit, truth), shard.OK
		}
	}
	return s, nil
}

// beganWithOneStart reports whether a folder's study is from a release in which one start was the default, and has that.
func beganWithOneStart(dir string) bool {
	if dir == "" {
		return false
	}
	folder, err := shard.Open(dir)
	return err == nil && folder.Processor == "" && slices.ContainsFunc(folder.Settings, shard.Setting{Name: "--starts", Value: "1"}.Agrees)
}

// dependsOnLikelihood adds nothing for the filter's, so that a folder from before there was a choice still fits.
func (s *Study) dependsOnLikelihood(name string, draws int) {
	if name == inference.Exact {
		s.dependsOn("--likelihood and --draws", fmt.Sprint(name, " ", draws))
	}
}

func (s *Study) dependsOnDesign(d *simulate.Design) {
	s.dependsOn("number of people", d.Series)
	s.dependsOn("number of periods", d.Steps)
	p := d.Panel(s.Seed)
	columns := shard.Setting{Name: "data or drawn columns", Value: digestOfPanel(d.Model, p)}
	for c := 0; len(d.Draws) > 0 && c < len(d.Model.Columns); c++ {
		const magnified = 1e4 // only the last digit of a draw may differ
		columns.Sums = append(columns.Sums, magnified*sumOf(p.Column(c)))
	}
	s.settings = append(s.settings, columns)
}

func truthRows(m *model.Model, truth []float64) []results.Row {
	exact := &inference.Result{Model: m, Values: m.Params.Resolve(truth), Status: inference.PlainStatus(m.Params)}
	return results.NewDocument(exact, exact.Estimates(), panel.Options{}).Parameters
}

// alignedEstimates returns the rows and derived quantities under the truth's mixture labels, and then their standard errors.
func alignedEstimates(fit *inference.Result, truth []float64) []float64 {
	m, values := fit.Model, slices.Clone(fit.Values)
	source := alignLabels(m, truth, values)
	var estimates, errors []float64
	add := func(value float64, gradient map[int]float64) {
		asFitted := make(map[int]float64, len(gradient))
		for row, slope := range gradient {
			if asFitted[source[row]] = slope; fit.Status[source[row]] == inference.Unused {
				value = math.NaN() // a start value, not an estimate
			}
		}
		estimates, errors = append(estimates, value), append(errors, fit.StdError(asFitted))
	}
	for row, value := range values {
		if m.Params.Rows[row].Definition != nil {
			add(inference.Differentiate(m, values, model.Row(row)))
		} else {
			add(value, map[int]float64{row: 1})
		}
	}
	for _, d := range m.Derived {
		add(inference.Differentiate(m, values, d.Term))
	}
	return append(estimates, errors...)
}

func (s *Summary) summarizeMonteCarlo() {
	// Failures are one of the findings here, so more of them are tolerated than in a bootstrap.
	s.judgeFailures(2, "simulate more people, or see what `kfest estimate` says of one sample from `kfest simulate`")
	z := distuv.UnitNormal.Quantile(0.975)
	columns := params.KeyColumns("truth", "mean", "bias", "bias_mc_error", "sd", "rmse", "mean_std_error", "coverage", "converged", "intervals", "status")
	grouped := isGrouped(s.Truth)
	if grouped {
		columns = append(columns, "group")
	}
	s.setTable(columns, len(s.Truth), func(w *io.Writer, i int) {
		truth, estimates, errors := orNaN(s.Truth[i].Value), s.draws(i), s.draws(len(s.Truth)+i)
		var squares, intervals moments
		covered := 0.0
		for r, x := range estimates {
			if numbers.IsFinite(x - truth) {
				squares.add(square(x-truth), 1)
			}
			if numbers.IsFinite(x - truth + errors[r]) {
				if intervals.add(errors[r], 1); math.Abs(x-truth) <= z*errors[r] {
					covered++
				}
			}
		}
		found := momentsOf(estimates)
		params.WriteKey(w, s.Truth[i].Key())
		writeNumbers(w, truth, found.mean(), found.mean()-truth, found.errorOfMean(), found.sd(), math.Sqrt(squares.mean()),
			intervals.mean(), covered/float64(intervals.count), float64(found.count)/float64(s.Tally.Replicates))
		w.Int(intervals.count)
		if w.Text(s.Truth[i].Status); grouped {
			w.Text(s.Truth[i].Key().Group)
		}
	})
}
