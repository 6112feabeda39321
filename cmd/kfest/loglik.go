package main

import (
	stdio "io"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/numbers"
	"github.com/kfest/kfest/internal/results"
)

func (a *app) loglikCommand() *cobra.Command {
	var params, method string
	var byID, gradient bool
	command := &cobra.Command{
		Use:     "loglik MODEL DATA",
		Short:   "Print the log-likelihood or its gradient at given parameters",
		Example: example(writeSkills, "kfest loglik demo/model.yaml demo/data.csv --params demo/params.csv"),
		Args:    arguments(0, "MODEL", "DATA"),
		RunE: func(_ *cobra.Command, args []string) error {
			if gradient && method != squareRoot {
				return misuse("leave out --method, or use sqrt", "--method %s has no gradient", method)
			}
			if err := a.checkMethod(method); err != nil {
				return err
			}
			n, err := a.loadAt(args, params)
			if err != nil {
				return err
			}
			l, err := a.likelihoodAt(n, gradient)
			if err != nil {
				return err
			}
			if gradient {
				err = a.gradient(n, l.Of)
			} else {
				err = a.loglik(n, l, method, byID)
			}
			if err != nil {
				return err
			}
			return a.distrust(l.Failures...)
		},
	}
	addParamsFlag(command, &params)
	addMethodFlag(command, &method)
	command.Flags().BoolVar(&byID, "by-id", false, "print each person's own, unweighted")
	command.Flags().BoolVar(&gradient, "gradient", false, "print each row's partial derivative, before ties")
	command.MarkFlagsMutuallyExclusive("by-id", "gradient")
	a.addSamplingFlags(command)
	a.addLikelihoodFlags(command)
	return command
}

func (a *app) logliks(n *model.Numeric, l likelihood.Likelihood, name string) (each []float64, total float64, err error) {
	if name != squareRoot {
		method, err := a.method(name, n, filter.Request{})
		if err != nil {
			return nil, 0, err
		}
		return filter.NewTracker(method, n.Model, n.Panel).Logliks()
	}
	if total = l.Evaluate(n.Values, nil); !numbers.IsFinite(total) {
		return nil, 0, l.Explain(n.Values)
	}
	a.warn(l.Warnings(n.Values)...)
	return l.BySeries(), total, nil
}

func (a *app) loglik(n *model.Numeric, l *inference.Settled, method string, byID bool) error {
	each, total, err := a.logliks(n, l.Of, method)
	if err != nil {
		return err
	}
	if !byID && a.format == io.JSON {
		return a.emit(a.record("loglik", []string{"loglik", "likelihood", "draws", "simulation_error"}, total, l.Likelihood, l.Draws, l.SimulationError))
	}
	if !byID {
		return a.emit(a.record("loglik", []string{"loglik"}, total))
	}
	if method == squareRoot {
		each = likelihood.WithUnweighted(l.Of, n.Values, each)
	}
	return a.emit(a.table("loglik", func(to stdio.Writer, format io.Format) error {
		w := io.NewWriter(to, format, "id", "loglik")
		for series, loglik := range each {
			w.Text(n.Panel.ID(series))
			w.Number(loglik)
			if err := w.EndRow(); err != nil {
				return err
			}
		}
		return w.Close()
	}))
}

func (a *app) gradient(n *model.Numeric, l likelihood.Likelihood) error {
	gradient := make([]float64, len(n.Values))
	defined := numbers.IsFinite(l.Evaluate(n.Values, gradient))
	for i, row := range n.Params.Rows {
		// A fixed row may have no derivative, as the exponent of a negative number has none. Its cell is empty.
		defined = defined && (row.Fixed || numbers.IsFinite(gradient[i]))
	}
	if !defined {
		return l.Explain(n.Values)
	}
	return a.emit(a.table("gradient", func(w stdio.Writer, format io.Format) error {
		return results.WriteColumns(w, format, n.Params, []string{"gradient"}, gradient)
	}))
}
