package exact

import (
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/graph"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

const useFilter = "use --likelihood filter"

// refuse names a measure without noise that draws cannot be conditioned on: one that
// is curved, or that no shock of its own period reaches, and so may be known already.
func refuse(m *model.Model) error {
	for kind := range m.Steps {
		p := newPeriod(m, kind, slices.Repeat([]float64{1}, len(m.Steps[kind].Equations)), nil, false)
		var shocks matrix
		for _, transition := range p.Transitions {
			root, _ := shockRoot(p.Scope, transition.Shock)
			shocks = append(shocks, root...)
		}
		for _, y := range p.continuous {
			if support(graph.Column(p.noise, y.position)) != nil {
				continue
			}
			slopes, affine := p.Slopes(y.Mean, p.n)
			cause := "is not linear in the states"
			if affine {
				cause = "no shock of its period reaches it"
			}
			if !affine || kind > 0 && support(normal{root: shocks}.along(p.G, slopes)) == nil {
				return &mistake.Error{File: m.File, Cause: fmt.Sprintf("the exact likelihood cannot serve %s, which has no noise and %s", y.Name, cause),
					Hint: "give it a little noise, or " + useFilter}
			}
		}
	}
	return nil
}

// refuseLength keeps the paths and tapes of one thread within a gibibyte. No series near that length has usable weights.
func (p *plan) refuseLength(data *panel.Panel) error {
	const mostSlots = 1 << 30 / (8 * lanes)
	s := p.steps[len(p.steps)-1]
	guide := s.data() + 2*s.coefficients + p.rows() + s.guide.tape + s.draw.shared
	longest := mostSlots / (len(p.starts)*guide + 2*fewestPairs*(p.n+s.dimensions+s.draw.tape))
	if data.Longest() <= longest {
		return nil
	}
	return &mistake.Error{File: data.File, Hint: "fit a part of the series, or " + useFilter,
		Cause: fmt.Sprintf("a series has %d steps, and the exact likelihood of this model takes at most %d", data.Longest(), longest)}
}
