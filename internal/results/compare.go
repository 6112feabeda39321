package results

import (
	"errors"

	"github.com/kfest/kfest/internal/inference/compare"
	"github.com/kfest/kfest/internal/inference/saturated"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
)

// ToCompare returns the fit with its likelihood. Only a test against the saturated model needs the clusters.
func (f *Folder) ToCompare(machine kernel.Machine, withClusters bool) (compare.Fit, error) {
	source := *f
	if withClusters {
		source.Options.Cluster = f.Cluster
	}
	data, err := source.Data(machine.Threads)
	var known *mistake.Error
	if errors.As(err, &known) && source.Options.Cluster != "" {
		known.Hint = "a folder from an earlier kfest lacks the clusters, which the saturated model needs: estimate it again"
	}
	if err != nil {
		return compare.Fit{}, err
	}
	l, err := f.Likelihood(data, machine)
	return compare.Fit{Result: f.Result, Name: f.Dir, Of: l, Cluster: f.Cluster}, err
}

// Saturated tests the fit against the saturated model. A mistake.Error says why a model has no such test.
func (f *Folder) Saturated(machine kernel.Machine) (*saturated.Indices, error) {
	if err := saturated.Applies(f.Result); err != nil {
		return nil, err
	}
	fit, err := f.ToCompare(machine, true)
	if err != nil {
		return nil, err
	}
	return saturated.Test(f.Result, fit.Of)
}
