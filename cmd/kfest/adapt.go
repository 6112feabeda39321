package main

import (
	"errors"
	"fmt"
	stdio "io"
	"math"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kfest/kfest/internal/filter/adaptive"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/numbers"
)

// adaptation holds the flags of kfest adapt.
type adaptation struct {
	target, method      string
	inputs              []string
	taps                int
	ridge, forget, step float64
}

func (a *app) adaptCommand() *cobra.Command {
	var o adaptation
	command := &cobra.Command{
		Use:   "adapt DATA --target COL --inputs COLS --method rls|lms",
		Short: "Learn an impulse response row by row, by recursive least squares or LMS",
		Long: `Learn an impulse response row by row, by recursive least squares or LMS.

It prints the weights after each row, in constant memory. A row whose target is
missing leaves them as they were; a missing input is an error.`,
		Example: example(`printf 'u,y\n1,2\n0,1\n2,4\n' | kfest adapt - --target y --inputs u --taps 2 --method rls`),
		Args:    arguments(0, "DATA"),
		RunE: func(command *cobra.Command, args []string) error {
			if err := o.check(command.Flags()); err != nil {
				return err
			}
			if a.data.ID != "" || a.data.Period != "" || a.data.Wide {
				a.warn("adapt reads the rows as one series, in the file's order, so --id, --period and --wide have no effect")
			}
			source, err := a.source(args[0])
			if err != nil {
				return err
			}
			return a.emit(a.table("weights", func(to stdio.Writer, format io.Format) error {
				return a.adapt(o, source, io.NewWriter(to, format, o.columns()...))
			}))
		},
	}
	flags := command.Flags()
	flags.StringVar(&o.target, "target", "", "the `COL`umn to predict")
	flags.StringSliceVar(&o.inputs, "inputs", nil, "the `COLS` that predict it, with commas between")
	flags.IntVar(&o.taps, "taps", 1, "use `N` values of each input: lags 0 to N-1")
	addChoice(command, flags, &o.method, "method", "recursive least squares or least mean squares", "rls", "lms")
	flags.Float64Var(&o.ridge, "ridge", 1e-6, "rls: the penalty `D` on the squared weights, which starts from P = I/D")
	flags.Float64Var(&o.forget, "forget", 1, "rls: each new row multiplies the weight of earlier ones by `L`")
	flags.Float64Var(&o.step, "step", 0, "lms: the step size `MU`")
	for _, name := range []string{"target", "inputs", "method"} {
		_ = command.MarkFlagRequired(name)
	}
	return command
}

func (o adaptation) check(flags *pflag.FlagSet) error {
	for _, own := range [][2]string{{"ridge", "rls"}, {"forget", "rls"}, {"step", "lms"}} {
		if flags.Changed(own[0]) && o.method != own[1] {
			return misuse("leave it out, or use --method "+own[1], "--%s has no meaning for --method %s", own[0], o.method)
		}
	}
	for i, name := range o.inputs {
		if slices.Contains(o.inputs[:i], name) {
			return misuse("name each once; --taps adds its lags", "--inputs has %q twice", name)
		}
	}
	const stepHint = "give a positive step, below 1 over the sum of the squares of a row's taps"
	switch {
	case len(o.inputs) == 0:
		return misuse("name a column, as in --inputs u", "--inputs is empty")
	case slices.Contains(o.inputs, o.target):
		return misuse("to predict a series from its past, add a column that is a row behind", "the target %q is also an input, so it would predict itself", o.target)
	case !(o.ridge > 0 && numbers.IsFinite(o.ridge)):
		return misuse("give a positive number; a small one leaves the fit to the data", "--ridge cannot be %v", o.ridge)
	case !(o.forget > 0 && o.forget <= 1):
		return misuse("give a number above 0 and at most 1; 0.99 remembers about 100 rows", "--forget cannot be %v", o.forget)
	case o.method == "lms" && !flags.Changed("step"):
		return misuse(stepHint, "--method lms needs --step")
	case o.method == "lms" && !(o.step > 0 && numbers.IsFinite(o.step)):
		return misuse(stepHint, "--step cannot be %v", o.step)
	}
	return within("taps", o.taps, 1, adaptive.MaxWeights/len(o.inputs))
}

func (o adaptation) columns() []string {
	columns := []string{"period"}
	for _, input := range o.inputs {
		for lag := range o.taps {
			columns = append(columns, fmt.Sprintf("%s_lag%d", input, lag))
		}
	}
	return columns
}

func (o adaptation) filter() adaptive.Filter {
	if o.method == "lms" {
		return adaptive.NewLMS(len(o.inputs)*o.taps, o.step)
	}
	return adaptive.NewRLS(len(o.inputs)*o.taps, o.ridge, o.forget)
}

func (a *app) adapt(o adaptation, source io.Source, w *io.Writer) error {
	f, delays := o.filter(), adaptive.NewDelayLine(len(o.inputs), o.taps)
	rows, skipped := 0, 0
	warnings, err := io.StreamNumbers(source, append([]string{o.target}, o.inputs...), func(line int, values []float64) error {
		y, inputs := values[0], values[1:]
		if i := slices.IndexFunc(inputs, math.IsNaN); i >= 0 {
			return &mistake.Error{File: source.Name(), Line: line, Column: o.inputs[i], Cause: fmt.Sprintf("the input is missing (row %d)", rows),
				Hint: "fill it in, with 0 if there was no input; only the target may be missing"}
		}
		if u := delays.Push(inputs); math.IsNaN(y) {
			skipped++
		} else if err := f.Update(u, y); err != nil {
			return &mistake.Error{File: source.Name(), Line: line, Cause: fmt.Sprintf("%v (row %d)", err, rows), Hint: adaptHint(err)}
		}
		w.Int(rows)
		for _, weight := range f.Weights() {
			w.Number(weight)
		}
		rows++
		return w.EndRow()
	})
	if a.warn(warnings...); err != nil {
		return err
	}
	if skipped == rows {
		return &mistake.Error{File: source.Name(), Column: o.target, Cause: "the target is missing in every row", Hint: "check --target and --na"}
	}
	if skipped > 0 {
		a.warn(fmt.Sprintf("%s: the target is missing in %d of %d rows, which leave the weights as they were", source.Name(), skipped, rows))
	}
	return w.Close()
}

func adaptHint(err error) string {
	var divergence *adaptive.Divergence
	if errors.As(err, &divergence) {
		return fmt.Sprintf("--step %.2g is safe for the rows so far; --method rls needs no step", divergence.SafeStep)
	}
	return "rescale the columns"
}
