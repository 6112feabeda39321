package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/io/mistake"
)

const variablePrefix = "KFEST_"

func variableOf(flag string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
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
	var known []string
	eachFlag(command.Root(), func(flag *pflag.Flag) { known = append(known, flag.Name) })
	if err := a.readConfig(v, known); err != nil {
		return err
	}
	a.origins, a.ignored = map[string]string{}, unknownVariables(known)
	for _, name := range slices.Compact(slices.Sorted(slices.Values(known))) {
		flag := command.Flags().Lookup(name)
		if !v.IsSet(name) || name == "help" || flag != nil && flag.Changed {
			continue
		}
		if a.origins[name] = a.config; os.Getenv(variableOf(name)) != "" {
			a.origins[name] = variableOf(name)
		}
		if flag == nil {
			a.ignored = append(a.ignored, fmt.Sprintf("%s has no effect on %s", a.describeFlag(name), command.Name()))
			continue
		}
		values, isList := v.Get(name).([]string)
		if !isList {
			values = []string{v.GetString(name)}
		}
		if _, takesList := flag.Value.(pflag.SliceValue); len(values) > 1 && !takesList {
			a.ignored = append(a.ignored, a.describeFlag(name)+" takes one value, so only the last counts")
		}
		for _, value := range values {
			if err := command.Flags().Set(name, value); err != nil {
				return &mistake.Error{File: a.origins[name], Cause: err.Error(), Hint: "see `" + command.CommandPath() + " --help`"}
			}
		}
	}
	return a.chooseMachine()
}

func unknownVariables(flags []string) (warnings []string) {
	var variables []string
	for _, flag := range flags {
		variables = append(variables, variableOf(flag))
	}
	for _, entry := range slices.Sorted(slices.Values(os.Environ())) {
		name, value, _ := strings.Cut(entry, "=")
		// Where names have no case, as on Windows, the proper name finds the same variable.
		proper := strings.ToUpper(name)
		if strings.HasPrefix(proper, variablePrefix) && value != "" && (!slices.Contains(variables, proper) || os.Getenv(proper) != value) {
			warnings = append(warnings, fmt.Sprintf("the variable %s names no flag, and has no effect; %s", name, mistake.Suggest(proper, variables)))
		}
	}
	return warnings
}

// readConfig gives viper each value as it is written. Its own parsers would take 1.10 for a number and 2024-01-31 for a date.
func (a *app) readConfig(v *viper.Viper, known []string) error {
	if a.config == "" {
		return nil
	}
	const largest = 1 << 20
	text, err := io.ReadText(io.Source{Path: a.config, Stdin: a.stdin}, largest)
	if err != nil {
		return err
	}
	parse, hint := parseYAML, "write a flag on each line, as in threads: 2" // JSON is YAML too
	if strings.EqualFold(filepath.Ext(a.config), ".toml") {
		parse, hint = parseTOML, "write a flag on each line, as in threads = 2"
	}
	entries, err := parse(text)
	if err != nil {
		return &mistake.Error{File: a.config, Cause: strings.Join(strings.Fields(err.Error()), " "), Hint: hint}
	}
	settings := map[string]any{}
	for _, key := range slices.Sorted(maps.Keys(entries)) {
		switch name := strings.ToLower(key); {
		case !slices.Contains(known, name) && name != "help" && name != "version":
			return &mistake.Error{File: a.config, Cause: fmt.Sprintf("there is no flag %q", key), Hint: mistake.Suggest(key, known)}
		case settings[name] != nil:
			return &mistake.Error{File: a.config, Cause: fmt.Sprintf("it sets %q twice", name), Hint: "keep one of them"}
		case len(entries[key]) > 0:
			settings[name] = entries[key]
		}
	}
	return v.MergeConfigMap(settings)
}

func notAValue(key string) error {
	return fmt.Errorf("%q is neither a value nor a list of values", key)
}

func parseYAML(text []byte) (map[string][]string, error) {
	var nodes map[string]yaml.Node
	if err := yaml.Unmarshal(text, &nodes); err != nil {
		return nil, err
	}
	entries := map[string][]string{}
	for key, node := range nodes {
		var values []string // decoding into text keeps a scalar's spelling
		var value string
		if node.Decode(&values) != nil {
			if node.Decode(&value) != nil {
				return nil, notAValue(key)
			}
			values = []string{value}
		}
		entries[key] = values
	}
	return entries, nil
}

func parseTOML(text []byte) (map[string][]string, error) {
	if err := toml.Unmarshal(text, new(map[string]any)); err != nil {
		return nil, err
	}
	entries := map[string][]string{}
	var parser unstable.Parser
	for parser.Reset(text); parser.NextExpression(); {
		entry := parser.Expression()
		var parts []string
		for keys := entry.Key(); keys.Next(); {
			parts = append(parts, string(keys.Node().Data))
		}
		key := strings.Join(parts, ".")
		if entry.Kind != unstable.KeyValue {
			return nil, notAValue(key)
		}
		nodes := []*unstable.Node{entry.Value()}
		if nodes[0].Kind == unstable.Array {
			nodes = nil
			for items := entry.Value().Children(); items.Next(); {
				nodes = append(nodes, items.Node())
			}
		}
		for _, node := range nodes {
			if node.Kind == unstable.Array || node.Kind == unstable.InlineTable {
				return nil, notAValue(key)
			}
			entries[key] = append(entries[key], string(node.Data))
		}
	}
	return entries, parser.Error()
}
