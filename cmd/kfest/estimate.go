package main

import (
	"cmp"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io/phrase"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/optimize"
)

// fitFlags are the flags of the commands that fit a model.
type fitFlags struct {
	inference.Options
	start string
}

func (f *fitFlags) add(command *cobra.Command) {
	addStartFlag(command, &f.start)
	command.Flags().IntVar(&f.Starts, "starts", 1, "search from `N` seeded, dispersed starts and report the distinct optima")
	command.Flags().IntVar(&f.MaxIterations, "max-iterations", optimize.DefaultIterations, "stop each search after `N` iterations")
}

func (f *fitFlags) check() error {
	return cmp.Or(within("starts", f.Starts, 1, 100_000), within("max-iterations", f.MaxIterations, 0, 1_000_000_000))
}

func addErrorsFlag(command *cobra.Command, kind *inference.Errors, usage string) {
	addChoice(command, command.Flags(), (*string)(kind), "se", usage,
		string(inference.Hessian), string(inference.OPG), string(inference.Sandwich), string(inference.NoErrors))
}

func (a *app) estimateCommand() *cobra.Command {
	var flags fitFlags
	var every time.Duration
	command := &cobra.Command{
		Use:   "estimate MODEL DATA",
		Short: "Fit a model, and print the estimates with standard errors",
		Long: `Fit a model by maximum likelihood, from start values that the data suggest.

With --out, the folder gets the estimates, their covariance, the filtered states,
result.json, and copies of the model and of the data that it used. On Ctrl-C or
SIGTERM the best values so far are written, and --start goes on from them.`,
		Example: example(writeSkills, "kfest estimate demo/model.yaml demo/data.csv --out demo/fit"),
		Args:    arguments(0, "MODEL", "DATA"),
		RunE:    func(_ *cobra.Command, args []string) error { return a.estimate(args, flags, every) },
	}
	flags.add(command)
	addErrorsFlag(command, &flags.Errors, "standard errors (default hessian; sandwich with --cluster or --weights)")
	a.addSamplingFlags(command)
	a.addLikelihoodFlags(command)
	command.Flags().BoolVar(&flags.CheckApproximation, "approximation-check", true, "measure how far the exact likelihood would move the estimates")
	command.Flags().DurationVar(&every, "checkpoint-every", 5*time.Second, "under --out, save the best values so far after each `TIME`")
	return command
}

func (a *app) estimate(args []string, flags fitFlags, every time.Duration) (err error) {
	began := time.Now()
	if flags.Errors, err = inference.ChooseErrors(flags.Errors, a.data); cmp.Or(err, flags.check()) != nil {
		return cmp.Or(err, flags.check())
	}
	l, start, err := a.loadToFit(args, flags.start)
	if err != nil {
		return err
	}
	folder, err := a.newResultFolder(l, flags, every)
	if err != nil {
		return err
	}
	flags.Start = start
	r, err := a.fit(l, flags.Options, folder.checkpoint)
	if err != nil {
		return err
	}
	own := r.Warnings
	r.Warnings = slices.Concat(a.warnings, own)
	if err := folder.write(r); err != nil {
		return err
	}
	a.summarize(r, l, time.Since(began))
	a.warn(own...)
	return a.distrust(r.Problems()...)
}

// fit estimates with progress on a terminal. From here on, a signal ends the search and not the process.
func (a *app) fit(l likelihood.Likelihood, options inference.Options, onProgress func(optimize.Progress)) (*inference.Result, error) {
	line := a.newStatusLine()
	defer line.clear()
	s, err := a.chosenLikelihood(l.Model())
	if err != nil {
		return nil, err
	}
	options.Likelihood, options.Draws, options.Seed = s.Likelihood, s.Draws, s.Seed
	options.Progress = func(p optimize.Progress) {
		line.show("start %d, iteration %d: log-likelihood %.4f, %.1e to gain", p.Start, p.Iteration, p.Loglik, p.Gain)
		if onProgress != nil {
			onProgress(p)
		}
	}
	a.winding.Store(true)
	return inference.Fit(a.ctx, l, options)
}

func (a *app) summarize(r *inference.Result, l likelihood.Likelihood, took time.Duration) {
	sample := phrase.Count(r.Individuals, "person", "people")
	if !r.Model.Grid {
		sample = phrase.Count(r.Individuals, "series", "series") + ", " + phrase.Count(r.SampleSize, "observed step", "observed steps")
	}
	a.say("%s on %s: %s, %s", r.Model.File, l.Panel().File, sample, phrase.Count(r.Free, "free parameter", "free parameters"))
	a.say("  log-likelihood %.6f, AIC %.2f, BIC %.2f", r.Loglik, r.AIC(), r.BIC())
	if r.Converged {
		a.say("  %s", r.Stop)
	}
	errors := string(r.Errors)
	if a.data.Cluster != "" && r.Errors == inference.Sandwich {
		errors += ", clustered by " + a.data.Cluster
	}
	a.say("  standard errors: %s", errors)
	a.describeSimulation("  ", r.Simulation)
	if note := r.ApproximationNote(); note != "" {
		a.say("  %s", note)
	}
	a.say("  %d iterations and %d evaluations in %.2f s (%s, %s)", r.Iterations, r.Evaluations, took.Seconds(),
		l.Machine().Backend, phrase.Count(a.machine.Threads, "thread", "threads"))
	if len(r.Optima) > 0 {
		a.say("  the starts ended at %s:", phrase.Count(len(r.Optima), "optimum", "distinct optima"))
	}
	for _, optimum := range r.Optima {
		note := ""
		if !optimum.Converged {
			note = ", not converged"
		}
		a.say("    log-likelihood %.6f from %s%s", optimum.Loglik, phrase.Count(optimum.Starts, "start", "starts"), note)
	}
}

// distrust prints the reasons for exit code 3, if there are any.
func (a *app) distrust(problems ...string) error {
	for _, problem := range problems {
		a.print("kfest: %s", problem)
	}
	if len(problems) > 0 {
		return errUntrusted
	}
	return nil
}
