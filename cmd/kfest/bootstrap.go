package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/study"
)

func (a *app) bootstrapCommand() *cobra.Command {
	var fit fitFlags
	var flags studyFlags
	command := &cobra.Command{
		Use:   "bootstrap MODEL DATA",
		Short: "Fit a model, and print the estimates with bootstrap errors",
		Long: `Fit a model, refit it to resamples of the people or of their clusters, and print the
estimates with bootstrap standard errors and 95% percentile intervals.

Failed replicates are counted; if they are more than a tenth, the exit code is 3.
With --out, the folder gets the table and every draw, and a run that was
stopped goes on where it was.`,
		Example: example(writeSkills, "kfest bootstrap demo/model.yaml demo/data.csv --replicates 200"),
		Args:    arguments(0, "MODEL", "DATA"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.bootstrap(args, fit, flags) },
	}
	flags.add(command, 1000, "resamples")
	fit.add(command)
	a.addSamplingFlags(command)
	a.addLikelihoodFlags(command)
	return command
}

func (a *app) bootstrap(args []string, fit fitFlags, flags studyFlags) (err error) {
	// The full-sample fit is estimate's, whose Hessian shows that it is a maximum.
	fit.Errors, err = inference.ChooseErrors("", a.data)
	if err = cmp.Or(err, fit.check(), a.checkStudy(&flags)); err != nil {
		return err
	}
	l, start, err := a.loadToFit(args, fit.start)
	if err != nil {
		return err
	}
	resampler, err := study.NewResampler(l.Panel())
	if err != nil {
		return err
	}
	fit.Start = start
	r, err := a.fit(l, fit.Options, nil)
	if err = cmp.Or(err, a.ctx.Err()); err != nil {
		return err
	}
	a.say("%s on %s: log-likelihood %.6f in the full sample", r.Model.File, l.Panel().File, r.Loglik)
	full := study.Fitted{Likelihood: l, Result: r, Data: a.data, MaxIterations: fit.MaxIterations}
	return a.conduct(resampler.Bootstrap(full, a.studyOptions(flags)), flags)
}
