package results

import (
	"bytes"
	"cmp"
	stdio "io"
	"slices"

	"github.com/kfest/kfest/internal/filter"
	"github.com/kfest/kfest/internal/io"
	"github.com/kfest/kfest/internal/model/panel"
)

// seriesInPart is enough to hide the filter's compiling, and few enough to keep the parts' text in memory.
const seriesInPart = 2048

// writeInParts writes a table with rows for each series. Spelling a large panel's numbers takes as
// long as fitting it, so the threads share that. write gets each part with its number.
func (o *Output) writeInParts(to stdio.Writer, format io.Format, write func(to stdio.Writer, number int, part *panel.Panel) error) error {
	data, machine := o.Likelihood.Panel(), o.Likelihood.Machine()
	parts := o.parts()
	if format != io.CSV || parts == 1 || machine.Workers() == 1 {
		return write(to, 0, data)
	}
	var header bytes.Buffer
	if err := write(&header, 0, data.Part(0, 0)); err != nil {
		return err
	}
	texts, failures := make([]bytes.Buffer, machine.Workers()), make([]error, machine.Workers())
	for first := 0; first < parts; first += len(texts) {
		n := min(len(texts), parts-first)
		machine.Each(n, func(_, i int) {
			from := (first + i) * seriesInPart
			failures[i] = write(&texts[i], first+i, data.Part(from, min(from+seriesInPart, data.Series())))
		})
		for i := range n {
			if first+i > 0 {
				texts[i].Next(header.Len())
			}
			if _, err := texts[i].WriteTo(to); cmp.Or(failures[i], err) != nil {
				return cmp.Or(failures[i], err)
			}
		}
	}
	return nil
}

func (o *Output) parts() int { return (o.Likelihood.Panel().Series()-1)/seriesInPart + 1 }

// writeFiltered writes the filtered states, and returns their warnings.
func (o *Output) writeFiltered(to stdio.Writer, format io.Format, values []float64) (warnings []string, err error) {
	m, tables := o.Likelihood.Model(), make([]States, o.parts())
	err = o.writeInParts(to, format, func(to stdio.Writer, number int, part *panel.Panel) error {
		tables[number] = States{Model: m, Panel: part, Method: filter.NewSquareRoot(m, part, values, o.Likelihood.Machine().Backend, filter.Request{})}
		return tables[number].Write(to, format)
	})
	whole := tables[0]
	whole.Panel = o.Likelihood.Panel()
	for _, part := range tables[1:] {
		whole.early, whole.never, whole.overflowed = union(whole.early, part.early), union(whole.never, part.never), union(whole.overflowed, part.overflowed)
	}
	return whole.Warnings(), err
}

func union(names, more []string) []string {
	for _, name := range more {
		if !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// writeData numbers the clusters, unless their column is there in another role.
func (o *Output) writeData(to stdio.Writer) error {
	id, period := o.Likelihood.Model().Names(o.Data)
	return o.writeInParts(to, io.CSV, func(to stdio.Writer, _ int, part *panel.Panel) error {
		var extras []panel.Extra
		if part.Clusters != nil && o.Data.Cluster != id && o.Data.Cluster != period {
			extras = append(extras, panel.Extra{Name: o.Data.Cluster, Value: func(series, _ int) float64 { return float64(part.Clusters[series] + 1) }})
		}
		return part.Write(to, io.CSV, o.Data, extras...)
	})
}
