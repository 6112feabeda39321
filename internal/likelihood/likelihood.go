// Package likelihood is the interface through which estimation sees a model and its
// data, and its implementation by the compiled filter. Package exact has the other.
package likelihood

import (
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// Likelihood is a model's log-likelihood on a panel, for use by one goroutine at a time.
// Values and gradients are by row of the parameter table.
type Likelihood interface {
	Model() *model.Model
	Panel() *panel.Panel
	// Machine is what it runs on: the portable back end if the system refused machine code.
	Machine() kernel.Machine
	// Weights returns those of all series, or nil if they are all 1.
	Weights() []float64
	// Weight returns the weight of a series, which is zero if it has no measurement.
	Weight(series int) float64

	// Evaluate returns the weighted log-likelihood, and unless gradient is nil, writes each
	// row's own partial derivative there. The result is not finite where the model is not defined.
	Evaluate(values, gradient []float64) float64
	// BySeries returns each series' unweighted log-likelihood from the last Evaluate.
	BySeries() []float64
	// SeriesScores differentiates each series' log-likelihood, and StepScores each step's part of it.
	SeriesScores(r ScoreRequest)
	StepScores(r ScoreRequest)
	// Explain says why the likelihood or its gradient is not finite at these values.
	Explain(values []float64) error
	// Warnings says what a user should know of the likelihood at these values.
	Warnings(values []float64) []string

	// On, Reweighted and Clone return the likelihood on other data, with other weights, or
	// for another goroutine. They reuse compiled code, and may be called concurrently.
	On(data *panel.Panel, machine kernel.Machine) Likelihood
	Reweighted(weights []float64, machine kernel.Machine) Likelihood
	Clone(machine kernel.Machine) Likelihood
}

// ScoreRequest asks for the derivatives of parts of the log-likelihood along some directions.
type ScoreRequest struct {
	Values     []float64
	Directions []params.Direction
	// Scale multiplies the scores of a series.
	Scale func(series int) float64
	// Visit receives, in a fixed order, batches with a row of scores for each
	// part, and the series that each part belongs to.
	Visit func(series []int32, scores []float64)
}
