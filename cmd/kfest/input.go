package main

import (
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/kfest/kfest/cmd/kfest/heap"
	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/filter/reference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/likelihood"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/results"
)

// source notes a file as an input, and says how to read it as data.
func (a *app) source(path string) (io.Source, error) {
	_, err := a.plainSource(path)
	source := a.reading
	source.Path, a.readData = path, true
	return source, err
}

// plainSource is source without the flags that describe the data.
func (a *app) plainSource(path string) (io.Source, error) {
	if path == "-" && slices.Contains(a.allInputs(), path) {
		return io.Source{}, misuse("give the other as a file", "two inputs are both standard input")
	}
	a.inputs = append(a.inputs, path)
	return io.Source{Path: path, Stdin: a.stdin, Threads: 1}, nil
}

func (a *app) loadModel(path string) (*model.Model, error) {
	source, err := a.plainSource(path)
	if err != nil {
		return nil, err
	}
	m, err := modelfile.Load(source)
	a.hintCategories(err)
	if err == nil {
		a.warn(m.Notes...)
	}
	return m, err
}

func (a *app) loadData(m *model.Model, path string) (*panel.Panel, error) {
	source, err := a.source(path)
	if err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); err == nil {
		const mostBytes = 4 << 30
		const bytesPerPair = 100 // of parameters, in the search's matrices
		free := int64(m.Params.Free())
		heap.Reserve(min(3*info.Size()+bytesPerPair*free*free, mostBytes))
	}
	panel, err := m.ReadData(source, a.data)
	if err == nil {
		a.warn(panel.Warnings...)
	}
	return panel, err
}

// load reads the arguments MODEL and DATA.
func (a *app) load(args []string) (*model.Model, *panel.Panel, error) {
	m, err := a.loadModel(args[0])
	if err != nil {
		return nil, nil, err
	}
	panel, err := a.loadData(m, args[1])
	return m, panel, err
}

// loadToFit is load with the checks that estimation needs, and the start values from a table, if there is one.
func (a *app) loadToFit(args []string, startPath string) (likelihood.Likelihood, []float64, error) {
	m, panel, err := a.load(args)
	if err != nil {
		return nil, nil, err
	}
	warnings, err := panel.CheckMeasures()
	if err != nil {
		return nil, nil, err
	}
	a.warn(warnings...)
	start, err := a.loadStart(m, startPath)
	if err != nil {
		return nil, nil, err
	}
	return likelihood.ByFilter(m, panel, a.machine), start, nil
}

// loadFit reads a result folder, whose files no output may then replace.
func (a *app) loadFit(dir string) (*results.Folder, error) {
	folder, err := results.Read(dir)
	if err != nil {
		return nil, err
	}
	a.inputs = append(a.inputs, folder.Paths()...)
	a.warn(folder.Changes...)
	return folder, nil
}

func (a *app) readParameters(path string) (name string, table []io.ParameterRow, err error) {
	source, err := a.plainSource(path)
	if err != nil {
		return "", nil, err
	}
	table, err = io.ReadParameters(source)
	return source.Name(), table, err
}

// loadStart returns nil without a path.
func (a *app) loadStart(m *model.Model, path string) ([]float64, error) {
	if path == "" {
		return nil, nil
	}
	name, table, err := a.readParameters(path)
	if err != nil {
		return nil, err
	}
	values, warnings, err := m.Params.Partial(name, table)
	a.warn(warnings...)
	return values, err
}

// loadValues returns the value of every row. It needs no table if the model fixes them all.
func (a *app) loadValues(m *model.Model, path string) ([]float64, error) {
	if path == "" {
		if free := m.Params.Classes(); len(free) > 0 {
			return nil, &mistake.Error{File: m.File, Cause: "--params is needed, because the model does not fix " + m.Params.Rows[free[0][0]].String(),
				Hint: "give it the output of `kfest estimate` or of `kfest check`"}
		}
		return m.Params.Defaults(), nil
	}
	name, table, err := a.readParameters(path)
	if err != nil {
		return nil, err
	}
	return m.Params.Complete(name, table)
}

// loadAt reads MODEL, DATA and the parameters, and checks that the model is defined at them.
func (a *app) loadAt(args []string, paramsPath string) (*model.Numeric, error) {
	m, panel, err := a.load(args)
	if err != nil {
		return nil, err
	}
	values, err := a.loadValues(m, paramsPath)
	if err != nil {
		return nil, err
	}
	n := m.Numeric(panel, values, a.machine.Backend)
	return n, n.Validate()
}

func addParamsFlag(command *cobra.Command, path *string) {
	command.Flags().StringVar(path, "params", "", "table of `PARAMS`, as estimate writes it")
}

func addStartFlag(command *cobra.Command, path *string) {
	command.Flags().StringVar(path, "start", "", "table of start values for some or all `PARAMS` (default from the data)")
}

// addSamplingFlags adds the flags that say how people were sampled.
func (a *app) addSamplingFlags(command *cobra.Command) {
	command.Flags().StringVar(&a.data.Weight, "weights", "", "`COL`umn of sampling weights, one for each person")
	command.Flags().StringVar(&a.data.Cluster, "cluster", "", "`COL`umn of clusters, such as schools")
}

const squareRoot = "sqrt"

func addMethodFlag(command *cobra.Command, name *string) {
	*name = squareRoot
	addChoice(command, command.Flags(), name, "method", "the filter", append([]string{squareRoot}, reference.Names...)...)
}

func (a *app) method(name string, n *model.Numeric, request filter.Request) (filter.Method, error) {
	if name == squareRoot {
		return filter.NewSquareRoot(n.Model, n.Panel, n.Values, a.machine.Backend, request), nil
	}
	return reference.New(name, n, request)
}
