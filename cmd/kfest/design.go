package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/panel"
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

// loadDesign reads the flags, and the data that they name.
func (a *app) loadDesign(m *model.Model, f designFlags, values []float64) (*simulate.Design, error) {
	m.Layout.Period = cmp.Or(a.data.Period, m.Layout.Period)
	for name, value := range map[string]int{"people": f.people, "periods": f.periods} {
		if f.command.Flags().Changed(name) {
			if err := within(name, value, 1, simulate.MaxCells); err != nil {
				return nil, err
			}
		}
	}
	r := simulate.Request{People: f.people, Periods: f.periods, DefaultPeople: f.defaultPeople, Draw: f.draw, DrawOnce: f.drawOnce}
	if a.data.Design = true; f.data != "" {
		r.Read = func(drawn []string) (*panel.Panel, error) {
			a.data.Drawn = drawn
			return a.loadData(m, f.data)
		}
	}
	return r.Design(m, values, a.seed, a.machine.Backend)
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
