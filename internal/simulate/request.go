package simulate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
)

// MaxCells is the most numbers that a simulation may hold.
const MaxCells = 500_000_000

// Request is a design as a user asks for it. A count of zero takes the data's, or else the default.
type Request struct {
	People, Periods int
	DefaultPeople   int
	Draw, DrawOnce  []string // as ParseDraw reads them
	// Read, unless it is nil, reads the data that give the columns which are not drawn.
	Read func(drawn []string) (*panel.Panel, error)
}

func refuse(hint, format string, args ...any) error {
	return &mistake.Error{Cause: fmt.Sprintf(format, args...), Hint: hint}
}

func (r Request) draws(m *model.Model) (draws []Draw, names []string, err error) {
	for i, text := range slices.Concat(r.Draw, r.DrawOnce) {
		d, err := ParseDraw(text, i >= len(r.Draw))
		m.Adopt(func(name string) bool { return name == d.Column })
		switch {
		case err != nil:
			return nil, nil, err
		case !slices.Contains(m.Covariates(), d.Column):
			return nil, nil, refuse(mistake.Suggest(d.Column, m.Covariates()), "%s has no control, observed factor or input %q", m.File, d.Column)
		case m.IsPeriod(d.Column):
			return nil, nil, refuse("leave out the draw; list other labels under data.periods", "%q is the period, which a simulation counts itself", d.Column)
		case slices.Contains(names, d.Column):
			return nil, nil, refuse("keep one of them", "%q is drawn twice", d.Column)
		}
		draws, names = append(draws, d), append(names, d.Column)
	}
	for _, name := range m.Covariates() {
		if r.Read == nil && !slices.Contains(names, name) && !m.IsPeriod(name) {
			return nil, nil, refuse(fmt.Sprintf("give --data FILE, or a distribution such as --draw '%s=normal(0,1)'", name),
				"%s reads the column %q, which a simulation must be given", m.File, name)
		}
	}
	return draws, names, nil
}

// Design returns the design, having checked that the model is defined on it at the values.
func (r Request) Design(m *model.Model, values []float64, seed uint64, backend kernel.Backend) (*Design, error) {
	const defaultSteps = 100
	draws, drawn, err := r.draws(m)
	if err != nil {
		return nil, err
	}
	d := &Design{Model: m, Series: cmp.Or(r.People, r.DefaultPeople), Steps: len(m.Steps), Draws: draws}
	if !m.Grid {
		d.Series, d.Steps = cmp.Or(r.People, 1), cmp.Or(r.Periods, len(m.Layout.Periods), defaultSteps)
	}
	if r.Read != nil {
		if d.Data, err = r.Read(drawn); err != nil {
			return nil, err
		}
		d.Series, d.Steps = cmp.Or(r.People, d.Data.Series()), d.Data.Longest()
	}
	if listed := len(m.Layout.Periods); r.Periods > 0 && r.Periods != d.Steps || listed > 0 && d.Steps > listed {
		return nil, refuse("leave out --periods", "--periods is %d, but the model or the data have %d", r.Periods, cmp.Or(listed, d.Steps))
	}
	if cells := float64(d.Series) * float64(d.Steps) * float64(len(m.Columns)+len(m.States)); cells > MaxCells {
		return nil, refuse("simulate several parts, each with its own --seed", "the simulation would hold %.3g numbers, more than the limit of %d", cells, MaxCells)
	}
	trial := d.Panel(seed)
	if err := trial.CheckDrawn(); err != nil {
		return nil, err
	}
	return d, m.Numeric(trial, values, backend).Validate()
}
