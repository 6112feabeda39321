package modelfile_test

import (
	"bytes"
	"encoding/json"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/kfest/kfest"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/modelfile"
	"github.com/kfest/kfest/internal/modeltest"
)

func schemaText(t *testing.T) []byte {
	text, err := kfest.Files.ReadFile("configs/model.schema.json")
	modeltest.Check(t, err)
	return text
}

func TestSchemaHasTheParsersKeysAndFunctions(t *testing.T) {
	var schema struct {
		Defs map[string]struct {
			Properties map[string]struct{ AnyOf []struct{ Enum []string } }
		} `json:"$defs"`
	}
	modeltest.Check(t, json.Unmarshal(schemaText(t), &schema))
	for place, keys := range model.Keys {
		got := slices.Sorted(maps.Keys(schema.Defs[strings.ReplaceAll(place, " ", "_")].Properties))
		if want := slices.Sorted(slices.Values(keys)); !slices.Equal(got, want) {
			t.Errorf("%s has the keys %v in the schema, and %v in the parser", place, got, want)
		}
	}
	if got := schema.Defs["factor"].Properties["transition_function"].AnyOf[0].Enum; !slices.Equal(got, factor.FunctionNames()) {
		t.Errorf("the schema has the functions %v, and the parser %v", got, factor.FunctionNames())
	}
}

func TestSchemaAndParserAgree(t *testing.T) {
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(schemaText(t)))
	modeltest.Check(t, err)
	compiler := jsonschema.NewCompiler()
	modeltest.Check(t, compiler.AddResource("model.schema.json", document))
	schema, err := compiler.Compile("model.schema.json")
	modeltest.Check(t, err)

	texts := []string{
		factorText + "constraints: [{bound: {period: [0, 1], name2: phi}, upper: 1}, {equal: {category: meas_sds}}, {fix: {name2: age}, value: 0}]",
		factorText + "derived: {e: {formula: 1 / p, parameters: {p: {name2: phi}}}}",
		strings.Replace(systemText, "diffuse", "{diffuse: [a], mean: [0, q], cov: [0, 1]}", 1),
		// These are wrong.
		factorText + "control: [a]", factorText + "n_mixtures: 0", factorText + "states: [x]", factorText + "constraints: [{fix: {name2: phi}}]",
		strings.Replace(factorText, "log_ces", "ces", 1), strings.Replace(systemText, "initial: diffuse", "", 1),
	}
	files, _ := fs.Glob(kfest.Files, "configs/*.yaml")
	for _, file := range files {
		text, err := kfest.Files.ReadFile(file)
		modeltest.Check(t, err)
		texts = append(texts, string(text))
	}
	r := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		texts = append(texts, string(modeltest.RandomFactorModel(t, r, 3, 3, append(factor.FunctionNames(), modeltest.UserFormula)).Text))
	}
	for _, text := range texts {
		var value any
		modeltest.Check(t, yaml.Unmarshal([]byte(text), &value))
		_, parsed := modelfile.Parse("m.yaml", []byte(text))
		if validated := schema.Validate(value); (validated == nil) != (parsed == nil) {
			t.Errorf("the schema says %v, and the parser %v, of\n%s", validated, parsed, text)
		}
	}
}
