package results

import (
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model/panel"
)

// Likelihood rebuilds the likelihood that the stored fit maximised, on the folder's Data.
func (f *Folder) Likelihood(data *panel.Panel, machine kernel.Machine) (likelihood.Likelihood, error) {
	return f.Rebuild(f.Model, data, machine)
}
