package model

import (
	"slices"

	"github.com/kfest/kfest/internal/model/formula"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// Keys lists the keys of each map in a model file, by the map's place.
var Keys = map[string][]string{
	"factor form": {"data", "periods", "factors", "controls", "observed_factors", "stagemap", "anchoring",
		"estimation_options", "n_mixtures", "measurement_models", "constraints", "derived",
		"initial_controls", "incomplete_factors", "correlated_shocks", "correlated_errors", "groups", "parameters"},
	"system form": {"data", "states", "observations", "inputs", "parameters", "transition", "input_matrix",
		"observation", "shock_cov", "measurement_cov", "initial", "shock_matrix", "angles", "measurement_models", "constraints", "derived"},
	"data": {"id", "period", "periods", "absent_rows"},
	"factor": {"measurements", "normalizations", "transition_function", "inputs", "is_endogenous", "is_correction",
		"correction", "has_production_shock", "has_initial_distribution"},
	"correction":     {"instruments", "targets", "kappa_degree", "kappa_terms", "state_predictors"},
	"groups":         {"column", "values", "vary"},
	"normalizations": {"loadings", "intercepts"},
	"formula":        {"formula", "parameters"},
	"anchoring":      {"outcomes", "free_controls", "free_constant", "free_loadings", "ignore_constant_when_anchoring", "joint", "period"},
	"estimation_options": {"n_mixtures", "sigma_points_scale", "robust_bounds", "bounds_distance",
		"clipping_lower_bound", "clipping_upper_bound", "clipping_lower_hardness", "clipping_upper_hardness"},
	"parameter": params.DeclarationKeys,
	"initial":   {"mean", "cov", "diffuse"},
}

// ReadFormula reads a formula of a model file.
func ReadFormula(n yamlfile.Node) *formula.Formula { return params.ReadFormula(n) }

// CheckStateNames refuses names that would give two columns of the filter's table one heading.
func CheckStateNames(at yamlfile.Node, names []string, limit int) {
	if len(names) == 0 || len(names) > limit {
		at.Fail("list at least one, and no more than the limit", "there are %d, and the limit is %d", len(names), limit)
	}
	for _, name := range names {
		if name == "id" || name == "period" || slices.Contains(names, name+"_sd") {
			at.Fail("rename it", "the name %q would clash with another column of the output", name)
		}
	}
}
