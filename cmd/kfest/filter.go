package main

import (
	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/results"
)

type filterFlags struct {
	filter.Request
	params, method      string
	anchored, residuals bool
	signals, components bool
}

func (a *app) filterCommand() *cobra.Command {
	var f filterFlags
	command := &cobra.Command{
		Use:     "filter MODEL DATA",
		Short:   "Print the filtered or smoothed states, forecasts and residuals",
		Example: example(writeSkills, "kfest filter demo/model.yaml demo/data.csv --params demo/params.csv --smooth"),
		Args:    arguments(0, "MODEL", "DATA"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.filter(args, f) },
	}
	addParamsFlag(command, &f.params)
	addMethodFlag(command, &f.method)
	flags := command.Flags()
	flags.BoolVar(&f.Smooth, "smooth", false, "use later measurements too")
	flags.BoolVar(&f.anchored, "anchored", false, "put factors on the scale of their anchoring outcomes")
	flags.IntVar(&f.Forecast, "forecast", 0, "go on for so many `STEPS`, and predict the observations too")
	flags.BoolVar(&f.residuals, "residuals", false, "add the one-step residuals, raw and standardised")
	flags.BoolVar(&f.Covariances, "covariances", false, "add the states' full covariance")
	flags.BoolVar(&f.signals, "signals", false, "add each observation's mean given all the data; needs --smooth")
	flags.BoolVar(&f.components, "components", false, "add the probability of each mixture component")
	a.addLikelihoodFlags(command)
	return command
}

func (a *app) filter(args []string, f filterFlags) error {
	if err := within("forecast", f.Forecast, 0, 1_000_000); err != nil {
		return err
	}
	if f.signals && !f.Smooth {
		return misuse("add --smooth; for one-step predictions, use --residuals or --forecast", "--signals gives each observation's mean given all the data")
	}
	n, err := a.loadAt(args, f.params)
	if err != nil {
		return err
	}
	if f.Forecast > 0 && len(n.Steps) == 1 {
		return misuse("a forecast needs a model of two periods or more", "%s has no transition to forecast with", n.File)
	}
	request := f.Request
	request.Observations, request.Covariances = f.Forecast > 0 || f.residuals, f.Covariances || f.signals
	method, failures, err := a.posterior(f.method, n, request)
	if err != nil {
		return err
	}
	table := &results.States{Model: n.Model, Panel: n.Panel, Method: method, Residuals: f.residuals, Covariances: f.Covariances, Components: f.components}
	if f.signals {
		table.Signals = filter.NewSignals(n)
	}
	if f.components && len(n.Components) == 1 {
		a.warn(n.File + " has no mixture, so its one component has probability 1")
	}
	if f.anchored && factor.Of(n.Model).IsAnchored() {
		table.Anchored = n.Values
	} else if f.anchored {
		a.warn(n.File + " anchors no factor, so --anchored changes nothing")
	}
	if a.out == "" {
		if err := table.Verify(); err != nil {
			return err
		}
	}
	name := "filtered"
	if f.Smooth {
		name = "smoothed"
	}
	if err := a.emit(a.table(name, table.Write)); err != nil {
		return err
	}
	a.warn(table.Warnings()...)
	return a.distrust(failures...)
}
