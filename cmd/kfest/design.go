package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/simulate"
)

// designFlags say whom the commands that simulate should simulate.
type designFlags struct {
	people, periods int
	data            string
	draw, drawOnce  []string
	command         *cobra.Command
	defaultPeople   int
}

func (f *designFlags) add(command *cobra.Command) {
	f.command, f.defaultPeople = command, cmp.Or(f.defaultPeople, 1000)
	flags := command.Flags()
	flags.IntVarP(&f.people, "people", "n", 0, fmt.Sprintf("number of `PEOPLE` or series (default those of --data, else %d people or one series)", f.defaultPeople))
	flags.IntVar(&f.periods, "periods", 0, "number of steps `T` of a system model (default those of --data, else 100)")
	flags.StringVar(&f.data, "data", "", "take controls, observed factors and inputs from this `DATA`")
	flags.StringArrayVar(&f.draw, "draw", nil, "draw a column in each row, as in `NAME=normal(0,1)`; also uniform(LOW,HIGH), bernoulli(P) or a number")
	flags.StringArrayVar(&f.drawOnce, "draw-once", nil, "draw a column once for each person, as in `NAME=bernoulli(0.5)`")
}

func (f *designFlags) draws(m *model.Model) (draws []simulate.Draw, names []string, err error) {
	for i, text := range slices.Concat(f.draw, f.drawOnce) {
		d, err := simulate.ParseDraw(text, i >= len(f.draw))
		m.Adopt(func(name string) bool { return name == d.Column })
		switch {
		case err != nil:
			return nil, nil, err
		case !slices.Contains(m.Covariates(), d.Column):
			return nil, nil, misuse(mistake.Suggest(d.Column, m.Covariates()), "%s has no control, observed factor or input %q", m.File, d.Column)
		case m.IsPeriod(d.Column):
			return nil, nil, misuse("leave out the draw; list other labels under data.periods", "%q is the period, which a simulation counts itself", d.Column)
		case slices.Contains(names, d.Column):
			return nil, nil, misuse("keep one of them", "%q is drawn twice", d.Column)
		}
		draws, names = append(draws, d), append(names, d.Column)
	}
	for _, name := range m.Covariates() {
		if f.data == "" && !slices.Contains(names, name) && !m.IsPeriod(name) {
			return nil, nil, misuse(fmt.Sprintf("give --data FILE, or a distribution such as --draw '%s=normal(0,1)'", name),
				"%s reads the column %q, which a simulation must be given", m.File, name)
		}
	}
	return draws, names, nil
}

// loadDesign reads the flags, and checks that the model is defined at the values on such a design.
func (a *app) loadDesign(m *model.Model, f designFlags, values []float64) (*simulate.Design, error) {
	const mostCells = 500_000_000
	m.Layout.Period = cmp.Or(a.data.Period, m.Layout.Period)
	for name, value := range map[string]int{"people": f.people, "periods": f.periods} {
		if f.command.Flags().Changed(name) {
			if err := within(name, value, 1, mostCells); err != nil {
				return nil, err
			}
		}
	}
	d := &simulate.Design{Model: m, Series: cmp.Or(f.people, f.defaultPeople), Steps: len(m.Steps)}
	if !m.Grid {
		d.Series, d.Steps = cmp.Or(f.people, 1), cmp.Or(f.periods, len(m.Layout.Periods), 100)
	}
	var err error
	if d.Draws, a.data.Drawn, err = f.draws(m); err != nil {
		return nil, err
	}
	if a.data.Design = true; f.data != "" {
		if d.Data, err = a.loadData(m, f.data); err != nil {
			return nil, err
		}
		d.Series, d.Steps = cmp.Or(f.people, d.Data.Series()), d.Data.Longest()
	}
	if listed := len(m.Layout.Periods); f.periods > 0 && f.periods != d.Steps || listed > 0 && d.Steps > listed {
		return nil, misuse("leave out --periods", "--periods is %d, but the model or the data have %d", f.periods, cmp.Or(listed, d.Steps))
	}
	if cells := float64(d.Series) * float64(d.Steps) * float64(len(m.Columns)+len(m.States)); cells > mostCells {
		return nil, misuse("simulate several parts, each with its own --seed", "the simulation would hold %.3g numbers, more than the limit of %d", cells, mostCells)
	}
	drawn := d.Panel(a.seed)
	if err := drawn.CheckDrawn(); err != nil {
		return nil, err
	}
	return d, m.Numeric(drawn, values, a.machine.Backend).Validate()
}

// interventionFlags say what to change in a simulation.
type interventionFlags struct{ raise, set []string }

func (f *interventionFlags) add(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.raise, "raise", nil,
		"add to a factor, as `NAME@PERIOD=AMOUNT`; then ,sd=SD makes the amount random and ,below=Q limits it to those below a quantile")
	command.Flags().StringArrayVar(&f.set, "set", nil, "set a factor or an observed factor, as `NAME@PERIOD=VALUE`, with the same options")
}

func (f *interventionFlags) parse(m *model.Model, design *simulate.Design) (interventions []simulate.Intervention, err error) {
	for i, text := range slices.Concat(f.set, f.raise) {
		v, err := simulate.ParseIntervention(m, text, i < len(f.set), design.Steps)
		if err != nil {
			return nil, err
		}
		interventions = append(interventions, v)
	}
	return interventions, nil
}
