package main

import (
	"cmp"
	stdio "io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/optimize"
	"github.com/kfest/kfest/internal/results"
)

// fitFlags are the flags of the commands that fit a model.
type fitFlags struct {
	inference.Options
	start string
}

func (f *fitFlags) add(command *cobra.Command) {
	addStartFlag(command, &f.start)
	command.Flags().IntVar(&f.Starts, "starts", 0, "search from `N` seeded, dispersed starts and report the distinct optima (default as many as are cheap)")
	command.Flags().IntVar(&f.MaxIterations, "max-iterations", optimize.DefaultIterations, "stop each search after `N` iterations")
}

func (f *fitFlags) check() error {
	return cmp.Or(within("starts", f.Starts, 0, 100_000), within("max-iterations", f.MaxIterations, 0, 1_000_000_000))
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
SIGTERM the best values so far are saved, and --start goes on from them; a finished
result in the folder then stays.`,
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
	folder := &results.Output{Dir: a.out, Format: a.format, Likelihood: l, Data: a.data, Optima: flags.Starts > 1,
		Inputs: a.allInputs(), Start: flags.start, Every: every}
	var checkpoint func(optimize.Progress)
	if a.out != "" {
		if err := folder.Begin(); err != nil {
			return err
		}
		checkpoint = func(p optimize.Progress) {
			if err := folder.Checkpoint(p.Best); err != nil {
				a.warn(err.Error())
			}
		}
	}
	flags.Start = start
	r, err := a.fit(l, flags.Options, checkpoint)
	if err != nil {
		return err
	}
	own := r.Warnings
	r.Warnings = slices.Concat(a.warnings, own)
	ofFolder, err := a.writeResult(r, folder)
	if err != nil {
		return err
	}
	a.summarize(r, l, flags.Starts > 1, time.Since(began))
	a.warn(slices.Concat(ofFolder, own)...)
	return a.distrust(r.Problems()...)
}

func (a *app) writeResult(r *inference.Result, folder *results.Output) (warnings []string, err error) {
	if a.out != "" {
		return folder.Write(r)
	}
	return nil, a.emit(a.table("estimates", func(w stdio.Writer, format io.Format) error {
		if format == io.JSON {
			return results.WriteJSON(w, results.NewDocument(r, r.Estimates(), a.data))
		}
		return results.WriteEstimates(w, format, r.Estimates())
	}))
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
		if line.progress(p); onProgress != nil && p.Best != nil {
			onProgress(p)
		}
	}
	a.winding.Store(true)
	return inference.Fit(a.ctx, l, options)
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
