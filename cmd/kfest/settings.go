package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/kernel"
	"github.com/kfest/kfest/internal/model/panel"
)

// settings are the flags that all commands share.
type settings struct {
	format     io.Format
	out        string
	quiet      bool
	simulation inference.Simulation
	seed       uint64
	config     string
	reading    io.Source // without a path
	data       panel.Options
	backend    string
	threads    int
	machine    kernel.Machine
	origins    map[string]string // by flag: the variable or the file that set it
	ignored    []string          // warnings of variables and keys that set nothing
}

// wholeNumber reads a flag's digits in base ten, also after the zeros that `seq -w` puts first.
type wholeNumber struct{ pflag.Value }

func (w wholeNumber) Set(text string) error {
	if text != "" && strings.Trim(text, "0123456789") == "" {
		text = cmp.Or(strings.TrimLeft(text, "0"), "0")
	} else if x, err := strconv.ParseFloat(text, 64); err == nil && x == math.Trunc(x) && math.Abs(x) <= 1<<53 {
		text = strconv.FormatInt(int64(x), 10) // R writes 100000 as 1e+05
	}
	if w.Value.Set(text) != nil {
		return errors.New("it must be a whole number, from 0 up")
	}
	return nil
}

// eachFlag visits the flags of all commands.
func eachFlag(root *cobra.Command, visit func(*pflag.Flag)) {
	root.PersistentFlags().VisitAll(visit)
	for _, command := range root.Commands() {
		command.Flags().VisitAll(visit)
	}
}

func readInBaseTen(flag *pflag.Flag) {
	if kind := flag.Value.Type(); kind == "int" || kind == "uint64" {
		flag.Value = wholeNumber{flag.Value}
	}
}

// choice is a flag with a few allowed values.
type choice struct {
	value   *string
	allowed []string
}

func (c choice) String() string { return *c.value }
func (c choice) Type() string   { return strings.Join(c.allowed, "|") }

func (c choice) Set(text string) error {
	if !slices.Contains(c.allowed, text) {
		return fmt.Errorf("it must be one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = text
	return nil
}

// addChoice adds a flag, with completion, whose default is the variable's value.
func addChoice(command *cobra.Command, flags *pflag.FlagSet, value *string, name, usage string, allowed ...string) {
	flags.Var(choice{value, allowed}, name, usage)
	_ = command.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(allowed, cobra.ShellCompDirectiveNoFileComp))
}

func (a *app) addSettings(root *cobra.Command) {
	flags := root.PersistentFlags()
	a.format, a.backend = io.CSV, "auto"
	addChoice(root, flags, (*string)(&a.format), "format", "format of the tables", string(io.CSV), string(io.JSON))
	flags.StringVar(&a.out, "out", "", "write the tables into this `DIR`, not to standard output")
	flags.StringVar(&a.data.ID, "id", "", "the `COL`umn that names people (default the model's, or id)")
	flags.StringVar(&a.data.Period, "period", "", "the `COL`umn that names periods (default the model's, or period)")
	flags.BoolVar(&a.data.Wide, "wide", false, "the data have one row for each person: read0, read1, ...")
	flags.StringSliceVar(&a.reading.NA, "na", nil, "further `TEXT` that marks a missing value, as in --na=-99,-100, or --na=item:9 for one column")
	addChoice(root, flags, &a.reading.Decimal, "decimal", "the data's decimal mark (default detected)", "point", "comma")
	flags.StringVar(&a.reading.Encoding, "encoding", "", "the `NAME` of the data's text encoding (default detected)")
	flags.StringVar(&a.reading.Sheet, "sheet", "", "the `NAME` of the workbook's sheet (default the one with the columns)")
	flags.Uint64Var(&a.seed, "seed", 1, "seed `N` of all random numbers")
	flags.IntVar(&a.threads, "threads", 0, "use `N` threads; the output is the same for any (default all cores)")
	addChoice(root, flags, &a.backend, "backend", "how to run the model", kernel.Names()...)
	flags.BoolVar(&a.quiet, "quiet", false, "print only warnings and errors on standard error")
	flags.StringVar(&a.config, "config", "", "read flags from this YAML, JSON or TOML `FILE`")
	_ = root.MarkPersistentFlagDirname("out")
}

func (a *app) chooseMachine() error {
	const mostThreads = 4096
	if err := within("threads", a.threads, 0, mostThreads); err != nil {
		return err
	}
	backend, err := kernel.ParseBackend(a.backend)
	if err != nil {
		return misuse("--backend auto takes the fastest that it can", "%v", err)
	}
	if a.machine = (kernel.Machine{Backend: backend, Threads: a.threads}); a.threads == 0 {
		a.machine.Threads = runtime.GOMAXPROCS(0)
	}
	a.reading.Threads, a.reading.Stdin = a.machine.Threads, a.stdin
	return nil
}

// within refuses a whole-number flag outside its range.
func within(flag string, value, low, high int) error {
	if value < low || value > high {
		return misuse(fmt.Sprintf("give a number from %d to %d", low, high), "--%s cannot be %d", flag, value)
	}
	return nil
}
