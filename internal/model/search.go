package model

import (
	"math/rand/v2"

	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
)

// Disperser is a Form that can draw start values from all over the parameters' plausible range.
type Disperser interface {
	// Dispersed returns a function that gives the k-th further start, from 1.
	Dispersed(r StartRequest) func(k int, random *rand.Rand) []float64
}

// Chooser is a Form in which different values can give the data the same distribution.
type Chooser interface {
	// Preferred returns the conventional values of the same likelihood, or nil if these are.
	Preferred(data *panel.Panel, p *params.Table, values []float64) []float64
}

// Bounder is a Form that knows of bounds which the user need not declare.
type Bounder interface {
	// Bounded returns the table with those bounds.
	Bounded(p *params.Table) *params.Table
}
