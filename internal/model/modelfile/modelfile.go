// Package modelfile reads a model file in either form.
package modelfile

import (
	"slices"

	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model"
	"github.com/kfest/kfest/internal/model/factor"
	"github.com/kfest/kfest/internal/model/panel"
	"github.com/kfest/kfest/internal/model/params"
	"github.com/kfest/kfest/internal/model/system"
	"github.com/kfest/kfest/internal/model/yamlfile"
)

// Load reads a model file in either form.
func Load(source io.Source) (*model.Model, error) {
	text, err := io.ReadText(source, yamlfile.MaxBytes)
	if err != nil {
		return nil, err
	}
	return Parse(source.Name(), text)
}

// Parse reads the text of a model file in either form.
func Parse(file string, text []byte) (*model.Model, error) {
	m := &model.Model{Schema: &panel.Schema{File: file}, Text: text, Kappa: model.DefaultKappa}
	err := yamlfile.Read(file, text, func(root yamlfile.Node) {
		if !root.IsMap() {
			root.Fail("the model file comes first: kfest COMMAND model.yaml data.csv", "this is not a model file")
		}
		table := params.NewBuilder()
		m.Params = table.Table
		readLayout(m, root.Get("data").Only(model.Keys["data"]...))
		switch {
		case root.Get("factors").Present():
			factor.Read(m, table, root.Only(model.Keys["factor form"]...))
		case root.Get("states").Present():
			system.Read(m, table, root.Only(model.Keys["system form"]...))
		default:
			root.Only(slices.Concat(model.Keys["factor form"], model.Keys["system form"])...)
			root.Fail("`kfest example` has model files to start from", "the model has neither factors nor states")
		}
		m.CompleteSchema()
		m.ReadDerived(root.Get("derived"))
	})
	if err != nil {
		return nil, err
	}
	return m, nil
}

func readLayout(m *model.Model, data yamlfile.Node) {
	if id := data.Get("id"); id.Present() {
		m.Layout.ID = id.Text()
	}
	if period := data.Get("period"); period.Present() {
		m.Layout.Period = period.Text()
	}
	data.Get("periods").Items() // a lone number here would be a count, mistaken for a label
	m.Layout.Periods = data.Get("periods").Names()
	if absent := data.Get("absent_rows"); absent.Present() {
		m.Layout.AbsentRows = panel.AbsentRows(absent.Text())
		if m.Layout.AbsentRows != panel.AbsentMissing && m.Layout.AbsentRows != panel.AbsentSkip {
			absent.Fail("write absent_rows: missing or absent_rows: skip", "there is no rule %q for absent rows", absent.Text())
		}
	}
}
