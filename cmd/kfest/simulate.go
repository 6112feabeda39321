package main

import (
	stdio "io"
	"math"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/simulate"
)

func (a *app) simulateCommand() *cobra.Command {
	var design designFlags
	var changes interventionFlags
	var params string
	var states bool
	command := &cobra.Command{
		Use:   "simulate MODEL",
		Short: "Draw a panel from a model",
		Long: `Draw a panel that estimate reads with the same model file. Controls, observed
factors and inputs come from --data, or from the distributions in --draw.`,
		Example: example(writeSkills, "kfest simulate demo/model.yaml --params demo/params.csv --data demo/data.csv --seed 7"),
		Args:    arguments(0, "MODEL"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.simulate(args[0], params, design, changes, states)
		},
	}
	addParamsFlag(command, &params)
	design.add(command)
	changes.add(command)
	command.Flags().BoolVar(&states, "states", false, "add the true states, as columns NAME_true")
	return command
}

func (a *app) simulate(modelPath, params string, flags designFlags, changes interventionFlags, withStates bool) error {
	m, err := a.loadModel(modelPath)
	if err != nil {
		return err
	}
	values, err := a.loadValues(m, params)
	if err != nil {
		return err
	}
	design, err := a.loadDesign(m, flags, values)
	if err != nil {
		return err
	}
	interventions, err := changes.parse(m, design)
	if err != nil {
		return err
	}
	simulation, err := simulate.New(m, a.machine.Backend).Run(design.Panel(a.seed), simulate.Scenario{Values: values, Seed: a.seed, Interventions: interventions})
	if err != nil {
		return err
	}
	if m.Diffuse != nil {
		a.say("diffuse states have no distribution, so they start at zero")
	}
	if simulation.Unknown > 0 {
		a.warn("a control or an earlier observed factor is missing for " + phrase.Count(simulation.Unknown, "row", "rows") + ", whose measurements are empty")
	}
	var extras []panel.Extra
	for i := 0; withStates && i < len(m.Shown()); i++ {
		extras = append(extras, panel.Extra{Name: m.States[i] + "_true", Value: func(series, t int) float64 {
			if !m.Exists(t, i) {
				return math.NaN()
			}
			return simulation.State(series, t)[i]
		}})
	}
	return a.emit(a.table("simulated", func(w stdio.Writer, format io.Format) error { return simulation.Write(w, format, a.data, extras...) }))
}
