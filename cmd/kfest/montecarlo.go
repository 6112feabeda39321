package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/study"
)

// monteCarloFlags are all the flags of montecarlo.
type monteCarloFlags struct {
	params string
	design designFlags
	fit    fitFlags
	study  studyFlags
}

func (a *app) monteCarloCommand() *cobra.Command {
	var flags monteCarloFlags
	command := &cobra.Command{
		Use:   "montecarlo MODEL",
		Short: "Simulate and re-estimate, and print bias, RMSE and coverage",
		Long: `Simulate many samples at the true values in --params, estimate each as estimate
would, and print for each parameter its bias, its RMSE, how often the 95% interval
covers the truth, and how often the fit converged.

Fits start from values that their own data suggest, unless --start gives others.`,
		Example: example(writeSkills, "kfest montecarlo demo/model.yaml --params demo/params.csv --data demo/data.csv -n 500 --replicates 50"),
		Args:    arguments(0, "MODEL"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.monteCarlo(args[0], flags) },
	}
	addParamsFlag(command, &flags.params)
	flags.design.add(command)
	flags.study.add(command, 200, "simulated samples")
	flags.fit.add(command)
	flags.fit.Errors = inference.Hessian
	addErrorsFlag(command, &flags.fit.Errors, "standard errors of each fit")
	a.addLikelihoodFlags(command)
	return command
}

func (a *app) monteCarlo(modelPath string, flags monteCarloFlags) error {
	if err := cmp.Or(flags.fit.check(), a.checkStudy(&flags.study)); err != nil {
		return err
	}
	m, err := a.loadModel(modelPath)
	if err != nil {
		return err
	}
	e := study.Experiment{Fit: flags.fit.Options, Machine: a.machine}
	chosen, err := a.chosenLikelihood(m)
	if err != nil {
		return err
	}
	e.Fit.Likelihood, e.Fit.Draws = chosen.Likelihood, chosen.Draws
	if e.Truth, err = a.loadValues(m, flags.params); err != nil {
		return err
	}
	if e.Fit.Start, err = a.loadStart(m, flags.fit.start); err != nil {
		return err
	}
	if e.Design, err = a.loadDesign(m, flags.design, e.Truth); err != nil {
		return err
	}
	s, err := study.NewMonteCarlo(e, a.studyOptions(flags.study))
	if err != nil {
		return err
	}
	return a.conduct(s, flags.study)
}
