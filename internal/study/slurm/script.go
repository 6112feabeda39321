package slurm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/io/pattern"
)

// Command is the run of kfest that each task makes, less its --shard.
type Command struct {
	Dir       string   // to run in
	Words     []string // the program, its command and its flags
	Arguments []string
}

var plainWord = pattern.Lazy(`^[\w./=:,@+-]+$`)

// Quote returns the word that a POSIX shell reads as exactly this text.
func Quote(text string) string {
	if plainWord().MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func quoteAll(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = Quote(word)
	}
	return strings.Join(quoted, " ")
}

// script returns the batch script for n shards. sbatch stops looking for #SBATCH lines
// at the first command, so no text of the user's may come before that.
func (c Command) script(n int) string {
	threads := ` --threads="${SLURM_CPUS_PER_TASK:-1}"`
	if slices.ContainsFunc(c.Words, func(word string) bool { return strings.HasPrefix(word, "--threads=") }) {
		threads = ""
	}
	return fmt.Sprintf("#!/bin/sh\nset -eu\ncd %s\nexec %s%s --shard=\"$SLURM_ARRAY_TASK_ID/%d\" -- %s\n",
		Quote(c.Dir), quoteAll(c.Words), threads, n, quoteAll(c.Arguments))
}

// arrayOf writes rising task numbers as sbatch takes them: 1-3,7.
func arrayOf(tasks []int) string {
	var ranges []string
	for i := 0; i < len(tasks); i++ {
		first := i
		for i+1 < len(tasks) && tasks[i+1] == tasks[i]+1 {
			i++
		}
		text := strconv.Itoa(tasks[first])
		if i > first {
			text += "-" + strconv.Itoa(tasks[i])
		}
		ranges = append(ranges, text)
	}
	return strings.Join(ranges, ",")
}

var (
	nextOption = pattern.Lazy(`\s+--?[A-Za-z]`)
	// ownOption matches those that would change which tasks run, or what sbatch answers.
	ownOption = pattern.Lazy(`^(-a.*|-W|--(ar|arr|arra|array|wait|wr|wra|wrap|tes|test|test-|test-o|test-on|test-onl|test-only)(=.*)?)$`)
	// quietOption would keep sbatch from naming the job. What else it says is never shown.
	quietOption = pattern.Lazy(`^(-Q+|--qu(i(et?)?)?)$`)
	// throttleOption is an array of no tasks but with a limit on how many run at once.
	throttleOption = pattern.Lazy(`^(?:-a ?|--array[= ])(%[1-9]\d*)$`)
)

const arrayOption = "--array="

// withArray returns the options with the array of these tasks last, under the throttle that they had.
func withArray(options []string, tasks []int) (arguments []string) {
	throttle := ""
	for _, option := range options {
		if limit, isThrottle := strings.CutPrefix(option, arrayOption); isThrottle {
			throttle = limit
		} else {
			arguments = append(arguments, option)
		}
	}
	return append(arguments, "--parsable", arrayOption+arrayOf(tasks)+throttle)
}

// ParseOptions turns texts such as "--time=10 -p short" into sbatch's arguments.
// A value runs up to the next option, so it needs no quotes of its own.
func ParseOptions(texts []string) (arguments []string, err error) {
	for _, text := range texts {
		for text = strings.TrimSpace(text); text != ""; text = strings.TrimSpace(text) {
			end := len(text)
			if next := nextOption().FindStringIndex(text); next != nil {
				end = next[0]
			}
			words := []string{text[:end]}
			if name, value, spaced := strings.Cut(text[:end], " "); spaced && !strings.Contains(name, "=") {
				words = []string{name, strings.TrimSpace(value)}
			}
			switch name := words[0]; {
			case throttleOption().MatchString(strings.Join(words, " ")):
				words = []string{arrayOption + throttleOption().FindStringSubmatch(strings.Join(words, " "))[1]}
			case quietOption().MatchString(name):
				words = nil
			case !strings.HasPrefix(name, "-") || strings.Trim(name, "-") == "":
				return nil, &mistake.Error{Cause: fmt.Sprintf("--sbatch: %q is not an option", text[:end]), Hint: "write it as for sbatch, as in --sbatch=--time=30"}
			case ownOption().MatchString(name):
				return nil, &mistake.Error{Cause: "--sbatch cannot pass " + name, Hint: "kfest makes the array and waits for it; see --slurm and --detach, and --sbatch=--array=%4 runs four tasks at a time"}
			}
			arguments, text = append(arguments, words...), text[end:]
		}
	}
	return arguments, nil
}
