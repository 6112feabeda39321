package yamlfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kfest/kfest/internal/io/mistake"
	"github.com/kfest/kfest/internal/numbers"
)

// Node is a value in the file, or the place where an absent one would be.
type Node struct {
	Line       int
	file, path string
	node       *yaml.Node
}

// Entry is a key of a map and its value.
type Entry struct {
	Name  string
	Key   Node
	Value Node
}

func (n Node) child(step string, node *yaml.Node) Node {
	n.path = strings.TrimPrefix(n.path+step, ".")
	if n.node = nil; node != nil {
		n.node, n.Line = resolve(node), node.Line
	}
	return n
}

// Present reports whether the value is there and not null.
func (n Node) Present() bool { return n.node != nil && n.node.Tag != "!!null" }

// Absent returns the same place in the file, without its value.
func (n Node) Absent() Node { return n.child("", nil) }

// IsMap reports whether the value is a map.
func (n Node) IsMap() bool { return n.Present() && n.node.Kind == yaml.MappingNode }

// IsList reports whether the value is a list.
func (n Node) IsList() bool { return n.Present() && n.node.Kind == yaml.SequenceNode }

// IsListOfLists reports whether the value is a list with a list in it.
func (n Node) IsListOfLists() bool { return n.IsList() && slices.ContainsFunc(n.Items(), Node.IsList) }

// Required returns the node, which must be present.
func (n Node) Required(example string) Node {
	if !n.Present() {
		n.Fail("add it, as in "+example, "this is missing")
	}
	return n
}

func (n Node) expected(what, example string) {
	found := "nothing"
	switch {
	case n.IsMap():
		found = "a map"
	case n.IsList():
		found = "a list"
	case n.Present():
		found = fmt.Sprintf("%.60q", n.node.Value)
	}
	n.Fail("write it like "+example, "expected %s, found %s", what, found)
}

// Entries returns a map's entries in order, those merged with << last. An absent map has none.
func (n Node) Entries() []Entry {
	if !n.Present() {
		return nil
	}
	if !n.IsMap() {
		n.expected("a map", "{name: value}")
	}
	var entries, merged []Entry
	seen := map[string]int{}
	for pair := range slices.Chunk(n.node.Content, 2) {
		key := n.child("", pair[0])
		if pair[0].Tag == "!!merge" {
			for _, source := range n.child("", pair[1]).OneOrMore() {
				merged = append(merged, source.Entries()...)
			}
			continue
		}
		name := key.Text()
		if line, repeated := seen[name]; repeated {
			key.Fail("keep one of them", "the key %q is already on line %d", name, line)
		}
		seen[name] = key.Line
		entries = append(entries, Entry{name, key, n.child("."+name, pair[1])})
	}
	for _, entry := range merged {
		if _, overridden := seen[entry.Name]; !overridden {
			seen[entry.Name] = entry.Key.Line
			entries = append(entries, entry)
		}
	}
	return entries
}

// Get returns the value of a key of a map, present or not.
func (n Node) Get(name string) Node {
	for _, entry := range n.Entries() {
		if entry.Name == name {
			return entry.Value
		}
	}
	return n.child("."+name, nil)
}

// Only returns the node, a map that must have no other keys than these.
func (n Node) Only(keys ...string) Node {
	for _, entry := range n.Entries() {
		if !slices.Contains(keys, entry.Name) {
			entry.Key.Fail(mistake.Suggest(entry.Name, keys), "unknown key %q", entry.Name)
		}
	}
	return n
}

// Items returns a list's values. An absent list has none.
func (n Node) Items() []Node {
	if !n.Present() {
		return nil
	}
	if !n.IsList() {
		n.expected("a list", "[a, b]")
	}
	items := make([]Node, len(n.node.Content))
	for i, item := range n.node.Content {
		items[i] = n.child("["+strconv.Itoa(i)+"]", item)
	}
	return items
}

// OneOrMore returns a list's values, or a lone value as a list of one.
func (n Node) OneOrMore() []Node {
	if n.Present() && !n.IsList() {
		return []Node{n}
	}
	return n.Items()
}

// Text returns a single value as it was written, so that y and 007 stay what they are.
func (n Node) Text() string {
	if n.node == nil || n.node.Kind != yaml.ScalarNode || strings.TrimSpace(n.node.Value) == "" {
		n.expected("a name or a value", "skill")
	}
	return strings.TrimSpace(n.node.Value)
}

// Names returns a list of distinct names.
func (n Node) Names() []string {
	var names []string
	seen := map[string]bool{}
	for _, item := range n.OneOrMore() {
		name := item.Text()
		if seen[name] {
			item.Fail("list it once", "%q is listed twice", name)
		}
		names, seen[name] = append(names, name), true
	}
	return names
}

// Number returns a finite number.
func (n Node) Number() float64 {
	if n.Present() {
		if x, err := strconv.ParseFloat(n.node.Value, 64); err == nil && numbers.IsFinite(x) {
			return x
		}
	}
	n.expected("a finite number", "0.5 or 1e-3")
	return 0
}

// NumberOr returns a finite number, or the fallback if there is none. An
// infinite fallback may also be spelled out.
func (n Node) NumberOr(fallback float64) float64 {
	if !n.Present() {
		return fallback
	}
	spelled, _ := strconv.ParseFloat(strings.Replace(strings.ToLower(n.node.Value), ".inf", "inf", 1), 64)
	if math.IsInf(spelled, 0) && spelled == fallback {
		return fallback
	}
	return n.Number()
}

// Int returns a whole number from low to high.
func (n Node) Int(low, high int) int {
	x := n.Number()
	if x != math.Trunc(x) || x < float64(low) || x > float64(high) {
		n.expected(fmt.Sprintf("a whole number from %d to the limit of %d", low, high), strconv.Itoa(low))
	}
	return int(x)
}

// Bool returns true or false, and false if the value is absent.
func (n Node) Bool() bool {
	if !n.Present() {
		return false
	}
	switch strings.ToLower(n.node.Value) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		n.expected("true or false", "true")
	}
	return false
}
