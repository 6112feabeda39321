package system

import (
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

const initialCov = "initial.cov"

func (r reader) isDiffuse(state int) bool { return r.Diffuse != nil && r.Diffuse[state] }

func (r reader) readInitial(n yamlfile.Node) {
	start := model.Component{Weight: model.Constant(1), Spread: model.EmptyNoise(len(r.States), true)}
	start.Mean = slices.Repeat([]model.Term{model.Constant(0)}, len(r.States))
	switch starts := []string{"diffuse", "stationary"}; {
	case n.IsMap():
		r.readKnownStart(n.Only(model.Keys["initial"]...), &start)
	case n.Text() == "diffuse":
		r.Diffuse = slices.Repeat([]bool{true}, len(r.States))
	case n.Text() == "stationary":
		r.Stationary = true
	default:
		n.Fail(mistake.Suggest(n.Text(), starts), "there is no start %q", n.Text())
	}
	r.Components = []model.Component{start}
	if (r.Stationary || r.Diffuse != nil) && !r.IsAffine(r.Steps[1].Transitions[0].Means) || r.Diffuse != nil && !r.IsLinear() {
		n.Fail("give {mean, cov}, with large variances if little is known",
			"a diffuse or stationary start needs equations that are linear in the states")
	}
	if r.Stationary && r.Diffuse != nil {
		r.checkStationaryPart(n)
	}
}

// checkStationaryPart refuses a stationary state that a diffuse one moves.
func (r reader) checkStationaryPart(n yamlfile.Node) {
	s := model.NewScope(r.Params)
	for i, mean := range r.Steps[1].Transitions[0].Means {
		slopes, _ := s.Slopes(mean, len(r.States))
		for j, slope := range slopes {
			if !r.Diffuse[i] && r.Diffuse[j] && !slope.IsZero() {
				n.Fail("list "+r.States[i]+" under diffuse too, or give mean and cov",
					"%q has no stationary distribution, because its transition reads the diffuse state %q", r.States[i], r.States[j])
			}
		}
	}
}

func (r reader) readKnownStart(n yamlfile.Node, start *model.Component) {
	diffuse := n.Get("diffuse").Names()
	for _, name := range diffuse {
		if !slices.Contains(r.States, name) {
			n.Get("diffuse").Fail(mistake.Suggest(name, r.States), "%q is not a state", name)
		}
		if r.Diffuse == nil {
			r.Diffuse = make([]bool, len(r.States))
		}
		r.Diffuse[slices.Index(r.States, name)] = true
	}
	if len(diffuse) == len(r.States) {
		return
	}
	if r.Stationary = r.Diffuse != nil && !n.Get("mean").Present() && !n.Get("cov").Present(); r.Stationary {
		return
	}
	start.Mean = r.readVector(n.Get("mean").Required("mean: [0]"), r.States, panel.Driver)
	start.Spread = r.readCovariance(n.Get("cov"), initialCov, r.States, panel.Driver).Without(r.Diffuse)
	for i := range r.States {
		if r.isDiffuse(i) {
			start.Mean[i] = model.Constant(0)
		}
	}
}
