package results

import (
	"fmt"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
)

// Resampled is a finished bootstrap, read back as a fit whose covariance is that of the replicates.
type Resampled struct {
	*Folder
	Table      []inference.Estimate // with bootstrap errors and percentile intervals
	Replicates [][]float64          // the value of every row, in those that did not fail
}

// VerifiedData reads the copy of the data, which must still give the fit's log-likelihood.
func (r *Resampled) VerifiedData(machine kernel.Machine) (*panel.Panel, error) {
	data, err := r.Data(machine.Threads)
	if err != nil {
		return nil, err
	}
	l, err := r.Likelihood(data, machine)
	if err != nil {
		return nil, err
	}
	if loglik := l.Evaluate(r.Values, nil); !inference.SameLoglik(loglik, r.Loglik) {
		return nil, &mistake.Error{File: data.File, Hint: "remove it, and run the same `kfest bootstrap` again",
			Cause: fmt.Sprintf("these data give a log-likelihood of %.4f, and those of the bootstrap gave %.4f", loglik, r.Loglik)}
	}
	return data, nil
}
