package results

import (
	"errors"
	stdio "io"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/params"
)

// Profiler prepares to profile the likelihood that the stored fit maximised.
func (f *Folder) Profiler(machine kernel.Machine, options inference.ProfileOptions) (*inference.Profiler, error) {
	data, err := f.Data(machine.Threads)
	if err != nil {
		return nil, err
	}
	l, err := f.Likelihood(data, machine)
	if err != nil {
		return nil, err
	}
	options.Robust = f.Options.Weight != "" || f.Cluster != ""
	profiler, err := inference.NewProfiler(l, f.Result, options)
	if known := (*mistake.Error)(nil); errors.As(err, &known) && known.File == "" {
		known.File = f.Dir
	}
	return profiler, err
}

// WriteProfiles writes a row for each likelihood interval.
func WriteProfiles(to stdio.Writer, format io.Format, grouped bool, profiles []inference.Profile) error {
	var rows []keyedNumbers
	for _, p := range profiles {
		rows = append(rows, keyedNumbers{p.Key, []float64{p.Value, p.Lower, p.Upper}})
	}
	return writeKeyed(to, format, grouped, rows, "value", "ci_lower", "ci_upper")
}

// WriteProfileCurves writes a row for each point of each profile.
func WriteProfileCurves(to stdio.Writer, format io.Format, grouped bool, profiles []inference.Profile) error {
	var rows []keyedNumbers
	for _, p := range profiles {
		for _, point := range p.Curve {
			rows = append(rows, keyedNumbers{p.Key, []float64{point.Value, point.Loglik}})
		}
	}
	return writeKeyed(to, format, grouped, rows, "value", "loglik")
}

type keyedNumbers struct {
	params.Key
	numbers []float64
}

func writeKeyed(to stdio.Writer, format io.Format, grouped bool, rows []keyedNumbers, columns ...string) error {
	w := params.NewWriter(to, format, grouped, columns...)
	for _, row := range rows {
		w.Key(row.Key)
		for _, x := range row.numbers {
			w.Number(x)
		}
		if err := w.EndRow(); err != nil {
			return err
		}
	}
	return w.Close()
}
