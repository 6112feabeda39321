package model

import (
	"fmt"

	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// Form is what only a form of model file knows: what the rows of the parameter table mean.
// The table p may fix more rows than the model's own.
type Form interface {
	// Describe returns the model in words, a line for each part.
	Describe() []string
	// Validate refuses values at which the form's equations are not defined.
	Validate(values []float64) error
	// Starts returns start values, the likeliest guess first.
	Starts(r StartRequest) [][]float64
	// Neutral fills the NaNs among the values with ones that need no data, as far as it can.
	Neutral(values []float64)
	// Centre returns the move of the columns that lie far from zero, or nil.
	Centre(data *panel.Panel, p *params.Table) *Origin
	// Coordinates returns a function that gives the reparametrizations for some values, leaving out the classes that are held.
	Coordinates(data *panel.Panel, p *params.Table) func(values []float64, held map[int]bool) []*params.Reparametrization
}

// StartRequest is what a form finds start values from.
type StartRequest struct {
	Data    *panel.Panel
	Known   []float64 // by row; NaN where the data should decide
	Machine kernel.Machine
	Loglik  func(values []float64) float64
}

// Rescaler is a Form whose declared starts may be of the wrong order of magnitude.
type Rescaler interface {
	Rescale(loglik func(values []float64) float64, values []float64, movable func(row int) bool)
}

// Latent is a Form of factors, whose scales, locations, signs and mixture labels the data do not fix.
type Latent interface {
	// Sort puts the mixture components in their order, and reports whether that changed anything.
	Sort(p *params.Table, values []float64) bool
	// Align gives the components the labels of those in the reference that they are most like.
	// It returns the row that each row came from.
	Align(reference, values []float64) (source []int)
	// Mirrored returns the same distribution with the column below a pivot of an initial root turned.
	Mirrored(values []float64, pivot int) []float64
	// Oriented returns the same distribution with no negative pivot, as estimates have it.
	Oriented(values []float64) []float64
	// Normalizations proposes rows to fix, given those that can move without changing the likelihood and those that no data touch.
	Normalizations(moves, unused func(row int) bool) []Normalization
	// Judge names the components that are collapsing in a sample of so many people.
	Judge(values []float64, held map[int]bool, people int) params.Findings
	// AnchorPair returns the pair that puts a factor on its outcome's scale in period t: scale·x + offset.
	AnchorPair(values []float64, t, factor int) (scale, offset float64)
}

// Normalization is a row whose fixing the user would recognise as a remedy.
type Normalization struct {
	Row    int
	Advice string
}

// Describe returns the model in words, a line for each part.
func (m *Model) Describe() []string {
	return append(m.Form.Describe(), fmt.Sprintf("  %s, in a table of %s",
		phrase.Count(m.Params.Free(), "free parameter", "free parameters"), phrase.Count(len(m.Params.Rows), "row", "rows")))
}
