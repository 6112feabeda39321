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
stopped goes on where it was. ` + "`kfest report`" + ` takes that folder too.`,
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

func (a *app) bootstrap(args []string, fit fitFlags, flags studyFlags) error {
	if err := cmp.Or(fit.check(), a.checkStudy(&flags)); err != nil {
		return err
	}
	l, start, err := a.loadToFit(args, fit.start)
	if err != nil {
		return err
	}
	fit.Start, fit.Likelihood, fit.Draws = start, a.simulation.Likelihood, a.simulation.Draws
	s, err := study.NewBootstrap(study.Sample{Likelihood: l, Data: a.data, Options: fit.Options,
		Fit: func(options inference.Options) (*inference.Result, error) {
			r, err := a.fit(l, options, nil)
			return r, cmp.Or(err, a.ctx.Err())
		}}, a.studyOptions(flags))
	if err != nil {
		return err
	}
	a.say("%s on %s: log-likelihood %.6f in the full sample", l.Model().File, l.Panel().File, s.Fit.Loglik)
	return a.conduct(s, flags)
}
