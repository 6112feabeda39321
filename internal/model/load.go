package model

import (
	"slices"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model/formula"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// Keys lists the keys of each map in a model file, by the map's place.
var Keys = map[string][]string{
	"factor form": {"data", "periods", "factors", "controls", "observed_factors", "stagemap", "anchoring",
		"estimation_options", "n_mixtures", "constraints", "derived"},
	"system form": {"data", "states", "observations", "inputs", "parameters", "transition", "input_matrix",
		"observation", "shock_cov", "measurement_cov", "initial", "constraints", "derived"},
	"data":           {"id", "period", "periods"},
	"factor":         {"measurements", "normalizations", "transition_function", "inputs", "is_endogenous", "is_correction"},
	"normalizations": {"loadings", "intercepts"},
	"formula":        {"formula", "parameters"},
	"anchoring":      {"outcomes", "free_controls", "free_constant", "free_loadings", "ignore_constant_when_anchoring"},
	"estimation_options": {"n_mixtures", "sigma_points_scale", "robust_bounds", "bounds_distance",
		"clipping_lower_bound", "clipping_upper_bound", "clipping_lower_hardness", "clipping_upper_hardness"},
	"parameter": {"start", "lower", "upper", "value"},
	"initial":   {"mean", "cov", "diffuse"},
}

// Load reads a model file in either form.
func Load(source io.Source) (*Model, error) {
	text, err := io.ReadText(source, yamlfile.MaxBytes)
	if err != nil {
		return nil, err
	}
	return Parse(source.Name(), text)
}

// Parse reads the text of a model file in either form.
func Parse(file string, text []byte) (*Model, error) {
	m := &Model{File: file, Text: text, Kappa: defaultKappa}
	err := yamlfile.Read(file, text, func(root yamlfile.Node) {
		if !root.IsMap() {
			root.Fail("the model file comes first: kfest COMMAND model.yaml data.csv", "this is not a model file")
		}
		table := newTableBuilder()
		m.Params = table.Parameters
		m.readLayout(root.Get("data").Only(Keys["data"]...))
		switch {
		case root.Get("factors").Present():
			readFactorForm(m, table, root.Only(Keys["factor form"]...))
		case root.Get("states").Present():
			readSystemForm(m, table, root.Only(Keys["system form"]...))
		default:
			root.Only(slices.Concat(Keys["factor form"], Keys["system form"])...)
			root.Fail("`kfest example` has model files to start from", "the model has neither factors nor states")
		}
		m.readDerived(root.Get("derived"))
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

func (m *Model) readLayout(data yamlfile.Node) {
	if id := data.Get("id"); id.Present() {
		m.Layout.ID = id.Text()
	}
	if period := data.Get("period"); period.Present() {
		m.Layout.Period = period.Text()
	}
	data.Get("periods").Items() // a lone number here would be a count, mistaken for a label
	m.Layout.Periods = data.Get("periods").Names()
}

func readFormula(n yamlfile.Node) *formula.Formula {
	f, err := formula.Parse(n.Text())
	if err != nil {
		n.Fail("formulas have + - * / ^ and brackets; inside [ ] or { }, quote one that has a comma",
			"cannot read the formula %.60q: %v", n.Text(), err)
	}
	return f
}

// checkStateNames refuses names that would give two columns of the filter's table one heading.
func checkStateNames(at yamlfile.Node, names []string, limit int) {
	if len(names) == 0 || len(names) > limit {
		at.Fail("list at least one, and no more than the limit", "there are %d, and the limit is %d", len(names), limit)
	}
	for _, name := range names {
		if name == "id" || name == "period" || slices.Contains(names, name+"_sd") {
			at.Fail("rename it", "the name %q would clash with another column of the output", name)
		}
	}
}
