// Package system is the system form of model file: matrices or formulas in declared parameters.
package system

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// form knows little of what its rows mean: only their bounds, and where they stand in a covariance.
type form struct{ *model.Model }

func (form) Validate([]float64) error { return nil }

func (m form) Neutral(values []float64) { m.startShapes(values, nil) }

func (form) Centre(*panel.Panel, *params.Table) *model.Origin { return nil }

func (m form) Describe() []string {
	kind, start := "nonlinear", "known"
	if m.IsLinear() {
		kind = "linear"
	}
	if !m.IsGaussian() {
		kind += ", non-Gaussian"
	}
	switch {
	case m.Stationary && m.Diffuse != nil:
		start = "partly diffuse, partly stationary"
	case m.Stationary:
		start = "stationary"
	case slices.Contains(m.Diffuse, false):
		start = "partly diffuse"
	case m.Diffuse != nil:
		start = "diffuse"
	}
	return slices.Concat([]string{fmt.Sprintf("%s: a %s state-space model with a %s start", m.File, kind, start)},
		phrase.Listed("states", m.States), phrase.Listed("observations", m.Observations()), phrase.Listed("other columns", m.Covariates()))
}
