package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"github.com/kfest/kfest/internal/inference"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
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
	flags.StringSliceVar(&a.reading.NA, "na", nil, "further `TEXT` that marks a missing value, as in --na=-99,-100")
	addChoice(root, flags, &a.reading.Decimal, "decimal", "the data's decimal mark (default detected)", "point", "comma")
	flags.StringVar(&a.reading.Encoding, "encoding", "", "the `NAME` of the data's text encoding (default detected)")
	flags.StringVar(&a.reading.Sheet, "sheet", "", "the `NAME` of the workbook's sheet (default the one with the columns)")
	flags.Uint64Var(&a.seed, "seed", 1, "seed `N` of all random numbers")
	flags.IntVar(&a.threads, "threads", 0, "use `N` threads; the output is the same for any (default all cores)")
	addChoice(root, flags, &a.backend, "backend", "how to run the model", "auto", string(kernel.AVX512), string(kernel.AVX2), string(kernel.Portable))
	flags.BoolVar(&a.quiet, "quiet", false, "print only warnings and errors on standard error")
	flags.StringVar(&a.config, "config", "", "read flags from this YAML, JSON or TOML `FILE`")
	_ = root.MarkPersistentFlagDirname("out")
}

// readSettings fills the flags that the command line left out from KFEST_* and then from the config file.
func (a *app) readSettings(command *cobra.Command) error {
	v := viper.New()
	v.SetEnvPrefix("kfest")
	v.SetEnvKeyReplacer(strings.NewReplacer("-", "_"))
	v.AutomaticEnv()
	if a.config == "" {
		a.config = v.GetString("config")
	}
	if err := a.readConfig(v, command.Root()); err != nil {
		return err
	}
	var failure error
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Changed || !v.IsSet(flag.Name) || flag.Name == "help" || flag.Name == "version" {
			return
		}
		values := []string{v.GetString(flag.Name)}
		if _, isList := v.Get(flag.Name).([]any); isList {
			values = v.GetStringSlice(flag.Name)
		}
		for _, value := range values {
			if err := command.Flags().Set(flag.Name, value); err != nil && failure == nil {
				failure = &mistake.Error{File: a.origin(flag.Name), Cause: err.Error(), Hint: "see `" + command.CommandPath() + " --help`"}
			}
		}
	})
	if failure != nil {
		return failure
	}
	return a.chooseMachine()
}

// origin returns where a setting that is not on the command line came from.
func (a *app) origin(flag string) string {
	if variable := "KFEST_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_")); os.Getenv(variable) != "" {
		return variable
	}
	return a.config
}

func (a *app) readConfig(v *viper.Viper, root *cobra.Command) error {
	if a.config == "" {
		return nil
	}
	const largest = 1 << 20
	text, err := io.ReadText(io.Source{Path: a.config, Stdin: a.stdin}, largest)
	if err != nil {
		return err
	}
	if v.SetConfigType("yaml"); strings.HasSuffix(a.config, ".toml") { // JSON is YAML too
		v.SetConfigType("toml")
	}
	if err := v.ReadConfig(strings.NewReader(string(text))); err != nil {
		return &mistake.Error{File: a.config, Cause: strings.Join(strings.Fields(err.Error()), " "), Hint: "write a flag on each line, as in threads: 2"}
	}
	var known []string
	for _, command := range append(root.Commands(), root) {
		command.LocalFlags().VisitAll(func(flag *pflag.Flag) { known = append(known, flag.Name) })
	}
	for _, key := range slices.Sorted(slices.Values(v.AllKeys())) {
		if !slices.Contains(known, key) {
			return &mistake.Error{File: a.config, Cause: fmt.Sprintf("there is no flag %q", key), Hint: mistake.Suggest(key, known)}
		}
	}
	return nil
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
