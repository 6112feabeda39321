// Package results writes a fit as tables and as a folder, and reads such a folder back.
package results

import (
	"encoding/json"
	"fmt"
	stdio "io"
	"math"
	"slices"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/numbers"
)

// FormatVersion is that of result.json and the folder around it.
const FormatVersion = 1

// The files of a result folder. The model and the data are copies, so that the folder stands alone.
const (
	ResultFile     = "result.json"
	EstimatesFile  = "estimates.csv"
	CovarianceFile = "covariance.csv"
	FilteredFile   = "filtered.csv"
	ModelFile      = "fitted-model.yaml"
	DataFile       = "fitted-data.csv"
	OptimaFile     = "optima.csv"
	CheckpointFile = "checkpoint.csv"
)

// Document is result.json.
type Document struct {
	FormatVersion int      `json:"format_version"`
	Converged     bool     `json:"converged"`
	Identified    bool     `json:"identified"`
	Stop          string   `json:"stop"`
	Loglik        float64  `json:"loglik"`
	Free          int      `json:"n_free"`
	Individuals   int      `json:"n_individuals"`
	SampleSize    int      `json:"n_bic"`
	Iterations    int      `json:"iterations"`
	Evaluations   int      `json:"evaluations"`
	AIC           float64  `json:"aic"`
	BIC           float64  `json:"bic"`
	Errors        string   `json:"se"`
	Data          Columns  `json:"data"`
	Warnings      []string `json:"warnings"` // all of them, those of the next two lists too
	Unidentified  []string `json:"unidentified"`
	Failures      []string `json:"failures"`
	Optima        []Peak   `json:"optima,omitempty"`
	Parameters    []Row    `json:"parameters"`

	Likelihood      string                   `json:"likelihood"`
	Draws           int                      `json:"draws"`
	Seed            uint64                   `json:"draws_seed,omitempty"`
	SimulationError float64                  `json:"simulation_error"`
	Approximation   *inference.Approximation `json:"approximation,omitempty"`
	Unmeasured      string                   `json:"approximation_unmeasured,omitempty"`
	Interrupted     bool                     `json:"interrupted,omitempty"`
	// Checksums are those of the folder's other files, and of the parameters. The first folders have none.
	Checksums map[string]string `json:"crc32,omitempty"`
}

// Columns says which columns of the data had which part, where flags named them.
type Columns struct {
	ID      string `json:"id,omitempty"`
	Period  string `json:"period,omitempty"`
	Weights string `json:"weights,omitempty"`
	Cluster string `json:"cluster,omitempty"`
}

// Peak is one of the distinct optima.
type Peak struct {
	Loglik    float64 `json:"loglik"`
	Starts    int     `json:"starts"`
	Converged bool    `json:"converged"`
}

// Row is a row of the estimates. What it lacks is null.
type Row struct {
	Category string   `json:"category"`
	Period   int      `json:"period"`
	Name1    string   `json:"name1"`
	Name2    string   `json:"name2"`
	Value    *float64 `json:"value"`
	StdError *float64 `json:"std_error"`
	Lower    *float64 `json:"ci_lower"`
	Upper    *float64 `json:"ci_upper"`
	Status   string   `json:"status"`
	Group    *string  `json:"group,omitempty"` // in every row of a model with groups
}

// NewDocument describes a fit and a table of its estimates.
func NewDocument(r *inference.Result, table []inference.Estimate, data panel.Options) Document {
	d := Document{
		FormatVersion: FormatVersion, Converged: r.Converged, Identified: len(r.Unidentified) == 0, Stop: r.Stop, Loglik: r.Loglik,
		Free: r.Free, Individuals: r.Individuals, SampleSize: r.SampleSize, Iterations: r.Iterations, Evaluations: r.Evaluations,
		AIC: r.AIC(), BIC: r.BIC(), Errors: string(r.Errors), Data: Columns{data.ID, data.Period, data.Weight, data.Cluster},
		Warnings:     append([]string{}, slices.Concat(r.Unidentified, r.Failures, r.Warnings)...),
		Unidentified: append([]string{}, r.Unidentified...), Failures: append([]string{}, r.Failures...), Parameters: []Row{},
		Likelihood: r.Likelihood, Draws: r.Draws, Seed: r.Seed, SimulationError: r.SimulationError, Approximation: r.Approximation, Unmeasured: r.Unmeasured,
		Interrupted: r.Interrupted,
	}
	for _, optimum := range r.Optima {
		d.Optima = append(d.Optima, Peak{optimum.Loglik, optimum.Starts, optimum.Converged})
	}
	grouped := hasGroups(table)
	for _, e := range table {
		row := Row{e.Category, e.Period, e.Name1, e.Name2,
			numbers.Nullable(e.Value), numbers.Nullable(e.StdError), numbers.Nullable(e.Lower), numbers.Nullable(e.Upper), string(e.Status), nil}
		if grouped {
			row.Group = &e.Group
		}
		d.Parameters = append(d.Parameters, row)
	}
	return d
}

func hasGroups(table []inference.Estimate) bool {
	return slices.ContainsFunc(table, func(e inference.Estimate) bool { return e.Group != "" })
}

// WriteJSON writes a value as indented JSON.
func WriteJSON(to stdio.Writer, value any) error {
	encoder := json.NewEncoder(to)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// WriteEstimates writes the estimates table.
func WriteEstimates(to stdio.Writer, format io.Format, table []inference.Estimate) error {
	w := params.NewWriter(to, format, hasGroups(table), "value", "std_error", "ci_lower", "ci_upper", "status")
	for _, e := range table {
		w.Key(e.Key)
		for _, x := range []float64{e.Value, e.StdError, e.Lower, e.Upper} {
			w.Number(x)
		}
		w.Text(string(e.Status))
		if err := w.EndRow(); err != nil {
			return err
		}
	}
	return w.Close()
}

// ColumnName returns the heading of a column that is about one row of the estimates.
func ColumnName(key params.Key) string {
	name := fmt.Sprintf("%s:%d:%s:%s", key.Category, key.Period, key.Name1, key.Name2)
	if key.Group != "" {
		name += ":" + key.Group
	}
	return name
}

// WriteCovariance writes a row and a column for each free row of the estimates, and none without errors.
func WriteCovariance(to stdio.Writer, format io.Format, r *inference.Result) error {
	var keys []params.Key
	var header []string
	for i := 0; r.Covariance != nil && i < len(r.Covariance.Rows); i++ {
		key := r.Model.Params.Rows[r.Covariance.Rows[i]].Key
		keys, header = append(keys, key), append(header, ColumnName(key))
	}
	w := params.NewWriter(to, format, r.Model.Params.Grouped(), header...)
	for i, key := range keys {
		w.Key(key)
		for j := range keys {
			w.Number(r.Covariance.Matrix.At(i, j))
		}
		if err := w.EndRow(); err != nil {
			return err
		}
	}
	return w.Close()
}

// WriteColumns writes the rows of the parameter table with a number in each of the named columns.
func WriteColumns(to stdio.Writer, format io.Format, p *params.Table, names []string, columns ...[]float64) error {
	w := params.NewWriter(to, format, p.Grouped(), names...)
	for i, row := range p.Rows {
		w.Key(row.Key)
		for _, column := range columns {
			if numbers.IsFinite(column[i]) {
				w.Number(column[i])
			} else {
				w.Number(math.NaN())
			}
		}
		if err := w.EndRow(); err != nil {
			return err
		}
	}
	return w.Close()
}
